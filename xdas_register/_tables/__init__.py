"""The tolerant reader under every table. Internal."""

"""Matching the channels of two gathers that lie side by side, and what follows from the match."""

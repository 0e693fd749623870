"""P and S picks, and the stacking of repeated shots."""

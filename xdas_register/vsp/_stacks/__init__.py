"""Corridor stacks, moveout correction and CDP mapping."""

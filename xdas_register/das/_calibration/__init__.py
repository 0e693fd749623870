"""Giving channels their positions."""

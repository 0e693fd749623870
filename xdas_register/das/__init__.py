"""Which channel lies where."""

__all__ = []

"""From a raw VSP to a corridor stack and a well tie."""

__all__ = []

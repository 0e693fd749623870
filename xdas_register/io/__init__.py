"""Streams, seismic files, tables and logs."""

__all__ = []

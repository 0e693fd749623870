"""Paths, cables, layouts and coordinate systems."""

from xdas_register.geometry._cable import pitch_from_lay, pitch_from_ratio, pseudo_pitch, trace_count, trace_spacing

__all__ = ["pitch_from_lay", "pitch_from_ratio", "pseudo_pitch", "trace_count", "trace_spacing"]

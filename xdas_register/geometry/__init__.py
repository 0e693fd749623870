"""Paths, cables, layouts and coordinate systems."""

from xdas_register.geometry._cable import pitch_from_lay, pitch_from_ratio, pseudo_pitch, trace_count, trace_spacing
from xdas_register.geometry._layout import Layout, Segment
from xdas_register.geometry._paths import CablePath, WellPath
from xdas_register.geometry._rays import Ray, direct_ray, reflected_ray

__all__ = [
    "CablePath",
    "Layout",
    "Ray",
    "Segment",
    "WellPath",
    "direct_ray",
    "pitch_from_lay",
    "pitch_from_ratio",
    "pseudo_pitch",
    "reflected_ray",
    "trace_count",
    "trace_spacing",
]

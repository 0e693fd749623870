"""Checking the places that a user pins to labels."""

from __future__ import annotations

from collections.abc import Mapping

from xdas_register._core import checks
from xdas_register._core.gather import Gather
from xdas_register.das._calibration.placement import PIN, Fix
from xdas_register.das._labels import as_label
from xdas_register.geometry._layout import Layout, Segment


def checked_pins(
    pins: Mapping[str, Mapping[str | float, float]], layout: Layout, gather: Gather
) -> dict[str, list[Fix]]:
    """By segment, its pins as metres along it and labels in the gather."""
    segments = {segment.name: segment for segment in layout.segment}
    checked = {}
    for name, marks in pins.items():
        checks.one_of("A pinned segment", name, segments)
        if not isinstance(marks, Mapping):
            raise TypeError(f"The pins of {name!r} must be a dict, such as {{'bottom': 1720.5}}; got {marks!r}.")
        checked[name] = [_checked_pin(segments[name], mark, label, gather) for mark, label in marks.items()]
    return checked


def _checked_pin(segment: Segment, mark: str | float, label: float, gather: Gather) -> Fix:
    if isinstance(mark, str):
        landmarks = {"start": 0.0, "top": 0.0, "end": segment.length, "bottom": segment.length}
        checks.one_of(f"A landmark of {segment.name!r}", mark, landmarks)
        along = landmarks[mark]
    else:
        along = checks.finite("A pin", mark, "metres")
    label = as_label(gather, "A pin's label", label)
    if not (0 <= along <= segment.length and gather.labels.min() <= label <= gather.labels.max()):
        raise ValueError(
            f"Segment {segment.name!r} is {segment.length:g} m long and the labels run {gather.label_range}, so "
            f"{mark!r} cannot be pinned to {label:g}."
        )
    return Fix(label, along, PIN)

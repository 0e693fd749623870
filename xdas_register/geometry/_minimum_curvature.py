"""Positions along a hole whose stations are joined by circular arcs: the method of minimum curvature."""

from __future__ import annotations

import numpy as np

from xdas_register._core.names import Array

_OFF_ZERO = 1e-12  # keeps a dogleg from being exactly 0 or 180 degrees, where its sine, a divisor, is zero


def offsets_along(measured: Array, depth: Array, inclination: Array, azimuth: Array) -> Array:
    """Metres east, north and up from depth zero at ``measured`` depths. Beyond its ends the hole goes straight on.

    ``depth``, ``inclination`` and ``azimuth`` are those of the stations, in metres and degrees.
    """
    if depth[0] > 0:  # the hole starts vertically
        depth = np.append(0, depth)
        inclination = np.append(0, inclination)
        azimuth = np.append(0, azimuth)
    tangents = _tangents(np.radians(inclination), np.radians(azimuth))
    lengths = np.diff(depth)
    whole_chords = _chords(tangents[:-1], tangents[1:], lengths, share=np.ones(len(lengths)))
    stations = np.cumsum(np.vstack([np.zeros(3), whole_chords]), axis=0)

    within = np.clip(measured, 0, depth[-1])
    above = np.clip(np.searchsorted(depth, within) - 1, 0, len(lengths) - 1)  # the station above each depth
    share = (within - depth[above]) / lengths[above]
    last_chord = _chords(tangents[above], tangents[above + 1], lengths[above], share)
    beyond = (measured - within)[:, None] * tangents[np.where(measured < 0, 0, -1)]
    return stations[above] + last_chord + beyond


def _tangents(inclination: Array, azimuth: Array) -> Array:
    """Unit vectors (east, north, up) down the hole, from angles in radians."""
    horizontal = np.sin(inclination)
    return np.column_stack([horizontal * np.sin(azimuth), horizontal * np.cos(azimuth), -np.cos(inclination)])


def _chords(start: Array, end: Array, length: Array, share: Array) -> Array:
    """The chord of the first ``share`` of each arc that turns from the tangent ``start`` to ``end`` over ``length``.

    A chord that spans an angle ``a`` of a circle of radius ``length / dogleg`` is ``2 sin(a / 2)`` radii long, and
    parallel to the tangent at ``a / 2``.
    """
    # The arccosine of the dot product would lose its digits in a small dogleg; this form keeps them.
    sine_of_half = np.minimum(np.linalg.norm(end - start, axis=1) / 2, 1 - _OFF_ZERO)
    dogleg = 2 * np.arcsin(sine_of_half) + _OFF_ZERO
    half_angle = dogleg * share / 2
    blend = np.sin(dogleg - half_angle)[:, None] * start + np.sin(half_angle)[:, None] * end
    direction = blend / np.sin(dogleg)[:, None]
    return (2 * length * np.sin(half_angle) / dogleg)[:, None] * direction

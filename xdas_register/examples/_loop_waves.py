"""The waves at the simulated loop, along straight rays, and what fibre and geophones feel of them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from xdas_register._core.names import Array
from xdas_register.examples._loop_site import ACROSS, ALONG, DOWN, Fibre, Run

_P_VELOCITY = 2400.0  # m/s
_S_VELOCITY = 1100.0  # m/s
_GROUND_ROLL_VELOCITY = 650.0  # m/s
_FREQUENCY = 45.0  # Hz, the peak of the Ricker wavelet
_LEAD = 1.3 / _FREQUENCY  # seconds added to every arrival, so that the record holds the whole wavelet
_WAVELET_REACH = 1.5  # periods from its centre, beyond which the wavelet is negligible
_REFLECTORS = {270.0: 0.35, 380.0: -0.3}  # metres down: coefficient
_NEAR_FIELD = 20  # metres added to a ray's length in its spreading, which keeps waves finite at the source
_STEP = 0.01  # metres, over which motion is differenced for strain


@dataclass(frozen=True, eq=False)
class _Wave:
    """At each of some points, the ``arrival`` in seconds and the particle velocity, or ``motion``, as a vector."""

    arrival: Array
    motion: Array


def strain_rate(fibre: Fibre, source: Array, samples: int, dt: float, transverse: bool) -> Array:
    """One shot as (channel, time), with nothing in the boxes. Wound fibre may feel ``transverse`` strain too."""
    panel = np.zeros((len(fibre.channels), samples), np.float32)
    for run in fibre.runs:
        if run.kind != "box":
            rows = fibre.rows(run.name)
            for direction, share in _sensed_directions(run, transverse):
                _add_strain_rate(panel[rows], dt, fibre.points[rows], source, direction, share, run.kind != "well")
    return panel


def add_vertical_velocity(panel: Array, dt: float, depths: Array, source: Array, late: float) -> None:
    """Add to each row what a geophone in OBS2 records, positive down."""
    for wave in _waves(depths[:, None] * DOWN, source, at_surface=False):
        _add_wavelets(panel, dt, wave.arrival + late, wave.motion @ DOWN, np.zeros(len(depths)))


def _sensed_directions(run: Run, transverse: bool) -> list[tuple[Array, float]]:
    """The directions whose normal strains a run feels, each with its share: cos² of the pitch along the cable."""
    axis = (run.end - run.start) / run.length
    if not (transverse and run.pitch):
        return [(axis, 1.0)]
    across = np.sin(np.radians(run.pitch)) ** 2
    return [(axis, 1 - across), (ACROSS, across / 2), (np.cross(axis, ACROSS), across / 2)]


def _add_strain_rate(
    panel: Array, dt: float, points: Array, source: Array, direction: Array, share: float, at_surface: bool
) -> None:
    """Add a share of the strain rate along a direction: d/dx of v(x) w(t - T(x)), which is v' w - v T' w'."""
    waves_ahead = _waves(points + _STEP / 2 * direction, source, at_surface)
    waves_behind = _waves(points - _STEP / 2 * direction, source, at_surface)
    for ahead, behind in zip(waves_ahead, waves_behind, strict=True):
        arrival = (behind.arrival + ahead.arrival) / 2
        slowness = (ahead.arrival - behind.arrival) / _STEP
        velocity = (behind.motion + ahead.motion) @ direction / 2
        growth = (ahead.motion - behind.motion) @ direction / _STEP
        _add_wavelets(panel, dt, arrival, share * growth, -share * slowness * velocity)


def _waves(points: Array, source: Array, at_surface: bool) -> Iterator[_Wave]:
    yield _p_wave(points, source, 1.0)
    yield _s_wave(points, source)
    for depth, coefficient in _REFLECTORS.items():
        yield _p_wave(points, source + 2 * depth * DOWN, coefficient)  # from the source's mirror image
    if at_surface:
        yield _ground_roll(points, source)


def _p_wave(points: Array, source: Array, strength: float) -> _Wave:
    length = np.linalg.norm(points - source, axis=1, keepdims=True)
    ray = (points - source) / length
    return _Wave(_LEAD + length[:, 0] / _P_VELOCITY, strength * _body_wave_size(length) * ray)


def _s_wave(points: Array, source: Array) -> _Wave:
    """From a vertical force: the motion is the part of the vertical that lies across the ray."""
    length = np.linalg.norm(points - source, axis=1, keepdims=True)
    ray = (points - source) / length
    across_ray = DOWN - ray * (ray @ DOWN)[:, None]
    return _Wave(_LEAD + length[:, 0] / _S_VELOCITY, 0.5 * _body_wave_size(length) * across_ray)


def _body_wave_size(length: Array) -> Array:
    return 100 / (length + _NEAR_FIELD)


def _ground_roll(points: Array, source: Array) -> _Wave:
    outward = (points - source) * [1, 1, 0]
    length = np.linalg.norm(outward, axis=1, keepdims=True)
    # The soil varies along the trench, so the two sides of a source are not quite mirror images.
    statics = 0.001 * np.sin(points @ ALONG / 23) + 0.0007 * np.sin(points @ ALONG / 61 + 1)
    arrival = _LEAD + length[:, 0] / _GROUND_ROLL_VELOCITY + statics
    return _Wave(arrival, 6 * outward / length / np.sqrt(length + _NEAR_FIELD))


def _add_wavelets(panel: Array, dt: float, arrival: Array, size: Array, slope_size: Array) -> None:
    """Add to each row ``size`` times a Ricker wavelet and ``slope_size`` times its derivative."""
    reach = int(_WAVELET_REACH / (_FREQUENCY * dt))
    index = np.round(arrival / dt).astype(int)[:, None] + np.arange(-reach, reach + 1)
    phase = np.pi * _FREQUENCY * (index * dt - arrival[:, None])
    ricker = size[:, None] * (1 - 2 * phase**2)
    slope = slope_size[:, None] * np.pi * _FREQUENCY * (4 * phase**3 - 6 * phase)
    inside = (index >= 0) & (index < panel.shape[1])
    panel[np.nonzero(inside)[0], index[inside]] += ((ricker + slope) * np.exp(-(phase**2)))[inside]

"""A smooth, rising curve through vertical times that are noisy, dense, sparse or uneven."""

from __future__ import annotations

import numpy as np

from xdas_register._core.errors import NoMatchError
from xdas_register._core.names import Array
from xdas_register.signal._arrays import extended, running_line, spread
from xdas_register.signal._smoothing import whittaker

_SHORTEST_INTERVAL = 30.0  # metres; a reflection that crosses the direct wave moves the picks over about this length
_VELOCITY_SCATTER = 0.02  # what pick noise may leave in the interval velocities
_BEDDING = 0.03  # of the time to a level some way off, by which real beds move a time off the straight line
_OUTLIER = 5.0  # standard deviations, of pick noise and bedding together
_LEAST_ERROR = 0.001  # two-way seconds; no pick is better
_SET_ASIDE = 1e-6  # the weight of an outlier
_FASTEST = 5.0  # times the mean velocity; the curve rises at least as it would in such a bed
_BINS_IN_INTERVAL = 30  # closer levels are averaged first, which keeps the equations well conditioned


def smoothed_times(depth: Array, time: Array, weight: Array, interval: float | None) -> tuple[Array, Array]:
    """Times and their gradient at ascending vertical depths, by a smoothing spline that sets outliers aside."""
    spacing = float(np.median(np.diff(depth)))
    half = max(round(_SHORTEST_INTERVAL / 2 / spacing), 2)
    trend = running_line(time, half, depth)
    slowness = float(np.ptp(trend) / np.ptp(depth))
    if not trend[-1] > trend[0]:
        raise NoMatchError("The vertical times do not grow with depth. Check the depths, their order and the source.")
    # Between distant levels the beds, not the picks, make the scatter about the trend.
    top = np.clip(np.arange(len(depth)) - half, 0, max(len(depth) - 2 * half - 1, 0))
    bottom = np.minimum(top + 2 * half, len(depth) - 1)
    bedding = _BEDDING * slowness * np.maximum(depth - depth[top], depth[bottom] - depth)
    noise = np.sqrt(max(spread(time - trend) ** 2 - float(np.median(bedding)) ** 2, 0))
    weight = (
        weight / np.median(weight) * np.where(np.abs(time - trend) > _OUTLIER * np.hypot(noise, bedding), _SET_ASIDE, 1)
    )
    if interval is None:
        against_noise = 3 * (noise / (_VELOCITY_SCATTER * slowness)) ** (2 / 3) * (spacing / 3.5) ** (1 / 3)
        interval = max(against_noise, _SHORTEST_INTERVAL)
    knots, curve = _spline(depth, time, weight, interval, spacing)
    least = slowness / _FASTEST
    excess = np.maximum(extended(depth, knots, curve) - least * depth, 0)
    rising = (np.maximum.accumulate(excess) + np.minimum.accumulate(excess[::-1])[::-1]) / 2
    return rising + least * depth, np.maximum(np.interp(depth, knots, np.gradient(curve, knots)), least)


def outlier_weights(misfit: Array) -> Array:
    """1 for ordinary misfits, in two-way seconds, and next to nothing for strays, lest they pull their level."""
    return np.where(np.abs(misfit - np.median(misfit)) > _OUTLIER * max(spread(misfit), _LEAST_ERROR), _SET_ASIDE, 1.0)


def _spline(depth: Array, time: Array, weight: Array, interval: float, spacing: float) -> tuple[Array, Array]:
    """The depths and times of the knots of a spline that smooths over ``interval`` metres."""
    size = min(interval / _BINS_IN_INTERVAL, np.ptp(depth) / 4)
    _, which = np.unique(np.round((depth - depth[0]) / size), return_inverse=True)
    total = np.bincount(which, weight)
    knots, means = (np.bincount(which, weight * values) / total for values in (depth, time))
    if depth[0] < interval:  # the curve is smoothed right up to the source, where its time is known
        knots, means, total = np.append(0, knots), np.append(0, means), np.append(total.sum(), total)
    bandwidth = interval / 3  # of the kernel that the spline is equivalent to
    return knots, whittaker(means, total * spacing / bandwidth**4, knots)

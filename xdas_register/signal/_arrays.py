"""Small operations on plain arrays that several steps share."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from xdas_register._core.names import Array

_SAME_SECOND = 1e-9  # times closer than this differ only by rounding
_STD_OVER_MAD = 1.4826  # for a normal distribution
_SLOPE_POINTS = 64  # a longer line is thinned to no fewer than these, since the pairs grow as their square
_LINE_POINTS = 24  # the same for the window of a running line
_TREND_POINTS = 5  # at the end of a curve, to which its trend is fitted: more are steadier, but follow a bend less


def ramp(x: ArrayLike) -> Array:
    """A half cosine that is 0 up to ``x = 0`` and 1 from ``x = 1``."""
    return np.sin(np.pi / 2 * np.clip(x, 0, 1)) ** 2


def rise(times: Array, start: ArrayLike, taper: float) -> Array:
    """Weights (trace, time) that leave 0 at each trace's ``start`` and reach 1 ``taper`` later."""
    starts = np.asarray(start, float)[..., None]
    if not taper > 0:
        return (times >= starts - _SAME_SECOND).astype(np.float32)
    # Counted from the first time, single precision is enough; and only the flank needs the cosine.
    late = ((times - times[0]) / taper).astype(np.float32) - ((starts - times[0]) / taper).astype(np.float32)
    np.clip(late, 0, 1, out=late)
    flank = np.flatnonzero((late > 0) & (late < 1))
    late.flat[flank] = ramp(late.flat[flank])
    return late


def ratio(top: ArrayLike, bottom: ArrayLike) -> Array:
    """``top / bottom``, and zero where ``bottom`` is not above zero."""
    top, bottom = np.broadcast_arrays(top, bottom)
    return np.divide(top, bottom, out=np.zeros(top.shape, np.result_type(top, bottom, np.float32)), where=bottom > 0)


def row_dot(a: Array, b: Array) -> Array:
    """The dot product of each row of ``a`` with the same row of ``b``."""
    return np.einsum("...t,...t->...", a, b)


def unit_rows(rows: Array) -> Array:
    """Rows scaled to unit length; empty ones stay empty."""
    return rows * ratio(1, np.sqrt(row_dot(rows, rows))).astype(rows.dtype)[..., None]


def spread(values: ArrayLike) -> float:
    """The standard deviation that the median absolute deviation implies, which outliers do not move."""
    values = np.asarray(values)
    return float(_STD_OVER_MAD * np.median(np.abs(values - np.median(values))))


def fill_gaps(values: Array, known: Array, x: Array | None = None) -> Array:
    """Values interpolated linearly, along ascending ``x`` or by position, wherever they are not ``known``."""
    x = np.arange(len(values)) if x is None else x
    return np.interp(x, x[known], values[known]) if known.any() else np.full(len(values), np.nan)


def peak_position(values: Array) -> Array:
    """Where each row is largest, to a fraction of a sample, by a parabola through three points."""
    best = np.argmax(values, axis=-1)
    if values.shape[-1] < 3:
        return best.astype(float)
    inner = np.clip(best, 1, values.shape[-1] - 2)

    def beside(offset: int) -> Array:
        return np.take_along_axis(values, inner[..., None] + offset, -1)[..., 0]

    left = beside(-1)
    right = beside(1)
    vertex = ratio(right - left, 2 * (2 * beside(0) - left - right))
    return best + np.where(best == inner, vertex, 0)


def block_power(data: Array, size: int) -> Array:
    """Mean square of each whole block of ``size`` samples."""
    blocks = data[:, : data.shape[1] // size * size].reshape(len(data), -1, size)
    return row_dot(blocks, blocks) / size


def windows(data: Array, starts: Array, length: int) -> Array:
    """``length`` samples of each row from its own whole-number start, with zeros beyond the record."""
    samples = data.shape[1]
    if length > samples:
        out = np.empty((len(data), length), data.dtype)
        cut_off = np.arange(len(data))
    else:
        inside = np.clip(starts, 0, samples - length)
        out = np.lib.stride_tricks.sliding_window_view(data, length, axis=1)[np.arange(len(data)), inside]
        cut_off = np.flatnonzero(inside != starts)
    # Only the windows that overhang the record are copied one by one.
    out[cut_off] = 0
    for row, start in zip(cut_off, starts[cut_off].tolist(), strict=True):
        first = max(start, 0)
        last = min(start + length, samples)
        if first < last:
            out[row, first - start : last - start] = data[row, first:last]
    return out


def longest_run(mask: Array) -> slice:
    """The longest stretch of true values."""
    return max(runs(mask), key=lambda run: run.stop - run.start, default=slice(0, 0))


def thinned(rows: Array, fewest: int) -> Array:
    """Evenly spread rows: from ``fewest`` to twice as many, or all if there are no more."""
    return rows[:: max(len(rows) // fewest, 1)]


def ceil_div(count: int, size: int) -> int:
    """How many groups of ``size`` it takes to hold ``count``."""
    return -(-count // size)


def odd_above(number: int) -> int:
    """The number if it is odd, else the next: a window with a middle."""
    return number | 1


def odd_below(number: int) -> int:
    """The number if it is odd, else the one before."""
    return odd_above(number - 1)


def runs(mask: Array) -> list[slice]:
    """Every stretch of true values."""
    edges = np.flatnonzero(np.diff(np.concatenate([[False], mask, [False]])))
    return [slice(int(start), int(stop)) for start, stop in edges.reshape(-1, 2)]


def median_slope(x: Array, y: Array) -> float:
    """Theil and Sen's slope, with pairs weighted by their distance in ``x``; 0 for fewer than two points."""
    x = thinned(x, _SLOPE_POINTS)
    y = thinned(y, _SLOPE_POINTS)
    run = np.subtract.outer(x, x).ravel()
    climb = np.subtract.outer(y, y).ravel()
    forward = run > 0
    if not forward.any():
        return 0.0
    weights = run[forward]
    slopes = climb[forward] / weights
    order = np.argsort(slopes)
    middle = np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2)
    return float(slopes[order][middle])


def running_line(values: Array, half: int, x: Array | None = None) -> Array:
    """A smooth curve that outliers do not move: at each point, the median line through its neighbours."""
    count = len(values)
    x = np.arange(count, dtype=float) if x is None else x
    width = min(2 * half + 1, count)
    if width < 3:
        return values.astype(float)
    window_starts = np.clip(np.arange(count) - half, 0, count - width)
    neighbours = window_starts[:, None] + thinned(np.arange(width), _LINE_POINTS)
    near = values[neighbours]
    distance = x[neighbours] - x[:, None]
    # Slopes are taken between points half a window apart.
    apart = neighbours.shape[1] // 2
    run = distance[:, apart:] - distance[:, :-apart]
    climb = near[:, apart:] - near[:, :-apart]
    slope = np.median(ratio(climb * np.sign(run), np.abs(run)), axis=1)
    return np.median(near - slope[:, None] * distance, axis=1)


def group_sums(rows: Array, size: int, weights: Array) -> Array:
    """The weighted sum of each ``size`` consecutive rows; the last group may be smaller."""
    weights = weights.astype(rows.dtype)
    whole = len(rows) // size * size
    sums = np.einsum("gk,gkt->gt", weights[:whole].reshape(-1, size), rows[:whole].reshape(-1, size, rows.shape[1]))
    return sums if whole == len(rows) else np.vstack([sums, weights[whole:] @ rows[whole:]])


def extended(x: Array, known_x: Array, values: Array) -> Array:
    """Values interpolated from ascending ``known_x``, and carried on beyond its ends along their trend there."""
    out = np.interp(x, known_x, values)

    def carry_on(beyond: Array, end_x: Array, end_values: Array) -> None:
        if beyond.any() and np.ptp(end_x) > 0:
            slope = np.polyfit(end_x, end_values, 1)[0]
            out[beyond] += slope * (x[beyond] - end_x[0])

    carry_on(x < known_x[0], known_x[:_TREND_POINTS], values[:_TREND_POINTS])
    carry_on(x > known_x[-1], known_x[::-1][:_TREND_POINTS], values[::-1][:_TREND_POINTS])
    return out


def noise_floor(power: Array) -> Array:
    """The lower quartile of each row's block powers, which arrivals do not reach. Mutes are left out."""
    ordered = np.sort(power, axis=1)
    muted = np.minimum((ordered <= 0).sum(axis=1), power.shape[1] - 1)
    quartile = muted + (power.shape[1] - muted) // 4
    return ordered[np.arange(len(power)), quartile]


def repetition(ring: Array) -> Array:
    """How well each row repeats itself a cycle or more later: its largest autocorrelation beyond the first trough."""
    length = ring.shape[1]
    half = length // 2
    slid = np.lib.stride_tricks.sliding_window_view(ring, length - half, axis=1)
    energy = row_dot(slid, slid)
    # Divided by the larger energy, so that a pulse is not taken to repeat itself in a faint coda.
    alike = ratio(np.einsum("klt,kt->kl", slid, slid[:, 0]), np.maximum(energy, energy[:, :1]))
    past_trough = np.minimum.accumulate(alike, axis=1) < 0
    return np.where(past_trough, alike, 0).max(axis=1)

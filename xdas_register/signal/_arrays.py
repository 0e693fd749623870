"""Small operations on plain arrays that several steps share."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from xdas_register._core.names import Array


def ramp(x: ArrayLike) -> Array:
    """A half cosine that is 0 up to ``x = 0`` and 1 from ``x = 1``."""
    return np.sin(np.pi / 2 * np.clip(x, 0, 1)) ** 2


def rise(times: Array, start: ArrayLike, taper: float) -> Array:
    """Weights (trace, time) that leave 0 at each trace's ``start`` and reach 1 ``taper`` later."""
    starts = np.asarray(start, float)[..., None]
    if not taper > 0:
        return (times >= starts - 1e-9).astype(np.float32)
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
    return float(1.4826 * np.median(np.abs(values - np.median(values))))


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
    left, middle, right = (np.take_along_axis(values, inner[..., None] + k, -1)[..., 0] for k in (-1, 0, 1))
    return best + np.where(best == inner, ratio(right - left, 2 * (2 * middle - left - right)), 0)


def block_power(data: Array, size: int) -> Array:
    """Mean square of each whole block of ``size`` samples."""
    blocks = data[:, : data.shape[1] // size * size].reshape(len(data), -1, size)
    return row_dot(blocks, blocks) / size


def windows(data: Array, starts: Array, length: int) -> Array:
    """``length`` samples of each row from its own whole-number start, with zeros beyond the record."""
    samples = data.shape[1]
    if length > samples:
        out, cut_off = np.empty((len(data), length), data.dtype), np.arange(len(data))
    else:
        inside = np.clip(starts, 0, samples - length)
        out = np.lib.stride_tricks.sliding_window_view(data, length, axis=1)[np.arange(len(data)), inside]
        cut_off = np.flatnonzero(inside != starts)
    out[cut_off] = 0
    for row, start in zip(cut_off, starts[cut_off].tolist(), strict=True):
        first, last = max(start, 0), min(start + length, samples)
        if first < last:
            out[row, first - start : last - start] = data[row, first:last]
    return out


def longest_run(mask: Array) -> slice:
    """The longest stretch of true values."""
    return max(runs(mask), key=lambda run: run.stop - run.start, default=slice(0, 0))


def runs(mask: Array) -> list[slice]:
    """Every stretch of true values."""
    edges = np.flatnonzero(np.diff(np.concatenate([[False], mask, [False]])))
    return [slice(int(start), int(stop)) for start, stop in edges.reshape(-1, 2)]


def median_slope(x: Array, y: Array) -> float:
    """Theil and Sen's slope, with pairs weighted by their distance in ``x``; 0 for fewer than two points."""
    every = max(len(x) // 64, 1)
    run, climb = (np.subtract.outer(values[::every], values[::every]).ravel() for values in (x, y))
    slopes, weights = climb[run > 0] / run[run > 0], run[run > 0]
    order = np.argsort(slopes)
    return float(slopes[order][np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2)]) if len(order) else 0.0


def running_line(values: Array, half: int, x: Array | None = None) -> Array:
    """A smooth curve that outliers do not move: at each point, the median line through its neighbours."""
    n = len(values)
    x = np.arange(n, dtype=float) if x is None else x
    width = min(2 * half + 1, n)
    if width < 3:
        return values.astype(float)
    index = np.clip(np.arange(n) - half, 0, n - width)[:, None] + np.arange(0, width, max(width // 24, 1))
    near, dx, step = values[index], x[index] - x[:, None], index.shape[1] // 2
    run = dx[:, step:] - dx[:, :-step]
    slope = np.median(ratio((near[:, step:] - near[:, :-step]) * np.sign(run), np.abs(run)), axis=1)
    return np.median(near - slope[:, None] * dx, axis=1)


def group_sums(rows: Array, size: int, weights: Array) -> Array:
    """The weighted sum of each ``size`` consecutive rows; the last group may be smaller."""
    weights = weights.astype(rows.dtype)
    whole = len(rows) // size * size
    sums = np.einsum("gk,gkt->gt", weights[:whole].reshape(-1, size), rows[:whole].reshape(-1, size, rows.shape[1]))
    return sums if whole == len(rows) else np.vstack([sums, weights[whole:] @ rows[whole:]])


def extended(x: Array, known_x: Array, values: Array) -> Array:
    """Values interpolated from ascending ``known_x``, and carried on beyond its ends along their trend there."""
    out = np.interp(x, known_x, values)
    for near, beyond in ((slice(None, 5), x < known_x[0]), (slice(None, -6, -1), x > known_x[-1])):
        if beyond.any() and np.ptp(known_x[near]) > 0:
            out[beyond] += np.polyfit(known_x[near], values[near], 1)[0] * (x[beyond] - known_x[near][0])
    return out


def noise_floor(power: Array) -> Array:
    """The lower quartile of each row's block powers, which arrivals do not reach. Mutes are left out."""
    ordered = np.sort(power, axis=1)
    muted = np.minimum((ordered <= 0).sum(axis=1), power.shape[1] - 1)
    return ordered[np.arange(len(power)), muted + (power.shape[1] - muted) // 4]


def repetition(ring: Array) -> Array:
    """How well each row repeats itself a cycle or more later: its largest autocorrelation beyond the first trough."""
    length = ring.shape[1]
    half = length // 2
    slid = np.lib.stride_tricks.sliding_window_view(ring, length - half, axis=1)
    energy = row_dot(slid, slid)
    # Divided by the larger energy, so that a pulse is not taken to repeat itself in a faint coda.
    alike = ratio(np.einsum("klt,kt->kl", slid, slid[:, 0]), np.maximum(energy, energy[:, :1]))
    return np.where(np.minimum.accumulate(alike, axis=1) < 0, alike, 0).max(axis=1)

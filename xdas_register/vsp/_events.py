"""Finding and estimating, on plain arrays, waves that keep their shape from trace to trace. Times are in samples."""

from __future__ import annotations

import numpy as np

from xdas_register._core.names import Array
from xdas_register.signal._arrays import peak_position, ratio, rise, row_dot, running_line, unit_rows, windows
from xdas_register.signal._fourier import delay_rows
from xdas_register.signal._median import smooth_rows

_ROWS_SCANNED = 48  # spread along the hole
_FEWEST_ROWS = 8
_SEMBLANCE = 0.25  # of an event worth the name, over what a search through noise gives: three over the number of rows


def flattened(data: Array, picks: Array) -> tuple[Array, Array]:
    """Rows shifted so that their picks line up, with nothing lost, and the delay that each was given."""
    delays = np.ceil(picks.max()) - picks + 8
    return delay_rows(data, delays, data.shape[1] + int(delays.max()) + 9), delays


def event_along(data: Array, picks: Array, width: int, fit: tuple[float, float] | None = None) -> Array:
    """What is the same along the picks on ``width`` neighbouring rows.

    With ``fit``, a window from the picks in which the event dominates, each row's own strength is allowed for.
    """
    flat, delays = flattened(data, picks)
    if fit is None:
        flat = smooth_rows(flat, width)
        return delay_rows(flat, -delays, data.shape[1])
    pick = picks[0] + delays[0]
    core = slice(max(int(pick + fit[0]), 0), int(pick + fit[1]) + 2)
    own = flat[:, core].copy()
    # Strengths are first measured against a broad average, which also settles each row's sign.
    shape = smooth_rows(unit_rows(own), width)
    sign = np.where(row_dot(own, shape) < 0, -1, 1)
    flat *= ratio(sign, np.sqrt(row_dot(own, own))).astype(flat.dtype)[:, None]
    flat = smooth_rows(flat, width)
    flat *= ratio(row_dot(own, flat[:, core]), row_dot(flat[:, core], flat[:, core]))[:, None]
    return delay_rows(flat, -delays, data.shape[1])


def median_width(first: Array, other: Array, span: float) -> int:
    """How many rows it takes for two events to move ``span`` samples apart; odd, and at least 5."""
    apart = np.sort(first - other)
    rate = (apart[-1] - apart[0]) / max(len(apart) - 1, 1)
    return int(np.clip(span / max(rate, 1e-9), 5, max(len(apart), 5))) | 1


def strongest_event(
    data: Array, first: Array, period: float, ratios: tuple[float, float], along: Array | None = None
) -> tuple[Array, float] | None:
    """The times of the most coherent event behind the first arrival and slower than it, and its semblance.

    Trial curves are the first breaks, or ``along``, stretched by each ratio and delayed by any amount.
    """
    from scipy.ndimage import uniform_filter1d

    along = first if along is None else along
    rows = np.unique(np.linspace(0, len(data) - 1, _ROWS_SCANNED).astype(int))
    if np.ptp(first) < period or len(rows) < _FEWEST_ROWS:
        return None
    every = max(int(period / 8), 1)
    behind = data[rows] * rise(np.arange(data.shape[1]), first[rows] + period / 3, period / 3)
    part = uniform_filter1d(behind, every, axis=1)[:, ::every]
    # A gentle gain keeps one loud trace or moment from passing for an event.
    power = uniform_filter1d(part**2, int(4 * period / every), axis=1)
    part = ratio(part, np.sqrt(np.maximum(power, 0) + power.mean(axis=1, keepdims=True)))
    moveout, length = along - along.min(), max(int(period / every), 2)
    trials = np.linspace(*ratios, int(np.clip(4 * (ratios[1] - ratios[0]) * np.ptp(along) / period, 9, 600)))
    energy = uniform_filter1d(_stacks_along(part, trials[:, None] * moveout[rows] / every) ** 2, length, axis=1)
    best, at = np.unravel_index(np.argmax(energy), energy.shape)
    stretch = np.interp(peak_position(energy[:, max(at - 2, 0) : at + 3].max(axis=1)), np.arange(len(trials)), trials)
    curve = at * every + stretch * moveout + (trials[best] - stretch) * moveout.mean()
    cut = windows(part, np.round(curve[rows] / every).astype(int) - length // 2, length)
    seen = np.count_nonzero(cut.any(axis=1))
    semblance = float(ratio((cut.sum(axis=0) ** 2).sum(), seen * (cut**2).sum()))
    return (curve, semblance) if seen >= _FEWEST_ROWS and semblance > _SEMBLANCE + 3 / seen else None


def _stacks_along(rows: Array, delays: Array) -> Array:
    """The sum of the rows for each trial's (trial, row) delays, at every starting time."""
    length = rows.shape[1]
    slid = np.lib.stride_tricks.sliding_window_view(np.pad(rows, ((0, 0), (0, length))), length, axis=1)
    stacks = np.zeros((len(delays), length), rows.dtype)
    for row, starts in zip(slid, np.minimum(np.round(delays).astype(int), length).T, strict=True):
        stacks += row[starts]
    return stacks


def tightened(data: Array, curve: Array, period: float) -> Array:
    """A curve moved, smoothly, onto the event that runs along it."""
    half, lags = round(period), max(round(period / 3), 1)
    for _ in range(2):
        whole = np.round(curve).astype(int)
        cut = windows(data, whole - half - lags, 2 * (half + lags) + 1)
        cut = ratio(cut, np.sqrt(row_dot(cut, cut))[:, None])
        slid = np.lib.stride_tricks.sliding_window_view(cut, 2 * half + 1, axis=1)
        move = whole - curve + peak_position(slid @ cut[:, lags:-lags].mean(axis=0)) - lags
        curve = curve + running_line(move * cut.any(axis=1), max(len(data) // 10, 3))
    return curve

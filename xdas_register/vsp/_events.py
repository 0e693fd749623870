"""Finding and estimating, on plain arrays, waves that keep their shape from trace to trace. Times are in samples."""

from __future__ import annotations

import numpy as np

from xdas_register.gather import Array
from xdas_register.signal._arrays import fill_gaps, peak_position, ratio, rise, row_dot, running_line, windows
from xdas_register.signal._fourier import delay_rows, mean_frequency
from xdas_register.signal._median import running_median
from xdas_register.signal._onsets import pick_onsets

SHEAR_RATIOS = (1.4, 3.2)  # P velocity over S velocity
SLOW_RATIOS = (1.3, 7.0)  # the same for S and tube waves alike
_WIDEST = 41  # rows in a median; beyond this, rows are first averaged in groups


def flattened(data: Array, picks: Array) -> tuple[Array, Array]:
    """Rows shifted so that their picks line up, with nothing lost, and the delay that each was given."""
    delays = np.ceil(picks.max()) - picks + 8
    return delay_rows(data, delays, data.shape[1] + int(delays.max()) + 9), delays


def smooth_rows(rows: Array, width: int) -> Array:
    """A running median across rows. A very wide one runs over means of small groups, and is interpolated back."""
    width = min(width, len(rows)) - 1 | 1
    if width <= _WIDEST:
        return running_median(rows, width)
    size = -(-width // 21)
    starts = np.arange(0, len(rows), size)
    counts = np.diff(starts, append=len(rows))
    means = np.add.reduceat(rows, starts) / counts[:, None].astype(rows.dtype)
    medians = running_median(means, min(width // size, len(means)) - 1 | 1)
    place = np.interp(np.arange(len(rows)), starts + (counts - 1) / 2, np.arange(len(starts)))
    below, share = place.astype(int), (place % 1).astype(rows.dtype)[:, None]
    return medians[below] * (1 - share) + medians[np.minimum(below + 1, len(starts) - 1)] * share


def event_along(data: Array, picks: Array, width: int, fit: tuple[float, float] | None = None) -> Array:
    """What is the same along the picks on ``width`` neighbouring rows.

    With ``fit``, a window from the picks in which the event dominates, each row's own strength is allowed for.
    """
    flat, delays = flattened(data, picks)
    if fit is None:
        return delay_rows(smooth_rows(flat, width), -delays, data.shape[1])
    pick = picks[0] + delays[0]
    core = slice(max(int(pick + fit[0]), 0), int(pick + fit[1]) + 2)
    # Strengths are first measured against a broad average, which also settles each row's sign.
    size = np.sqrt(row_dot(flat[:, core], flat[:, core]))[:, None]
    shape = smooth_rows(ratio(flat[:, core], size), width)
    size = size * np.where(row_dot(flat[:, core], shape) < 0, -1, 1).astype(flat.dtype)[:, None]
    model = smooth_rows(ratio(flat * np.sign(size), np.abs(size)), width)
    model *= ratio(row_dot(flat[:, core], model[:, core]), row_dot(model[:, core], model[:, core]))[:, None]
    return delay_rows(model, -delays, data.shape[1])


def median_width(first: Array, other: Array, span: float) -> int:
    """How many rows it takes for two events to move ``span`` samples apart; odd, and at least 5."""
    apart = np.sort(first - other)
    rate = (apart[-1] - apart[0]) / max(len(apart) - 1, 1)
    return int(np.clip(span / max(rate, 1e-9), 5, max(len(apart), 5))) | 1


def strongest_event(
    data: Array, first: Array, period: float, ratios: tuple[float, float], along: Array | None = None
) -> tuple[Array, float] | None:
    """The times of the most coherent event that is slower than the first arrival, and its semblance.

    Trial curves are the first breaks, or ``along``, stretched by each ratio and delayed by any amount.
    """
    from scipy.ndimage import uniform_filter1d

    along = first if along is None else along
    rows = np.unique(np.linspace(0, len(data) - 1, 48).astype(int))
    every = max(int(period / 8), 1)
    part = uniform_filter1d(data[rows], every, axis=1)[:, ::every]
    # A gentle gain keeps one loud trace or moment from passing for an event.
    power = uniform_filter1d(part**2, int(4 * period / every), axis=1)
    part = ratio(part, np.sqrt(np.maximum(power, 0) + power.mean(axis=1, keepdims=True)))
    n, shape = part.shape[1], (along[rows] - along.min()) / every
    if np.ptp(first) < period or len(rows) < 8:
        return None
    trials = np.linspace(*ratios, int(np.clip(4 * (ratios[1] - ratios[0]) * np.ptp(along) / period, 9, 600)))
    padded = np.lib.stride_tricks.sliding_window_view(np.pad(part, ((0, 0), (0, n))), n, axis=1)
    stacks = np.array(
        [padded[np.arange(len(rows)), np.minimum(np.round(r * shape).astype(int), n)].mean(axis=0) for r in trials]
    )
    energy = uniform_filter1d(stacks**2, max(int(period / every), 1), axis=1)
    k, at = np.unravel_index(np.argmax(energy), energy.shape)
    stretch = float(
        np.interp(peak_position(energy[:, max(at - 2, 0) : at + 3].max(axis=1)), np.arange(len(trials)), trials)
    )
    curve = at * every + stretch * (along - along.min()) + (trials[k] - stretch) * (along - along.min()).mean()
    length = max(int(period / every), 2)
    cut = windows(part, np.round(curve[rows] / every).astype(int) - length // 2, length)
    seen = np.count_nonzero(cut.any(axis=1))
    semblance = float(ratio((cut.sum(axis=0) ** 2).sum(), seen * (cut**2).sum()))
    return (curve, semblance) if seen >= 8 and semblance > 0.25 + 3 / seen else None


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


def follow_event(
    data: Array, good: Array, first: Array, origin: float, ratios: tuple[float, float], bounds: Array | None
) -> tuple[Array, Array]:
    """The onset and quality, on every row, of the event within ``bounds`` or else of the clearest at those ratios."""
    nothing = np.full(len(data), np.nan), np.zeros(len(data))
    good = good & np.isfinite(first)
    if good.sum() < 8:
        return nothing
    rows, picks = data[good], first[good]
    period = 1 / mean_frequency(rows, 1.0)
    left = rows - event_along(rows, picks, median_width(picks, ratios[0] * picks, 1.5 * period), (0, 1.5 * period))
    left *= rise(np.arange(rows.shape[1]), picks + period, period / 2)
    if bounds is not None:
        curve = bounds[good].mean(axis=1)
        reach = float(np.diff(bounds[0])[0]) / 2
    elif (found := strongest_event(left, picks, period, ratios)) is not None:
        curve, reach = found[0], 2.5 * period
    else:
        return nothing
    curve = tightened(left, curve, 1.5 * period)
    lead, length = round(reach + 3 * period), round(2 * reach + 6 * period)
    start = np.round(curve - lead).astype(int)
    cut = delay_rows(windows(left, start, length), start + lead - curve)
    cut = ratio(cut, np.sqrt(row_dot(cut, cut))[:, None])
    stack = np.median(cut, axis=0)
    onset = pick_onsets(stack[None], np.array([True]), 1.0, np.array([[lead - reach, lead + reach]]), first=False)[0][0]
    onsets = np.zeros(len(data))
    onsets[good] = curve + onset - lead
    quality = np.zeros(len(data))
    quality[good] = np.clip(ratio(cut @ stack, np.sqrt(stack @ stack)), 0, 1)
    if not np.median(onsets[good] - origin) > 1.2 * np.median(picks - origin):
        return nothing
    return fill_gaps(onsets, good), quality

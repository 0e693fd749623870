"""Picking the first arrival on a plain array of traces."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from xdas_register.gather import Array
from xdas_register.signal._arrays import (
    block_power,
    fill_gaps,
    peak_position,
    ratio,
    row_dot,
    running_line,
    spread,
    unit_rows,
    windows,
)
from xdas_register.signal._fourier import apply_response, delay_rows, mean_frequency, trapezoid

_CLEAR = np.log(25.0)  # a rise in energy that is surely an arrival; a larger one later is no better


def pick_onsets(
    data: Array, good: Array, dt: float, allowed: Array | None = None, *, at_peak: bool = False, first: bool = True
) -> tuple[Array, Array]:
    """Fractional sample of the onset on each row, and a quality from 0 to 1.

    Rows are neighbours in space. ``allowed`` (row, 2) bounds the search, in samples. Bad rows and outliers take their
    picks from their neighbours, and have quality 0. With ``first=False`` the clearest onset is sought, not the first.
    """
    from scipy.ndimage import uniform_filter1d

    picks, quality = np.full(len(data), np.nan), np.zeros(len(data))
    if not good.any():
        return picks, quality
    rows = data[good] - data[good].mean(axis=1, keepdims=True)
    hertz = mean_frequency(rows, dt)
    period = float(np.clip(1 / (hertz * dt), 6, rows.shape[1] / 6))
    if 8 * hertz < 0.5 / dt:
        rows = _without_hiss(rows, dt, hertz)
    rows = unit_rows(rows)
    # Where channels are far closer than a wavelength, their mean is the same trace with less noise.
    mixed = _neighbours_alike(rows)
    rows = uniform_filter1d(rows, mixed, axis=0, mode="nearest") if mixed > 1 else rows
    every = max(mixed // 2, 1)
    taken = np.unique(np.append(np.arange(0, len(rows), every), len(rows) - 1))
    rows, where = rows[taken], np.flatnonzero(good)[taken]

    rough, rise = _track(rows, period, None if allowed is None else allowed[where], first)
    # The first arrival is often of higher frequency than the record as a whole.
    opening = windows(rows, rough - round(period), round(2 * period)) * np.hanning(round(2 * period))
    period = float(np.clip(1 / mean_frequency(opening, 1.0), max(period / 3, 6), period))
    fine, likeness = _aligned(rows, _change_points(rows, rough, period), period, at_peak, where * 1.0)
    trusted = (rise > np.log(2.0)) & np.isfinite(fine)
    # The best path through noise finds a rise of about 3 on many traces, and of up to 20 on one.
    by_chance = first and np.quantile(rise, 0.7) < np.log(6 + 25 / len(rows))
    if by_chance or trusted.sum() < max(0.25 * len(rows), 1):
        return picks, quality
    picks[where[trusted]] = _without_skips(rows[trusted], fine[trusted], period) if first else fine[trusted]
    quality[where] = trusted * np.clip(likeness, 0, 1) * (1 - np.exp(-np.maximum(rise, 0)))
    quality = fill_gaps(quality, np.isin(np.arange(len(data)), where)) * good
    return _extended(picks), quality


def _without_hiss(rows: Array, dt: float, hertz: float) -> Array:
    """Cut the frequencies far above the signal, with a response that is too smooth to ring before the onset."""
    from scipy import fft

    f = fft.rfftfreq(rows.shape[1], dt)
    power = (np.abs(fft.rfft(unit_rows(rows[:: max(len(rows) // 32, 1)]))) ** 2).mean(axis=0)
    top = max(float(f[np.flatnonzero(power > 3 * np.median(power))[-1:].sum()]), 4 * hertz)
    if top > 0.25 / dt:
        return rows
    return apply_response(rows, dt, lambda f: trapezoid(f, (0, 0, 0.5 * top, 2.5 * top)), 4 / top)


def _neighbours_alike(rows: Array) -> int:
    """The widest odd number of neighbours that still are much the same trace."""
    every, width = max(len(rows) // 64, 1), 1
    alike = [
        np.median(row_dot(rows[:-lag:every], rows[lag::every])) for lag in (1, 2, 4, 8, 16) if lag < len(rows) / 20
    ]
    for lag, value in zip((2, 4, 8, 16), alike[1:], strict=False):
        if value < 0.8 * alike[0] or value < 0.2:
            break
        width = lag + 1
    return width


def _track(rows: Array, period: float, allowed: Array | None, first: bool) -> tuple[Array, Array]:
    """The path across the traces along which energy first rises, and the log of that rise on each."""
    size = max(int(period / 10), 1)
    power = block_power(rows, size).astype(float)
    n, short = power.shape[1], max(round(0.5 * period / size), 2)
    total, at = np.cumsum(np.pad(power, ((0, 0), (1, 0))), axis=1), np.arange(n)
    begin, end = np.maximum(at - 6 * short, 0), np.minimum(at + short, n)
    after = (total[:, end] - total[:, :-1]) / short
    floor = np.quantile(after[:, ::short], 0.05, axis=1, keepdims=True)
    tiny = 1e-7 * after.max(axis=1, keepdims=True) + 1e-300
    # Before the record starts, the trace is taken to be as loud as its first samples.
    floor = np.maximum(floor, np.median(power[:, :3].mean(axis=1)))
    missing = np.maximum(short - at, 0)
    before = (total[:, :-1] - total[:, begin] + missing * floor) / (at - begin + missing)
    rise = np.log((after + tiny) / (before + tiny))
    merit = np.minimum(rise, _CLEAR) + 0.05 * rise
    if allowed is not None:
        outside = (at * size < allowed[:, :1]) | (at * size > allowed[:, 1:])
        merit, rise = np.where(outside, -1e3, merit), np.where(outside, 0, rise)
    if first:
        earlier = np.pad(np.maximum.accumulate(rise, axis=1), ((0, 0), (2 * short, 0)))[:, :n]
        merit -= 1.5 * np.clip(earlier - np.log(6.0), 0, _CLEAR / 2)
    path = _best_path(merit, 0.5 / short, 2.5 * _CLEAR)
    # A second pass pays for bends, not for dip, so that steep arrivals are followed as well as flat ones.
    trend = np.round(running_line(path.astype(float), 6)).astype(int)
    reach = 3 * short
    path = np.clip(
        trend - reach + _best_path(windows(merit + 10, trend - reach, 2 * reach + 1), 1.5 / short, _CLEAR), 0, n - 1
    )
    return path * size, np.take_along_axis(rise, path[:, None], axis=1)[:, 0]


def _best_path(merit: Array, toll: float, jump: float) -> Array:
    """The column in each row that gives the most merit, when a move costs ``toll`` a column but at most ``jump``."""
    ramp = toll * np.arange(merit.shape[1])
    total = np.empty(merit.shape)
    total[0] = merit[0]
    for k in range(1, len(merit)):
        last = total[k - 1]
        reached = np.maximum(
            np.maximum.accumulate(last + ramp) - ramp, np.maximum.accumulate((last - ramp)[::-1])[::-1] + ramp
        )
        total[k] = merit[k] + np.maximum(reached, last.max() - jump)
    path = np.full(len(merit), np.argmax(total[-1]))
    for k in range(len(merit) - 2, -1, -1):
        path[k] = np.argmax(total[k] - np.minimum(np.abs(ramp - ramp[path[k + 1]]), jump))
    return path


def _change_points(rows: Array, rough: Array, period: float) -> Array:
    """Akaike's criterion near each rough pick: the sample that best splits quiet from loud."""
    back, length = round(1.2 * period), round(1.2 * period) + max(round(0.6 * period), 4)
    start = np.maximum(rough - back, 0)
    part = windows(rows, start, length).astype(float)
    part -= np.median(part[:, : max(back // 2, 1)], axis=1, keepdims=True) * (start > 0)[:, None]
    energy, k = np.cumsum(part**2, axis=1), np.arange(1, length)
    tiny = 1e-4 * energy[:, -1:] / length + 1e-300
    cost = k * np.log(energy[:, :-1] / k + tiny) + (length - k) * np.log(
        (energy[:, -1:] - energy[:, :-1]) / (length - k) + tiny
    )
    return start + 1.0 + np.argmin(cost[:, :-2], axis=1)


def _aligned(rows: Array, picks: Array, period: float, at_peak: bool, x: Array) -> tuple[Array, Array]:
    """Line each trace up with the stack of its neighbours, and read the onset from that stack."""
    from scipy.ndimage import median_filter, uniform_filter1d

    lead, length, lags = round(period), round(2.5 * period), max(round(0.3 * period), 2)
    core = slice(lead - lags, lead + round(0.8 * period))
    trend = running_line(picks, 4, x)
    picks = np.where(np.abs(picks - trend) > np.maximum(0.25 * period, 3 * spread(picks - trend)), trend, picks)

    def cut(at: Array) -> Array:
        whole = np.round(at).astype(int)
        part = delay_rows(windows(rows, whole - 2 * lead, length + 2 * lead), whole - at)[:, lead : lead + length]
        part = part - part[:, : max(lead - lags, 1)].mean(axis=1, keepdims=True)
        return ratio(part, np.sqrt(row_dot(part[:, core], part[:, core]))[:, None])

    for reach in (7, 11, 11):
        part = cut(picks)
        # Horizontal geophones and fibre near a source change sign from trace to trace.
        signs = np.ones(len(part), part.dtype)
        running = part[0, core]
        for k in range(1, len(part)):
            signs[k] = 1 if running @ part[k, core] >= -0.3 * np.sqrt(running @ running) else -1
            running = 0.7 * running + signs[k] * part[k, core]
        part *= signs[:, None]
        pilot = uniform_filter1d(part, reach, axis=0, mode="mirror")
        slid = np.lib.stride_tricks.sliding_window_view(
            np.pad(part, ((0, 0), (lags, lags))), core.stop - core.start, axis=1
        )
        slid = slid[:, core.start : core.start + 2 * lags + 1]
        match = ratio(np.einsum("klt,kt->kl", slid, unit_rows(pilot[:, core])), np.sqrt(row_dot(slid, slid)))
        picks = picks + peak_position(match) - lags
    pilot = uniform_filter1d(cut(picks) * signs[:, None], 11, axis=0, mode="mirror")
    onset, peak = median_filter(
        np.array([_first_lobe(trace, lead, lags, core.stop) for trace in pilot]), (21, 1), mode="mirror"
    ).T
    # Dispersion sends a pulse's very start ahead of its energy, so small changes in the rise time are not followed.
    rising = peak - onset - np.clip(peak - onset - np.median(peak - onset), -0.04 * period, 0.04 * period)
    picks, likeness = picks + peak - lead - (0 if at_peak else rising), match.max(axis=1)
    trend = running_line(picks, 4, x)
    stray = np.abs(picks - trend) > max(0.2 * period, 4 * spread(picks - trend))
    return np.where(stray & (likeness < 0.9) | (likeness < 0.3), np.nan, picks), likeness


def _without_skips(rows: Array, picks: Array, period: float) -> Array:
    """Move back runs of picks that jump to a later lobe where the first one, though faint, carries on."""
    from scipy.ndimage import median_filter

    if len(picks) < 12:
        return picks
    steps = np.diff(picks)
    jumps = np.diff(median_filter(np.cumsum(np.append(0, steps - median_filter(steps, 7))), 5, mode="nearest"))
    edges, reach, picks = (
        [0, *(np.flatnonzero(np.abs(jumps) > 0.2 * period) + 1), len(picks)],
        round(period),
        picks.copy(),
    )
    runs = [np.arange(start, stop) for start, stop in pairwise(edges) if stop - start > 2]

    def stack(members: Array, back: float) -> Array:
        part = windows(rows[members], np.round(picks[members] - back).astype(int) - reach, 3 * reach)
        return unit_rows(part - part[:, :reach].mean(axis=1, keepdims=True)).mean(axis=0)

    for early, late in [*pairwise(runs), *pairwise(run[::-1] for run in runs[::-1])]:
        # The runs meet at early[-1] and late[0]; the line through the one says how late the other is.
        near = early[-6:]
        jump = float(np.median(picks[late[:3]] - np.polyval(np.polyfit(near, picks[near], 1), late[:3])))
        if not 0.2 * period < jump < period or abs(late[0] - early[-1]) > 3 or len(early) < 5:
            continue
        lags = np.linspace(0.6, 1.4, 17) * jump
        known = stack(early[-4:], 0)
        alike = unit_rows(np.array([stack(late[:4], lag) for lag in lags])) @ unit_rows(known)
        lag = float(lags[np.argmax(alike)])
        lobe, whole = slice(reach, reach + round(0.8 * lag)), stack(late, lag)
        if alike.max() > 0.8 and whole[lobe] @ np.sign(known[lobe]) / round(0.8 * lag) > 2 * whole[:reach].std():
            picks[late] -= lag
    return picks


def _first_lobe(trace: Array, lead: int, lags: int, stop: int) -> tuple[float, float]:
    """Where the first clear lobe reaches a fifth of its height, and where it peaks."""
    begin = max(lead - lags, 1)
    size = np.abs(trace[begin:stop])
    clear = min(max(4 * float(trace[:begin].std()), 0.15 * size.max()), 0.8 * size.max())
    start = begin + int(np.argmax(size >= clear))
    lobe = trace * np.sign(trace[start])
    slope = np.diff(lobe)
    peak = start + int(np.argmax(np.append(slope[start:], 0) <= 0))
    foot = peak - int(np.argmax(np.append(slope[:peak][::-1] <= 0, True) | (lobe[peak::-1] <= 0)))
    if foot == peak or peak + 1 >= len(lobe):
        return float(lead), float(peak)
    onset = float(np.interp(0.2 * lobe[peak], lobe[foot : peak + 1], np.arange(foot, peak + 1)))
    return onset, peak - 1 + float(peak_position(lobe[peak - 1 : peak + 2]))


def _extended(picks: Array) -> Array:
    """Fill gaps from the neighbours, and carry the trend on past the first and last pick."""
    known = np.flatnonzero(np.isfinite(picks))
    out = fill_gaps(picks, np.isfinite(picks))
    for near, beyond in ((known[:8], np.arange(known[0])), (known[-8:][::-1], np.arange(known[-1] + 1, len(picks)))):
        if len(near) > 2:
            out[beyond] += np.polyfit(near, picks[near], 1)[0] * (beyond - near[0])
    return out

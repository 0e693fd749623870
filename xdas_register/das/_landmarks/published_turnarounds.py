"""The two ways in which Hall and Lawton found the deepest trace in a well."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from xdas_register._core.errors import NoMatchError
from xdas_register._core.gather import Gather
from xdas_register._core.names import Array
from xdas_register._core.panels import Panel
from xdas_register.das._labels import ascending
from xdas_register.das._landmarks.mirrors import Mirror
from xdas_register.signal._arrays import row_dot, spread, unit_rows
from xdas_register.signal._arrivals.picker import pick_arrivals
from xdas_register.signal._arrivals.timing import Clues

_FINE = 5  # traces either side of the correlation's answer in which stack power is compared


def by_stack_power(gather: Gather, near: float, reach: int) -> Mirror:
    """Correlate a panel with its mirror image, then fold for the most power in the stack (2019)."""

    def one(panel: Panel, guess: float) -> tuple[float, float]:
        rows = unit_rows(panel.data - panel.data.mean(axis=1, keepdims=True))
        n, size, best = len(rows), max(reach // 8, 4), (-np.inf, 0)
        # The fold may lie inside one panel, so one is taken from each side of the guess.
        for start in (int(guess) - 2 * size, int(guess) + size):
            if start < 0 or start + size > n:
                continue
            index = np.arange(start, start + size)
            product = rows[index] @ rows.T
            for total in range(max(2 * int(guess - reach), start + size - 1), min(2 * int(guess + reach), n + start)):
                if abs(total - 2 * index.mean()) > 2 * size:
                    best = max(best, (float(product[np.arange(size), total - index].mean()), total))
        totals = best[1] + np.arange(-2 * _FINE, 2 * _FINE + 1)
        half = min(reach // 2, totals[0] // 2, n - 2 - totals[-1] // 2)
        if half < 2 or not np.isfinite(best[0]):
            return np.nan, np.nan
        legs = [(total - 1) // 2 - np.arange(half) for total in totals]
        power = [float(row_dot(rows[leg], rows[total - leg]).mean()) for leg, total in zip(legs, totals, strict=True)]
        # For traces of unit length the power of the stack is 2 + 2 times their correlation.
        alike = max(power) > 0.5 * max(float(row_dot(rows[:-1], rows[1:]).mean()), 0.3)
        return (totals[np.argmax(power)] / 2, max(power)) if alike else (np.nan, np.nan)

    return _across_shots(gather, near, reach, one)


def by_hyperbola(gather: Gather, near: float, reach: int) -> Mirror:
    """Fit a hyperbola to the first breaks across the bottom, and take its apex (2018)."""

    def one(panel: Panel, guess: float) -> tuple[float, float]:
        x = np.arange(len(panel.data))
        near_enough = np.abs(x - guess) <= reach
        picks = np.full(len(x), np.nan)
        if arrivals := pick_arrivals(panel.data[near_enough], panel.good[near_enough], Clues()):
            picks[near_enough] = arrivals.time * panel.dt
        apex = guess
        for _ in range(12):  # only a window centred on the apex is unbiased
            half = min(reach - abs(apex - guess), apex, len(x) - 1 - apex)
            used = np.isfinite(picks) & panel.good & (np.abs(x - apex) <= max(half, reach / 4))
            if used.sum() < 8:
                return np.nan, np.nan
            curve = np.polyfit(x[used] - apex, (picks[used] + panel.t0) ** 2, 2)
            move = -curve[1] / (2 * curve[0] + 1e-300)
            apex += float(np.clip(move, -reach / 4, reach / 4))
        return (apex if abs(move) < 1 and abs(apex - guess) < reach else np.nan), np.nan

    return _across_shots(gather, near, reach, one)


def _across_shots(
    gather: Gather, near: float, reach: int, one: Callable[[Panel, float], tuple[float, float]]
) -> Mirror:
    order = ascending(gather)
    guess = int(np.searchsorted(gather.labels[order], near))
    first = max(guess - 2 * reach, 0)
    part = gather.isel({gather.trace_dim: order[first : guess + 2 * reach]})
    found: Array = np.array([one(panel, guess - first) for _, panel in part.panels()])
    positions, index = found[np.isfinite(found[:, 0]), 0], np.arange(part.n_traces)
    if len(positions) < len(found) / 2 or spread(positions) > 2 * _FINE:
        raise NoMatchError(f"The shots agree on no fold within {reach} traces of {near:g}. Try method='mirror'.")
    kept = positions[np.abs(positions - np.median(positions)) <= 2 * _FINE]
    step = float(np.ptp(part.labels)) / (part.n_traces - 1)
    std = step * float(np.hypot(kept.std() / np.sqrt(max(len(kept) - 1, 1)), 0.5 / np.sqrt(12)))
    half = min(reach, kept.mean(), index[-1] - kept.mean())
    start, channel, end = np.interp(kept.mean() + np.array([-half, 0, half]), index, part.labels)
    found[:, 0] = np.interp(found[:, 0], index, part.labels)
    return Mirror(channel, std, start, end, np.nan, 0.0, False, found)

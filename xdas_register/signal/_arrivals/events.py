"""An event along the nodes of a scan, and what its shape says: is it one wave, and is it the first?"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from xdas_register._core.names import Array
from xdas_register.signal._arrays import extended, longest_run, noise_floor, runs, windows
from xdas_register.signal._arrivals.grid import Grid

NODES_JUDGED = 5  # together, by their median
_DETACHED = 4.0  # periods; statics and gaps in the line break an arrival by less
_COMPARABLE = 0.1  # in power; side lobes and ringing casing are weaker
_CLEAR_OF_NOISE = 30.0  # in power
_SHARE_PRECEDED = 0.2  # of an event's length, beyond which it is a later wave throughout
_PULSE = 3  # periods that hold a pulse, from one before its rough onset


@dataclass(frozen=True)
class Event:
    """At each node its ``time`` and ``slope`` in the grid's steps, its ``score`` above chance, and if ``seen``."""

    time: Array
    slope: Array
    score: Array
    seen: Array


def pieces(event: Event, grid: Grid) -> list[Array]:
    """The nodes of each unbroken stretch of the curve."""
    breaks = np.flatnonzero(np.abs(np.diff(event.time) - event.slope[1:]) > grid.period) + 1
    return np.split(np.arange(len(event.time)), breaks)


def convincing(preceded: Array, score: Array, jump: float) -> Array:
    """The runs of nodes on which an earlier event earns more than a jump to it would cost."""
    earned = np.zeros(len(preceded), bool)
    cost = jump * min(len(preceded) / NODES_JUDGED, 1)
    for run in runs(preceded):
        earned[run] = score[run].sum() > cost
    return earned & (score > 0)


def diverging(event: Event, earlier: Event, preceded: Array, grid: Grid) -> Array:
    """The nodes at which an event is a slower wave, though the faster one ahead of it has faded into the noise.

    An S wave outlasts the P wave that it follows. Where the two draw apart over a good stretch, it is an S wave for
    as long as it carries on unbroken.
    """
    slower = np.zeros(len(preceded), bool)
    for piece in pieces(event, grid):
        both = piece[longest_run(preceded[piece])]
        if len(both) >= max(NODES_JUDGED, _SHARE_PRECEDED * event.seen[piece].sum()):
            line = np.polyfit(both, (event.time - earlier.time)[both], 1)
            gap = np.polyval(line, both)
            if np.ptp(gap) > grid.period:
                slower[piece] = np.polyval(line, piece) > gap.min()
    return slower


def overtaken(event: Event, traces: Array, grid: Grid) -> Array:
    """The nodes of pieces that the curve jumps to where a faster wave fades, and that carry on behind that wave."""
    slower = np.zeros(len(event.seen), bool)
    parts = [piece[event.seen[piece]] for piece in pieces(event, grid) if event.seen[piece].sum() >= NODES_JUDGED]
    for early, late in [*pairwise(parts), *pairwise(parts[::-1])]:
        early_end = _nearest_nodes(early, late)
        late_end = _nearest_nodes(late, early)
        # Where the late piece would lie on the early one's nodes, if it is a wave of its own.
        carried = extended(early_end, late, event.time[late])
        steeper = abs(event.slope[late_end].mean()) > abs(event.slope[early_end].mean())
        far_behind = (carried - event.time[early_end]).min() > _DETACHED * grid.period
        if steeper and far_behind and len(early) > _SHARE_PRECEDED * event.seen.sum():
            carried_power = _peak_power(traces[early_end], carried, grid.period)
            late_power = _peak_power(traces[late_end], event.time[late_end], grid.period)
            slower[late] = np.median(carried_power) > _COMPARABLE * np.median(late_power)
    return slower


def _nearest_nodes(piece: Array, other: Array) -> Array:
    """The end of a piece that faces another."""
    return piece[np.argsort(np.abs(piece - other.mean()))[:NODES_JUDGED]]


def _peak_power(traces: Array, time: Array, period: float) -> Array:
    """The greatest power of each trace from a period before its time to two after."""
    return (windows(traces, np.round(time - period).astype(int), round(_PULSE * period)) ** 2).max(axis=1)


def detached(event: Event, seen: Array, grid: Grid) -> Array:
    """The nodes of pieces that the best-supported piece does not lead to, so that one of the two is another wave."""
    apart = np.zeros(len(seen), bool)
    parts = [piece[seen[piece]] for piece in pieces(event, grid) if seen[piece].any()]
    best = max(parts, key=lambda piece: event.score[piece].sum())
    # Uneven levels break into many short pieces, none of which says where the others should be.
    if grid.stacked or len(best) > max(seen.sum() / 2, 2 * NODES_JUDGED):
        expected = extended(np.arange(len(seen)), best, event.time[best])
        for piece in parts:
            nearest = piece[np.argmin(np.abs(piece - best.mean()))]
            apart[piece] = abs(event.time[nearest] - expected[nearest]) > _DETACHED * grid.period
    return apart


def behind_energy(traces: Array, allowed: Array, time: Array, period: float) -> Array:
    """The nodes whose trace holds, a period or more ahead of the event, an ``allowed`` swing comparable to it."""
    from scipy.ndimage import uniform_filter1d

    power = uniform_filter1d(traces**2, round(period), axis=1)
    since = (np.arange(power.shape[1]) - time[:, None]) / period
    earlier = np.where(allowed & (since < -1), power, 0).max(axis=1)
    pulse = np.where((since > -1) & (since < _PULSE - 1), power, 0).max(axis=1)
    return earlier > np.maximum(_COMPARABLE * pulse, _CLEAR_OF_NOISE * noise_floor(power))

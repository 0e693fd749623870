"""Following the first arrival from trace to trace, to within a fraction of a period.

The model is a smooth curve along which energy rises, and its score is the log of STA over LTA, summed along it. Chance
is the same search on the same traces with the phases of their spectra scrambled. That destroys every onset, and keeps
the spectrum and whatever neighbouring traces share. The clearest event is not always the first, so the search is
repeated ahead of each find until nothing there beats chance.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from xdas_register.gather import Array
from xdas_register.signal._arrays import extended, runs
from xdas_register.signal._arrivals.band import Band
from xdas_register.signal._arrivals.casing import casing_times
from xdas_register.signal._arrivals.grid import Grid, grouped
from xdas_register.signal._arrivals.paths import best_curve
from xdas_register.signal._arrivals.scan import LOWEST_SCORE, rises

# Tolls and margins are in the score's unit: the log of a ratio of powers.
_BEND = 0.5
_JUMP_ON_STACKS = 14.0  # neighbouring stacks overlap, so one burst of noise pays on several
_JUMP_ON_TRACES = 4.0  # less than one clear onset earns, so that uneven levels each stand alone
_SCATTER = 1.2  # by how much one node's score may exceed the level of chance, by chance
_NODES_JUDGED = 5  # together, by their median
_STRETCHES_JUDGED = 25  # along a line of many nodes, more are judged together: they may share their noise
_SHORTEST_PIECE = 0.1  # of the line; chance gives shorter events
_NODES_OF_CHANCE = 15  # over which its level is averaged
_CASING_RISE = 2.5  # periods after its onset, until which ringing still scores as a rise
_APART = 0.6  # periods; anything closer ahead of an event is the start of that event
_DETACHED = 4.0  # periods; statics and gaps in the line break an arrival by less
_MOST_EVENTS = 4  # tube wave, S wave, P wave, and one to spare
_SHARE_PRECEDED = 0.2  # of an event's length, beyond which it is a later wave throughout


@dataclass(frozen=True)
class Limits:
    """For each row, the sample at which it goes live, and the earliest and latest at which an arrival may lie.

    ``in_steel`` is the time that a wave in casing takes to reach each row, where their depths are known.
    """

    start: Array
    earliest: Array
    latest: Array
    in_steel: Array | None = None


@dataclass(frozen=True)
class Track:
    """An event: for each row its rough ``onset``, whether it is ``seen`` there, and whether it is ``detached``.

    A detached stretch lies far from where the clearest stretch leads, so one of the two is another wave. ``start`` is
    as in ``Limits``.
    """

    onset: Array
    seen: Array
    detached: Array
    start: Array
    grid: Grid


@dataclass(frozen=True)
class _Event:
    """The same along the nodes, with times in the grid's steps."""

    time: Array
    slope: Array
    score: Array
    seen: Array


class Tracker:
    """One scan of a panel, and the searches through it. Rows are neighbours in space; unusable ones are zero."""

    def __init__(self, rows: Array, band: Band, limits: Limits) -> None:
        groups, self.grid = grouped(rows, limits.start, band)
        grid = self.grid
        nodes, places = grid.nodes(len(rows)), grid.places(len(rows))
        live = groups[nodes].any(axis=1) | grid.stacked
        nodes, self._places = nodes[live], places[live]
        at = self._places.astype(int)
        samples = np.arange(groups.shape[1]) * grid.step
        latest = np.minimum(limits.latest, rows.shape[1] - band.period)
        self._allowed = (samples >= limits.earliest[at, None]) & (samples <= latest[at, None])
        self._in_steel = None if limits.in_steel is None else limits.in_steel[at] / grid.step
        self._start = limits.start
        self._traces = groups[nodes]
        starts = np.maximum.reduceat(limits.start, np.arange(0, len(rows), grid.group))
        starts = np.minimum(np.ceil(starts / grid.step).astype(int), groups.shape[1] - 1)
        self._rises = rises(groups, starts, nodes, grid)
        self._null = rises(_scrambled(groups), np.zeros_like(starts), nodes, grid).score

    def first_arrival(self, *, side_lobes: bool) -> Track | None:
        """The first event that beats chance; with ``side_lobes``, the first that is no side lobe of a later one."""
        discount = self._rises.side_lobes * side_lobes
        event = self._first_event(self._allowed, discount)
        if self._in_steel is not None:
            casing = casing_times(self._traces, event.time, event.seen, self._in_steel, self.grid.period)
            if np.isfinite(casing).any():
                behind = np.arange(self._allowed.shape[1]) > casing[:, None] + _CASING_RISE * self.grid.period
                event = self._first_event(self._allowed & behind, discount)
        return self._on_every_row(event)

    def _first_event(self, allowed: Array, discount: Array) -> _Event:
        steps = np.arange(allowed.shape[1])
        event = self._best_event(allowed, discount)
        for _ in range(_MOST_EVENTS - 1):
            if not event.seen.any():
                break
            ahead = steps < np.where(event.seen, event.time - _APART * self.grid.period, np.inf)[:, None]
            earlier = self._best_event(allowed & ahead, discount)
            preceded = _convincing(event.seen & earlier.seen, earlier.score, self.grid)
            if not preceded.any():
                break
            later = preceded | _diverging(event, earlier, preceded, self.grid)
            allowed = allowed & (ahead | ~later[:, None])
            event = self._best_event(allowed, discount)
        return event

    def _on_every_row(self, event: _Event) -> Track | None:
        """The event on every row. Stacks follow it through faint stretches, and are no guide once it has broken off."""
        rows, followed = np.arange(len(self._start)), event.seen.copy()
        for piece in _pieces(event, self.grid) if self.grid.stacked else ():
            followed[piece] = event.seen[piece].sum() >= max(_NODES_JUDGED, _SHORTEST_PIECE * len(followed))
        seen = event.seen & followed
        if seen.mean() < _SHORTEST_PIECE:
            return None
        guide = followed if self.grid.stacked else np.ones(len(seen), bool)
        return Track(
            onset=extended(rows, self._places[guide], event.time[guide] * self.grid.step),
            seen=np.interp(rows, self._places, seen) >= 0.5,
            detached=np.interp(rows, self._places, _detached(event, seen, self.grid)) > 0,
            start=self._start,
            grid=self.grid,
        )

    def _best_event(self, allowed: Array, discount: Array) -> _Event:
        from scipy.ndimage import median_filter, uniform_filter1d

        judged = min(_NODES_JUDGED, len(allowed))

        def beats_chance(score: Array) -> Array:
            width = max(judged, len(score) // _STRETCHES_JUDGED) | 1
            return median_filter(score, width, mode="mirror") > _SCATTER / np.sqrt(judged)

        time, slope, score = self._search(self._rises.score, allowed, discount)
        if beats_chance(score).any():
            by_chance = self._search(self._null, allowed, np.zeros_like(discount))[2]
            score = score - uniform_filter1d(np.maximum(by_chance, 0), _NODES_OF_CHANCE, mode="mirror")
        return _Event(time, slope, score, beats_chance(score))

    def _search(self, rise: Array, allowed: Array, discount: Array) -> tuple[Array, Array, Array]:
        """The time, slope and score of the best curve at each node."""
        slopes, nodes = self.grid.slopes, np.arange(len(rise))
        end = int(np.flatnonzero(allowed.any(axis=0)).max(initial=0)) + 1
        penalty = np.where(allowed, discount, np.float32(np.inf))[:, None, :end]
        merit = np.empty((len(rise), len(slopes), end), np.float32)
        np.maximum(np.subtract(rise[..., :end], penalty, out=merit), LOWEST_SCORE, out=merit)
        slope, time = best_curve(merit, slopes, _BEND, _jump(self.grid))
        score = rise[nodes, slope % rise.shape[1], time] - penalty[nodes, 0, time]
        return time, slopes[slope], np.maximum(score, LOWEST_SCORE)


def _scrambled(groups: Array) -> Array:
    """The groups through one all-pass filter of random phase, which is seeded so that picks repeat."""
    from scipy import fft

    size = fft.next_fast_len(groups.shape[1], real=True)
    turn = np.exp(2j * np.pi * np.random.default_rng(0).random(size // 2 + 1)).astype(np.complex64)
    return fft.irfft(fft.rfft(groups, size) * turn, size)[:, : groups.shape[1]]


def _convincing(preceded: Array, score: Array, grid: Grid) -> Array:
    """The runs of nodes on which an earlier event earns more than a jump to it would cost."""
    convincing = np.zeros(len(preceded), bool)
    for run in runs(preceded):
        cost = _jump(grid) * min(len(preceded) / _NODES_JUDGED, 1)
        convincing[run] = score[run].sum() > cost
    return convincing & (score > 0)


def _jump(grid: Grid) -> float:
    return _JUMP_ON_STACKS if grid.stacked else _JUMP_ON_TRACES


def _pieces(event: _Event, grid: Grid) -> list[Array]:
    """The nodes of each unbroken stretch of the curve."""
    breaks = np.flatnonzero(np.abs(np.diff(event.time) - event.slope[1:]) > grid.period) + 1
    return np.split(np.arange(len(event.time)), breaks)


def _detached(event: _Event, seen: Array, grid: Grid) -> Array:
    """The nodes of stacked pieces that the best-supported piece does not lead to."""
    detached = np.zeros(len(seen), bool)
    pieces = [piece[seen[piece]] for piece in _pieces(event, grid) if grid.stacked and seen[piece].any()]
    if len(pieces) > 1:
        best = max(pieces, key=lambda piece: event.score[piece].sum())
        expected = extended(np.arange(len(seen)), best, event.time[best])
        for piece in pieces:
            detached[piece] = np.abs(event.time - expected)[piece].min() > _DETACHED * grid.period
    return detached


def _diverging(event: _Event, earlier: _Event, preceded: Array, grid: Grid) -> Array:
    """The nodes at which an event is a slower wave, though the faster one ahead of it has faded into the noise.

    An S wave outlasts the P wave that it follows. Where the two draw apart over a good stretch, it is an S wave for
    as long as it carries on unbroken.
    """
    slower = np.zeros(len(preceded), bool)
    for piece in _pieces(event, grid):
        stretch = max(runs(preceded[piece]), key=lambda run: run.stop - run.start, default=slice(0, 0))
        both = piece[stretch]
        if len(both) >= max(_NODES_JUDGED, _SHARE_PRECEDED * event.seen[piece].sum()):
            line = np.polyfit(both, (event.time - earlier.time)[both], 1)
            gap = np.polyval(line, both)
            if np.ptp(gap) > grid.period:
                slower[piece] = np.polyval(line, piece) > gap.min()
    return slower

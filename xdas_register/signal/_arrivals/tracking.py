"""Following the first arrival from trace to trace, to within a fraction of a period.

The clearest event is not always the first, so the search is repeated ahead of each find until nothing beats chance.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from xdas_register._core.names import Array
from xdas_register.signal._arrays import ceil_div, extended
from xdas_register.signal._arrivals.band import Band
from xdas_register.signal._arrivals.casing import casing_times
from xdas_register.signal._arrivals.events import (
    NODES_JUDGED,
    Event,
    behind_energy,
    convincing,
    detached,
    diverging,
    overtaken,
    pieces,
)
from xdas_register.signal._arrivals.grid import Grid, grouped
from xdas_register.signal._arrivals.search import Search

# What a whole event must score above chance, over the root of the number of nodes. Noise scores up to two thirds of it.
_EVIDENCE_ON_STACKS = 3.2
_EVIDENCE_ON_TRACES = 2.4
_SHORTEST_PIECE = 0.1  # of the line; chance gives shorter events
_OPENING = 4.0  # periods from the start of the record, within which a filter rings on its edge
_FLAT_SHARE = 0.25  # of the line, and at least twice the nodes judged together; no wave is in step on so much
_SHARE_IN_STEP = 0.8  # of the nodes on which an event is that early; a wave near a source is early, but has moveout
_STILL_RISING = 2.5  # periods after its onset, until which ringing still scores as a rise
_APART = 0.6  # periods; anything closer ahead of an event is the start of that event
_APART_FROM_PEAK = 2.0  # the same for a zero-phase pulse, whose nearest side lobes are strong
_MOST_EVENTS = 4  # tube wave, S wave, P wave, and one to spare


@dataclass(frozen=True)
class Limits:
    """For each row, the sample at which it goes live, and the earliest and latest at which an arrival may lie.

    ``places`` ascend along the line. ``in_steel`` is the time that a wave in casing takes to them, if they are metres.
    """

    start: Array
    earliest: Array
    latest: Array
    places: Array
    in_steel: Array | None


@dataclass(frozen=True)
class Track:
    """An event: for each row its rough ``onset``, whether it is ``seen`` there, and whether it is ``doubtful``.

    It is doubtful where it may be a later wave. ``score`` is its mean above chance, and ``start`` as in ``Limits``.
    """

    onset: Array
    seen: Array
    doubtful: Array
    score: float
    start: Array
    grid: Grid


class Tracker:
    """Tracks in one band. Rows are neighbours in space; unusable ones are zero."""

    def __init__(self, rows: Array, band: Band, limits: Limits) -> None:
        groups, grid = grouped(rows, limits.start, band)
        nodes = grid.nodes(len(rows))
        live = groups[nodes].any(axis=1) | grid.stacked
        self._rows = rows
        self._limits = limits
        self._grid = grid
        self._node_rows = grid.rows(len(rows))[live]
        self._traces = groups[nodes[live]]
        whole_rows = self._node_rows.astype(int)
        samples = np.arange(groups.shape[1]) * grid.step
        latest = np.minimum(limits.latest, rows.shape[1] - band.period)
        self._allowed = (samples >= limits.earliest[whole_rows, None]) & (samples <= latest[whole_rows, None])
        starts = np.maximum.reduceat(limits.start, np.arange(0, len(rows), grid.group))
        starts = np.minimum(np.ceil(starts / grid.step).astype(int), groups.shape[1] - 1)
        self._search = Search(groups, starts, nodes[live], limits.places[whole_rows], grid)

    def first_arrival(self, *, side_lobes: bool) -> Track | None:
        """The first event that beats chance; with ``side_lobes``, the first that is no side lobe of a later one."""
        allowed = self._allowed
        steps = np.arange(allowed.shape[1])
        event = self._first_event(allowed, side_lobes)
        for times_of_false_arrival in (self._opening, self._casing):
            times = times_of_false_arrival(event)
            if np.isfinite(times).any():
                allowed = allowed & (steps > times[:, None] + _STILL_RISING * self._grid.period)
                event = self._first_event(allowed, side_lobes)
        return self._on_every_row(event, allowed)

    def _first_event(self, allowed: Array, side_lobes: bool) -> Event:
        """The best event; searched for again, ahead of itself, wherever it proves to be a later wave."""
        search = self._search
        penalty = np.where(allowed, search.rises.side_lobes if side_lobes else np.float32(0), np.float32(np.inf))
        until = np.full((len(allowed), len(self._grid.slopes)), np.inf)
        event = search.best_event(penalty, until)
        for _ in range(_MOST_EVENTS - 1):
            if not event.seen.any():
                break
            ahead = np.minimum(until, self._ahead_of(event, _APART_FROM_PEAK if side_lobes else _APART))
            earlier = search.best_event(penalty, ahead)
            preceded = convincing(event.seen & earlier.seen, earlier.score, search.jump)
            slower = diverging(event, earlier, preceded, self._grid) | overtaken(event, self._traces, self._grid)
            later = preceded | slower
            if not later.any():
                break
            until[later] = ahead[later]
            event = search.best_event(penalty, until)
        return event

    def _ahead_of(self, event: Event, periods: float) -> Array:
        """The time along (node, slope) before which no trace of a slant stack comes within ``periods`` of an event."""
        grid = self._grid
        reach = ceil_div(grid.reach, grid.stride)
        offsets = np.arange(-reach, reach + 1)
        times = np.pad(np.where(event.seen, event.time, np.inf), reach, constant_values=np.inf)
        around = np.lib.stride_tricks.sliding_window_view(times, len(offsets))
        return (around[:, None] - grid.slopes[:, None] * offsets).min(axis=2) - periods * grid.period

    def _opening(self, event: Event) -> Array:
        """The event's time at every node, if it is in step on many of them as the record opens; else minus infinity."""
        nodes = len(event.time)
        early = event.time[event.seen & (event.time < _OPENING * self._grid.period)]
        if not len(early):
            return np.full(nodes, -np.inf)
        in_step = np.abs(early - np.median(early)) <= self._grid.period / 2
        flat = in_step.sum() >= max(_FLAT_SHARE * nodes, 2 * NODES_JUDGED) and in_step.mean() > _SHARE_IN_STEP
        return np.full(nodes, np.median(early) if flat else -np.inf)

    def _casing(self, event: Event) -> Array:
        """The event's time at the nodes where it is a wave in casing; minus infinity elsewhere."""
        if self._limits.in_steel is None:
            return np.full(len(event.time), -np.inf)
        whole_rows = self._node_rows.astype(int)
        step = self._grid.step
        period = self._grid.period
        in_steel = self._limits.in_steel[whole_rows]
        in_band = casing_times(self._traces, event.time, event.seen, in_steel / step, period)
        # Casing may ring above the band that is tracked in, so the rows as they are have their say too.
        as_recorded = casing_times(self._rows[whole_rows], event.time * step, event.seen, in_steel, period * step)
        return np.maximum(in_band, as_recorded / step)

    def _on_every_row(self, event: Event, allowed: Array) -> Track | None:
        """The event on every row. Stacks follow it through faint stretches, and are no guide once it has broken off."""
        grid = self._grid
        followed = np.ones(len(event.seen), bool)
        if grid.stacked:
            for piece in pieces(event, grid):
                followed[piece] = event.seen[piece].sum() >= max(NODES_JUDGED, _SHORTEST_PIECE * len(followed))
        seen = event.seen & followed
        needed = (_EVIDENCE_ON_STACKS if grid.stacked else _EVIDENCE_ON_TRACES) * np.sqrt(len(seen))
        if seen.mean() < _SHORTEST_PIECE or event.score[seen].sum() < needed:
            return None
        doubtful = detached(event, seen, grid) | behind_energy(self._traces, allowed, event.time, grid.period)
        rows = np.arange(len(self._rows))
        return Track(
            onset=extended(rows, self._node_rows[followed], event.time[followed] * grid.step),
            seen=np.interp(rows, self._node_rows, seen) >= 0.5,
            doubtful=np.interp(rows, self._node_rows, doubtful) > 0,
            score=float(event.score.mean()),
            start=self._limits.start,
            grid=grid,
        )

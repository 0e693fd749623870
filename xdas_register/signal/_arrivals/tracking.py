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
from xdas_register.signal._arrays import extended, noise_floor, runs
from xdas_register.signal._arrivals.band import Band
from xdas_register.signal._arrivals.casing import casing_times
from xdas_register.signal._arrivals.grid import Grid, grouped
from xdas_register.signal._arrivals.paths import best_curve
from xdas_register.signal._arrivals.scan import LOWEST_SCORE, rises

# Tolls and margins are in the score's unit: the log of a ratio of powers.
_BEND = 0.5
_JUMP_ON_STACKS = 14.0  # neighbouring stacks overlap, so one burst of noise pays on several
_JUMP_ON_TRACES = 4.0  # about what one fair onset earns
_JUMP_ON_CHECKSHOTS = 1.5  # few or uneven levels each stand alone
_FEWEST_IN_LINE = 16  # evenly spaced traces, for a curve through them to mean something
_SCATTER = 1.2  # by how much one node's score may exceed the level of chance, by chance
# What a whole event must earn above chance, over the root of the number of nodes. Noise earns up to two thirds of it.
_EVIDENCE_ON_STACKS = 3.2
_EVIDENCE_ON_TRACES = 2.4
_NODES_JUDGED = 5  # together, by their median
_STRETCHES_JUDGED = 25  # along a line of many nodes, more are judged together: they may share their noise
_SHORTEST_PIECE = 0.1  # of the line; chance gives shorter events
_NODES_OF_CHANCE = 15  # over which its level is averaged
_CASING_RISE = 2.5  # periods after its onset, until which ringing still scores as a rise
_APART = 0.6  # periods; anything closer ahead of an event is the start of that event
_APART_FROM_PEAK = 2.0  # the same for a zero-phase pulse, whose nearest side lobes are strong
_DETACHED = 4.0  # periods; statics and gaps in the line break an arrival by less
_COMPARABLE = 0.1  # in power; side lobes and ringing casing are weaker
_CLEAR_OF_NOISE = 30.0  # in power
_MOST_EVENTS = 4  # tube wave, S wave, P wave, and one to spare
_SHARE_PRECEDED = 0.2  # of an event's length, beyond which it is a later wave throughout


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

    It is doubtful where it may be a later wave. ``start`` is as in ``Limits``.
    """

    onset: Array
    seen: Array
    doubtful: Array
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
        self._rows, self._start = rows, limits.start
        self._jump = _jump_toll(grid, limits.places[at])
        self._traces = groups[nodes]
        starts = np.maximum.reduceat(limits.start, np.arange(0, len(rows), grid.group))
        starts = np.minimum(np.ceil(starts / grid.step).astype(int), groups.shape[1] - 1)
        self._chances: dict[int, Array] = {}
        self._rises = rises(groups, starts, nodes, grid)
        self._null = rises(_scrambled(groups), np.zeros_like(starts), nodes, grid).score

    def first_arrival(self, *, side_lobes: bool) -> Track | None:
        """The first event that beats chance; with ``side_lobes``, the first that is no side lobe of a later one."""
        event = self._first_event(self._allowed, side_lobes)
        if self._in_steel is not None:
            # Casing may ring above the band that is tracked in, so the rows as they are have their say too.
            raw = self._rows[self._places.astype(int)]
            step = self.grid.step
            casing = np.maximum(
                casing_times(self._traces, event.time, event.seen, self._in_steel, self.grid.period),
                casing_times(raw, event.time * step, event.seen, self._in_steel * step, self.grid.period * step) / step,
            )
            if np.isfinite(casing).any():
                behind = np.arange(self._allowed.shape[1]) > casing[:, None] + _CASING_RISE * self.grid.period
                event = self._first_event(self._allowed & behind, side_lobes)
        return self._on_every_row(event)

    def _first_event(self, allowed: Array, side_lobes: bool) -> _Event:
        penalty = np.where(allowed, self._rises.side_lobes * side_lobes, np.float32(np.inf))
        until = np.full((len(allowed), len(self.grid.slopes)), np.inf)
        event = self._best_event(penalty, until)
        for _ in range(_MOST_EVENTS - 1):
            if not event.seen.any():
                break
            ahead = np.minimum(until, self._ahead_of(event, _APART_FROM_PEAK if side_lobes else _APART))
            earlier = self._best_event(penalty, ahead)
            preceded = _convincing(event.seen & earlier.seen, earlier.score, self._jump)
            if not preceded.any():
                break
            later = preceded | _diverging(event, earlier, preceded, self.grid)
            until[later] = ahead[later]
            event = self._best_event(penalty, until)
        return event

    def _ahead_of(self, event: _Event, periods: float) -> Array:
        """The time along (node, slope) before which no trace of a slant stack comes within ``periods`` of an event."""
        reach = -(-self.grid.reach // self.grid.stride)
        offsets = np.arange(-reach, reach + 1)
        times = np.pad(np.where(event.seen, event.time, np.inf), reach, constant_values=np.inf)
        around = np.lib.stride_tricks.sliding_window_view(times, len(offsets))
        return (around[:, None] - self.grid.slopes[:, None] * offsets).min(axis=2) - periods * self.grid.period

    def _on_every_row(self, event: _Event) -> Track | None:
        """The event on every row. Stacks follow it through faint stretches, and are no guide once it has broken off."""
        rows, followed = np.arange(len(self._start)), event.seen.copy()
        for piece in _pieces(event, self.grid) if self.grid.stacked else ():
            followed[piece] = event.seen[piece].sum() >= max(_NODES_JUDGED, _SHORTEST_PIECE * len(followed))
        seen = event.seen & followed
        needed = (_EVIDENCE_ON_STACKS if self.grid.stacked else _EVIDENCE_ON_TRACES) * np.sqrt(len(seen))
        if seen.mean() < _SHORTEST_PIECE or event.score[seen].sum() < needed:
            return None
        guide = followed if self.grid.stacked else np.ones(len(seen), bool)
        doubtful = _detached(event, seen, self.grid) | _behind_energy(self._traces, event.time, self.grid.period)
        return Track(
            onset=extended(rows, self._places[guide], event.time[guide] * self.grid.step),
            seen=np.interp(rows, self._places, seen) >= 0.5,
            doubtful=np.interp(rows, self._places, doubtful) > 0,
            start=self._start,
            grid=self.grid,
        )

    def _best_event(self, penalty: Array, until: Array) -> _Event:
        """The best curve, less a ``penalty`` along (node, time), that stays before ``until`` along (node, slope)."""
        from scipy.ndimage import median_filter

        judged = min(_NODES_JUDGED, len(penalty))

        def beats_chance(score: Array) -> Array:
            width = max(judged, len(score) // _STRETCHES_JUDGED) | 1
            return median_filter(score, width, mode="mirror") > _SCATTER / np.sqrt(judged)

        time, slope, score = self._search(self._rises.score, penalty, until)
        if beats_chance(score).any():
            score = score - self._chance(np.where(np.isinf(penalty), penalty, 0), until)
        return _Event(time, slope, score, beats_chance(score))

    def _chance(self, penalty: Array, until: Array) -> Array:
        """What the same search scores about each node once the onsets are destroyed. Searches recur, so it is kept."""
        from scipy.ndimage import uniform_filter1d

        search = hash(penalty.tobytes() + until.tobytes())
        if search not in self._chances:
            scores = np.maximum(self._search(self._null, penalty, until)[2], 0)
            self._chances[search] = uniform_filter1d(scores, _NODES_OF_CHANCE, mode="mirror")
        return self._chances[search]

    def _search(self, rise: Array, penalty: Array, until: Array) -> tuple[Array, Array, Array]:
        """The time, slope and score of the best curve at each node."""
        slopes, nodes = self.grid.slopes, np.arange(len(rise))
        steps = np.arange(rise.shape[2])
        end = (
            int(
                np.flatnonzero((np.isfinite(penalty) & (steps < until.max(axis=1)[:, None])).any(axis=0)).max(initial=0)
            )
            + 1
        )
        merit = np.empty((len(rise), len(slopes), end), np.float32)
        np.maximum(np.subtract(rise[..., :end], penalty[:, None, :end], out=merit), LOWEST_SCORE, out=merit)
        if np.isfinite(until).any():
            np.copyto(merit, LOWEST_SCORE, where=steps[:end] >= until[..., None])
        slope, time = best_curve(merit, slopes, _BEND, self._jump)
        score = np.maximum(rise[nodes, slope % rise.shape[1], time] - penalty[nodes, time], LOWEST_SCORE)
        return time, slopes[slope], np.where(time < until[nodes, slope], score, LOWEST_SCORE)


def _scrambled(groups: Array) -> Array:
    """The groups through one all-pass filter of random phase, which is seeded so that picks repeat."""
    from scipy import fft

    size = fft.next_fast_len(groups.shape[1], real=True)
    turn = np.exp(2j * np.pi * np.random.default_rng(0).random(size // 2 + 1)).astype(np.complex64)
    return fft.irfft(fft.rfft(groups, size) * turn, size)[:, : groups.shape[1]]


def _convincing(preceded: Array, score: Array, jump: float) -> Array:
    """The runs of nodes on which an earlier event earns more than a jump to it would cost."""
    convincing = np.zeros(len(preceded), bool)
    for run in runs(preceded):
        cost = jump * min(len(preceded) / _NODES_JUDGED, 1)
        convincing[run] = score[run].sum() > cost
    return convincing & (score > 0)


def _jump_toll(grid: Grid, places: Array) -> float:
    """What a break in the curve costs, by how good a guide the nodes at those places are to each other."""
    if grid.stacked:
        return _JUMP_ON_STACKS
    if len(places) < _FEWEST_IN_LINE:
        return _JUMP_ON_CHECKSHOTS
    close, far = np.quantile(np.diff(places), [0.25, 0.75])
    return _JUMP_ON_TRACES if far < 2 * close else _JUMP_ON_CHECKSHOTS


def _pieces(event: _Event, grid: Grid) -> list[Array]:
    """The nodes of each unbroken stretch of the curve."""
    breaks = np.flatnonzero(np.abs(np.diff(event.time) - event.slope[1:]) > grid.period) + 1
    return np.split(np.arange(len(event.time)), breaks)


def _detached(event: _Event, seen: Array, grid: Grid) -> Array:
    """The nodes of pieces that the best-supported piece does not lead to, so that one of the two is another wave."""
    detached = np.zeros(len(seen), bool)
    pieces = [piece[seen[piece]] for piece in _pieces(event, grid) if seen[piece].any()]
    best = max(pieces, key=lambda piece: event.score[piece].sum())
    # Uneven levels break into many short pieces, none of which says where the others should be.
    if grid.stacked or len(best) > max(seen.sum() / 2, 2 * _NODES_JUDGED):
        expected = extended(np.arange(len(seen)), best, event.time[best])
        for piece in pieces:
            nearest = piece[np.argmin(np.abs(piece - best.mean()))]
            detached[piece] = abs(event.time[nearest] - expected[nearest]) > _DETACHED * grid.period
    return detached


def _behind_energy(traces: Array, time: Array, period: float) -> Array:
    """The nodes whose trace holds, a period ahead of the event or more, something clear of the noise and comparable to it."""
    from scipy.ndimage import uniform_filter1d

    power = uniform_filter1d(traces**2, round(period), axis=1)
    since = (np.arange(power.shape[1]) - time[:, None]) / period
    earlier, own = (np.where(part, power, 0).max(axis=1) for part in (since < -1, np.abs(since - 0.5) < 1.5))
    return earlier > np.maximum(_COMPARABLE * own, _CLEAR_OF_NOISE * noise_floor(power))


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

"""The best event in a scan, and its test against chance.

The model is a smooth curve along which energy rises, and its score is the log of STA over LTA, summed along it. Chance
is the same search on the same traces with the phases of their spectra scrambled. That destroys every onset, and keeps
the spectrum and whatever neighbouring traces share.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from xdas_register._core.names import Array
from xdas_register.signal._arrays import odd_above
from xdas_register.signal._arrivals.events import NODES_JUDGED, Event
from xdas_register.signal._arrivals.grid import Grid
from xdas_register.signal._arrivals.paths import best_curve
from xdas_register.signal._arrivals.scan import LOWEST_SCORE, rises

# Tolls and margins are in the score's unit: the log of a ratio of powers.
_BEND = 0.5  # for each change of slope
_JUMP_ON_STACKS = 14.0  # neighbouring stacks overlap, so one burst of noise pays on several
_JUMP_ON_TRACES = 4.0  # about what one fair onset earns
_JUMP_ON_CHECKSHOTS = 1.5  # few or uneven levels each stand alone
_FEWEST_IN_LINE = 16  # evenly spaced traces, for a curve through them to mean something
_SCATTER = 1.2  # by how much one node's score may exceed the level of chance, by chance
_STRETCHES_JUDGED = 25  # along a line of many nodes, more are judged together: they may share their noise
_NODES_OF_CHANCE = 15  # over which its level is averaged
_QUARTILES = (0.25, 0.75)


@dataclass(frozen=True)
class _Curve:
    """At each node the ``time`` and ``slope`` of a curve in the grid's steps, and its ``score`` there."""

    time: Array
    slope: Array
    score: Array


class Search:
    """One scan of some groups of traces, and of their scrambled copies, to be searched as often as need be.

    A search takes a ``penalty`` along (node, time), which is infinite where no event may lie, and a time ``until``
    which it may lie, along (node, slope).
    """

    def __init__(self, groups: Array, starts: Array, nodes: Array, places: Array, grid: Grid) -> None:
        self.rises = rises(groups, starts, nodes, grid)
        self.jump = _jump_toll(grid, places)
        self._slopes = grid.slopes
        self._null = rises(_scrambled(groups), np.zeros_like(starts), nodes, grid).score
        self._chances: dict[int, Array] = {}

    def best_event(self, penalty: Array, until: Array) -> Event:
        """The curve that scores most, and where it beats chance."""
        curve = self._best_curve(self.rises.score, penalty, until)
        score = curve.score
        if _stands_out(score).any():
            score = score - self._chance(np.where(np.isinf(penalty), penalty, 0), until)
        return Event(curve.time, curve.slope, score, _stands_out(score))

    def _chance(self, penalty: Array, until: Array) -> Array:
        """What the same search scores about each node once the onsets are destroyed. Searches recur, so it is kept."""
        from scipy.ndimage import uniform_filter1d

        search = hash(penalty.tobytes() + until.tobytes())
        if search not in self._chances:
            scores = np.maximum(self._best_curve(self._null, penalty, until).score, 0)
            self._chances[search] = uniform_filter1d(scores, _NODES_OF_CHANCE, mode="mirror")
        return self._chances[search]

    def _best_curve(self, rise: Array, penalty: Array, until: Array) -> _Curve:
        nodes = np.arange(len(rise))
        steps = np.arange(rise.shape[2])
        open_to_events = np.isfinite(penalty) & (steps < until.max(axis=1)[:, None])
        end = int(steps[open_to_events.any(axis=0)].max(initial=0)) + 1
        merit = np.empty((len(rise), len(self._slopes), end), np.float32)
        np.maximum(np.subtract(rise[..., :end], penalty[:, None, :end], out=merit), LOWEST_SCORE, out=merit)
        if np.isfinite(until).any():
            np.copyto(merit, LOWEST_SCORE, where=steps[:end] >= until[..., None])
        slope, time = best_curve(merit, self._slopes, _BEND, self.jump)
        # Single traces are scanned once, for all slopes.
        score = np.maximum(rise[nodes, slope % rise.shape[1], time] - penalty[nodes, time], LOWEST_SCORE)
        return _Curve(time, self._slopes[slope], np.where(time < until[nodes, slope], score, LOWEST_SCORE))


def _stands_out(score: Array) -> Array:
    """Whether the median score about each node is more than its scatter explains."""
    from scipy.ndimage import median_filter

    judged = min(NODES_JUDGED, len(score))
    width = odd_above(max(judged, len(score) // _STRETCHES_JUDGED))
    return median_filter(score, width, mode="mirror") > _SCATTER / np.sqrt(judged)


def _jump_toll(grid: Grid, places: Array) -> float:
    """What a break in the curve costs, by how good a guide the nodes at those places are to each other."""
    if grid.stacked:
        return _JUMP_ON_STACKS
    if len(places) < _FEWEST_IN_LINE:
        return _JUMP_ON_CHECKSHOTS
    close, far = np.quantile(np.diff(places), _QUARTILES)
    return _JUMP_ON_TRACES if far < 2 * close else _JUMP_ON_CHECKSHOTS


def _scrambled(groups: Array) -> Array:
    """The groups through one all-pass filter of random phase, which is seeded so that picks repeat."""
    from scipy import fft

    size = fft.next_fast_len(groups.shape[1], real=True)
    turn = np.exp(2j * np.pi * np.random.default_rng(0).random(size // 2 + 1)).astype(np.complex64)
    return fft.irfft(fft.rfft(groups, size) * turn, size)[:, : groups.shape[1]]

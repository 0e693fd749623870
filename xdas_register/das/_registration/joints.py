"""How the match passes from one straight piece to the next: in a bend, in a jump, or gradually."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from xdas_register._core.names import Array
from xdas_register.das._registration.line_search import Line
from xdas_register.das._registration.local_misfit import read_nodes
from xdas_register.das._registration.matching import Match
from xdas_register.das._registration.nodes import Nodes
from xdas_register.das._registration.segmentation import SHORTEST_PIECE
from xdas_register.das._registration.spectra import TINY
from xdas_register.signal._arrays import peak_position

_JUMP_REACH = 4  # widths of the ridge, over which a jump is smeared, and so sought

# A gradual passage
_ROOM_FOR_A_RAMP = 4.5  # widths of the ridge, counting one of each piece; less may be a smeared jump
_TRIAL_LINES = 5  # from one piece's line to the other's; a parabola places the best between them
_FEWEST_NODES = 6  # on each, to tell a ramp from a step
_MOST_POINTS = 100  # trying every ramp takes time as their cube
_MOST_STRETCH = 0.25  # relative change of slope; a steeper ramp is taken for a coil


@dataclass(frozen=True)
class Joint:
    """Where one piece ends and the next starts, in x. A coil in y leaves x standing still, and the other way round."""

    end: float
    start: float
    jump: float  # in y, from the one line to the other; zero at a mere bend


@dataclass(frozen=True, eq=False)
class _Profile:
    """The correlation at places along a line."""

    x: Array
    correlation: Array

    def at(self, x: Array) -> Array:
        return np.interp(x, self.x, self.correlation)


def _profile(match: Match, line: Line) -> _Profile:
    nodes = Nodes(match.coarse, match.fine, line)
    if len(nodes.x) < 2:
        return _Profile(np.empty(0), np.empty(0))
    shots = map(match.direction.ordered, match.spectra.shots(match.spectra.sample))
    return _Profile(nodes.x, read_nodes(nodes, shots, line, match.spectra.frequencies).correlation.mean(axis=0))


def ramp_between(match: Match, left: Line, right: Line) -> Line | None:
    """The line that joins two pieces, if the match passes from one to the other gradually and not in a jump."""
    low = left.last - left.width
    high = right.first + left.width
    if not high - low > _ROOM_FOR_A_RAMP * left.width:
        return None
    trials = np.linspace((left.slope, left.intercept), (right.slope, right.intercept), _TRIAL_LINES)
    profiles = [
        _profile(match, replace(left, slope=slope, intercept=intercept, first=low, last=high))
        for slope, intercept in trials
    ]
    if min(len(profile.x) for profile in profiles) < _FEWEST_NODES:
        return None
    x = profiles[_TRIAL_LINES // 2].x
    x = x[:: len(x) // _MOST_POINTS + 1]
    # How far the best match has got at each place: 0 on the left line, 1 on the right.
    progress = peak_position(np.column_stack([profile.at(x) for profile in profiles])) / (_TRIAL_LINES - 1)
    first, last = _best_ramp(x, progress)
    slope = float(right(last) - left(first)) / (last - first)
    if last - first < SHORTEST_PIECE * left.width or abs(slope / left.slope - 1) > _MOST_STRETCH:
        return None
    return replace(left, slope=slope, intercept=float(left(first)) - slope * first, first=first, last=last)


def _best_ramp(x: Array, values: Array) -> tuple[float, float]:
    """The two of ``x`` between which a rise from 0 to 1 fits the values with the least absolute misfit."""
    starts, ends = x[np.array(np.triu_indices(len(x), 1))]
    ramps = np.clip((x - starts[:, None]) / (ends - starts)[:, None], 0, 1)
    best = np.argmin(np.abs(ramps - values).sum(axis=1))
    return float(starts[best]), float(ends[best])


def joint_between(match: Match, left: Line, right: Line, least: float) -> Joint:
    """Where two pieces meet. A step in y of less than ``least`` is no jump."""
    middle = (left.last + right.first) / 2
    jump = float(right(middle) - left(middle))
    if abs(jump) < least:
        crossing = middle - jump / (right.slope - left.slope + TINY)
        near = (left.first + middle) / 2 < crossing < (middle + right.last) / 2
        bend = crossing if near else middle
        return Joint(bend, bend, jump=0.0)
    end, jump = _placed_jump(match, left, right, middle, jump)
    coil_is_in_y = jump * np.sign(left.slope) >= 0
    return Joint(end, end if coil_is_in_y else float((left(end) - right.intercept) / right.slope), jump)


def _placed_jump(match: Match, left: Line, right: Line, middle: float, jump: float) -> tuple[float, float]:
    """The x up to which the left line correlates better than the right, and the jump there; from a guess at both."""
    coil_in_x = max(-jump * np.sign(left.slope), 0) / abs(left.slope)
    low = max(left.first, min(left.last, right.first - coil_in_x) - _JUMP_REACH * left.width)
    high = min(right.last - coil_in_x, max(left.last, right.first - coil_in_x) + _JUMP_REACH * left.width)
    before = _profile(match, replace(left, first=low, last=high))
    after = _profile(match, replace(right, first=low + coil_in_x, last=high + coil_in_x))
    if min(len(before.x), len(after.x)) < 2:
        return middle - coil_in_x / 2, jump
    last_node = int(np.argmax(np.cumsum(before.correlation - after.at(before.x + coil_in_x))))
    end = float(before.x[last_node] + (before.x[1] - before.x[0]) / 2)
    return end, float(right(end) - left(end))

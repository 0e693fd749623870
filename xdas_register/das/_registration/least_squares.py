"""From a rough line to a fraction of a channel, by Newton's method."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xdas_register._core.errors import NoMatchError
from xdas_register._core.names import Array
from xdas_register.das._registration.equations import OFFSET, SHIFT, SLOPE, Equations, System, linearise
from xdas_register.das._registration.line_search import Line
from xdas_register.das._registration.local_misfit import read_nodes
from xdas_register.das._registration.nodes import Nodes
from xdas_register.das._registration.pairing import Direction
from xdas_register.das._registration.spectra import Spectra
from xdas_register.das._registration.uncertainty import covariance, separates_time_from_position
from xdas_register.das._registration.weighting import spectral_weights

_LINEAR = 0.1  # of the ridge's width: within it the equations are linear, and one more step lands on the answer
_NEARLY_LINEAR = 3  # times that, within which the spectral weights need not be worked out again
_MOST_APPROACH_STEPS = 6
_MOST_FINAL_STEPS = 3
_MOST_FINAL_STEPS_WITH_SHIFT = 6  # time trades off against position, which slows the convergence
_NODES_A_TRACE = 3  # nodes overlap, so this many count as one independent trace

# The search along the valley
_STRIDES_A_PERIOD = 16
_SHORTEST_STRIDE = 1e-3  # of a stride; less room than this is rounding
_STILL_IN_VALLEY = 0.85  # of the first correlation; below it, the search in that direction ends

# Hints at a time shift that was not solved for. A needless one costs only a second fit.
_SUSPECT_LIKENESS = 0.92
_SUSPECT_SHIFT = 0.02  # of a period


@dataclass(frozen=True, eq=False)
class Fit:
    """A refined line and the evidence for it."""

    line: Line
    centre: float  # in x
    covariance: Array  # of (y at centre, slope, shift)
    x: Array  # of each node
    residual: Array  # in y, at each node
    correlation: float
    likeness: float
    period: float  # seconds, of the waves that carry the match
    shot_lines: Array  # (shot, [slope, intercept, correlation])
    separable: bool  # whether the data tell a shift in time from one in position
    hints_at_shift: bool  # whether a time shift that was not solved for might improve the match


@dataclass(frozen=True, eq=False)
class _Problem:
    """All that stays the same from one trial line to the next."""

    spectra: Spectra
    direction: Direction
    nodes: Nodes
    free: list[int]
    shots: Sequence[int] | None  # None for all
    close: float  # in y; a smaller step has converged
    weights: Array | None = None  # of each frequency

    def equations(self, line: Line) -> Equations:
        shots = map(self.direction.ordered, self.spectra.shots(self.shots))
        readings = read_nodes(self.nodes, shots, line, self.spectra.frequencies, self.weights)
        return linearise(readings, self.nodes, line, self.free)


@dataclass(frozen=True, eq=False)
class _Solution:
    step: Array
    covariance: Array
    separable: bool


def refine(
    spectra: Spectra,
    line: Line,
    *,
    direction: Direction = Direction.FORWARD,
    max_shift: float = 0.0,
    fixed_slope: bool = False,
    every_shot: bool = True,
) -> Fit:
    """Solve for the line from one side to the other, or with one side, to itself.

    The shots of ``spectra.sample`` bring it close; with ``every_shot``, all of them then have their say.
    """
    nodes = Nodes(*direction.ordered(spectra.sides), line)
    if len(nodes.x) < 2:
        raise NoMatchError("The gathers overlap by too few channels to give a line. Widen the windows.")
    free = [OFFSET] if fixed_slope else [OFFSET, SLOPE]
    problem = _Problem(spectra, direction, nodes, free, spectra.sample, close=_LINEAR * line.width_in_y)
    line, weights = _approach(problem, line)
    problem = replace(problem, weights=weights)
    if max_shift > 0:
        line = _best_along_valley(problem, line, max_shift)
    fit = _converge(problem, line, max_shift)
    if every_shot and len(spectra.sample) < len(spectra.indices):
        fit = _converge(replace(problem, shots=None), fit.line, max_shift)
    return fit


def _approach(problem: _Problem, line: Line) -> tuple[Line, Array | None]:
    """A line near the crest, and the spectral weights there. Each improves the other, so they are found in turn."""
    for _ in range(_MOST_APPROACH_STEPS):
        equations = problem.equations(line)
        step = equations.step(problem.free)
        line = equations.moved(step)
        readings = equations.readings
        weights = spectral_weights(readings.powers, readings.correlation.size / _NODES_A_TRACE)
        problem = replace(problem, weights=weights)
        if np.abs(step).sum() < _NEARLY_LINEAR * problem.close:
            break
    return line, weights


def _best_along_valley(problem: _Problem, line: Line, max_shift: float) -> Line:
    """Try every time shift, with the line following it, and return the line that matches best.

    For the strongest wave a later time is the same as a greater depth, so the correlation hardly changes along this
    valley, and less than it does with the noise of the channels passed. Its rate of change does not depend on that
    noise, and is integrated instead, by the trapezoidal rule.
    """
    start = problem.equations(line)
    stride = start.readings.period / _STRIDES_A_PERIOD
    best = line
    best_gain = 0.0
    for sign in (-1, 1):
        here = start
        gain = 0.0
        while max_shift - sign * here.line.shift > _SHORTEST_STRIDE * stride:
            seconds = sign * min(stride, max_shift - sign * here.line.shift)
            try:
                ahead = problem.equations(here.moved(here.step(here.free) + here.step_per_second_of_shift() * seconds))
            except NoMatchError:
                break
            if ahead.correlation() < _STILL_IN_VALLEY * start.correlation():
                break
            gain += (here.remaining_time_error() + ahead.remaining_time_error()) / 2 * seconds
            here = ahead
            if gain > best_gain:
                best = here.moved(here.step(here.free))
                best_gain = gain
    return best


def _converge(problem: _Problem, line: Line, max_shift: float) -> Fit:
    x = problem.nodes.x
    for _ in range(_MOST_FINAL_STEPS_WITH_SHIFT if max_shift > 0 else _MOST_FINAL_STEPS):
        fit = _fit(problem.equations(line), max_shift)
        if np.abs(fit.line(x) - line(x)).max() < problem.close:
            break
        line = fit.line
    return fit


def _fit(equations: Equations, max_shift: float) -> Fit:
    """The line after one more step, with its errors."""
    solution = _solve_with_shift(equations, max_shift) if max_shift > 0 else _solve_without_shift(equations)
    rise_to_slope = np.array([1, 1 / equations.half_length, 1])
    return Fit(
        line=equations.moved(solution.step),
        centre=equations.centre,
        covariance=solution.covariance * np.outer(rise_to_slope, rise_to_slope),
        x=equations.nodes.x,
        residual=equations.residual,
        correlation=float(equations.correlation()),
        likeness=equations.readings.likeness,
        period=equations.readings.period,
        shot_lines=_shot_lines(equations, solution.step[SHIFT]),
        separable=solution.separable,
        hints_at_shift=max_shift == 0 and _hints_at_shift(equations, solution.separable),
    )


def _solve_without_shift(equations: Equations) -> _Solution:
    free = equations.free
    return _Solution(equations.step(free), covariance(equations, free), separates_time_from_position(equations))


def _solve_with_shift(equations: Equations, max_shift: float) -> _Solution:
    """Solve for the time shift too, if the data say more of it than that it lies within ``max_shift``."""
    free = equations.free
    along_valley = equations.step_per_second_of_shift()
    uniform_variance = max_shift**2 / 3
    if separates_time_from_position(equations):
        errors = covariance(equations, [*free, SHIFT])
        if errors[SHIFT, SHIFT] < uniform_variance:
            step = equations.step([*free, SHIFT])
            wanted = equations.line.shift + step[SHIFT]
            back_into_range = along_valley * (np.clip(wanted, -max_shift, max_shift) - wanted)
            return _Solution(step + back_into_range, errors, separable=True)
    # Any shift in the range is as good as any other: take the middle, and carry the range into the errors.
    step = equations.step(free) - along_valley * equations.line.shift
    errors = covariance(equations, free) + np.outer(along_valley, along_valley) * uniform_variance
    return _Solution(step, errors, separable=False)


def _hints_at_shift(equations: Equations, separable: bool) -> bool:
    """Whether the gathers are less alike than they should be, or ask for a shift of more than two deviations."""
    if equations.readings.likeness < _SUSPECT_LIKENESS:
        return True
    if not separable:
        return False
    unknowns = [*equations.free, SHIFT]
    shift = equations.total.solve(unknowns)[SHIFT]
    significant = (shift / 2) ** 2 > covariance(equations, unknowns)[SHIFT, SHIFT]
    return bool(significant and abs(shift) > _SUSPECT_SHIFT * equations.readings.period)


def _shot_lines(equations: Equations, shift_step: float) -> Array:
    """Each shot's own slope, intercept and correlation, at the time shift of all. A shot with no peak has no line."""
    by_shot = equations.by_shot
    steps = System(by_shot.normal, by_shot.right - by_shot.normal[..., SHIFT] * shift_step).solve(equations.free)
    steps[~by_shot.has_peak()] = np.nan
    return np.column_stack([*equations.slopes_and_intercepts(steps), equations.correlation(axis=1)])

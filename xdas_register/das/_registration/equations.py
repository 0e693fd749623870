"""The linear equations for a step from a line towards the match, with outlying nodes weighted down."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from xdas_register._core.errors import NoMatchError
from xdas_register._core.names import Array
from xdas_register.das._registration.line_search import Line
from xdas_register.das._registration.local_misfit import POSITION, TIME, Readings
from xdas_register.das._registration.nodes import Nodes
from xdas_register.das._registration.spectra import TINY
from xdas_register.signal._arrays import ratio

UNKNOWNS = 3
OFFSET, SLOPE, SHIFT = range(UNKNOWNS)  # y at the middle of the line, its rise over half the line, the time shift

_LEAST_SMOOTHING = 3  # nodes over which weights are averaged, so that a node's own noise does not set its weight
_RESIDUAL_NOISE = 0.03  # added to 1 - correlation², which caps the weight of a node that correlates perfectly
_REWEIGHTINGS = 6
_OUTLYING = 4  # times the median misfit, at which a node's weight is halved


@dataclass(frozen=True, eq=False)
class System:
    """``normal @ step = right``, or a stack of such systems along leading axes.

    The diagonal of ``normal`` is negative where the correlation has a peak.
    """

    normal: Array  # (..., unknown, unknown)
    right: Array  # (..., unknown)

    def solve(self, free: list[int]) -> Array:
        """The step in the free unknowns; the others stay zero."""
        normal = self.normal[..., free, :][..., free]
        # Labels and seconds differ in size by orders of magnitude, so the diagonal is first scaled to 1.
        size = np.sqrt(np.abs(np.diagonal(normal, axis1=-2, axis2=-1))) + TINY
        inverse = np.linalg.pinv(normal / (size[..., None] * size[..., None, :]))
        step = np.zeros(self.right.shape)
        step[..., free] = (inverse @ (self.right[..., free] / size)[..., None])[..., 0] / size
        return step

    def total(self) -> System:
        """The sum over the first axis of the stack."""
        return System(self.normal.sum(axis=0), self.right.sum(axis=0))

    def has_peak(self) -> Array:
        return self.normal[..., OFFSET, OFFSET] < 0


@dataclass(frozen=True, eq=False)
class Equations:
    """The weighted equations about one line: all together, and as each node and each shot adds to them."""

    line: Line
    free: list[int]  # the unknowns of the line that are solved for; never the time shift
    nodes: Nodes
    readings: Readings
    centre: float  # in x, where the line is best known
    total: System
    by_node: System
    by_shot: System
    weights: Array  # of each node
    usable: Array  # whether each node is alive and on a peak
    residual: Array  # in y, at each usable node, after the step

    @property
    def half_length(self) -> float:
        return float(np.ptp(self.nodes.x)) / 2

    def correlation(self, axis: int | None = None) -> Array:
        """The weighted mean over live nodes and shots; with ``axis=1``, for each shot."""
        correlation = self.readings.correlation
        weights = np.where(correlation != 0, self.weights, 0)
        return ratio((correlation * weights).sum(axis=axis), weights.sum(axis=axis))

    def step(self, unknowns: list[int]) -> Array:
        """The solution, cut short at the width of the ridge, beyond which the equations do not hold."""
        step = self.total.solve(unknowns)
        return step / max(1, (abs(step[OFFSET]) + abs(step[SLOPE])) / self.line.width_in_y)

    def step_per_second_of_shift(self) -> Array:
        """The step in all three unknowns that keeps the line on the crest while the time shift grows by a second."""
        step = System(self.total.normal, -self.total.normal[:, SHIFT]).solve(self.free)
        step[SHIFT] = 1
        return step

    def remaining_time_error(self) -> float:
        """The error in time, in seconds, that is left once the line has taken its step.

        It is in proportion to the rate at which the match improves with the time shift, if the line follows that.
        """
        unexplained = self.total.right - self.total.normal @ self.total.solve(self.free)
        return float(unexplained[SHIFT] / min(self.total.normal[SHIFT, SHIFT], -TINY))

    def moved(self, step: Array) -> Line:
        """The line after a step."""
        slope, intercept = self.slopes_and_intercepts(step)
        return replace(self.line, slope=float(slope), intercept=float(intercept), shift=self.line.shift + step[SHIFT])

    def slopes_and_intercepts(self, steps: Array) -> tuple[Array, Array]:
        """Those of the line after each of a stack of steps."""
        tilt = steps[..., SLOPE] / self.half_length
        return self.line.slope + tilt, self.line.intercept + steps[..., OFFSET] - tilt * self.centre


def linearise(readings: Readings, nodes: Nodes, line: Line, free: list[int]) -> Equations:
    """Newton's equations for the step that brings the errors of the nodes to zero."""
    errors, gradients = _weighted_by_correlation(readings, nodes, line)
    # How sharply each node places the line: the inverse of its variance, but for a constant.
    information = np.maximum(_smoothed(-gradients[..., POSITION, POSITION].sum(axis=0), nodes), 0)
    usable = (information > 0) & (readings.correlation != 0).any(axis=0)
    if np.count_nonzero(usable) < 2:
        raise NoMatchError("The gathers do not correlate along any line.")
    centre = float(information @ nodes.x / information.sum())
    each = _by_shot_and_node(errors, gradients, nodes.x, centre)
    unweighted = each.total()
    weights, misfit = _robust_weights(unweighted, information, usable, free)
    by_node = System(unweighted.normal * weights[:, None, None], unweighted.right * weights[:, None])
    over_nodes = "k,sk...->s..."
    by_shot = System(np.einsum(over_nodes, weights, each.normal), np.einsum(over_nodes, weights, each.right))
    residual = np.where(usable, ratio(misfit, information), np.nan)
    return Equations(line, free, nodes, readings, centre, by_node.total(), by_node, by_shot, weights, usable, residual)


def _smoothed(values: Array, nodes: Nodes) -> Array:
    """The running mean over a gauge length of nodes, along the last axis."""
    from scipy.ndimage import uniform_filter1d

    odd_count = round(nodes.gauge / nodes.spacing) | 1
    return uniform_filter1d(values, 1 if nodes.stand_alone else max(_LEAST_SMOOTHING, odd_count))


def _weighted_by_correlation(readings: Readings, nodes: Nodes, line: Line) -> tuple[Array, Array]:
    """The errors and their gradients, times ``r / (1 - r²)`` for the correlation ``r`` thereabouts."""
    alive = (readings.correlation != 0).astype(float)
    correlation = np.clip(ratio(_smoothed(readings.correlation, nodes), _smoothed(alive, nodes)), 0, 1)
    # The skew runs along x and its gradient along y, hence the sign of the error in position.
    signs = [1 if nodes.stand_alone else np.sign(line.slope), 1]
    weights = (correlation / (1 + _RESIDUAL_NOISE - correlation**2))[..., None] * signs
    return weights * readings.errors, weights[..., None] * readings.gradients


def _by_shot_and_node(errors: Array, gradients: Array, x: Array, centre: float) -> System:
    """The stack (shot, node) of systems in the three unknowns."""
    # How far each unknown moves each node in position and in time.
    design = np.zeros((len(x), 2, UNKNOWNS))
    design[:, POSITION, OFFSET] = 1
    design[:, POSITION, SLOPE] = (x - centre) / (float(np.ptp(x)) / 2)
    design[:, TIME, SHIFT] = 1
    return System(design.transpose(0, 2, 1) @ gradients @ design, -np.einsum("kep,ske->skp", design, errors))


def _robust_weights(by_node: System, information: Array, usable: Array, free: list[int]) -> tuple[Array, Array]:
    """Each node's weight by iteratively reweighted least squares, and its error in position after the step."""
    # Where the signal is strongest the limit is not noise but how unlike the two sensors respond, so no stretch
    # may outweigh the rest by much.
    evened = np.where(usable, 1 / (1 + information / (2 * np.median(information[usable]))), 0)
    weights = evened
    for _ in range(_REWEIGHTINGS):
        step = System(np.tensordot(weights, by_node.normal, 1), weights @ by_node.right).solve(free)
        misfit = by_node.normal[:, OFFSET] @ step - by_node.right[:, OFFSET]
        standardised = ratio(misfit * np.sqrt(evened), np.sqrt(information))
        outlying = _OUTLYING * np.median(np.abs(standardised[usable])) + TINY
        weights = evened / (1 + (standardised / outlying) ** 4)
    return weights, misfit

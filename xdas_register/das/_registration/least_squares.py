"""From a rough line to a fraction of a channel, with its uncertainty."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from xdas_register._core.errors import NoMatchError
from xdas_register._core.names import Array
from xdas_register.das._registration.line_search import Line
from xdas_register.das._registration.local_misfit import Nodes, Readings, spectral_weights
from xdas_register.das._registration.spectra import Spectra
from xdas_register.signal._arrays import ratio

OFFSET, SLOPE, SHIFT = range(3)  # the unknowns: y at the middle of the line, its slope, and the time shift
_BLOCKS = 12


@dataclass(frozen=True, eq=False)
class Fit:
    """A refined line and the evidence for it."""

    line: Line
    centre: float
    covariance: Array  # of (y at centre, slope, shift)
    x: Array
    residual: Array  # in y, at each node
    weight: Array  # of each node in the fit
    information: Array  # of each node, before outliers were weighted down
    correlation: float
    likeness: float
    period: float  # seconds, of the waves that carry the match
    shot_lines: Array  # (shot, [slope, intercept, correlation])
    separable: bool  # whether the data tell a shift in time from one in position
    hints_at_shift: bool  # whether a time shift that was not solved for might improve the match


def refine(
    spectra: Spectra,
    line: Line,
    *,
    swap: bool = False,
    max_shift: float = 0.0,
    fixed_slope: bool = False,
    every_shot: bool = True,
) -> Fit:
    """Solve for the line from one side (the second, with ``swap``) to the other, or with one side, to itself."""
    order = (-1, 0) if swap else (0, -1)
    nodes = Nodes(spectra.sides[order[0]], spectra.sides[order[1]], line, spectra.frequencies)
    if len(nodes.x) < 2:
        raise NoMatchError("The gathers overlap by too few channels to give a line. Widen the windows.")
    free, weights = [OFFSET] if fixed_slope else [OFFSET, SLOPE], None

    def equations(at: Line, numbers: Sequence[int] | None = spectra.sample) -> _Equations:
        shots = ((pair[order[0]], pair[order[1]]) for pair in spectra.shots(numbers))
        return _Equations(nodes.read(shots, at, weights), nodes, at, free)

    # Within a tenth of the ridge's width the equations are linear, and one more step lands on the answer.
    close = 0.1 * line.width * abs(line.slope)
    for _ in range(6):
        system = equations(line)
        step = system.solve(free)
        line = system.moved(step)
        weights = spectral_weights(system.readings.powers, system.readings.correlation.size / 3)
        if np.abs(step).sum() < 3 * close:
            break
    if max_shift > 0:
        line = _best_along_valley(equations, line, max_shift)
    rest = every_shot and len(spectra.sample) < len(spectra.indices)
    for numbers in (spectra.sample, None)[: 1 + rest]:
        for _ in range(6 if max_shift > 0 else 3):
            system = equations(line, numbers)
            fit = system.fit(max_shift)
            line, before = fit.line, line
            if np.abs(line(nodes.x) - before(nodes.x)).max() < close:
                break
    return fit


def _best_along_valley(equations: Callable[[Line], _Equations], line: Line, max_shift: float) -> Line:
    """Try every time shift, with the line following it, and return the line that matches best.

    For the strongest wave a later time is the same as a greater depth, so the correlation hardly changes along this
    valley, and less than it does with the noise of the channels passed. Its rate of change does not depend on that
    noise, and is integrated instead.
    """
    start = equations(line)
    stride = start.readings.period / 16
    best, best_gain = line, 0.0
    for direction in (-1, 1):
        system, gain = start, 0.0
        while (room := max_shift - direction * system.line.shift) > 1e-3 * stride:
            change, pull = direction * min(stride, room), system.pull()
            try:
                system = equations(system.moved(system.solve(system.free) + system.drag() * change))
            except NoMatchError:
                break
            if system.correlation < 0.85 * start.correlation:
                break
            gain += (pull + system.pull()) / 2 * change
            if gain > best_gain:
                best, best_gain = system.moved(system.solve(system.free)), gain
    return best


class _Equations:
    """The linear equations for a step from a line, by node and by shot, with outlying nodes weighted down."""

    def __init__(self, readings: Readings, nodes: Nodes, line: Line, free: list[int]) -> None:
        from scipy.ndimage import uniform_filter1d

        self.readings, self.line, self.free = readings, line, free
        x, rho = readings.x, readings.correlation
        reach = 1 if nodes.sparse else max(3, round(nodes.gauge / nodes.spacing) | 1)
        smooth = np.clip(ratio(*(uniform_filter1d(v, reach, axis=1) for v in (rho, (rho != 0) * 1.0))), 0, 1)
        # The skew runs along x and its gradient along y, hence the sign.
        trust = (smooth / (1.03 - smooth**2))[..., None] * [1 if nodes.sparse else np.sign(line.slope), 1]
        errors, gradients = trust * readings.errors, trust[..., None] * readings.gradients
        self.information = np.maximum(uniform_filter1d(-gradients[..., 0, 0].sum(axis=0), reach), 0)
        usable = (self.information > 0) & (rho != 0).any(axis=0)
        if np.count_nonzero(usable) < 2:
            raise NoMatchError("The gathers do not correlate along any line.")
        self.centre, self.half = float(self.information @ x / self.information.sum()), float(np.ptp(x)) / 2
        # From the two errors of a node to the three equations, and from the three unknowns to its two gradients.
        design = np.zeros((len(x), 2, 3))
        design[:, 0, OFFSET], design[:, 0, SLOPE], design[:, 1, SHIFT] = 1, (x - self.centre) / self.half, 1
        right = -np.einsum("kep,ske->skp", design, errors)
        normal = design.transpose(0, 2, 1) @ gradients @ design
        # Where the signal is strongest the limit is not noise but how unlike the two sensors respond, so no stretch
        # may outweigh the rest by much.
        even = usable / (1 + self.information / (2 * np.median(self.information[usable])))
        node_right, node_normal, self.weight = right.sum(axis=0), normal.sum(axis=0), even
        for _ in range(6):
            step = _step(np.tensordot(self.weight, node_normal, 1), self.weight @ node_right, free)
            left = node_normal[:, OFFSET] @ step - node_right[:, OFFSET]
            score = ratio(left * np.sqrt(even), np.sqrt(self.information))
            self.weight = even / (1 + (score / (4 * np.median(np.abs(score[usable])) + 1e-30)) ** 4)
        self.residual = np.where(usable, ratio(left, self.information), np.nan)
        self.node_normal, self.node_right = node_normal * self.weight[:, None, None], node_right * self.weight[:, None]
        self.shot_normal, self.shot_right = (np.einsum("k,sk...->s...", self.weight, v) for v in (normal, right))
        self.normal, self.right = self.node_normal.sum(axis=0), self.node_right.sum(axis=0)
        self.alive = (rho != 0) * self.weight
        self.correlation = float((rho * self.alive).sum() / self.alive.sum())
        # Neighbouring nodes share channels and gauge, so uncertainty is judged from long blocks of them.
        blocks = int(np.clip(np.ptp(x) / (2 * nodes.gauge + 1e-30), 4, _BLOCKS))
        place = np.cumsum(usable) * blocks // (np.count_nonzero(usable) + 1)
        self.block = np.unique(place, return_inverse=True)[1]

    def solve(self, unknowns: list[int]) -> Array:
        """A step no longer than the ridge can vouch for."""
        step = _step(self.normal, self.right, unknowns)
        return step / max(1, (abs(step[OFFSET]) + abs(step[SLOPE])) / (self.line.width * abs(self.line.slope)))

    def drag(self) -> Array:
        """The step that one second of time shift brings about, when the line follows it."""
        return _step(self.normal, -self.normal[:, SHIFT], self.free) + np.eye(3)[SHIFT]

    def pull(self) -> float:
        """How fast the match improves with the time shift, when the line follows it."""
        left = self.right - self.normal @ _step(self.normal, self.right, self.free)
        return float(left[SHIFT] / min(self.normal[SHIFT, SHIFT], -1e-30))

    def moved(self, step: Array) -> Line:
        slope, intercept = self._lines(step)
        return replace(self.line, slope=float(slope), intercept=float(intercept), shift=self.line.shift + step[SHIFT])

    def _lines(self, steps: Array) -> tuple[Array, Array]:
        tilt = steps[..., SLOPE] / self.half
        return self.line.slope + tilt, self.line.intercept + steps[..., OFFSET] - tilt * self.centre

    def covariance(self, unknowns: list[int]) -> Array:
        """From the scatter along the line or that between shots, whichever is the larger in each direction."""
        along = _jackknife(self.node_normal, self.node_right, self.block, unknowns)
        if len(shots := np.flatnonzero(self.shot_normal[:, OFFSET, OFFSET] < 0)) < 4:
            return along
        between = _jackknife(self.shot_normal[shots], self.shot_right[shots], np.arange(len(shots)), unknowns)
        size = np.outer(*[np.sqrt(np.diag(along + between))] * 2)
        excess, axes = np.linalg.eigh(np.nan_to_num(ratio(between - along, size)))
        return along + (axes * np.maximum(excess, 0)) @ axes.T * size

    def fit(self, max_shift: float) -> Fit:
        everything, drag, hint = [*self.free, SHIFT], self.drag(), not max_shift and self.readings.likeness < 0.92
        separable = _separable(_leave_out(self.node_normal, self.block), self.free)
        if max_shift > 0 and separable:
            step, covariance = self.solve(everything), self.covariance(everything)
            wanted = self.line.shift + step[SHIFT]
            step = step + drag * (np.clip(wanted, -max_shift, max_shift) - wanted)
        else:
            step, covariance = self.solve(self.free), self.covariance(self.free)
        if max_shift > 0 and not (separable := separable and covariance[SHIFT, SHIFT] < max_shift**2 / 3):
            # Any shift in the range is as good as any other: take the middle, and carry the range into the errors.
            step = self.solve(self.free) - drag * self.line.shift
            covariance = self.covariance(self.free) + np.outer(drag, drag) * max_shift**2 / 3
        if max_shift == 0 and separable:
            late = _step(self.normal, self.right, everything)[SHIFT]
            hint |= late**2 > 4 * self.covariance(everything)[SHIFT, SHIFT] and abs(late) > 0.02 * self.readings.period
        steps = _step(self.shot_normal, self.shot_right - self.shot_normal[..., SHIFT] * step[SHIFT], self.free)
        steps[self.shot_normal[:, OFFSET, OFFSET] >= 0] = np.nan
        by_shot = ratio((self.readings.correlation * self.alive).sum(axis=1), self.alive.sum(axis=1))
        scale = np.array([1, 1 / self.half, 1])
        return Fit(
            line=self.moved(step),
            centre=self.centre,
            covariance=covariance * np.outer(scale, scale),
            x=self.readings.x,
            residual=self.residual,
            weight=self.weight,
            information=self.information,
            correlation=self.correlation,
            likeness=self.readings.likeness,
            shot_lines=np.column_stack([*self._lines(steps), by_shot]),
            separable=separable,
            hints_at_shift=bool(hint),
            period=self.readings.period,
        )


def _step(normal: Array, right: Array, free: list[int]) -> Array:
    """Solve one system, or a stack of them, for the free unknowns; the others stay zero."""
    part, step = normal[..., free, :][..., free], np.zeros(right.shape)
    size = np.sqrt(np.abs(np.diagonal(part, axis1=-2, axis2=-1))) + 1e-30
    inverse = np.linalg.pinv(part / (size[..., None] * size[..., None, :]))
    step[..., free] = (inverse @ (right[..., free] / size)[..., None])[..., 0] / size
    return step


def _leave_out(values: Array, group: Array) -> Array:
    """For each group, the sum of the values outside it."""
    sums = np.zeros((group.max() + 1, *values.shape[1:]))
    np.add.at(sums, group, values)
    return sums.sum(axis=0) - sums


def _jackknife(normal: Array, right: Array, group: Array, free: list[int]) -> Array:
    """Covariance from leaving out one group at a time, widened so that two deviations cover 95% with few groups."""
    from scipy.special import stdtrit

    steps = _step(_leave_out(normal, group), _leave_out(right, group), free)
    n = len(steps)
    steps -= steps.mean(axis=0)
    widen = stdtrit(max(n - len(free), 1), 0.975) / 1.96
    return steps.T @ steps * (n - 1) / n * widen**2


def _separable(normals: Array, free: list[int]) -> bool:
    """Whether any sensitivity to time is left, beyond noise, once the line has absorbed what it can."""
    absorbed = (normals[:, SHIFT] * _step(normals, normals[..., SHIFT], free)).sum(axis=1)
    left = 1 - absorbed / np.minimum(normals[:, SHIFT, SHIFT], -1e-30)
    return bool(left.mean() > max(0.006, 1.5 * left.std() * np.sqrt(len(left) - 1)))

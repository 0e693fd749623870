"""The error of a line, by jackknife over blocks of fibre and over shots."""

from __future__ import annotations

import numpy as np

from xdas_register._core.names import Array
from xdas_register.das._registration.equations import SHIFT, Equations, System
from xdas_register.das._registration.spectra import TINY
from xdas_register.signal._arrays import ratio

_FEWEST_GROUPS = 4  # blocks or shots; a jackknife of fewer has next to no degrees of freedom
_MOST_BLOCKS = 12  # more would be shorter, and less independent
_BLOCK_GAUGES = 2  # the least length of a block, in gauge lengths, if the overlap allows
_QUANTILE = 0.975  # the upper end of a 95% interval
_NORMAL_QUANTILE = 1.96  # the same, in standard deviations
_LEAST_SEPARATION = 0.006  # share of the sensitivity to time that the line cannot absorb; a single wave leaves none
_SEPARATION_DEVIATIONS = 1.5  # of its own jackknife error, by which that share must also stand above zero


def covariance(equations: Equations, unknowns: list[int]) -> Array:
    """Of a step: from the scatter along the line or that between shots, whichever is the larger in each direction."""
    along = _jackknife(equations.by_node, _blocks(equations), unknowns)
    shots = np.flatnonzero(equations.by_shot.has_peak())
    if len(shots) < _FEWEST_GROUPS:
        return along
    by_shot = System(equations.by_shot.normal[shots], equations.by_shot.right[shots])
    between = _jackknife(by_shot, np.arange(len(shots)), unknowns)
    deviations = np.sqrt(np.diag(along + between))
    scale = np.outer(deviations, deviations)
    excess, axes = np.linalg.eigh(np.nan_to_num(ratio(between - along, scale)))
    return along + (axes * np.maximum(excess, 0)) @ axes.T * scale


def separates_time_from_position(equations: Equations) -> bool:
    """Whether any sensitivity to time is left, beyond noise, once the line has absorbed what it can."""
    normals = _sums_without_each(equations.by_node.normal, _blocks(equations))
    absorbed = (normals[:, SHIFT] * System(normals, normals[..., SHIFT]).solve(equations.free)).sum(axis=1)
    left = 1 - absorbed / np.minimum(normals[:, SHIFT, SHIFT], -TINY)
    return bool(left.mean() > max(_LEAST_SEPARATION, _SEPARATION_DEVIATIONS * left.std() * np.sqrt(len(left) - 1)))


def _blocks(equations: Equations) -> Array:
    """The block of each node. Neighbouring nodes share channels and gauge, so they are left out together."""
    nodes = equations.nodes
    count = int(np.clip(np.ptp(nodes.x) / (_BLOCK_GAUGES * nodes.gauge + TINY), _FEWEST_GROUPS, _MOST_BLOCKS))
    block = np.cumsum(equations.usable) * count // (np.count_nonzero(equations.usable) + 1)
    return np.unique(block, return_inverse=True)[1]


def _sums_without_each(values: Array, group: Array) -> Array:
    """For each group, the sum of the values outside it."""
    sums = np.zeros((group.max() + 1, *values.shape[1:]))
    np.add.at(sums, group, values)
    return sums.sum(axis=0) - sums


def _jackknife(stack: System, group: Array, unknowns: list[int]) -> Array:
    """Covariance from leaving out one group at a time, widened so that two deviations cover 95% with few groups."""
    from scipy.special import stdtrit

    steps = System(_sums_without_each(stack.normal, group), _sums_without_each(stack.right, group)).solve(unknowns)
    steps -= steps.mean(axis=0)
    count = len(steps)
    student_over_normal = stdtrit(max(count - len(unknowns), 1), _QUANTILE) / _NORMAL_QUANTILE
    return steps.T @ steps * (count - 1) / count * student_over_normal**2

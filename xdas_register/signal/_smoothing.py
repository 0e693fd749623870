"""A smooth curve through measurements of unequal error."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from xdas_register._core.names import Array
from xdas_register.signal._arrays import spread

_FEWEST_TO_SMOOTH = 4  # values: two bends, the fewest that have a spread
_FEWEST_TO_LEVEL = 3  # the same for steps
_LEAST_VARIANCE = 1e-6  # of that of the true changes, so that an exact value has a finite weight


def smoothed(values: Array, variance: Array, x: Array, least_bend: float) -> Array:
    """Whittaker's smoother: the curve through values at ascending ``x`` that weighs their errors against its bends.

    How much the true curve bends from point to point is measured on the better half of the values, and is at least
    ``least_bend``. So exact values stay as they are, and poor ones follow their neighbours.
    """
    if len(values) < _FEWEST_TO_SMOOTH:
        return values
    spacing = float(np.median(np.diff(x)))
    stencil = _bend_stencil(x / spacing)
    bends = (stencil.T * sliding_window_view(values, len(stencil))).sum(axis=1)
    bend_variance = (stencil.T**2 * sliding_window_view(variance, len(stencil))).sum(axis=1)
    return _solved(values, _weights(bends, bend_variance, variance, least_bend), stencil)


def levelled(values: Array, variance: Array, least_step: float) -> Array:
    """The same for a quantity that wanders and has no trend: steps take the place of bends."""
    if len(values) < _FEWEST_TO_LEVEL:
        return values
    weight = _weights(np.diff(values), variance[:-1] + variance[1:], variance, least_step)
    return _solved(values, weight, np.outer([-1, 1], np.ones(len(values) - 1)))


def whittaker(values: Array, weight: Array, x: Array) -> Array:
    """The curve that minimises the weighted squares of its misfit plus the integral of its squared curvature."""
    return _solved(values, weight, _bend_stencil(x)) if len(values) > 2 else values


def _bend_stencil(x: Array) -> Array:
    """For each inner point, the factors of three values that give the curvature, times the root of its length."""
    before = np.diff(x)[:-1]
    after = np.diff(x)[1:]
    return np.array([1 / before, -1 / before - 1 / after, 1 / after]) / np.sqrt((before + after) / 2)


def _weights(changes: Array, by_noise: Array, variance: Array, least: float) -> Array:
    """The variance of the true changes over that of each value. ``by_noise`` is what noise adds to each change."""
    better = by_noise <= np.median(by_noise)
    true_variance = max(spread(changes[better]) ** 2 - float(np.median(by_noise[better])), least**2)
    return true_variance / np.maximum(variance, _LEAST_VARIANCE * true_variance)


def _solved(values: Array, weight: Array, stencil: Array) -> Array:
    """Least squares for the weighted misfit to the values plus the squares of the stencil's differences."""
    from scipy.linalg import solveh_banded

    width, count = stencil.shape
    # The normal equations are banded: row d of ``bands`` is their d-th lower diagonal.
    bands = np.zeros((width, len(values)))
    bands[0] = weight
    for i in range(width):
        for j in range(i, width):
            bands[j - i, i : count + i] += stencil[i] * stencil[j]
    return solveh_banded(bands, weight * values, lower=True)

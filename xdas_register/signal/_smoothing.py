"""A smooth curve through measurements of unequal error."""

from __future__ import annotations

import numpy as np

from xdas_register._core.names import Array
from xdas_register.signal._arrays import spread


def smoothed(values: Array, variance: Array, x: Array, least_bend: float) -> Array:
    """Whittaker's smoother: the curve through values at ascending ``x`` that weighs their errors against its bends.

    How much the true curve bends from point to point is measured on the better half of the values, and is at least
    ``least_bend``. So exact values stay as they are, and poor ones follow their neighbours.
    """
    if len(values) < 4:
        return values
    triples, spacing = np.lib.stride_tricks.sliding_window_view, float(np.median(np.diff(x)))
    stencil = _bend_stencil(x / spacing)
    bends = (stencil.T * triples(values, 3)).sum(axis=1)
    weight = _weights(bends, (stencil.T**2 * triples(variance, 3)).sum(axis=1), variance, least_bend)
    return _solved(values, weight, stencil)


def levelled(values: Array, variance: Array, least_step: float) -> Array:
    """The same for a quantity that wanders and has no trend: steps take the place of bends."""
    if len(values) < 3:
        return values
    weight = _weights(np.diff(values), variance[:-1] + variance[1:], variance, least_step)
    return _solved(values, weight, np.outer([-1, 1], np.ones(len(values) - 1)))


def whittaker(values: Array, weight: Array, x: Array) -> Array:
    """The curve that minimises the weighted squares of its misfit plus the integral of its squared curvature."""
    return _solved(values, weight, _bend_stencil(x)) if len(values) > 2 else values


def _bend_stencil(x: Array) -> Array:
    """For each inner point, the factors of three values that give the curvature, times the root of its length."""
    before, after = np.diff(x)[:-1], np.diff(x)[1:]
    return np.array([1 / before, -1 / before - 1 / after, 1 / after]) / np.sqrt((before + after) / 2)


def _weights(changes: Array, by_noise: Array, variance: Array, least: float) -> Array:
    """The variance of the true changes over that of each value. ``by_noise`` is what noise adds to each change."""
    better = by_noise <= np.median(by_noise)
    true_variance = max(spread(changes[better]) ** 2 - float(np.median(by_noise[better])), least**2)
    return true_variance / np.maximum(variance, 1e-6 * true_variance)


def _solved(values: Array, weight: Array, stencil: Array) -> Array:
    """Least squares for the weighted misfit to the values plus the squares of the stencil's differences."""
    from scipy.linalg import solveh_banded

    width, count = stencil.shape
    bands = np.zeros((width, len(values)))
    bands[0] = weight
    for i in range(width):
        for j in range(i, width):
            bands[j - i, i : count + i] += stencil[i] * stencil[j]
    return solveh_banded(bands, weight * values, lower=True)

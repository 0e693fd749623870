"""Placing a step in amplitude to a fraction of the gauge length that smears it.

With a share ``s`` of a channel's gauge on the loud side, its power is ``quiet + loud × s ** exponent``. The exponent
is 2 for what is alike all along the gauge, such as a wave, and 1 for what is not.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xdas_register._core.names import Array

_EXPONENTS = np.array([1.0, 1.5, 2.0])
_TRIALS = 49  # places tried, across the window
_MOST_POINTS = 60  # of a window; closer channels share their noise, and add nothing but work
_TELLING_SHARE = 0.25  # of the gauge on the loud side, from which a channel shows how loud that is
_LEAST_MISFIT = 0.03  # mean, in log amplitude: no profile is taken to be smoother, whatever one fit suggests
_AGAINST_NO_RAMP = 2.5  # log odds. The gauge smears nearly every edge, and the foot of a ramp can pass for a step.
_CHANNELS_A_SAMPLE = 3  # neighbours are not independent


@dataclass(frozen=True)
class Step:
    """In channels: where the amplitude rises or falls, the standard error of that, and the length of the ramp."""

    position: float
    std: float
    ramp: float
    rising: bool


def fit_step(channels: Array, log_amplitude: Array, ramps: Sequence[float], log_prior: Array, *, rising: bool) -> Step:
    """The step that fits best, by least absolute misfit, with a ramp of one of the lengths given.

    ``log_prior`` is what other evidence says for a step at each of the channels.
    """
    every = len(channels) // _MOST_POINTS + 1
    x = channels[::every]
    y = log_amplitude[::every]
    grids = np.meshgrid(np.linspace(x[0], x[-1], _TRIALS), ramps, _EXPONENTS)
    position, ramp, exponent = (grid.reshape(-1, 1) for grid in grids)
    share = np.clip(0.5 + (x - position) / ramp * (1 if rising else -1), 0, 1)
    misfit = np.abs(_modelled(y, share, exponent) - y).mean(axis=1)

    # Laplace's likelihood, with the best fit's own misfit for its scale.
    log_likelihood = -misfit / max(misfit.min(), _LEAST_MISFIT) * len(x) / _CHANNELS_A_SAMPLE
    log_likelihood += np.interp(position[:, 0], channels, log_prior)
    log_likelihood -= _AGAINST_NO_RAMP * (ramp[:, 0] <= 1)
    best = int(np.argmax(log_likelihood))
    likelihood = np.exp(log_likelihood - log_likelihood[best])
    mean = np.average(position[:, 0], weights=likelihood)
    variance = np.average((position[:, 0] - mean) ** 2, weights=likelihood)
    return Step(float(mean), float(np.sqrt(variance)), float(ramp[best, 0]), rising)


def _modelled(y: Array, share: Array, exponent: Array) -> Array:
    """Log amplitudes for each row of ``share``, with the two levels that the data suggest for it."""
    power = np.exp(2 * (y - y.max()))
    shape = share**exponent
    quiet = _median_where(power, share <= share.min(axis=1, keepdims=True))
    telling = share >= np.minimum(_TELLING_SHARE, share.max(axis=1, keepdims=True))
    loud = _median_where(np.maximum(power - quiet, 0) / np.maximum(shape, np.finfo(float).eps), telling)
    return np.log(quiet + loud * shape) / 2 + y.max()


def _median_where(values: Array, chosen: Array) -> Array:
    """As a column, the median of each row's chosen values, of which there must be one."""
    ordered = np.sort(np.where(chosen, values, np.inf), axis=1)
    return np.take_along_axis(ordered, (chosen.sum(axis=1, keepdims=True) - 1) // 2, axis=1)

"""The mean of a corridor of traces in two-way time, weighted by their reliability, and its standard error."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from xdas_register._core.names import Array
from xdas_register.signal._arrays import ratio, row_dot
from xdas_register.vsp._halves import halves_correlation, in_short_blocks
from xdas_register.vsp._stacks.outlines import Section

_ALIKE = 0.5  # of the median misfit; traces that fit better than this count alike, as their misfits differ by chance
_REWEIGHTINGS = 2  # rounds of stacking and weighting by misfit, after a first weighting by loudness
_LEAST_MISFIT = 1e-3  # of a trace's own power; misfit is a difference of large sums, which can round to below zero
# Waves across the section, in cycles for each period of two-way first-break time. They are long enough to pass the f-k
# step and a gauge length as the stack itself does, and short enough to fit in a corridor.
_CONTRASTS = np.array([0.06, 0.1, 0.14, 0.18])
_STANDS_OUT = 2.5  # rms over its error, at which a stretch of the stack is kept whole however large that error
_LEAST_SPAN = 8.0  # periods that the first breaks are taken to span, so that flat ones give contrasts too
_ERROR_PERIODS = 6.0  # over which the scatter is averaged in time
_LEAST_CONTRAST = 0.05  # the share of the contrasts that must survive near a time, for the scatter there to be used
_WELL_KNOWN = 0.25  # the quantile of the errors below which times count about alike in the usual size of a reflection
_LEAST_SIGNAL = 0.25  # of a stack's power, taken as reflections however large the errors, so that it is never zeroed


@dataclass(frozen=True)
class Stack:
    """At each time the weighted ``mean``, the ``fold`` or number of traces in it, and its standard ``error``.

    ``agreement`` is the correlation between independent halves of the traces.
    """

    mean: Array
    fold: Array
    error: Array
    agreement: float


def stack_corridor(section: Section, corridor: Array, gauge: float, weighted: bool) -> Stack:
    """Stack a section within a ``corridor`` of tapers from 0 to 1. ``gauge`` traces share their noise."""
    fold = corridor.sum(axis=0)
    mean = np.zeros(len(fold))
    error = np.zeros(len(fold))
    agreement = np.nan
    covered = np.flatnonzero(fold)
    if len(covered):
        times = slice(covered[0], covered[-1] + 1)
        corridor = np.ascontiguousarray(corridor[:, times])
        inside = section.data[:, times] * corridor
        weight = _reliability(inside, section.data[:, times], corridor) if weighted else np.ones(len(inside))
        mean[times], error[times] = _mean_and_error(section, inside, corridor, weight.astype(inside.dtype))
        agreement = halves_correlation(inside, corridor, in_short_blocks(corridor, gauge))
    # Below a fold of one the taper is left to fade the stack out.
    gain = np.minimum(fold, 1)
    if weighted:
        gain = gain * _noise_gain(mean, error, _error_window(section))
    return Stack(mean * gain, fold, error * gain, agreement)


def _error_window(section: Section) -> int:
    """An odd number of samples, so that the window is centred."""
    return round(_ERROR_PERIODS * (section.period / section.dt)) | 1


def _noise_gain(mean: Array, error: Array, window: int) -> Array:
    """A gain that turns stretches of mere noise down to the size of the reflections where those are best known.

    Where every trace in the corridor is unreliable, weights cannot help. What is left there is as large as its error.
    """
    from scipy.ndimage import uniform_filter1d

    measured = error > 0
    if not measured.any():
        return np.ones(len(mean))
    down_to_usual = ratio(_reflection_rms(mean[measured], error[measured]), error)
    local_rms = np.sqrt(np.maximum(uniform_filter1d(mean**2, window), 0))
    stands_out = (ratio(local_rms, error) / _STANDS_OUT) ** 4
    return np.where(measured, np.minimum(np.maximum(down_to_usual, stands_out), 1), 1)


def _reflection_rms(mean: Array, error: Array) -> float:
    """The rms of a stack without its noise, from the times at which its error is small."""
    precision = 1 / (error**2 + np.quantile(error, _WELL_KNOWN) ** 2)
    power = precision @ mean**2 / precision.sum()
    noise = precision @ error**2 / precision.sum()
    return np.sqrt(max(power - noise, _LEAST_SIGNAL * power))


def _reliability(inside: Array, data: Array, corridor: Array) -> Array:
    """A weight for each trace: one over its misfit to the stack within the corridor, with a median of about one.

    A trace that was deconvolved by a weak direct wave, or that rings or is noisy, is loud and fits badly. ``inside`` is
    ``data`` times ``corridor``.
    """
    samples = corridor.sum(axis=1)
    energy = row_dot(inside, data)
    power = ratio(energy, samples)
    weight = _inverse_variance(power, energy > 0)
    for _ in range(_REWEIGHTINGS):
        stack = ratio(weight @ inside, weight @ corridor)
        # The mean of (trace - stack)², multiplied out so that no array of residuals is needed.
        misfit = ratio(energy - 2 * inside @ stack + corridor @ stack**2, samples)
        weight = _inverse_variance(np.maximum(misfit, _LEAST_MISFIT * power), energy > 0)
    return weight


def _inverse_variance(variance: Array, live: Array) -> Array:
    """Weights that are 1 at the median variance of the ``live`` traces, and 0 for the others."""
    usual = np.median(variance[live]) if live.any() else 0
    weight = ratio((1 + _ALIKE) * usual, variance + _ALIKE * usual)
    return np.where(live, weight, 0).astype(variance.dtype)


def _mean_and_error(section: Section, inside: Array, corridor: Array, weight: Array) -> tuple[Array, Array]:
    """The weighted mean at each time, and its standard error.

    The error is the same stack with its signal destroyed: alternate blocks of traces negated, smoothly. Whatever
    neighbouring traces share through a gauge, a median or an f-k filter is kept in it.
    """
    # One pass over the samples makes the plain stack, in the first row, and those of the contrasts.
    weights = (np.vstack([np.ones(len(weight)), *_contrasts(section)]) * weight).astype(inside.dtype)
    sums = weights @ inside
    folds = weights @ corridor
    mean = ratio(sums[0], folds[0])
    scatter = ((sums[1:] - mean * folds[1:]).astype(float) ** 2).sum(axis=0) / len(_CONTRASTS)
    # Where the corridor is too narrow for a whole contrast, taking out the mean takes most of the contrast too.
    surviving = 1 - (ratio(folds[1:], folds[0]) ** 2).sum(axis=0) / len(_CONTRASTS)
    expected = np.einsum("k,kt,kt->t", weight, corridor, corridor).astype(float)
    variance = _unit_variance(scatter, expected, surviving, _error_window(section))
    return mean, ratio(np.sqrt(np.maximum(variance, 0) * expected), folds[0])


def _contrasts(section: Section) -> tuple[Array, Array]:
    """Cosines and sines across the traces, as (contrast, trace)."""
    first_break = section.first_break / section.dt
    period = section.period / section.dt
    if np.ptp(first_break) > _LEAST_SPAN * period:
        periods_across = first_break / period
    else:
        ranks = np.argsort(np.argsort(first_break))
        periods_across = _LEAST_SPAN * (ranks / len(ranks))
    angles = 2 * np.pi * _CONTRASTS[:, None] * periods_across
    return np.cos(angles), np.sin(angles)


def _unit_variance(scatter: Array, expected: Array, surviving: Array, window: int) -> Array:
    """At each time, the variance of the noise on a trace of weight one.

    ``expected`` is the ``scatter`` that a variance of one would give, if the share ``surviving`` of the contrasts were
    all of them. Where too little survives, the variance is that of the whole stack.
    """
    from scipy.ndimage import uniform_filter1d

    observable = surviving * expected
    local_scatter = uniform_filter1d(scatter, window, mode="constant")
    local_observable = uniform_filter1d(observable, window, mode="constant")
    overall = ratio(scatter.sum(), observable.sum())
    return np.where(local_observable > _LEAST_CONTRAST * expected, ratio(local_scatter, local_observable), overall)

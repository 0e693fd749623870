"""The mean of a corridor of traces in two-way time, weighted by their reliability, and its standard error."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from xdas_register._core.names import Array
from xdas_register.signal._arrays import ratio, row_dot
from xdas_register.vsp._halves import halves_correlation, in_short_blocks

_ALIKE = 0.5  # of the median misfit; traces that fit better than this count alike, as their misfits differ by chance
# Waves across the section, in cycles for each period of two-way first-break time. They are long enough to pass the f-k
# step and a gauge length as the stack itself does, and short enough to fit in a corridor.
_CONTRASTS = np.array([0.06, 0.1, 0.14, 0.18])
_STANDS_OUT = 2.5  # rms over its error, at which a stretch of the stack is kept whole however large that error
_LEAST_SPAN = 8.0  # periods that the first breaks are taken to span, so that flat ones give contrasts too
_ERROR_PERIODS = 6.0  # over which the scatter is averaged in time


@dataclass(frozen=True)
class Stack:
    """At each time the weighted ``mean``, the ``fold`` or number of traces in it, and its standard ``error``.

    ``agreement`` is the correlation between independent halves of the traces.
    """

    mean: Array
    fold: Array
    error: Array
    agreement: float


def stack_corridor(section: Array, corridor: Array, first: Array, period: float, gauge: float, weighted: bool) -> Stack:
    """Stack a section within a ``corridor`` of tapers from 0 to 1. ``first`` breaks and ``period`` are in samples."""
    fold = corridor.sum(axis=0)
    mean, error, covered = np.zeros(len(fold)), np.zeros(len(fold)), np.flatnonzero(fold)
    agreement = np.nan
    if len(covered):
        times = slice(covered[0], covered[-1] + 1)
        corridor = np.ascontiguousarray(corridor[:, times])
        inside = section[:, times] * corridor
        weight = _reliability(inside, section[:, times], corridor) if weighted else np.ones(len(section))
        mean[times], error[times] = _mean_and_error(inside, corridor, weight.astype(inside.dtype), first, period)
        agreement = halves_correlation(inside, corridor, in_short_blocks(corridor, gauge))
    # Below a fold of one the taper is left to fade the stack out.
    fade = np.minimum(fold, 1) * (_against_swamping(mean, error, period) if weighted else 1)
    return Stack(mean * fade, fold, error * fade, agreement)


def _against_swamping(mean: Array, error: Array, period: float) -> Array:
    """A gain that turns stretches of mere noise down to the size of the reflections where those are best known.

    Where every trace in the corridor is unreliable, weights cannot help. What is left there is as large as its error.
    """
    from scipy.ndimage import uniform_filter1d

    if not (measured := error > 0).any():
        return np.ones(len(mean))
    precision = 1 / (error[measured] ** 2 + np.quantile(error[measured], 0.25) ** 2)
    power, noise = (precision @ values[measured] ** 2 / precision.sum() for values in (mean, error))
    usual = np.sqrt(max(power - noise, power / 4))
    local = np.sqrt(np.maximum(uniform_filter1d(mean**2, round(_ERROR_PERIODS * period) | 1), 0))
    stands_out = (ratio(local, error) / _STANDS_OUT) ** 4
    return np.where(measured, np.minimum(np.maximum(ratio(usual, error), stands_out), 1), 1)


def _reliability(inside: Array, section: Array, corridor: Array) -> Array:
    """A weight for each trace: one over its misfit to the stack within the corridor, with a median of about one.

    A trace that was deconvolved by a weak direct wave, or that rings or is noisy, is loud and fits badly.
    """
    extent, energy = corridor.sum(axis=1), row_dot(inside, section)
    weight = _inverse(ratio(energy, extent), energy > 0)
    for _ in range(2):
        stack = ratio(weight @ inside, weight @ corridor)
        misfit = ratio(energy - 2 * inside @ stack + corridor @ stack**2, extent)
        weight = _inverse(np.maximum(misfit, 1e-3 * ratio(energy, extent)), energy > 0)
    return weight


def _inverse(variance: Array, live: Array) -> Array:
    usual = np.median(variance[live]) if live.any() else 0
    return (live * ratio((1 + _ALIKE) * usual, variance + _ALIKE * usual)).astype(variance.dtype)


def _mean_and_error(inside: Array, corridor: Array, weight: Array, first: Array, period: float) -> tuple[Array, Array]:
    """The weighted mean at each time, and its standard error.

    The error is the same stack with its signal destroyed: alternate blocks of traces negated, smoothly. Whatever
    neighbouring traces share through a gauge, a median or an f-k filter is kept in it.
    """
    from scipy.ndimage import uniform_filter1d

    ranks = np.argsort(np.argsort(first)) / len(first)
    across = first / period if np.ptp(first) > _LEAST_SPAN * period else _LEAST_SPAN * ranks
    angles = 2 * np.pi * _CONTRASTS[:, None] * across
    signs = (np.vstack([np.ones(len(first)), np.cos(angles), np.sin(angles)]) * weight).astype(inside.dtype)
    sums, totals = signs @ inside, signs @ corridor
    mean, total = ratio(sums[0], totals[0]), totals[0]
    scatter = ((sums[1:] - mean * totals[1:]).astype(float) ** 2).sum(axis=0) / len(_CONTRASTS)
    # Where the corridor is too narrow for a whole contrast, taking out the mean takes most of the contrast too.
    kept = 1 - (ratio(totals[1:], total) ** 2).sum(axis=0) / len(_CONTRASTS)
    expected = np.einsum("k,kt,kt->t", weight, corridor, corridor).astype(float)
    width = round(_ERROR_PERIODS * period) | 1
    nearby = uniform_filter1d(np.array([scatter, kept * expected]), width, axis=1, mode="constant")
    overall = ratio(scatter.sum(), (kept * expected).sum())
    unit_variance = np.where(nearby[1] > 0.05 * expected, ratio(*nearby), overall)
    return mean, ratio(np.sqrt(np.maximum(unit_variance, 0) * expected), total)

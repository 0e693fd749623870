"""Weighting the times and the frequencies at which two gathers agree above those at which they hold only noise."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from xdas_register._core.names import Array
from xdas_register.das._registration.spectra import TINY
from xdas_register.signal._arrays import ratio

# In time
_GATE_RADIANS = 2.0  # of the shared waves' phase: the deviation of the Gaussian that smooths their power in time
_LONGEST_SMOOTHING = 1 / 8  # of the record, for that deviation
_BLOCKS_IN_SMOOTHING = 2.5  # the weights change slowly, so they are worked out for blocks of samples, so many in it
_GATE_NODES = 2  # the deviation of the smoothing along the line
_NOISE_MARGIN = 1.3  # the noise is overstated by this, so that its own swings seldom open the gate
_CLOSED_GATE = 0.02  # the least weight, in power

# In frequency
_RESOLVED_BANDS = 40  # the spectra are smoothed to about so many independent values
_LEAST_SMOOTHING = 3  # frequencies
_MOST_COHERENCE = 0.95  # the weight grows without bound towards 1, and one band would take it all
_WATER_LEVEL = 1e-3  # of the peak power; a weaker frequency is lifted no more than one of that power


@dataclass(frozen=True, eq=False)
class Powers:
    """Spectra summed over nodes and shots: the real part of the cross spectrum, and the power of each side."""

    cross: Array
    coarse: Array
    fine: Array


def time_gate(first: Array, second: Array, *, smooth_along_line: bool) -> Array:
    """Weights (node, time) for two sides' traces: a Wiener gain, from the share of each moment that is signal.

    The sum of the sides holds their signal and their noise, and the difference only their noise.
    """
    from scipy.ndimage import gaussian_filter

    samples = first.shape[1]
    shared_rate = max(np.sum(np.diff(first) * np.diff(second)), TINY)
    radians_a_sample = np.sqrt(shared_rate / max(np.sum(first * second), TINY))
    smoothing = min(_GATE_RADIANS / radians_a_sample, _LONGEST_SMOOTHING * samples)
    block = max(int(smoothing / _BLOCKS_IN_SMOOTHING), 1)
    starts = np.arange(0, samples, block)
    lengths = np.diff(starts, append=samples).astype(first.dtype)
    power = np.add.reduceat((first + second) ** 2, starts, axis=1) / lengths
    deviations = (_GATE_NODES if smooth_along_line else 0, smoothing / block)
    power = gaussian_filter(power, deviations, mode=("nearest", "wrap"))
    noise = ((first - second) ** 2).mean(axis=1, keepdims=True)
    gate = np.sqrt(np.clip(1 - _NOISE_MARGIN * ratio(noise, power), _CLOSED_GATE, 1))
    return np.repeat(gate, block, axis=1)[:, :samples]


def spectral_weights(powers: Powers, independent_traces: float) -> Array | None:
    """The weighting that makes the match most likely: each frequency by its coherence over its noise.

    None if too few frequencies are coherent to go by.
    """
    from scipy.ndimage import uniform_filter1d

    smoothing = max(len(powers.cross) // _RESOLVED_BANDS, _LEAST_SMOOTHING)
    cross, coarse, fine = uniform_filter1d([powers.cross, powers.coarse, powers.fine], smoothing, axis=1)
    power = np.sqrt(np.maximum(coarse, 0) * np.maximum(fine, 0))
    by_chance = 2 / np.sqrt(independent_traces * smoothing)
    coherence = np.clip(ratio(cross, power) - by_chance, 0, _MOST_COHERENCE)
    weights = np.sqrt(ratio(coherence, (1 - coherence**2) * np.maximum(power, _WATER_LEVEL * power.max())))
    return (weights / weights.max()).astype(np.float32) if np.count_nonzero(weights) > 2 else None

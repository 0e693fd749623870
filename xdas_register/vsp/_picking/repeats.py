"""Lining up and averaging repeated records of the same levels, on plain arrays. Times are in samples."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from xdas_register._core.names import Array
from xdas_register.signal._arrays import block_power, noise_floor, peak_position, ratio, row_dot
from xdas_register.signal._fourier import delay_rows, phasors

_BLOCKS = 40  # in a record; a burst is weighted down block by block
_BURST = 4.0  # times the power that the other records of a level have at that time
_MISFIRE = 0.3  # of the usual strength
_MOST_LEVELS = 128  # compared to find a shot's delay; more add nothing but time
_LONGEST_DELAY = 0.05  # of the record
_ABOVE_CHANCE = 6.0  # times the rms of a correlation at other delays; the largest of those reaches 4
_FINER = 4  # correlations are interpolated by this factor before their peak is read


@dataclass(frozen=True)
class Firing:
    """How each shot fired: its ``delay``, and its ``strength`` relative to its repeats, which is 0 for a misfire."""

    delay: Array
    strength: Array


def noise_power(rows: Array) -> Array:
    """The power of each row's noise; 0 for an empty row."""
    power = block_power(rows, max(rows.shape[1] // _BLOCKS, 1))
    return np.maximum(noise_floor(power), 1e-10 * power.max(axis=1)).astype(float)


def compare_shots(rows: Array, level: Array, shot: Array, shots: int) -> Firing:
    """Each shot's delay and strength, from correlating its rows with the other records of their levels.

    Shots that resemble their repeats no more than chance, while those do not resemble each other, are left as they are.
    """
    from scipy import fft

    weight = ratio(1, noise_power(rows))
    every = max(int(np.bincount(shot).max()) // _MOST_LEVELS, 1)
    taken = (weight > 0) & (level % every == 0)
    level, shot, weight = level[taken], shot[taken], weight[taken]
    size = fft.next_fast_len(int(rows.shape[1] * (1 + 2 * _LONGEST_DELAY)), real=True)
    spectra = fft.rfft(rows[taken], size)
    spectra[:, 0] = 0
    delay, strength, alike = np.zeros(shots), np.ones(shots), np.zeros(shots, bool)
    # At first the clearest shot alone is the pilot: a stack of shots that are not yet lined up may be anything.
    clarity = _by_group(weight * _energy(spectra), shot, shots)[shot]
    say = weight * (clarity == _largest_by_group(clarity, level)[level])
    for own_share in (0, 1, 1):
        aligned = spectra * phasors(2 * np.pi * delay[shot, None] * fft.rfftfreq(size), rows)
        weighted = aligned * say[:, None].astype(rows.dtype)
        others = _by_group(say * strength[shot], level)[level] - own_share * say * strength[shot]
        pilots = (_by_group(weighted, level)[level] - own_share * weighted) * ratio(1, others)[:, None]
        cross = _by_group(aligned * pilots.conj() * weight[:, None], shot, shots)
        lag, peak, alike = _correlation_peaks(cross, size, _LONGEST_DELAY * rows.shape[1])
        # Each shot is measured against the others, which move too; so it goes only its share of the way.
        repeats = _mean_by_shot(np.bincount(level)[level], shot, shots)
        delay += lag * alike * (1 - own_share * ratio(1, repeats))
        strength = _relative_strength(ratio(peak, _by_group(weight * _energy(pilots), shot, shots)), alike, level, shot)
        say = weight * strength[shot]
    fired = strength[shot] > 0
    usual_delay = ratio(_by_group(delay[shot] * fired, level), _by_group(fired * 1.0, level))
    return Firing(delay - _mean_by_shot(usual_delay[level], shot, shots), strength)


def _energy(spectra: Array) -> Array:
    return row_dot(spectra.real, spectra.real) + row_dot(spectra.imag, spectra.imag)


def _by_group(values: Array, group: Array, groups: int | None = None) -> Array:
    """The sum of the values, or rows, of each group."""
    from scipy.sparse import csr_array

    shape = (groups or int(group.max()) + 1, len(group))
    return csr_array((np.ones(len(group), np.float32), (group, np.arange(len(group)))), shape) @ values


def _largest_by_group(values: Array, group: Array) -> Array:
    largest = np.zeros(int(group.max()) + 1)
    np.maximum.at(largest, group, values)
    return largest


def _mean_by_shot(values: Array, shot: Array, shots: int) -> Array:
    return ratio(np.bincount(shot, values, shots), np.bincount(shot, minlength=shots))


def _correlation_peaks(cross: Array, size: int, reach: float) -> tuple[Array, Array, Array]:
    """The lag and height of each correlation's peak within ``reach`` samples, and whether it beats chance."""
    from scipy import fft

    correlation = fft.irfft(cross, _FINER * size) * (_FINER * size / 2)
    lags = np.arange(-int(_FINER * reach), int(_FINER * reach) + 1)
    near = correlation[:, lags]
    chance = 1.4826 * np.median(np.abs(correlation[:, : _FINER * size // 4]), axis=1)
    return (peak_position(near) + lags[0]) / _FINER, near.max(axis=1), near.max(axis=1) > _ABOVE_CHANCE * chance


def _relative_strength(gain: Array, alike: Array, level: Array, shot: Array) -> Array:
    """Gains over the usual one of the shots that fired at the same levels; 0 for misfires, 1 where none can be told."""
    fired = alike[shot] & (gain[shot] > _MISFIRE**2 * _largest_by_group((gain * alike)[shot], level)[level])
    count = _by_group(fired * 1.0, level)
    usual = np.exp(ratio(_by_group(np.log(np.where(fired, gain[shot], 1)), level), count))
    strength = gain / _mean_by_shot(usual[level], shot, len(gain)).clip(1e-30)
    judged = _mean_by_shot(count[level], shot, len(gain)) >= 1
    return np.where(judged, strength * (strength > _MISFIRE), 1.0)


def weighted_stack(rows: Array, level: Array, levels: int, delay: Array, strength: Array) -> Array:
    """The mean of each level's rows, less their ``delay`` and over their ``strength``, weighted against noise.

    A row's weight is one over its noise variance, and less for as long as it is far louder than its repeats.
    """
    from scipy.ndimage import maximum_filter1d, uniform_filter1d

    samples, block = rows.shape[1], max(rows.shape[1] // _BLOCKS, 1)
    rows = delay_rows(rows, -delay)
    rows *= ratio(1, strength).astype(rows.dtype)[:, None]
    noise = noise_power(rows)
    power = maximum_filter1d(block_power(rows, block), 3, axis=1)
    slots = _slots(np.flatnonzero(noise > 0), level, levels)
    ordered = np.sort(np.where(slots[..., None] >= 0, power[slots], np.inf), axis=1)
    usual = ordered[np.arange(levels), ((slots >= 0).sum(axis=1) - 1) // 2]
    total, weights = np.zeros((2, levels, samples), rows.dtype)
    least = np.where(slots >= 0, noise[slots], np.inf).min(axis=1, initial=np.inf)
    for slot in slots.T:
        there = np.flatnonzero(slot >= 0)
        burst = np.maximum(power[slot[there]] - _BURST * usual[there], 0)
        weight = (least[there, None] / (noise[slot[there], None] + burst)).astype(rows.dtype)
        weight = uniform_filter1d(
            weight[:, np.minimum(np.arange(samples) // block, weight.shape[1] - 1)], block, axis=1
        )
        total[there] += weight * rows[slot[there]]
        weights[there] += weight
    return ratio(total, weights)


def _slots(rows: Array, level: Array, levels: int) -> Array:
    """The rows of each level along (level, repeat), padded with -1."""
    rows = rows[np.argsort(level[rows], kind="stable")]
    repeat = np.arange(len(rows)) - np.searchsorted(level[rows], level[rows])
    slots = np.full((levels, repeat.max(initial=0) + 1), -1)
    slots[level[rows], repeat] = rows
    return slots

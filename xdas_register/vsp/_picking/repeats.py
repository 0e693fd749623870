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
_CHANCE_PARTS = (
    4  # of a correlation, of which the first shows its level by chance; at longer lags records hardly overlap
)
_RMS_OVER_MEDIAN = 1.4826  # of the absolute values of Gaussian noise
_LEAST_NOISE = 1e-10  # of a row's peak power, so that a row without noise has a finite weight
_LEAST_GAIN = 1e-30  # stands in for zero in a division
_BURST_BLOCKS = 3  # a burst counts for its own block and those either side, into which it may spill
_EMPTY = -1  # in a table of rows


@dataclass(frozen=True)
class Firing:
    """How each shot fired: its ``delay``, and its ``strength`` relative to its repeats, which is 0 for a misfire."""

    delay: Array
    strength: Array


def noise_power(rows: Array) -> Array:
    """The power of each row's noise; 0 for an empty row."""
    power = block_power(rows, max(rows.shape[1] // _BLOCKS, 1))
    return np.maximum(noise_floor(power), _LEAST_NOISE * power.max(axis=1)).astype(float)


@dataclass(frozen=True)
class _Records:
    """The rows that are compared: their ``spectra``, from transforms of ``size``; their ``level`` and ``shot``.

    ``weight`` is one over a row's noise power. A shot may be early or late by ``reach`` samples.
    """

    spectra: Array
    size: int
    reach: float
    level: Array
    shot: Array
    n_shots: int
    weight: Array

    @classmethod
    def of(cls, rows: Array, level: Array, shot: Array, n_shots: int) -> _Records:
        from scipy import fft

        weight = ratio(1, noise_power(rows))
        every = max(int(np.bincount(shot).max()) // _MOST_LEVELS, 1)
        taken = (weight > 0) & (level % every == 0)
        size = fft.next_fast_len(int(rows.shape[1] * (1 + 2 * _LONGEST_DELAY)), real=True)
        spectra = fft.rfft(rows[taken], size)
        spectra[:, 0] = 0
        return cls(spectra, size, _LONGEST_DELAY * rows.shape[1], level[taken], shot[taken], n_shots, weight[taken])

    def sum_by_shot(self, values: Array) -> Array:
        return _by_group(values, self.shot, self.n_shots)

    def mean_by_shot(self, values: Array) -> Array:
        return ratio(np.bincount(self.shot, values, self.n_shots), np.bincount(self.shot, minlength=self.n_shots))

    def sum_over_level(self, values: Array) -> Array:
        """For each row, the sum over the rows of its level."""
        return _by_group(values, self.level)[self.level]


def compare_shots(rows: Array, level: Array, shot: Array, n_shots: int) -> Firing:
    """Each shot's delay and strength, from correlating its rows with the other records of their levels.

    Shots that resemble their repeats no more than chance, while those do not resemble each other, are left as they are.
    """
    records = _Records.of(rows, level, shot, n_shots)
    firing = Firing(np.zeros(n_shots), np.ones(n_shots))
    # At first the clearest shot alone is the pilot: a stack of shots that are not yet lined up may be anything.
    clarity = records.sum_by_shot(records.weight * _energy(records.spectra))[records.shot]
    clearest = clarity == _largest_by_group(clarity, records.level)[records.level]
    firing = _refined(firing, records, np.where(clearest, records.weight, 0), leave_one_out=False)
    for _ in range(2):
        firing = _refined(firing, records, records.weight * firing.strength[records.shot], leave_one_out=True)
    # Only differences between repeats were measured, so the shots that fired keep their mean time.
    fired = (firing.strength[records.shot] > 0).astype(float)
    usual_delay = ratio(records.sum_over_level(firing.delay[records.shot] * fired), records.sum_over_level(fired))
    return Firing(firing.delay - records.mean_by_shot(usual_delay), firing.strength)


def _refined(firing: Firing, records: _Records, pilot_weight: Array, *, leave_one_out: bool) -> Firing:
    """The firing after one round of correlating each row with a pilot: the weighted stack of its level."""
    from scipy import fft

    angles = 2 * np.pi * firing.delay[records.shot, None] * fft.rfftfreq(records.size)
    aligned = records.spectra * phasors(angles, records.spectra)
    del angles
    pilots = _pilots(aligned, records, pilot_weight, firing.strength[records.shot], leave_one_out)
    cross_spectra = records.sum_by_shot(aligned * pilots.conj() * records.weight[:, None])
    peaks = _correlation_peaks(cross_spectra, records.size, records.reach)
    move = np.where(peaks.beats_chance, peaks.lag, 0)
    if leave_one_out:
        # Each shot is measured against the others, which move too; so it goes only its share of the way.
        repeats = records.mean_by_shot(np.bincount(records.level)[records.level])
        move = move * (1 - ratio(1, repeats))
    gain = ratio(peaks.height, records.sum_by_shot(records.weight * _energy(pilots)))
    return Firing(firing.delay + move, _relative_strength(gain, peaks.beats_chance, records))


def _pilots(aligned: Array, records: _Records, weight: Array, strength: Array, leave_one_out: bool) -> Array:
    """For each row, the weighted stack of its level at unit strength; with ``leave_one_out``, of the other rows."""
    weighted = aligned * weight[:, None].astype(aligned.real.dtype)
    stacks = records.sum_over_level(weighted)
    total = records.sum_over_level(weight * strength)
    if leave_one_out:
        stacks -= weighted
        total -= weight * strength
    return stacks * ratio(1, total)[:, None]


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


@dataclass(frozen=True)
class _Peaks:
    """The peak of each shot's correlation with its pilots."""

    lag: Array
    height: Array
    beats_chance: Array


def _correlation_peaks(cross_spectra: Array, size: int, reach: float) -> _Peaks:
    """The peaks within ``reach`` samples of no lag."""
    from scipy import fft

    correlation = fft.irfft(cross_spectra, _FINER * size) * (_FINER * size / 2)
    lags = np.arange(-int(_FINER * reach), int(_FINER * reach) + 1)
    near = correlation[:, lags]
    height = near.max(axis=1)
    chance = _RMS_OVER_MEDIAN * np.median(np.abs(correlation[:, : _FINER * size // _CHANCE_PARTS]), axis=1)
    return _Peaks((peak_position(near) + lags[0]) / _FINER, height, height > _ABOVE_CHANCE * chance)


def _relative_strength(gain: Array, like_pilot: Array, records: _Records) -> Array:
    """Gains over the usual one of the shots that fired at the same levels; 0 for misfires, 1 where none can be told."""
    row_gain = gain[records.shot]
    row_like_pilot = like_pilot[records.shot]
    strongest = _largest_by_group(np.where(row_like_pilot, row_gain, 0), records.level)[records.level]
    fired = row_like_pilot & (row_gain > _MISFIRE**2 * strongest)
    count = records.sum_over_level(fired.astype(float))
    geometric_mean = np.exp(ratio(records.sum_over_level(np.log(np.where(fired, row_gain, 1))), count))
    strength = gain / records.mean_by_shot(geometric_mean).clip(_LEAST_GAIN)
    comparable = records.mean_by_shot(count) >= 1
    return np.where(comparable, np.where(strength > _MISFIRE, strength, 0.0), 1.0)


def weighted_stack(rows: Array, level: Array, n_levels: int, delay: Array, strength: Array) -> Array:
    """The mean of each level's rows, less their ``delay`` and over their ``strength``, weighted against noise.

    A row's weight is one over its noise variance, and less for as long as it is far louder than its repeats.
    """
    from scipy.ndimage import maximum_filter1d, uniform_filter1d

    samples = rows.shape[1]
    block = max(samples // _BLOCKS, 1)
    rows = delay_rows(rows, -delay)
    rows *= ratio(1, strength).astype(rows.dtype)[:, None]
    noise = noise_power(rows)
    power = maximum_filter1d(block_power(rows, block), _BURST_BLOCKS, axis=1)
    block_of_sample = np.minimum(np.arange(samples) // block, power.shape[1] - 1)
    table = _rows_by_level(np.flatnonzero(noise > 0), level, n_levels)
    usual_power = _lower_median(power, table)
    # Weights are relative to the quietest repeat, which keeps them within single precision.
    least_noise = np.where(table != _EMPTY, noise[table], np.inf).min(axis=1, initial=np.inf)
    total, weights = np.zeros((2, n_levels, samples), rows.dtype)
    for repeat in table.T:
        levels = np.flatnonzero(repeat != _EMPTY)
        members = repeat[levels]
        burst = np.maximum(power[members] - _BURST * usual_power[levels], 0)
        weight = (least_noise[levels, None] / (noise[members, None] + burst)).astype(rows.dtype)
        weight = uniform_filter1d(weight[:, block_of_sample], block, axis=1)
        total[levels] += weight * rows[members]
        weights[levels] += weight
    return ratio(total, weights)


def _rows_by_level(rows: Array, level: Array, n_levels: int) -> Array:
    """A table of the rows along (level, repeat), padded with ``_EMPTY``."""
    rows = rows[np.argsort(level[rows], kind="stable")]
    repeat = np.arange(len(rows)) - np.searchsorted(level[rows], level[rows])
    table = np.full((n_levels, repeat.max(initial=0) + 1), _EMPTY)
    table[level[rows], repeat] = rows
    return table


def _lower_median(power: Array, table: Array) -> Array:
    """The median power of each level's rows; of two the lower, since the other may be the burst."""
    filled = table != _EMPTY
    ordered = np.sort(np.where(filled[..., None], power[table], np.inf), axis=1)
    return ordered[np.arange(len(table)), (filled.sum(axis=1) - 1) // 2]

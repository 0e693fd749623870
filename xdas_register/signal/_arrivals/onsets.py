"""Reading the onset of an impulse: Akaike's criterion (AIC) finds its first lobe, at whose foot the onset lies."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from xdas_register._core.names import Array
from xdas_register.signal._arrays import median_slope, peak_position, unit_rows, windows
from xdas_register.signal._arrivals.alignment import correlations, lined_up, local_stacks, with_offsets
from xdas_register.signal._arrivals.paths import best_path
from xdas_register.signal._arrivals.strip import Strip
from xdas_register.signal._fourier import TINY, mean_frequency

ONSET_WINDOW = (-0.25, 0.65)  # periods from the onset: the first lobes, without the coda
_ROUGH_SEARCH = (-3.0, 0.5)  # periods from the rough onset, which is late where the first lobes are faint
_FINE_SEARCH = (-1.5, 1.0)  # the same once the pulses are lined up on their first lobes
_DRIFT = 0.2  # of the mean frequency; slower swings of the noise would run into a first lobe and lengthen it
_STACK_CLARITY = 20.0  # peak over noise, at which a first lobe a fifth as high is still plain
_RIPPLE = 0.003  # of the peak; sampling and filters leave this much ahead of an onset
_SPLIT_TOLL = 3.0  # AIC a period of data, for moving the split by a period from one pulse to the next
_LOBE_OVER_NOISE = 3.0  # a first lobe is at least this many times the rms ahead of it,
_LOBE_SHARE = 0.06  # and this share of the largest swing in the period that it opens
_ONSET_LEVEL = 0.03  # of the first lobe's height: as near its foot as can be read steadily
_GAUGE_FELT = 0.45  # of a gauge ahead of its middle, to which the wave must come for the lobe to reach the onset level
_MOVEOUT_SHARE = 1 / 20  # of the line either side of a pulse, over which its moveout is measured
_MOST_LEAD = 0.009  # of the travel time, as with a Q of 50; a pulse that seems to broaden faster has changed its shape
_FEWEST_FOR_DISPERSION = 5  # pulses
_FEWEST_FOR_MOVEOUT = 3  # pulses
_BODY = (-1.0, 2.0)  # periods from the onset that hold a pulse's energy
_BODY_LAG = 0.3  # periods either way, within which that energy is timed
_PEAK_DELAY = 1 / 4  # periods, within which a lobe's own peak follows the one that the low cut leaves
_FINER = 8  # samples made of each of a lone trace's, to read its onset between them


@dataclass(frozen=True)
class Lobes:
    """The first lobe of each pulse: its ``onset`` and ``peak`` in the panel's samples, and its height over noise."""

    onset: Array
    peak: Array
    clarity: Array


@dataclass(frozen=True)
class _Lobe:
    """The same for one pulse, in its own samples."""

    onset: float
    peak: float
    clarity: float


@dataclass(frozen=True)
class _Splits:
    """Local ``stacks`` of the pulses, their ``clarity``, and the ``sample`` at which each stack turns loud."""

    stacks: Array
    clarity: Array
    sample: Array


def on_first_lobes(strip: Strip) -> Strip:
    """The strip lined up on the first lobes of its pulses. Later lobes may belong to other waves."""
    splits = _splits(strip, *_ROUGH_SEARCH).sample + strip.count(_ROUGH_SEARCH[0])
    return lined_up(replace(strip, shift=strip.shift + splits), ONSET_WINDOW)


def first_lobes(strip: Strip, shot: float, gauge: float) -> Lobes:
    """Read the first lobes of a strip that is lined up on them.

    The source fired at the sample ``shot``, and a gauge spans ``gauge`` rows.
    """
    splits = _splits(strip, *_FINE_SEARCH)
    lobes = [_read_lobe(stack, split, strip.period) for stack, split in zip(splits.stacks, splits.sample, strict=True)]
    onsets = np.array([lobe.onset for lobe in lobes], float)
    peaks = _peaks_with_drift(splits.stacks, np.array([lobe.peak for lobe in lobes]), strip.period)
    stack_start = strip.count(_FINE_SEARCH[0])
    onsets = with_offsets(strip, onsets + stack_start, splits.clarity)
    return Lobes(
        onset=onsets + _lead_by_dispersion(strip, onsets, shot) + _lead_by_gauge(strip, gauge),
        peak=with_offsets(strip, peaks + stack_start, splits.clarity),
        clarity=np.array([lobe.clarity for lobe in lobes]),
    )


def _splits(strip: Strip, start: float, stop: float) -> _Splits:
    """Split local stacks, which begin at ``start`` periods, into quiet and loud somewhere before ``stop``."""
    from scipy.signal import lfilter

    stacks, clarity = local_stacks(strip, strip.broad, start, stop + 0.5, _STACK_CLARITY)
    stacks = lfilter([1, -1], [1, -_leak(strip.period)], stacks - stacks[:, :1], axis=1)
    gain = _aic_gain(stacks[:, : strip.count(stop) - strip.count(start)], strip.period)
    return _Splits(stacks, clarity, best_path(gain * strip.seen[:, None], _SPLIT_TOLL / strip.period, _SPLIT_TOLL))


def _leak(period: float) -> float:
    """The pole of the causal low-cut filter against drift."""
    return float(np.exp(-2 * np.pi * _DRIFT / period))


def _peaks_with_drift(stacks: Array, peaks: Array, period: float) -> Array:
    """The low cut brings a lobe's peak forward. These are the same lobes' peaks with the filter undone."""
    from scipy.signal import lfilter

    restored = lfilter([1, -_leak(period)], [1, -1], stacks, axis=1)
    starts = peaks.astype(int) - 1
    signs = np.sign(stacks[np.arange(len(stacks)), starts + 1])
    lobes = windows(restored * signs[:, None], starts, round(_PEAK_DELAY * period))
    return starts + peak_position(lobes)


def onset_of_pulse(trace: Array, earliest: float = 0, latest: float = np.inf) -> float:
    """The onset of the strongest pulse that peaks between two samples of one clean trace, such as a stack."""
    from scipy.signal import resample_poly

    fine = resample_poly(trace - np.median(trace), _FINER, 1)
    samples = np.arange(len(fine)) / _FINER
    peak = int(np.argmax(np.where((samples >= earliest) & (samples <= latest), np.abs(fine), 0)))
    period = _FINER / mean_frequency(trace[None], 1.0)
    start = peak + round(_ROUGH_SEARCH[0] * period)
    stop = peak + round(_ROUGH_SEARCH[1] * period)
    pulse = windows(fine[None], np.array([start]), stop - start + round(period))
    split = int(np.argmax(_aic_gain(pulse[:, : stop - start], period)))
    return (start + _read_lobe(pulse[0], split, period).onset) / _FINER


def _aic_gain(stacks: Array, period: float) -> Array:
    """How well a split into quiet and loud fits at each sample, for each period of data; zero for the best.

    That is minus the AIC, ``n_quiet * log(variance before) + n_loud * log(variance after)``, with both variances taken
    about the mean of the quiet part.
    """
    n_quiet = np.arange(1, stacks.shape[1])
    n_loud = n_quiet[::-1]
    total = np.cumsum(stacks, axis=1)
    energy = np.cumsum(stacks**2, axis=1)
    level = total[:, :-1] / n_quiet
    before = energy[:, :-1] / n_quiet - level**2
    after = (energy[:, -1:] - energy[:, :-1] - 2 * level * (total[:, -1:] - total[:, :-1])) / n_loud + level**2
    floor = (_RIPPLE * np.abs(stacks).max(axis=1, keepdims=True)) ** 2 + TINY
    gain = -(n_quiet * np.log(before + floor) + n_loud * np.log(after + floor)) / period
    gain[:, : round(period / 2)] = gain.min(axis=1, keepdims=True)  # too few samples to call quiet
    return gain - gain.max(axis=1, keepdims=True)


def _read_lobe(pulse: Array, split: int, period: float) -> _Lobe:
    """The first clear lobe after a split."""
    ahead = pulse[max(split - round(period), 0) : split + 1]
    pulse = pulse - ahead[-round(period / 2) :].mean()
    noise = float(ahead.std())
    size = np.abs(pulse[split : split + round(period)])
    clear = min(max(_LOBE_OVER_NOISE * noise, _LOBE_SHARE * size.max()), size.max())
    start = split + int(np.argmax(size >= clear))
    lobe = pulse * np.sign(pulse[start])
    falling = np.append(np.diff(lobe) <= 0, True)
    peak = start + int(np.argmax(falling[start:]))
    # Back from the peak, the foot is where the lobe stops falling away, or crosses zero.
    foot = peak - int(np.argmax(np.append(falling[:peak][::-1], True) | (lobe[peak::-1] <= 0)))
    if foot == peak or peak + 1 == len(lobe):
        return _Lobe(split, peak, 0.0)
    onset = float(np.interp(_ONSET_LEVEL * lobe[peak], lobe[foot : peak + 1], np.arange(foot, peak + 1)))
    return _Lobe(onset, peak, float(lobe[peak] / (noise + TINY)))


def _lead_by_gauge(strip: Strip, gauge: float) -> Array:
    """By how much an onset is early because the wave reaches the near end of a gauge before its middle."""
    if not gauge or len(strip.row) < _FEWEST_FOR_MOVEOUT:
        return np.zeros(len(strip.row))
    reach = max(gauge, np.ptp(strip.row) * _MOVEOUT_SHARE)
    above = np.maximum(strip.row - reach, strip.row[0])
    below = np.minimum(strip.row + reach, strip.row[-1])
    moveout = (np.interp(below, strip.row, strip.times) - np.interp(above, strip.row, strip.times)) / (below - above)
    return _GAUGE_FELT * gauge * np.abs(moveout)


def _lead_by_dispersion(strip: Strip, onset: Array, shot: float) -> Array:
    """By how much each onset has run ahead of its pulse since the shot.

    In rock that attenuates, the high frequencies at a pulse's very front outrun those that carry its energy and make
    the reflections, by some 1.5 / (pi Q) of the travel time. The lead is measured as a line against travel time.
    """
    seen = np.flatnonzero(strip.seen)
    if len(seen) < _FEWEST_FOR_DISPERSION:
        return np.zeros(len(onset))
    stacks, _ = local_stacks(strip, strip.narrow, *_BODY, _STACK_CLARITY)
    stacks = stacks[seen]
    lags = strip.count(_BODY_LAG)
    pilot = unit_rows(unit_rows(stacks[:, lags:-lags]).mean(axis=0))
    body = strip.times[seen] + peak_position(correlations(stacks, np.tile(pilot, (len(seen), 1)))) / strip.fine
    time = onset[seen]
    rate = median_slope(time, body - time)
    # Time zero may be no shot at all, so the line is not carried back further than it was measured.
    origin = np.clip(shot, time.min() - np.ptp(time), time.min())
    return np.clip(rate, 0, _MOST_LEAD) * np.maximum(onset - origin, 0)

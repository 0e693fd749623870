"""Telling an impulse from a zero-phase wavelet, and finding the centre of the latter.

Both models share the pulse's amplitude spectrum. An impulse has the minimum phase that goes with it; a correlated sweep
has one phase at all frequencies: 0 degrees, or 90 on strain rate. The score is how well the observed phases agree.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from xdas_register._core.names import Array
from xdas_register.signal._arrays import ceil_div, median_slope, peak_position, ramp, ratio
from xdas_register.signal._arrivals.alignment import lined_up, local_stacks, with_offsets
from xdas_register.signal._arrivals.paths import best_path
from xdas_register.signal._arrivals.strip import MAIN_LOBES, Strip
from xdas_register.signal._fourier import minimum_phase

CENTRE_WINDOW = (-1.0, 1.0)  # periods about the centre that hold the main lobes
_PEAK_LEEWAY = 0.3  # periods by which the delay from a rough onset to its peak varies
_HALF_WINDOW = 3.0  # periods either side of the centre: enough side lobes to judge by, and little of other waves
_TAPERED = 0.6  # of each half of that window, from its end
_STACK_CLARITY = 30.0  # peak over noise, at which the phase is good to two degrees
_FLOOR = 0.03  # of the peak of the spectrum, below which its amplitude and phase are those of noise
_FULL_WEIGHT = 0.3  # of that peak; all stronger frequencies count alike, because the flanks tell the models apart
_FINER = 2  # trial delays in a fine sample
# Frequencies count for less below these shares of the mean. Near its natural one a geophone turns any wavelet's phase.
_LOWEST_JUDGED = 0.7
_LOWEST_TIMED = 0.3
_MOST_JUDGED = 24  # stacks, spread along the line
_GOOD_FIT = 0.93  # a wavelet whose phases agree less than this is not zero phase, whatever else it is
_DOUBT = 1.4  # misfits within this factor of each other decide nothing
_LEAST_MISFIT = 1e-4  # two models that both fit better than this fit equally well
_LOWEST_Q = 40.0  # attenuation turns the phase by 2 / Q radians a period; no more than this is made up for
_QUADRATURE = np.radians(30)  # a measured phase this near a right angle is that right angle, turned by multiples


@dataclass(frozen=True)
class Verdict:
    """Whether the wavelet is ``zero_phase``, and whether the data leave that ``in_doubt``."""

    zero_phase: bool
    in_doubt: bool


def centred(strip: Strip) -> Strip:
    """The strip lined up on the peak of the envelope that follows each rough onset."""
    from scipy.signal import hilbert

    start, stop = MAIN_LOBES
    envelope = strip.cut(np.abs(hilbert(strip.narrow)), start, stop)
    envelope = ratio(envelope, envelope.max(axis=1, keepdims=True))
    # A stronger wave just behind the arrival, as near a source, must not draw the pulses to it.
    usual = np.median(envelope[strip.seen].argmax(axis=1))
    envelope -= ramp(np.abs(np.arange(envelope.shape[1]) - usual) / strip.period - _PEAK_LEEWAY)
    peak = best_path(envelope, toll=1 / strip.period)
    return lined_up(replace(strip, shift=strip.shift + peak + strip.count(start)), CENTRE_WINDOW)


def judge_wavelet(strip: Strip) -> Verdict:
    """Which model fits the pulses of a centred strip."""
    stacks, _ = _stacks(strip)
    phases, amplitude = _phases(stacks[_spread_along_line(strip)], strip.period)
    constant = np.abs(_agreement(phases)).max(axis=1)
    causal = np.abs(_agreement(phases * amplitude / minimum_phase(amplitude))).max(axis=1)
    odds = np.median(np.maximum(1 - causal, _LEAST_MISFIT) / np.maximum(1 - constant, _LEAST_MISFIT))
    symmetric = bool(np.median(constant) > _GOOD_FIT)
    return Verdict(zero_phase=symmetric and odds > 1, in_doubt=symmetric and 1 / _DOUBT < odds < _DOUBT)


def _spread_along_line(strip: Strip) -> Array:
    """A few of the pulses on which the arrival is seen."""
    seen = np.flatnonzero(strip.seen)
    return seen[:: ceil_div(len(seen), _MOST_JUDGED)]


def _stacks(strip: Strip) -> tuple[Array, Array]:
    return local_stacks(strip, strip.broad, -_HALF_WINDOW, _HALF_WINDOW, _STACK_CLARITY)


def _phases(stacks: Array, period: float, lowest: float = _LOWEST_JUDGED) -> tuple[Array, Array]:
    """The spectra of centred stacks, as phasors whose lengths are weights that add up to one; and as amplitudes."""
    from scipy import fft

    size = 2 * fft.next_fast_len(stacks.shape[1], real=True)
    from_centre = np.arange(stacks.shape[1]) - stacks.shape[1] // 2
    tapered = stacks * ramp((1 - np.abs(from_centre) / (_HALF_WINDOW * period)) / _TAPERED)
    spectra = fft.rfft(tapered, size) * np.exp(-2j * np.pi * fft.rfftfreq(size) * from_centre[0])
    amplitude = ratio(np.abs(spectra), np.abs(spectra).max(axis=1, keepdims=True))
    weight = np.minimum(amplitude / _FULL_WEIGHT, 1) ** 2 * (amplitude > _FLOOR)
    weight *= ramp(fft.rfftfreq(size) * period / lowest)
    phasors = np.exp(1j * np.angle(spectra)) * ratio(weight, weight.sum(axis=1, keepdims=True))
    return phasors, np.maximum(amplitude, _FLOOR)


def _agreement(phasors: Array) -> Array:
    """The sum of the phasors for each trial delay, with no delay in the middle. Its angle is their common phase."""
    from scipy import fft

    size = 2 * _FINER * (phasors.shape[1] - 1)
    return fft.fftshift(fft.ifft(phasors, size, norm="forward"), axes=1)


def centres(strip: Strip) -> Array:
    """The centre of each zero-phase pulse: its main peak, once it is whitened and turned by the phase that all share.

    High frequencies travel faster and die sooner. So each octave has the same say, and every pulse is timed at the
    middle of the band, whatever its depth.
    """
    stacks, clarity = _stacks(strip)
    phases, _ = _phases(stacks, strip.period, _LOWEST_TIMED)
    phases /= np.maximum(np.linspace(0, strip.period / 2, phases.shape[1]), _LOWEST_TIMED)
    whitened = (_agreement(phases) * np.exp(-1j * _common_phase(strip, stacks))).real
    middle = whitened.shape[1] // 2
    reach = _FINER * strip.count(0.5)
    offsets = (peak_position(whitened[:, middle - reach : middle + reach + 1]) - reach) / _FINER
    return with_offsets(strip, offsets, clarity)


def _common_phase(strip: Strip, stacks: Array) -> float:
    """The phase with which the pulses left the source. Attenuation turns it steadily on the way."""
    judged = _spread_along_line(strip)
    phases, _ = _phases(stacks[judged], strip.period)
    agreement = _agreement(phases)
    best = np.take_along_axis(agreement, np.abs(agreement).argmax(axis=1)[:, None], axis=1)[:, 0]
    middle = np.angle(best.sum())
    turned = np.angle(best * np.exp(-1j * middle))
    travel = strip.times[judged] - strip.times[judged].min()
    rate = np.clip(median_slope(travel, turned), -2 * strip.fine / (strip.period * _LOWEST_Q), 0)
    phase = float(middle + np.median(turned - rate * travel))
    right_angle = np.pi / 2 * round(phase / (np.pi / 2))
    return right_angle if abs(phase - right_angle) < _QUADRATURE else phase

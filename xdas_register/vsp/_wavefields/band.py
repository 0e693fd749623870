"""The band in which a VSP holds signal. Frequencies are in cycles a sample."""

from __future__ import annotations

import numpy as np

from xdas_register._core.names import Array
from xdas_register.signal._arrays import group_sums, ramp, ratio, row_dot, unit_rows, windows
from xdas_register.signal._fourier import Corners, delay_rows, mean_frequency
from xdas_register.vsp._events import LEAST_MOVEOUT, flattened

# The spectrum of the direct wave
_STACKS = 40  # along the hole, on which it is measured
_ROWS_A_STACK = 16  # a denser line is thinned to about this many, for speed
_WINDOW = (-1.5, 4.5)  # periods about the pick
_SHORTEST_WINDOW = 16  # samples; fewer give hardly a spectrum
_TAPER_IN = 0.15  # of the window, which is over before the pick
_TAPER_OUT = 0.5  # of the window
_FINER = 8  # times the window, to which it is padded so that the band's edges can be read finely
_SMOOTHING_BINS = 9  # about the resolution of the window before it was padded

# The band of the direct wave
_WEAKEST = 0.05  # of the peak amplitude: 26 dB down
_OVER_NOISE = 3.0  # in amplitude
_LOWEST = 0.15  # of the peak frequency; a window of a few periods shows nothing below it
_HIGHEST = 0.45  # short of the Nyquist frequency, where recorders filter
_LOW_FLANK = 1.7  # f2 over f1
_HIGH_FLANK = 0.7  # f3 over f4
_NARROWEST = 3.0  # f4 over f1; a narrower band only rings

# The band of the reflections
_REFLECTION_PERIODS = 40  # after the first breaks, in which reflections are compared
_LEVELS_A_WAVELENGTH = 8  # rows are summed to levels this close, over which a reflection hardly changes
_FEWEST_LEVELS = 12  # to average the coherence over
_SMOOTHING_PARTS = 12  # of the frequencies up to f4, over one of which spectra are smoothed,
_INDEPENDENT_BINS = 7  # which holds about so many independent values
_STANDARD_ERRORS = 3  # of the coherence of noise, which chance may reach
_CLEAR_OF_CHANCE = 1.2  # times that, which the best coherence must reach for the band to be narrowed on its word
_COHERENT = 0.3  # of the best coherence; a frequency with less adds more noise than signal
_LOWEST_TOP = 3  # times f2, below which the top is not brought, or the pulse would ring
_TOP_FLANK = (0.8, 1.1)  # f3 and f4, over the highest coherent frequency


def central_period(band: Corners) -> float:
    """The period, in samples, of the middle of a band's flat top."""
    return 2 / (band[1] + band[2])


def _band_between(low: float, high: float) -> Corners:
    """Four ascending corners with gentle flanks, spanning at least an octave and a half."""
    widening = max(np.sqrt(_NARROWEST * low / high), 1)
    high = min(high * widening, _HIGHEST)
    low = min(low / widening, high / _NARROWEST)
    return low, _LOW_FLANK * low, _HIGH_FLANK * high, high


def direct_period(data: Array, first: Array) -> float:
    """The period of the direct wave, in samples, from short stacks along its picks."""
    period = 1 / mean_frequency(data, 1.0)
    for _ in range(2):  # the window is set in periods, so each estimate gives the next a better one
        direct, _ahead = _stacks_about(data, first, period)
        period = 1 / mean_frequency(direct, 1.0)
    return period


def usable_band(data: Array, first: Array, period: float) -> Corners:
    """Where the direct wave is within 26 dB of its peak and clear of the noise ahead of it."""
    from scipy import fft

    direct, ahead = _stacks_about(data, first, period)
    size = fft.next_fast_len(_FINER * direct.shape[1])
    strength = np.sqrt(row_dot(direct, direct))[:, None]
    signal = _median_spectrum(ratio(direct, strength), size)
    noise = _median_spectrum(ratio(ahead, strength), size)
    peak = int(np.argmax(signal - noise))
    weak = signal < np.maximum(_WEAKEST * signal[peak], _OVER_NOISE * noise)
    # The band runs from the peak to the first weak frequency either way; the ends of the spectrum count as weak.
    last_weak_below = np.flatnonzero(np.append(True, weak[1:peak]))[-1]
    first_weak_above = peak + np.argmax(np.append(weak[peak:], True))
    low = max(last_weak_below, _LOWEST * peak, 1)
    high = max(first_weak_above, low)
    return _band_between(low / size, high / size)


def _median_spectrum(rows: Array, size: int) -> Array:
    from scipy import fft
    from scipy.ndimage import uniform_filter1d

    return uniform_filter1d(np.median(np.abs(fft.rfft(rows, size)), axis=0), _SMOOTHING_BINS)


def _stacks_about(data: Array, first: Array, period: float) -> tuple[Array, Array]:
    """Tapered stacks of neighbouring rows along their picks: of the direct wave, and of the noise well ahead of it."""
    length = int(np.clip(np.ptp(_WINDOW) * period, _SHORTEST_WINDOW, data.shape[1]))
    # Three windows are cut as one: the noise, a gap that keeps any side lobes out of it, and the direct wave.
    start = first + _WINDOW[0] / np.ptp(_WINDOW) * length - 2 * length
    nearest = np.round(start).astype(int)
    rows = slice(None, None, max(len(data) // (_ROWS_A_STACK * _STACKS), 1))
    cut = delay_rows(windows(data[rows], nearest[rows], 3 * length), (nearest - start)[rows])
    stacks = np.add.reduceat(unit_rows(cut), np.arange(0, len(cut), max(len(cut) // _STACKS, 1)))
    samples = np.arange(length)
    taper = ramp(np.minimum(samples / (_TAPER_IN * length), samples[::-1] / (_TAPER_OUT * length)))
    return stacks[:, -length:] * taper, stacks[:, :length] * taper


def reflection_band(up: Array, first: Array, band: Corners, gauge: float) -> Corners:
    """The band less the high frequencies at which a deconvolved upgoing wave does not carry on from level to level.

    The direct wave is far stronger than its reflections, and so is clear at frequencies where they are drowned.
    ``gauge`` rows share their noise, so levels are compared beyond that.
    """
    f1, f2, f3, f4 = band
    levels = _levels_in_two_way_time(up, first, central_period(band), gauge)
    frequencies, coherence = _coherence(levels, apart=2 if gauge > 1 else 1, smoothing=f4 / _SMOOTHING_PARTS)
    coherence[(frequencies <= f2) | (frequencies >= f4)] = 0
    chance = _STANDARD_ERRORS / np.sqrt(_INDEPENDENT_BINS * len(levels))
    if coherence.max() < _CLEAR_OF_CHANCE * chance:
        return band
    # The band ends where its summed surplus of coherence is greatest, so that one notch does not end it.
    surplus = np.where(frequencies > f2, coherence - max(_COHERENT * coherence.max(), chance), 0)
    top = max(float(frequencies[np.argmax(np.cumsum(surplus))]), _LOWEST_TOP * f2)
    return f1, f2, min(_TOP_FLANK[0] * top, f3), min(_TOP_FLANK[1] * top, f4)


def _levels_in_two_way_time(up: Array, first: Array, period: float, gauge: float) -> Array:
    """What follows the first breaks, with reflections lined up, and neighbouring rows summed."""
    rows_a_level = period * len(up) / (_LEVELS_A_WAVELENGTH * np.ptp(first) + LEAST_MOVEOUT)
    group = int(np.clip(max(rows_a_level, gauge), 1, max(len(up) // _FEWEST_LEVELS, 1)))
    starts = np.ceil(first).astype(int)
    early = unit_rows(windows(up, starts, min(round(_REFLECTION_PERIODS * period), up.shape[1])))
    two_way, _ = flattened(early, -first - starts)
    return group_sums(two_way, group, np.ones(len(up)))


def _coherence(levels: Array, apart: int, smoothing: float) -> tuple[Array, Array]:
    """Frequencies, and at each the cross-spectrum of levels so far ``apart`` over their power spectrum."""
    from scipy import fft
    from scipy.ndimage import uniform_filter1d

    spectra = fft.rfft(levels)
    frequencies = fft.rfftfreq(levels.shape[1])
    cross = (spectra[apart:] * spectra[:-apart].conj()).real.mean(axis=0)
    power = (np.abs(spectra) ** 2).mean(axis=0)
    bins = int(smoothing / frequencies[1]) + 1
    return frequencies, ratio(uniform_filter1d(cross.astype(float), bins), uniform_filter1d(power.astype(float), bins))

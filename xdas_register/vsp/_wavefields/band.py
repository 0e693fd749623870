"""The band in which a VSP holds signal. Frequencies are in cycles a sample."""

from __future__ import annotations

import numpy as np

from xdas_register._core.names import Array
from xdas_register.signal._arrays import group_sums, ramp, ratio, row_dot, unit_rows, windows
from xdas_register.signal._fourier import Corners, delay_rows, mean_frequency
from xdas_register.vsp._events import flattened

_STACKS = 40  # along the hole, on which the direct wave's spectrum is measured
_WINDOW = (-1.5, 4.5)  # periods about the pick
_WEAKEST = 0.05  # of the peak amplitude: 26 dB down
_OVER_NOISE = 3.0  # in amplitude
_LOWEST = 0.15  # of the peak frequency; a window of a few periods shows nothing below it
_HIGHEST = 0.45  # short of the Nyquist frequency, where recorders filter
_LOW_FLANK = 1.7  # f2 over f1
_HIGH_FLANK = 0.7  # f3 over f4
_NARROWEST = 3.0  # f4 over f1; a narrower band only rings
_REFLECTION_PERIODS = 40  # after the first breaks, in which reflections are compared


def band_between(low: float, high: float) -> Corners:
    """Four ascending corners with gentle flanks, spanning at least an octave and a half."""
    widening = max(np.sqrt(_NARROWEST * low / high), 1)
    high = min(high * widening, _HIGHEST)
    low = min(low / widening, high / _NARROWEST)
    return low, _LOW_FLANK * low, _HIGH_FLANK * high, high


def direct_period(data: Array, first: Array) -> float:
    """The period of the direct wave, in samples, from short stacks along its picks."""
    period = 1 / mean_frequency(data, 1.0)
    for _ in range(2):
        period = 1 / mean_frequency(_stacks_about(data, first, period)[0], 1.0)
    return period


def usable_band(data: Array, first: Array, period: float) -> Corners:
    """Where the direct wave is within 26 dB of its peak and clear of the noise ahead of it."""
    from scipy import fft
    from scipy.ndimage import uniform_filter1d

    direct, ahead = _stacks_about(data, first, period)
    size, norm = fft.next_fast_len(8 * direct.shape[1]), np.sqrt(row_dot(direct, direct))[:, None]
    signal, noise = (
        uniform_filter1d(np.median(np.abs(fft.rfft(ratio(part, norm), size)), axis=0), 9) for part in (direct, ahead)
    )
    peak = int(np.argmax(signal - noise))
    weak = signal < np.maximum(_WEAKEST * signal[peak], _OVER_NOISE * noise)
    low = max(np.flatnonzero(np.append(True, weak[1:peak]))[-1], _LOWEST * peak, 1)
    high = max(peak + np.argmax(np.append(weak[peak:], True)), low)
    return band_between(low / size, high / size)


def _stacks_about(data: Array, first: Array, period: float) -> tuple[Array, Array]:
    """Tapered stacks of neighbouring rows along their picks: of the direct wave, and of the noise well ahead of it."""
    length = int(np.clip(np.ptp(_WINDOW) * period, 16, data.shape[1]))
    start = first + _WINDOW[0] / np.ptp(_WINDOW) * length - 2 * length
    whole = np.round(start).astype(int)
    rows = slice(None, None, max(len(data) // (16 * _STACKS), 1))
    cut = delay_rows(windows(data[rows], whole[rows], 3 * length), (whole - start)[rows])
    stacks = np.add.reduceat(unit_rows(cut), np.arange(0, len(cut), max(len(cut) // _STACKS, 1)))
    taper = ramp(np.minimum(np.arange(length) / (0.15 * length), np.arange(length)[::-1] / (0.5 * length)))
    return stacks[:, -length:] * taper, stacks[:, :length] * taper


def reflection_band(up: Array, first: Array, band: Corners, gauge: float) -> Corners:
    """The band less the high frequencies at which a deconvolved upgoing wave does not carry on from level to level.

    The direct wave is far stronger than its reflections, and so is clear at frequencies where they are drowned.
    ``gauge`` rows share their noise, so levels are compared beyond that.
    """
    from scipy import fft
    from scipy.ndimage import uniform_filter1d

    period = 2 / (band[1] + band[2])
    eighth_wavelength = period * len(up) / (8 * np.ptp(first) + 1e-9)
    group = int(np.clip(max(eighth_wavelength, gauge), 1, max(len(up) // 12, 1)))
    starts = np.ceil(first).astype(int)
    early = unit_rows(windows(up, starts, min(round(_REFLECTION_PERIODS * period), up.shape[1])))
    section = group_sums(flattened(early, -first - starts)[0], group, np.ones(len(up)))
    spectra, frequencies = fft.rfft(section), fft.rfftfreq(section.shape[1])
    apart = 2 if gauge > 1 else 1
    sums = [(spectra[apart:] * spectra[:-apart].conj()).real.mean(axis=0), (np.abs(spectra) ** 2).mean(axis=0)]
    coherence = ratio(*uniform_filter1d(np.array(sums, float), int(band[3] / 12 / frequencies[1]) + 1))
    coherence *= (frequencies > band[1]) & (frequencies < band[3])
    chance = 3 / np.sqrt(7 * len(section))  # three standard errors, with some seven independent bins in the smoothing
    if coherence.max() < 1.2 * chance:
        return band
    gain = np.cumsum((coherence - max(0.3 * coherence.max(), chance)) * (frequencies > band[1]))
    top = max(float(frequencies[np.argmax(gain)]), 3 * band[1])
    return band[0], band[1], min(0.8 * top, band[2]), min(1.1 * top, band[3])

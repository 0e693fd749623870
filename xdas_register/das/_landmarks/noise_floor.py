"""What each channel records between arrivals."""

from __future__ import annotations

import numpy as np

from xdas_register._core.names import Array

_FRAMES_WANTED = 12  # in a record at least, so that some fall between the arrivals
_MOST_FRAMES = 24  # more would cost time, and say the same
_FRAME_SAMPLES = (4, 128)  # the shortest that has a spectrum, and the longest that is of use
_BAND_STARTS = np.array([0, 0.125, 0.25, 0.5, 0.75])  # of the Nyquist frequency
_QUIET_SHARE = 1 / 3  # of the frames, which are taken for noise


def floor_power(rows: Array) -> Array:
    """The power of each row's noise floor, but for a factor that all share.

    An arrival is short and a sweep is narrow, so in each band of frequency some frames hold noise alone.
    """
    from scipy import fft

    samples = rows.shape[1]
    power_of_two = 2 ** int(np.log2(max(samples / _FRAMES_WANTED, 1)))
    length = min(int(np.clip(power_of_two, *_FRAME_SAMPLES)), samples)
    starts = np.linspace(0, samples - length, min(samples // length, _MOST_FRAMES)).astype(int)
    taper = np.hanning(length + 2)[1:-1].astype(rows.dtype)
    frames = np.lib.stride_tricks.sliding_window_view(rows, length, axis=1)[:, starts]
    spectra = fft.rfft(frames * taper)

    bands = np.unique(np.round(_BAND_STARTS * (length // 2)))
    band_of_bin = np.searchsorted(bands, np.arange(spectra.shape[-1]), side="right") - 1
    in_band = np.eye(len(bands), dtype=rows.dtype)[band_of_bin]
    power = (spectra.real**2 + spectra.imag**2) @ in_band
    quietest = np.sort(power, axis=1)[:, : max(int(_QUIET_SHARE * len(starts)), 1)]
    return quietest.mean(axis=1).sum(axis=1) / (length * (taper @ taper))

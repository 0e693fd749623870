"""Going down to the lowest sampling rate that carries a band, where medians and transforms are quicker, and back."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from xdas_register._core.blocks import BLOCK_SAMPLES, in_blocks
from xdas_register._core.names import Array
from xdas_register.signal._fourier import trapezoid

_SAMPLES_AT_TOP = 4  # in a period of the band's highest frequency, which leaves medians room to work in
_PADDING = 64  # samples of zeros, so that the end of a row does not wrap round to its start
_ANTI_ALIAS = (0, 0, 0.3, 0.5)  # cycles a new sample: flat to beyond the band, and zero at the Nyquist frequency


@dataclass(frozen=True)
class Resampler:
    """Between rows of ``samples`` at the recorded rate and a lower one, by transforms of ``size`` and ``low_size``."""

    samples: int
    size: int
    low_size: int

    @classmethod
    def for_band(cls, samples: int, top: float) -> Resampler:
        """For a band that ends at ``top`` cycles a recorded sample."""
        from scipy import fft

        size = fft.next_fast_len(samples + _PADDING, real=True)
        low_size = fft.next_fast_len(int(size * _SAMPLES_AT_TOP * top), real=True)
        return cls(samples, size, min(low_size, size))

    @property
    def rate(self) -> float:
        """The lower rate over the recorded one."""
        return self.low_size / self.size

    def down(self, rows: Array) -> Array:
        from scipy import fft

        if self.low_size == self.size:
            return rows
        gain = self.rate * trapezoid(fft.rfftfreq(self.low_size), _ANTI_ALIAS)
        return _resampled(rows, self.size, self.low_size, gain, int(np.ceil(self.samples * self.rate)))

    def up(self, rows: Array) -> Array:
        if self.low_size == self.size:
            return rows
        gain = np.full(self.low_size // 2 + 1, 1 / self.rate)
        return _resampled(rows, self.low_size, self.size, gain, self.samples)


def _resampled(rows: Array, old_size: int, new_size: int, gain: Array, length: int) -> Array:
    from scipy import fft

    out = np.empty((len(rows), length), rows.dtype)
    gain = gain.astype(rows.dtype)

    def work(block: slice) -> None:
        out[block] = fft.irfft(fft.rfft(rows[block], old_size)[:, : len(gain)] * gain, new_size)[:, :length]

    in_blocks(work, len(rows), BLOCK_SAMPLES // (2 * old_size))
    return out

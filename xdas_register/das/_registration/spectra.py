"""The shots of a pair of gathers as spectra whose dot products are correlations."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from xdas_register._core.blocks import BLOCK_SAMPLES, in_blocks
from xdas_register._core.errors import NoMatchError
from xdas_register._core.names import Array
from xdas_register._core.panels import Panel
from xdas_register._core.progress import progress
from xdas_register.das._registration.pairing import Side
from xdas_register.signal._arrays import ramp, ratio, unit_rows
from xdas_register.signal._fourier import checked_corners, trapezoid

_CACHE_BYTES = 2**27  # spectra kept between passes; the shots beyond this are read again


class Spectra:
    """The shots of one or two sides as unit-length spectra on one frequency axis, read one shot at a time.

    A dot product of two rows, viewed as real numbers, is the zero-lag correlation of the traces. ``whiten`` is the
    power of the amplitude spectrum that is divided out; the same filter goes on both sides, so it moves no match.
    """

    def __init__(
        self, sides: Sequence[Side], band: Sequence[float] | None = None, margin: float = 0.0, whiten: float = 0.5
    ) -> None:
        from scipy import fft

        self.sides, self._whiten = tuple(sides), whiten
        gathers = [side.gather for side in sides]
        self.indices = list(np.ndindex(gathers[0].extra_shape))
        spans = [(side.gather.times[0] + side.delay, side.gather.times[-1] + side.delay) for side in sides]
        self._start, self._end = max(span[0] for span in spans), min(span[1] for span in spans)
        self.dt = max(gather.dt for gather in gathers)
        if self._end - self._start < 15 * self.dt:
            listed = " and ".join(f"{first:g} to {last:g} s" for first, last in spans)
            raise NoMatchError(f"Fewer than 16 samples are there to compare: the times run {listed}. Check the clocks.")
        size = fft.next_fast_len(int((self._end - self._start + margin) / self.dt + 1.5), real=True)
        self._period = size * self.dt
        f = fft.rfftfreq(size, self.dt)[: (size + 1) // 2]
        gain = np.ones(len(f)) if band is None else trapezoid(f, checked_corners(band, self.dt, "band"), "ormsby")
        passed = np.flatnonzero((gain > 0) & (f > 0))
        if len(passed) < 3:
            raise ValueError(f"band {tuple(band or ())} is too narrow for a record of {self._period:g} s. Widen it.")
        self._bins = slice(passed[0], passed[-1] + 1)
        self.frequencies, self._gain = f[self._bins], gain[self._bins]
        self._colour: Array | None = None
        self._cache: dict[int, list[Array]] = {}
        per_shot = 8 * len(self.frequencies) * sum(len(side.labels) for side in sides)
        self.sample = self.spread_shots(max(_CACHE_BYTES // per_shot, 1))

    def spread_shots(self, most: int) -> list[int]:
        """The numbers of at most so many shots, from first to last."""
        return (
            np.unique(np.linspace(0, len(self.indices) - 1, min(most, len(self.indices))).round()).astype(int).tolist()
        )

    def shots(self, numbers: Sequence[int] | None = None) -> Iterator[list[Array]]:
        """One array a side, for every shot or those numbered. Those in ``sample`` are kept for the next pass."""
        numbers = range(len(self.indices)) if numbers is None else numbers
        for number in progress(numbers, len(numbers), "shots"):
            spectra = self._cache.get(number) or self._read(number)
            if number in self.sample:
                self._cache[number] = spectra
            yield spectra

    def _read(self, number: int) -> list[Array]:
        raw = [self._transform(side, side.gather.panel(self.indices[number])) for side in self.sides]
        if self._colour is None and all(rows.any() for rows in raw):
            self._colour = self._flattener(raw)
        for rows in raw:
            if self._colour is not None:
                rows *= self._colour
            real(rows)[:] = unit_rows(real(rows))
        return raw

    def _flattener(self, raw: list[Array]) -> Array:
        """Tame the strongest frequencies without lifting the noise floor."""
        from scipy.ndimage import uniform_filter1d

        power = sum((np.abs(unit(rows[:: max(len(rows) // 64, 1)])) ** 2).mean(axis=0) for rows in raw)
        power = np.maximum(uniform_filter1d(np.asarray(power, float), max(len(self.frequencies) // 100, 3)), 0)
        floor = max(10 * np.median(power), 1e-4 * power.max()) if self._whiten < 1 else 1e-7 * power.max()
        return ((np.maximum(power, floor) / power.max()) ** (-self._whiten / 2) * self._gain).astype(np.float32)

    def _transform(self, side: Side, panel: Panel) -> Array:
        from scipy import fft

        times = panel.times + side.delay
        inside = np.flatnonzero((times > self._start - 0.01 * panel.dt) & (times < self._end + 0.01 * panel.dt))
        data, times = side.channels(panel, slice(inside[0], inside[-1] + 1)), times[inside]
        edge = 0.02 * (self._end - self._start) + self.dt
        taper = ramp(np.minimum(times - self._start, self._end - times) / edge).astype(np.float32)
        f, size = self.frequencies, self._period / panel.dt
        turn = np.exp(-2j * np.pi * f * (times[0] - self._start)) * (1j * f / f[-1]) ** side.derivatives
        out = np.empty((len(data), len(f)), np.complex64)

        def work(rows: slice) -> None:
            block = ((data[rows] - data[rows].mean(axis=1, keepdims=True)) * taper).astype(np.float32, copy=False)
            if abs(size - round(size)) < 1e-3:
                spectrum = fft.rfft(block, round(size))[:, self._bins]
            else:  # the sampling rates are in no whole ratio
                from scipy.signal import zoom_fft

                spectrum = zoom_fft(block, [f[0], f[-1]], len(f), fs=1 / panel.dt, endpoint=True)
            np.multiply(spectrum, turn.astype(np.complex64), out=out[rows], casting="same_kind")

        in_blocks(work, len(data), BLOCK_SAMPLES // data.shape[1])
        return out


def real(spectra: Array) -> Array:
    """Complex rows viewed as real ones of twice the length."""
    return spectra.view(np.float32)


def unit(spectra: Array) -> Array:
    """Complex rows scaled to unit length."""
    return unit_rows(real(np.ascontiguousarray(spectra))).view(np.complex64)


def without_common_mode(groups: Sequence[Array], means: Sequence[Array]) -> list[Array]:
    """Real rows with their components along the mean traces taken out, at unit length again.

    Subtracting each gather's own mean would also subtract signal, and different signal from each. A projection is one
    linear filter in time, the same for all traces, so two traces that were equal stay equal.
    """
    basis: list[Array] = []
    for mean in means:
        vector = mean - sum((mean @ axis) * axis for axis in basis)
        if vector @ vector > 1e-6 * (mean @ mean) > 0:
            basis.append(vector / np.sqrt(vector @ vector))
    if not basis:
        return [unit_rows(rows) for rows in groups]
    axes, cleaned = np.array(basis), []
    for rows in groups:
        left = (rows @ axes.T) @ axes
        np.subtract(rows, left, out=left)
        length = np.sqrt(np.einsum("it,it->i", left, left))
        left *= ratio(length > 1e-5, length)[:, None]
        cleaned.append(left)
    return cleaned

"""A strip of the panel cut along the rough onsets: one pulse for each group of rows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from xdas_register._core.names import Array
from xdas_register.signal._arrays import group_sums, ramp, ratio, row_dot, unit_rows, windows
from xdas_register.signal._arrivals.band import SHORTEST_PERIOD, TOP_OVER_CENTRE
from xdas_register.signal._arrivals.grid import noise_block
from xdas_register.signal._arrivals.tracking import Track
from xdas_register.signal._fourier import phasors, trapezoid

_REACH = 8.0  # periods either side of the onset
MAIN_LOBES = (-0.5, 1.5)  # periods from the onset, which hold a pulse's peak
_AHEAD = (-6, -1.5)  # periods from the onset, which hold only noise even if the rough onset is late
_FINE_SAMPLES = 32  # in a period, so that reading between them along straight lines is exact enough
_ABOVE_NOISE = 3.0  # power of the pulses over that ahead of them, at the top of their band
_CLEAN = 1e-3  # of its own height; no pulse is taken to be freer of noise than this
_LEAST_AHEAD = 1 / 4  # periods of a row that are taken for its noise, however soon after its start the arrival comes
# The bands of the pulses. Flanks are gentle, because a sharp one would ring ahead of the onset.
_BROAD_FLANK = (0.7, 1.8)  # of the measured top frequency
_NARROW_BAND = (0.05, 0.4, 0.7 * TOP_OVER_CENTRE, 1.3 * TOP_OVER_CENTRE)  # cycles a period
# Measuring them
_MEASURED = 3  # periods, from one ahead of the onset
_TAIL_TAPER = 3  # times as long as the half period over which that window opens
_OVERSAMPLING = 4  # of its spectrum
_SMOOTHING = 3  # frequencies of that spectrum
_SHORTEST_CHANGE = 1 / 4  # the pulses' period lies between this share of the one tracked in, and twice it


@dataclass(frozen=True)
class Strip:
    """One pulse for each group of rows, finely sampled, with the rough onset in the middle.

    ``broad`` keeps all of the signal's band, to read onsets from; ``narrow`` is its strongest part, to correlate.
    ``origin`` is the panel's sample at the middle of each pulse, ``row`` its fractional row, ``place`` its position.
    ``period`` and ``shift`` count fine samples, of which ``fine`` make one of the panel's. Pulses are read ``shift``
    later than the middle, and times ``sign``, which lines them up.
    """

    broad: Array
    narrow: Array
    origin: Array
    row: Array
    place: Array
    seen: Array
    period: float
    fine: float
    shift: Array
    sign: Array

    @property
    def times(self) -> Array:
        """Where the pulses are read from, in the panel's samples."""
        return self.origin + self.shift / self.fine

    def count(self, periods: float) -> int:
        """Fine samples in so many periods."""
        return round(periods * self.period)

    def cut(self, pulses: Array, start: float, stop: float) -> Array:
        """``broad`` or ``narrow`` as lined up, from ``start`` to ``stop`` periods."""
        first = pulses.shape[1] // 2 + self.shift + self.count(start)
        whole = np.floor(first).astype(int)
        part = windows(pulses, whole, self.count(stop) - self.count(start) + 1)
        share = (first - whole)[:, None]
        return (part[:, :-1] * (1 - share) + part[:, 1:] * share) * self.sign[:, None]

    def noise(self, pulses: Array) -> Array:
        """The rms of each pulse's trace, well ahead of it."""
        ahead = self.cut(pulses, *_AHEAD)
        height = np.abs(self.cut(pulses, *MAIN_LOBES)).max(axis=1)
        return np.maximum(ahead.std(axis=1), _CLEAN * height)

    def clarity(self, window: tuple[float, float]) -> Array:
        """The rms of each narrow pulse in a ``window`` of periods, over that of its noise."""
        return ratio(self.cut(self.narrow, *window).std(axis=1), self.noise(self.narrow))


@dataclass(frozen=True)
class _Groups:
    """Groups of ``size`` consecutive rows. Only ``good`` rows count, and a group without any is left out."""

    size: int
    good: Array

    @property
    def used(self) -> Array:
        return self._sums(self.good) > 0

    def means(self, values: Array) -> Array:
        return self._sums(np.where(self.good, values, 0))[self.used] / self._sums(self.good)[self.used]

    def _sums(self, values: Array) -> Array:
        return np.add.reduceat(values, np.arange(0, len(values), self.size))


def cut_strip(rows: Array, good: Array, places: Array, track: Track, period: float) -> Strip:
    """Cut the rows along a track, and measure the band of what arrives there."""
    from scipy import fft

    half = int(np.ceil(_REACH * period))
    size = fft.next_fast_len(2 * half + int(2 * period), real=True)
    groups = _Groups(track.grid.group, good)
    spectra = _group_spectra(rows, track, groups, period, half, size)
    seen = groups.means(track.seen) >= 0.5
    period, top = _pulse_band(fft.irfft(spectra[seen], size), period)
    frequencies = fft.rfftfreq(size)
    broad = trapezoid(frequencies, (0, 0, _BROAD_FLANK[0] * top, _BROAD_FLANK[1] * top))
    narrow = trapezoid(frequencies * period, _NARROW_BAND)
    # A longer inverse transform samples the same pulses more finely.
    fine_size = 2 * fft.next_fast_len(int(size * _FINE_SAMPLES / period / 2), real=True)
    return Strip(
        broad=fft.irfft(spectra * broad, fine_size),
        narrow=fft.irfft(spectra * narrow, fine_size),
        origin=groups.means(track.onset),
        row=groups.means(np.arange(len(rows))),
        place=groups.means(places),
        seen=seen,
        period=period * fine_size / size,
        fine=fine_size / size,
        shift=np.zeros(len(spectra)),
        sign=np.ones(len(spectra)),
    )


def _group_spectra(rows: Array, track: Track, groups: _Groups, period: float, half: int, size: int) -> Array:
    """The spectrum, of unit length, of each group's stack of ``half`` samples either side of the rough onsets."""
    from scipy import fft

    whole = np.round(track.onset).astype(int)
    cuts = _cuts(rows, track.start, whole - half, 2 * half, period)
    # Each pulse is moved so that its onset lies in the middle of the transform.
    moves = whole - track.onset + size / 2 - half
    spectra = fft.rfft(cuts, size) * phasors(-2 * np.pi * moves[:, None] * fft.rfftfreq(size), cuts)
    # Rows are weighted inversely to their noise.
    ahead = cuts[:, : half - round(period)]
    weight = ratio(groups.good, row_dot(ahead, ahead) + _CLEAN**2 * row_dot(cuts, cuts))
    stacks = group_sums(spectra, groups.size, weight / weight.max())[groups.used]
    # Seen as pairs of real numbers, a complex row has the same length.
    return unit_rows(stacks.view(cuts.dtype)).view(spectra.dtype)


def _cuts(rows: Array, live_from: Array, first: Array, length: int, period: float) -> Array:
    """``length`` samples of each row from its ``first``, less the level that it holds ahead of the middle.

    What a mute or the record's start has cut off is filled with the row's own noise, so that no edge is left to be
    taken for an onset: with what it holds ahead of the arrival, or its quietest stretch if that is quieter.
    """
    cuts = windows(rows, first, length)
    missing = np.clip(live_from - first, 0, length)
    block = max(noise_block(period, rows.shape[1]), 2)
    before_arrival = length // 2 - round(period)
    for row in np.flatnonzero((missing > 0) & (missing < length) & (live_from + block <= rows.shape[1])):
        live = rows[row, live_from[row] :]
        blocks = live[: len(live) // block * block].reshape(-1, block)
        ahead = live[: max(before_arrival - missing[row], round(_LEAST_AHEAD * period), 2)]
        quiet = min(ahead, blocks[np.argmin(blocks.var(axis=1))], key=np.var)
        to_and_fro = np.resize(np.append(quiet, quiet[::-1]), missing[row])
        cuts[row, : missing[row]] = to_and_fro[::-1]
    return cuts - cuts[:, :before_arrival].mean(axis=1, keepdims=True)


def _pulse_band(pulses: Array, period: float) -> tuple[float, float]:
    """The pulses' period and top frequency, from what they hold beyond the noise ahead of them."""
    from scipy import fft

    size = fft.next_fast_len(_OVERSAMPLING * round(_MEASURED * period), real=True)
    signal, noise = _signal_and_noise_power(pulses, period, size)
    clear = signal > _ABOVE_NOISE * noise
    excess = np.where(clear, signal - noise, 0)
    if not excess[1:].any():
        return period, TOP_OVER_CENTRE / period
    mean_period = excess.sum() / (excess @ fft.rfftfreq(size))
    period = float(np.clip(mean_period, max(_SHORTEST_CHANGE * period, SHORTEST_PERIOD), 2 * period))
    peak = int(np.argmax(excess))
    first_in_noise = peak + int(np.argmin(np.append(clear[peak:], False)))
    return period, max(first_in_noise / size, TOP_OVER_CENTRE / period)


def _signal_and_noise_power(pulses: Array, period: float, size: int) -> tuple[Array, Array]:
    """The median power spectrum of the pulses, each of unit energy; and of as long a window just ahead of them."""
    from scipy import fft
    from scipy.ndimage import uniform_filter1d

    length = round(_MEASURED * period)
    taper = ramp(np.minimum(np.arange(length) + 0.5, np.arange(length)[::-1] / _TAIL_TAPER) / (period / 2))
    first = pulses.shape[1] // 2 - round(period)
    signal = pulses[:, first : first + length] * taper
    noise = pulses[:, first - length : first] * taper
    weight = ratio(1, row_dot(signal, signal))[:, None]

    def power(part: Array) -> Array:
        return uniform_filter1d(np.median(weight * np.abs(fft.rfft(part, size)) ** 2, axis=0), _SMOOTHING)

    return power(signal), power(noise)

"""A strip of the panel cut along the rough onsets, and its pulses lined up with each other."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from xdas_register._core.names import Array
from xdas_register.signal._arrays import group_sums, peak_position, ramp, ratio, row_dot, unit_rows, windows
from xdas_register.signal._arrivals.band import SHORTEST_PERIOD, TOP_OVER_CENTRE
from xdas_register.signal._arrivals.grid import FEWEST_DENSE
from xdas_register.signal._arrivals.paths import best_path
from xdas_register.signal._arrivals.tracking import Track
from xdas_register.signal._fourier import phasors, trapezoid
from xdas_register.signal._median import running_median
from xdas_register.signal._smoothing import levelled, smoothed

_REACH = 8.0  # periods either side of the onset
_FINE_SAMPLES = 32  # in a period, so that reading between them along straight lines is exact enough
_ABOVE_NOISE = 3.0  # power of the pulses over that ahead of them, at the top of their band
_ALIKE = 0.9  # correlation, below which a pulse is too faint to tell its sign
_FLIP = 0.2  # half a cycle off, a pulse correlates this much less than it does turned over
_CLEAR = 30.0  # squared signal-to-noise ratio beyond which a pulse has no more say
_SHIFT_TOLL = 12.0  # for moving a period from one pulse to the next, in that same unit
_PILOT_SHARE = 1 / 8  # of the line, in the stack with which a pulse is compared
_PULSES_COMPARED = 5
_SAME_SHAPE = 0.98  # correlation with their median, at which a pulse has its onset where they have theirs
_CLEAR_ALONE = 10.0  # peak over noise, above which the odd pulse of another shape is read by itself
_CLEAN = 1e-3  # of its own height; no pulse is taken to be freer of noise than this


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
        ahead = self.cut(pulses, -6, -1.5)
        height = np.abs(self.cut(pulses, -0.5, 1.5)).max(axis=1)
        return np.maximum(ahead.std(axis=1), _CLEAN * height)


def cut_strip(rows: Array, good: Array, places: Array, track: Track, period: float) -> Strip:
    """Cut the rows along a track, and measure the band of what arrives there."""
    from scipy import fft

    half = int(np.ceil(_REACH * period))
    size = fft.next_fast_len(2 * half + int(2 * period), real=True)
    whole = np.round(track.onset).astype(int)
    cuts = _cuts(rows, track.start, whole - half, 2 * half, period)
    ahead = cuts[:, : half - round(period)]
    weight = ratio(good, row_dot(ahead, ahead) + _CLEAN**2 * row_dot(cuts, cuts))
    group = track.grid.group
    # Each pulse is moved so that its onset lies in the middle of the transform.
    moves = whole - track.onset + size / 2 - half
    spectra = fft.rfft(cuts, size) * phasors(-2 * np.pi * moves[:, None] * fft.rfftfreq(size), cuts)
    members = np.add.reduceat(good, np.arange(0, len(rows), group))
    used = members > 0
    spectra = unit_rows(group_sums(spectra, group, weight / weight.max())[used].view(cuts.dtype)).view(spectra.dtype)

    def mean(values: Array) -> Array:
        return np.add.reduceat(values * good, np.arange(0, len(rows), group))[used] / members[used]

    seen = mean(track.seen) >= 0.5
    period, top = _pulse_band(fft.irfft(spectra[seen], size), period)
    fine_size = 2 * fft.next_fast_len(int(size * _FINE_SAMPLES / period / 2), real=True)
    frequencies = fft.rfftfreq(size)
    broad = trapezoid(frequencies, (0, 0, 0.7 * top, 1.8 * top))
    narrow = trapezoid(frequencies * period, (0.05, 0.4, 0.7 * TOP_OVER_CENTRE, 1.3 * TOP_OVER_CENTRE))
    return Strip(
        broad=fft.irfft(spectra * broad, fine_size),
        narrow=fft.irfft(spectra * narrow, fine_size),
        origin=mean(track.onset),
        row=mean(np.arange(len(rows))),
        place=mean(places),
        seen=seen,
        period=period * fine_size / size,
        fine=fine_size / size,
        shift=np.zeros(used.sum()),
        sign=np.ones(used.sum()),
    )


def _cuts(rows: Array, live_from: Array, first: Array, length: int, period: float) -> Array:
    """``length`` samples of each row from its ``first``, less the level that it holds ahead of the middle.

    What a mute or the record's start has cut off is filled with the row's own noise, so that no edge is left to be
    taken for an onset: with what it holds ahead of the arrival, or its quietest stretch if that is quieter.
    """
    cuts, missing = windows(rows, first, length), np.clip(live_from - first, 0, length)
    size = max(min(round(2 * period), rows.shape[1] // 8), 2)
    for row in np.flatnonzero((missing > 0) & (missing < length) & (live_from + size <= rows.shape[1])):
        live = rows[row, live_from[row] :]
        blocks = live[: len(live) // size * size].reshape(-1, size)
        ahead = live[: max(length // 2 - missing[row] - round(period), round(period / 4), 2)]
        quiet = min(ahead, blocks[np.argmin(blocks.var(axis=1))], key=np.var)
        mirrored = np.resize(np.append(quiet, quiet[::-1]), missing[row])[::-1]
        cuts[row, : missing[row]] = mirrored
    return cuts - cuts[:, : length // 2 - round(period)].mean(axis=1, keepdims=True)


def _pulse_band(pulses: Array, period: float) -> tuple[float, float]:
    """The pulses' period and top frequency, from what they hold beyond the noise ahead of them."""
    from scipy import fft
    from scipy.ndimage import uniform_filter1d

    middle, length = pulses.shape[1] // 2, round(3 * period)
    size = fft.next_fast_len(4 * length, real=True)
    taper = ramp(np.minimum(np.arange(length) + 0.5, np.arange(length)[::-1] / 3) / (period / 2))
    first = middle - round(period)
    signal, noise = (pulses[:, start : start + length] * taper for start in (first, first - length))
    norm = ratio(1, row_dot(signal, signal))[:, None]
    signal, noise = (
        uniform_filter1d(np.median(norm * np.abs(fft.rfft(part, size)) ** 2, axis=0), 3) for part in (signal, noise)
    )
    frequencies = fft.rfftfreq(size)
    clear = signal > _ABOVE_NOISE * noise
    excess = (signal - noise) * clear
    if not excess[1:].any():
        return period, TOP_OVER_CENTRE / period
    period = float(np.clip(excess.sum() / (excess @ frequencies), max(period / 4, SHORTEST_PERIOD), 2 * period))
    peak = int(np.argmax(excess))
    end = peak + int(np.argmin(np.append(clear[peak:], False)))
    return period, max(end / size, TOP_OVER_CENTRE / period)


def lined_up(strip: Strip, window: tuple[float, float]) -> Strip:
    """The strip with its pulses moved to match their neighbours' stack within a ``window`` of periods.

    A clear pulse goes where it correlates best. A faint one keeps to the cycle, and the trend, of those beside it.
    Horizontal geophones change sign from level to level: a pulse is turned over if it then fits clearly better.
    """
    start, stop = window
    if len(strip.shift) < 2:
        return strip
    clarity = np.minimum(
        ratio(strip.cut(strip.narrow, start, stop).std(axis=1), strip.noise(strip.narrow)) ** 2, _CLEAR
    )
    for lag, local in ((0.6, False), (0.6, True), (0.25, True)):
        pilots = _pilots(unit_rows(strip.cut(strip.narrow, start, stop)), clarity * strip.seen, local)
        match = correlations(strip.cut(strip.narrow, start - lag, stop + lag), pilots)
        merit = np.maximum(match, np.where(match < -_ALIKE, -match - _FLIP, -1)) * clarity[:, None]
        path = best_path(merit, _SHIFT_TOLL / strip.period)
        at_path = np.take_along_axis(match, path[:, None], axis=1)
        flipped = np.where(at_path[:, 0] < -_ALIKE, -1, 1)
        near = np.abs(np.arange(match.shape[1]) - path[:, None]) <= strip.period / 6
        move = (
            peak_position(np.where(near, match * flipped[:, None], -1)) + strip.count(start - lag) - strip.count(start)
        )
        strip = _moved(replace(strip, sign=strip.sign * flipped), move, clarity)
    return strip


def _pilots(pulses: Array, weight: Array, local: bool) -> Array:
    """What each pulse should look like: the stack of those around it, or the principal component of them all."""
    from scipy.ndimage import uniform_filter1d

    weighted = pulses * (weight + 1e-3)[:, None]
    if local:
        return unit_rows(uniform_filter1d(weighted, max(int(len(pulses) * _PILOT_SHARE), 5) | 1, axis=0, mode="mirror"))
    principal = np.linalg.eigh(weighted.T @ pulses)[1][:, -1]
    return np.broadcast_to(principal * np.sign(weighted.sum(axis=0) @ principal or 1), pulses.shape)


def correlations(pulses: Array, pilots: Array) -> Array:
    """The correlation coefficient of each pilot with its longer pulse, at every lag."""
    slid = np.lib.stride_tricks.sliding_window_view(pulses, pilots.shape[1], axis=1)
    return ratio(np.einsum("klt,kt->kl", slid, pilots), np.sqrt(row_dot(slid, slid)))


def _moved(strip: Strip, move: Array, clarity: Array) -> Strip:
    """The strip with measured moves applied, each as far as its noise allows."""
    # A phase error of one radian goes with a signal-to-noise ratio of one. Clear pulses are taken as exact.
    variance = (strip.period / (2 * np.pi)) ** 2 * (ratio(1, np.maximum(clarity - 1, 0.1)) - 1 / _CLEAR)
    measured = strip.times * strip.fine + move
    times = smoothed(measured, variance, strip.place, least_bend=strip.period / 60)
    return replace(strip, shift=times - strip.origin * strip.fine)


def local_stacks(strip: Strip, pulses: Array, start: float, stop: float, wanted: float) -> tuple[Array, Array]:
    """For each pulse, the narrowest stack about it whose peak is ``wanted`` times its noise; and the pulse's clarity.

    That is the ratio reached, over the root of the number of pulses that share it.
    """
    cut, noise = strip.cut(pulses, start, stop), strip.noise(pulses)
    cut = ratio(cut, noise[:, None])
    total = np.cumsum(np.pad(cut, ((1, 0), (0, 0))), axis=0)
    core = slice(strip.count(-0.5) - strip.count(start), strip.count(1.5) - strip.count(start))
    stacks, reached, index = cut.copy(), np.abs(cut[:, core]).max(axis=1), np.arange(len(cut))
    clarity, reach = reached.copy(), 1
    while reach <= len(cut) * _PILOT_SHARE and (faint := index[reached < wanted]).size:
        first, last = np.maximum(faint - reach, 0), np.minimum(faint + reach + 1, len(cut))
        stacks[faint] = (total[last] - total[first]) / np.sqrt(last - first)[:, None]
        reached[faint] = np.abs(stacks[faint, core]).max(axis=1)
        clarity[faint] = reached[faint] / np.sqrt(last - first)
        reach *= 2
    return stacks, clarity


def with_offsets(strip: Strip, offsets: Array, clarity: Array) -> Array:
    """The panel's samples that lie ``offsets`` from the lined-up pulses, as read on pulses of that ``clarity``.

    Lining up has taken out what differs from trace to trace, so faint readings give way to the clear ones about them.
    """
    shapes = unit_rows(strip.cut(strip.narrow, -0.5, 1))
    alike = row_dot(shapes, unit_rows(running_median(shapes, _PULSES_COMPARED))) > _SAME_SHAPE
    alike &= len(alike) >= FEWEST_DENSE
    alone = ~alike & (clarity > _CLEAR_ALONE) & (alike.mean() > 0.5)
    # A faint first lobe is read on one pulse and missed on the next, though the two have the same shape.
    steady = np.where(alike, running_median(offsets[:, None], _PULSES_COMPARED)[:, 0], offsets)
    variance = (strip.period / np.maximum(clarity, 1)) ** 2 * np.where(strip.seen, 1, 100)
    steady[~alone] = levelled(steady[~alone], variance[~alone], least_step=strip.period / 300)
    return strip.times + steady / strip.fine

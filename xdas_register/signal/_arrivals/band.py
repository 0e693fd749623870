"""The signal's period, band and moveout, from what traces a gauge length apart have in common."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from xdas_register._core.names import Array
from xdas_register.signal._arrays import ceil_div, ratio, rise, row_dot, runs, unit_rows
from xdas_register.signal._fourier import mean_frequency

SHORTEST_PERIOD = 4.0  # samples; nothing shorter can be told from a spike
_PERIODS_IN_RECORD = 6  # a record holds at least this many periods of its signal
_FEWEST_PAIRS = 32  # with fewer pairs of traces, coherence is too uncertain to use
_STRETCHES = 8  # of the line, within each of which an event has much the same slope
_PAIRS_IN_STRETCH = 64  # more cost time, and share their noise through the gauge
_EDGE = 0.02  # of the record, tapered at each end
_BANDS = 48  # the spectrum is smoothed to this many bands
_FEWEST_BINS = 6  # independent ones, in each of those
_ABOVE_CHANCE = 2.5  # ratio of squared cross-spectra, to which a band reaches; noise gets there now and then,
_FAR_ABOVE_CHANCE = 4.0  # but does not stay above this
_WEAKEST = 0.05  # of the peak amplitude: 26 dB down, where a band is taken to end
_LEAST_CHANCE = 1e-8  # of the greatest squared cross-spectrum: 40 dB down in amplitude, for records without noise
_FINER = 4  # trial delays in a sample, since dense channels are a fraction of a sample apart
_TRACES_PER_LAG = 64  # an unknown gauge is taken to span less than this share of the line
HIGHEST = 0.4  # cycles a sample; nearer the Nyquist frequency, sampling rings ahead of every sharp arrival
TOP_OVER_CENTRE = 1.8  # a seismic pulse has little energy beyond this multiple of its mean frequency


@dataclass(frozen=True)
class Band:
    """``period`` in samples, the ``top`` of the band in cycles a sample, and ``moveout`` in samples a trace."""

    period: float
    top: float
    moveout: float


def _period_of(frequency: float, samples: int) -> float:
    """The period of a frequency in cycles a sample, within what a record of that length can show."""
    return float(np.clip(1 / frequency, SHORTEST_PERIOD, max(samples / _PERIODS_IN_RECORD, SHORTEST_PERIOD)))


def coherent_band(rows: Array, gauge: float, ends: Array | None = None) -> Band | None:
    """The band of the waves that cross the rows, if any do. ``gauge`` rows share their optical noise.

    The score is the cross-spectrum of pairs of rows. Chance is the same with one of each pair reversed in time, and
    alternate gauge lengths negated. With ``ends``, each row counts only up to its own.
    """
    from scipy import fft

    samples = rows.shape[1]
    ends = np.full(len(rows), samples) if ends is None else np.minimum(ends, samples)
    lag = int(np.ceil(gauge)) + 1 if gauge > 1 else max(len(rows) // _TRACES_PER_LAG, 1)
    if len(rows) - lag < _FEWEST_PAIRS:
        return None
    size = fft.next_fast_len(samples, real=True)
    cross, chance = _cross_spectra(rows, ends, lag, size)
    length = np.clip(np.median(ends[ends > 0]), 1, samples)
    width = max(cross.shape[1] // _BANDS, round(_FEWEST_BINS * samples / length))
    clear, excess = _above_chance(cross, chance, width)
    if not clear.any():
        return None
    frequencies = fft.rfftfreq(size)
    amplitude = excess**0.25  # a squared cross-spectrum is the fourth power of an amplitude
    # Weighted in decibels, so that a strong slow wave does not hide the higher frequencies of the first arrival.
    weight = np.log(np.maximum(amplitude / (_WEAKEST * amplitude.max()), 1))
    period = _period_of(float(weight @ frequencies / weight.sum()), samples)
    return Band(period, TOP_OVER_CENTRE / period, min(_moveout(cross * clear, size) / lag, _steepest(period, gauge)))


def _above_chance(cross: Array, chance: Array, width: int) -> tuple[Array, Array]:
    """Which frequencies are coherent, in averages of ``width``; and by how much their squares exceed chance."""
    from scipy.ndimage import uniform_filter1d

    def mean_square(spectra: Array) -> Array:
        return uniform_filter1d((np.abs(spectra) ** 2).mean(axis=0, dtype=float), width)

    found = mean_square(cross)
    expected = mean_square(chance) + _LEAST_CHANCE * found.max()
    clear = found > _ABOVE_CHANCE * expected
    clear[0] = False
    clear[round(2 * HIGHEST * len(clear)) :] = False
    for band in runs(clear):
        clear[band] = (found[band] > _FAR_ABOVE_CHANCE * expected[band]).sum() >= width
    return clear, (found - expected) * clear


def band_of_single_traces(rows: Array, gauge: float) -> Band:
    """The band of the rows themselves, where they are too few or too far apart to have anything in common."""
    period = _period_of(mean_frequency(rows, 1.0), rows.shape[1])
    # The strongest waves set that period, and the first arrival is often twice as high in frequency.
    # Faint waves may have too little in common to show it, so a line of many rows is still taken to be worth stacking.
    return Band(period, 2 * TOP_OVER_CENTRE / period, min(_steepest(period, gauge), period / 2))


def _steepest(period: float, gauge: float) -> float:
    """The greatest moveout that the rows can hold: a gauge passes no wave much shorter than twice its length."""
    return period / (2 * gauge) if gauge > 1 else np.inf


def _cross_spectra(rows: Array, ends: Array, lag: int, size: int) -> tuple[Array, Array]:
    """The mean cross-spectrum of rows ``lag`` apart on each stretch; and what chance gives for it."""
    from scipy import fft

    pairs = len(rows) - lag
    times = np.arange(rows.shape[1])
    edge = _EDGE * rows.shape[1]
    cross = []
    chance = []
    for stretch in np.array_split(np.arange(pairs), min(_STRETCHES, 2 * pairs // _FEWEST_PAIRS)):
        taken = stretch[:: ceil_div(len(stretch), _PAIRS_IN_STRETCH)]
        # The taper keeps out the spike or the step with which a record often opens.
        taper = rise(times, 0.0, edge) * rise(-times, -np.minimum(ends[taken], ends[taken + lag]), edge)
        upper = fft.rfft(_tapered(rows[taken], taper), size)
        lower = fft.rfft(_tapered(rows[taken + lag], taper), size)
        cross.append((upper * lower.conj()).mean(axis=0))
        # Without the conjugate, the lower row is reversed in time.
        signs = np.where(taken // lag % 2 == 0, 1, -1).astype(rows.dtype)
        chance.append((upper * lower * signs[:, None]).mean(axis=0))
    return np.array(cross), np.array(chance)


def _tapered(rows: Array, taper: Array) -> Array:
    """Rows less their means under a taper, through it, and of unit length."""
    return unit_rows((rows - ratio(row_dot(rows, taper), taper.sum(axis=1))[:, None]) * taper)


def _moveout(cross: Array, size: int) -> float:
    """The delay between the rows of a pair: its median over the stretches, weighted by how well they correlate."""
    from scipy import fft

    correlation = fft.irfft(cross, _FINER * size)
    peak = correlation.argmax(axis=1)
    delay = np.minimum(peak, _FINER * size - peak) / _FINER
    order = np.argsort(delay)
    share = ratio(np.cumsum(correlation.max(axis=1)[order]), correlation.max(axis=1).sum())
    return float(delay[order][np.argmax(share >= 0.5)])

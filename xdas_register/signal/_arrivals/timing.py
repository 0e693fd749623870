"""One pass over a panel: track the first arrival in a band, time its pulses, and carry the times to every row."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from xdas_register._core.names import Array
from xdas_register.signal._arrays import extended, ratio
from xdas_register.signal._arrivals.band import Band
from xdas_register.signal._arrivals.onsets import ONSET_WINDOW, first_lobes, on_first_lobes
from xdas_register.signal._arrivals.quality import DOUBTFUL, TRUSTED, pick_quality
from xdas_register.signal._arrivals.strip import Strip, cut_strip
from xdas_register.signal._arrivals.tracking import Limits, Track, Tracker
from xdas_register.signal._arrivals.wavelet import CENTRE_WINDOW, Verdict, centred, centres, judge_wavelet
from xdas_register.signal._smoothing import smoothed

_IN_STEP_ROWS = 24  # if so many do the same thing on the same sample, near the start, it is the recorder and no wave
_LONGEST_OPENING = 0.1  # of the record
_CROSSTALK = 10.0  # times the usual size of a sample
_FEWEST_ON_STACKS = 0.05  # share of trusted picks, below which there is no arrival;
_FEWEST_ON_TRACES = 0.25  # single traces are trusted by chance more often
_PLAIN_ARRIVAL = 2.0  # mean score above chance of an arrival that is surely there, however hard it is to time
_GRADUAL = 0.7  # of the score of the event behind it
_LONGEST_RIPPLE = 6.0  # periods
_FAINT_ERROR = 0.2  # periods, of a pick of quality 0.2
_LEAST_BEND = 0.02  # periods, from pulse to pulse
_LONGEST_EXTENSION = 3  # pulses beyond the last measured one that still get a time from its trend


@dataclass(frozen=True)
class Clues:
    """What is known beforehand, in samples and rows.

    The arrival lies between ``earliest`` and ``latest``, and the source fired at ``shot``. ``gauge`` rows share their
    noise. ``places`` ascend along the line, and ``in_steel`` is the time that a wave in casing takes to each row.
    ``suspect`` rows look bad beside their neighbours, as those next to a source do too.
    """

    earliest: Array | float = -np.inf
    latest: Array | float = np.inf
    shot: float = 0.0
    zero_phase: bool | None = None
    gauge: float = 0.0
    places: Array | None = None
    in_steel: Array | None = None
    suspect: Array | bool = False

    def places_of(self, rows: int) -> Array:
        """The places; or the rows' numbers, where there are none or some repeat."""
        distinct = self.places is not None and (np.diff(self.places) > 0).all()
        return np.asarray(self.places if distinct else np.arange(rows), float)


@dataclass(frozen=True)
class Arrivals:
    """For each row the ``time`` of arrival, that of its ``peak``, and a ``quality``; and the wavelet's period and kind.

    Rows of quality 0 take their times from their neighbours, or are NaN beyond the last of them. ``track`` is
    the rough curve that they were read along.
    """

    time: Array
    peak: Array
    quality: Array
    period: float
    wavelet: Verdict
    track: Track

    @property
    def trusted(self) -> Array:
        return self.quality > TRUSTED


def pick_in_band(rows: Array, band: Band, clues: Clues) -> Arrivals | None:
    """The first arrival in one band. Unusable rows are zero.

    A zero-phase wavelet has side lobes ahead of it, which the track must pass over. Ahead of an impulse any rise is a
    wave, so once the wavelet proves to be one, it is tracked again.
    """
    good, places = np.asarray(rows.any(axis=1)), clues.places_of(len(rows))
    earliest, latest = (np.broadcast_to(limit, len(rows)) for limit in (clues.earliest, clues.latest))
    # A rough onset may come half a period before the time of arrival.
    tracker = Tracker(rows, band, Limits(_live_from(rows), earliest - band.period / 2, latest, places, clues.in_steel))
    wavelet = Verdict(bool(clues.zero_phase), in_doubt=False)
    track = tracker.first_arrival(side_lobes=True)
    if track and clues.zero_phase is not False:
        strip = centred(cut_strip(rows, good, places, track, band.period))
        wavelet = judge_wavelet(strip) if clues.zero_phase is None else wavelet
        if wavelet.zero_phase:
            return _timed(strip, track, wavelet, good, clues)
    if clues.zero_phase:
        return None
    sooner = tracker.first_arrival(side_lobes=False)
    track = track if sooner is None or (track and _is_precursor(sooner, track, band.period)) else sooner
    if track is None:
        return None
    return _timed(on_first_lobes(cut_strip(rows, good, places, track, band.period)), track, wavelet, good, clues)


def _is_precursor(sooner: Track, track: Track, period: float) -> bool:
    """Whether an event is only the ripple that a zero-phase filter puts ahead of an impulse: gradual, and parallel."""
    both = sooner.seen & track.seen
    if not both.any() or sooner.score > _GRADUAL * track.score:
        return False
    return float(np.quantile((track.onset - sooner.onset)[both], 0.9)) < _LONGEST_RIPPLE * period


def _live_from(rows: Array) -> Array:
    """The first sample of each row that is neither muted nor part of how the recorder starts."""
    # A first sample is often a spike, made by differentiating the phase.
    start = np.maximum(np.argmax(rows != 0, axis=1), 1)
    size = np.abs(rows[:: max(len(rows) // 64, 1)])
    size = size[size.any(axis=1)]
    if len(size) < _IN_STEP_ROWS:
        return start
    size = ratio(size, np.median(size, axis=1, keepdims=True))
    ends = max(_warm_up(size), _crosstalk(size))
    return np.maximum(start, int(1.5 * ends)) if ends < _LONGEST_OPENING * rows.shape[1] else start


def _warm_up(size: Array) -> float:
    """The sample at which rows of unit ``size`` all come alive, if they do so in step; else 0."""
    early, late = np.quantile(np.argmax(size > 1 / 3, axis=1), [0.1, 0.9])
    return float(late) if late > 2 and late - early < 2 + late / 10 else 0.0


def _crosstalk(size: Array) -> float:
    """The sample by which a burst that opens most rows, such as the trigger's, has died down; else 0."""
    from scipy.ndimage import maximum_filter1d

    opening = np.quantile(size[:, 1 : int(_LONGEST_OPENING * size.shape[1])], 0.25, axis=0)
    envelope = maximum_filter1d(opening, 9, mode="nearest")
    return float(np.argmin(envelope > _CROSSTALK / 5)) if envelope[0] > _CROSSTALK else 0.0


def _timed(strip: Strip, track: Track, wavelet: Verdict, good: Array, clues: Clues) -> Arrivals | None:
    """Read the time and quality of each pulse, and give them to the rows; None if too few can be trusted."""
    suspect, stacked = np.broadcast_to(clues.suspect, len(good)), track.grid.stacked
    if wavelet.zero_phase:
        time = peak = centres(strip)
        quality = pick_quality(strip, track, time, CENTRE_WINDOW, None, suspect)
    else:
        lobes = first_lobes(strip, clues.shot, clues.gauge)
        time, peak = lobes.onset, lobes.peak
        quality = pick_quality(strip, track, time, ONSET_WINDOW, lobes.clarity, suspect)
    enough = (quality > TRUSTED).mean() >= (_FEWEST_ON_STACKS if stacked else _FEWEST_ON_TRACES)
    if not (enough or (track.score > _PLAIN_ARRIVAL and quality.any())):
        return None
    rows, known = np.arange(len(good)), strip.row[quality > 0]
    extension = _LONGEST_EXTENSION * track.grid.group
    within = (rows >= known[0] - extension) & (rows <= known[-1] + extension)
    places = np.where(within, clues.places_of(len(good)), np.nan)
    return Arrivals(
        time=_at_places(time, quality, strip, places),
        peak=_at_places(peak, quality, strip, places),
        quality=np.interp(rows, strip.row, quality) * (good & within & ~(suspect & stacked)),
        period=strip.period / strip.fine,
        wavelet=wavelet,
        track=track,
    )


def _at_places(samples: Array, quality: Array, strip: Strip, places: Array) -> Array:
    """The pulses' times at the rows' places. Clear picks stay as they were read, and faint ones lean on them."""
    measured, period = quality > 0, strip.period / strip.fine
    variance = (_FAINT_ERROR * period * np.maximum(DOUBTFUL / quality[measured] - 1, 0)) ** 2
    steadied = smoothed(samples[measured], variance, strip.place[measured], least_bend=_LEAST_BEND * period)
    return np.where(np.isnan(places), np.nan, extended(places, strip.place[measured], steadied))

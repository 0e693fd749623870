"""One pass over a panel: track the first arrival in a band, time its pulses, and carry the times to every row."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from xdas_register._core.names import Array
from xdas_register.signal._arrays import extended
from xdas_register.signal._arrivals.band import Band
from xdas_register.signal._arrivals.onsets import ONSET_WINDOW, first_lobes, on_first_lobes
from xdas_register.signal._arrivals.opening import live_from
from xdas_register.signal._arrivals.quality import DOUBTFUL, TRUSTED, pick_quality
from xdas_register.signal._arrivals.strip import Strip, cut_strip
from xdas_register.signal._arrivals.tracking import Limits, Track, Tracker
from xdas_register.signal._arrivals.wavelet import CENTRE_WINDOW, Verdict, centred, centres, judge_wavelet
from xdas_register.signal._smoothing import smoothed

_FEWEST_ON_STACKS = 0.05  # share of trusted picks, below which there is no arrival;
_FEWEST_ON_TRACES = 0.25  # single traces are trusted by chance more often
_PLAIN_ARRIVAL = 2.0  # mean score above chance of an arrival that is surely there, however hard it is to time
_GRADUAL = 0.7  # of the score of the event behind it; a filter's ripple rises more gently than the arrival
_LONGEST_RIPPLE = 6.0  # periods by which that ripple runs ahead,
_MOST_ROWS = 0.9  # on this share of the rows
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
    good = np.asarray(rows.any(axis=1))
    limits = _limits(rows, band, clues)
    tracker = Tracker(rows, band, limits)
    wavelet = Verdict(bool(clues.zero_phase), in_doubt=False)
    track = tracker.first_arrival(side_lobes=True)
    if track and clues.zero_phase is not False:
        strip = centred(cut_strip(rows, good, limits.places, track, band.period))
        if clues.zero_phase is None:
            wavelet = judge_wavelet(strip)
        if wavelet.zero_phase:
            return _timed(strip, track, wavelet, good, clues)
    if clues.zero_phase:
        return None
    sooner = tracker.first_arrival(side_lobes=False)
    if sooner and not (track and _is_precursor(sooner, track, band.period)):
        track = sooner
    if track is None:
        return None
    strip = on_first_lobes(cut_strip(rows, good, limits.places, track, band.period))
    return _timed(strip, track, wavelet, good, clues)


def _limits(rows: Array, band: Band, clues: Clues) -> Limits:
    return Limits(
        start=live_from(rows),
        # A rough onset may come half a period before the time of arrival.
        earliest=np.broadcast_to(clues.earliest, len(rows)) - band.period / 2,
        latest=np.broadcast_to(clues.latest, len(rows)),
        places=clues.places_of(len(rows)),
        in_steel=clues.in_steel,
    )


def _is_precursor(sooner: Track, track: Track, period: float) -> bool:
    """Whether an event is only the ripple that a zero-phase filter puts ahead of an impulse: gradual, and parallel."""
    both = sooner.seen & track.seen
    if not both.any() or sooner.score > _GRADUAL * track.score:
        return False
    return float(np.quantile((track.onset - sooner.onset)[both], _MOST_ROWS)) < _LONGEST_RIPPLE * period


def _timed(strip: Strip, track: Track, wavelet: Verdict, good: Array, clues: Clues) -> Arrivals | None:
    """Read the time and quality of each pulse, and give them to the rows; None if too few can be trusted."""
    suspect = np.broadcast_to(clues.suspect, len(good))
    if wavelet.zero_phase:
        time = centres(strip)
        peak = time
        quality = pick_quality(strip, track, time, CENTRE_WINDOW, None, suspect)
    else:
        lobes = first_lobes(strip, clues.shot, clues.gauge)
        time = lobes.onset
        peak = lobes.peak
        quality = pick_quality(strip, track, time, ONSET_WINDOW, lobes.clarity, suspect)
    if not _is_an_arrival(quality, track):
        return None
    rows = np.arange(len(good))
    within = _within_reach(rows, strip.row[quality > 0], track)
    places = np.where(within, clues.places_of(len(good)), np.nan)
    measured = good & within & ~(suspect & track.grid.stacked)
    return Arrivals(
        time=_at_places(time, quality, strip, places),
        peak=_at_places(peak, quality, strip, places),
        quality=np.where(measured, np.interp(rows, strip.row, quality), 0),
        period=strip.period / strip.fine,
        wavelet=wavelet,
        track=track,
    )


def _is_an_arrival(quality: Array, track: Track) -> bool:
    """Whether enough picks can be trusted; or some can be read, of an event that is surely there."""
    fewest = _FEWEST_ON_STACKS if track.grid.stacked else _FEWEST_ON_TRACES
    return bool((quality > TRUSTED).mean() >= fewest or (track.score > _PLAIN_ARRIVAL and quality.any()))


def _within_reach(rows: Array, measured_rows: Array, track: Track) -> Array:
    """The rows that lie among the measured pulses, or near enough beyond them to follow their trend."""
    extension = _LONGEST_EXTENSION * track.grid.group
    return (rows >= measured_rows[0] - extension) & (rows <= measured_rows[-1] + extension)


def _at_places(samples: Array, quality: Array, strip: Strip, places: Array) -> Array:
    """The pulses' times at the rows' places. Clear picks stay as they were read, and faint ones lean on them."""
    measured = quality > 0
    period = strip.period / strip.fine
    variance = (_FAINT_ERROR * period * np.maximum(DOUBTFUL / quality[measured] - 1, 0)) ** 2
    steadied = smoothed(samples[measured], variance, strip.place[measured], least_bend=_LEAST_BEND * period)
    return np.where(np.isnan(places), np.nan, extended(places, strip.place[measured], steadied))

"""From a panel to the time and the quality of the first arrival on each of its rows."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from xdas_register.gather import Array
from xdas_register.signal._arrays import extended
from xdas_register.signal._arrivals.band import Band, band_of_single_traces, coherent_band
from xdas_register.signal._arrivals.casing import as_fast_as_steel
from xdas_register.signal._arrivals.onsets import ONSET_WINDOW, first_lobes, on_first_lobes
from xdas_register.signal._arrivals.quality import DOUBTFUL, TRUSTED, pick_quality
from xdas_register.signal._arrivals.strip import Strip, cut_strip
from xdas_register.signal._arrivals.tracking import Limits, Track, Tracker
from xdas_register.signal._arrivals.wavelet import CENTRE_WINDOW, Verdict, centred, centres, judge_wavelet
from xdas_register.signal._smoothing import smoothed

FEWEST_SAMPLES = 40
_FAINT_ERROR = 0.2  # periods, of a pick of quality 0.2
_LEAST_BEND = 0.02  # periods, from pulse to pulse
_IN_STEP_ROWS = 24  # if so many come alive on the same sample, near the start, the recorder did and no wave
_LONGEST_WARM_UP = 0.1  # of the record
_OWN_LOBES = 1.0  # periods after its rough onset
_ROOM_BEHIND = 4.0  # periods that a second look keeps after the event; later and stronger waves only distract
_WELL_PICKED = 0.8  # share of trusted picks, above which an event is not tracked again
_CLEARLY_MORE = 0.15  # of the rows
_FEWEST_ON_STACKS = 0.05  # share of trusted picks, below which there is no arrival;
_FEWEST_ON_TRACES = 0.25  # single traces are trusted by chance more often
_SHARE_TRUSTED = 1 / 3  # of the rows trusted so far; an earlier event trusted on fewer does not displace the first
_OTHER_BAND = 1.6  # a period this many times shorter lies outside the band that was tracked in
_CLEAR_AHEAD = 3.0  # periods ahead of an event, beyond its own first lobes and nearest side lobes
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


@dataclass(frozen=True)
class Arrivals:
    """For each row the ``time`` of arrival, that of its ``peak``, and a ``quality``; and the wavelet's period and kind.

    Rows of quality 0 take their times from their neighbours, or are NaN beyond the last of them.
    """

    time: Array
    peak: Array
    quality: Array
    period: float
    wavelet: Verdict


@dataclass(frozen=True)
class _Found:
    track: Track
    strip: Strip
    wavelet: Verdict


def pick_arrivals(data: Array, good: Array, clues: Clues) -> Arrivals | None:
    """The first arrival on rows that are neighbours in space; None if nothing beats chance."""
    if not good.any() or data.shape[1] < FEWEST_SAMPLES:
        return None
    rows = data * good[:, None] if data[~good].any() else data
    if clues.places is None or not (np.diff(clues.places) > 0).all():
        clues = replace(clues, places=np.arange(len(rows), dtype=float))
    band = coherent_band(rows, clues.gauge) or band_of_single_traces(rows[good], clues.gauge)
    found = _find(rows, good, band, clues)
    arrivals = _read(found, good, clues) if found else None
    return _second_look(rows, good, band, clues, found, arrivals) if found and arrivals else arrivals


def _second_look(rows: Array, good: Array, band: Band, clues: Clues, found: _Found, first: Arrivals) -> Arrivals:
    """Track again in a higher band, if the record holds one ahead of the event found or, where that is faint, in it.

    The strongest wave sets the first band. It may be an S, tube or surface wave, of far lower frequency than P.
    """
    trusted = first.quality > TRUSTED
    end = int(np.nanmax(first.time[trusted]) + _ROOM_BEHIND * band.period)
    # Ahead of a zero-phase wavelet there is always something coherent: its own side lobes.
    guided = np.isfinite(clues.latest).any()
    looks = [] if first.wavelet.zero_phase or guided else [(-_CLEAR_AHEAD, clues, _is_faster_wave)]
    if trusted.sum() < _WELL_PICKED * good.sum():
        looks.append((_OWN_LOBES, replace(clues, zero_phase=first.wavelet.zero_phase), _is_better_seen))
    for periods, known, accepted in looks:
        ends = np.where(found.track.seen, found.track.onset + periods * band.period, 0)
        higher = coherent_band(rows[:, :end], clues.gauge, ends) if ends.max() >= FEWEST_SAMPLES else None
        if higher and higher.period * _OTHER_BAND < band.period:
            again = _find(rows[:, :end], good, higher, known)
            second = _read(again, good, known) if again else None
            if second and accepted(second, first, band.period) and not _in_casing(second, first, clues):
                return second
    return first


def _in_casing(second: Arrivals, first: Arrivals, clues: Clues) -> bool:
    """Whether only the second event has the speed of steel. Too faint to be heard ringing, it is casing all the same."""
    if clues.in_steel is None:
        return False
    trusted = (arrivals.quality > TRUSTED for arrivals in (second, first))
    steel = [
        as_fast_as_steel(event.time[rows], clues.in_steel[rows])
        for event, rows in zip((second, first), trusted, strict=True)
    ]
    return steel[0] and not steel[1]


def _leads(second: Arrivals, first: Arrivals) -> Array:
    """By how much the second event precedes the first, on the rows that trust both."""
    return (first.time - second.time)[(second.quality > TRUSTED) & (first.quality > TRUSTED)]


def _is_faster_wave(second: Arrivals, first: Arrivals, period: float) -> bool:
    """Whether the second event draws ahead of the first. Side lobes keep their distance, and crosstalk has no moveout."""
    leads, times = _leads(second, first), second.time[second.quality > TRUSTED]
    if len(leads) < _SHARE_TRUSTED * (first.quality > TRUSTED).sum():
        return False
    low, high = np.quantile(leads, [0.1, 0.9])
    return low > 0 and high - low > period and np.ptp(np.quantile(times, [0.1, 0.9])) > period


def _is_better_seen(second: Arrivals, first: Arrivals, period: float) -> bool:
    """Whether the second event is the first, trusted on clearly more rows."""
    leads = _leads(second, first)
    gained = (second.quality > TRUSTED).mean() - (first.quality > TRUSTED).mean()
    return len(leads) > 0 and abs(np.median(leads)) < period and gained > _CLEARLY_MORE


def _find(rows: Array, good: Array, band: Band, clues: Clues) -> _Found | None:
    """Track in one band. A zero-phase wavelet has side lobes ahead of it; ahead of an impulse, any rise is a wave."""
    earliest, latest = (np.broadcast_to(limit, len(rows)) for limit in (clues.earliest, clues.latest))
    # A rough onset comes up to a period before the time of arrival.
    limits = Limits(_live_from(rows), earliest - band.period / 2, latest, clues.places, clues.in_steel)
    tracker = Tracker(rows, band, limits)
    wavelet = Verdict(bool(clues.zero_phase), in_doubt=False)
    if clues.zero_phase is not False and (track := tracker.first_arrival(side_lobes=True)):
        strip = centred(cut_strip(rows, good, clues.places, track, band.period))
        wavelet = judge_wavelet(strip) if clues.zero_phase is None else wavelet
        if wavelet.zero_phase:
            return _Found(track, strip, wavelet)
    if not clues.zero_phase and (track := tracker.first_arrival(side_lobes=False)):
        return _Found(track, on_first_lobes(cut_strip(rows, good, clues.places, track, band.period)), wavelet)
    return None


def _live_from(rows: Array) -> Array:
    """The first sample of each row that is neither muted nor part of the recorder's warming up."""
    # A first sample is often a spike, made by differentiating the phase.
    start = np.maximum(np.argmax(rows != 0, axis=1), 1)
    size = np.abs(rows[:: max(len(rows) // 64, 1)])
    size = size[size.any(axis=1)]
    if len(size) < _IN_STEP_ROWS:
        return start
    early, late = np.quantile(np.argmax(size > np.median(size, axis=1, keepdims=True) / 3, axis=1), [0.1, 0.9])
    in_step = 2 < late < _LONGEST_WARM_UP * rows.shape[1] and late - early < 2 + late / 10
    return np.maximum(start, int(1.5 * late)) if in_step else start


def _read(found: _Found, good: Array, clues: Clues) -> Arrivals | None:
    """Time the pulses, and carry their times and quality to every row."""
    strip, stacked = found.strip, found.track.grid.stacked
    suspect = np.broadcast_to(clues.suspect, len(good))
    if found.wavelet.zero_phase:
        time = peak = centres(strip)
        quality = pick_quality(strip, found.track, time, CENTRE_WINDOW, None, suspect)
    else:
        lobes = first_lobes(strip, clues.shot, clues.gauge)
        time, peak = lobes.onset, lobes.peak
        quality = pick_quality(strip, found.track, time, ONSET_WINDOW, lobes.clarity, suspect)
    if (quality > TRUSTED).mean() < (_FEWEST_ON_STACKS if stacked else _FEWEST_ON_TRACES):
        return None
    measured = quality > 0
    rows, known = np.arange(len(good)), strip.row[measured]
    extension = _LONGEST_EXTENSION * found.track.grid.group
    within = (rows >= known[0] - extension) & (rows <= known[-1] + extension)

    # Clear picks stay as they were read. Faint ones lean on them.
    period = strip.period / strip.fine
    variance = (_FAINT_ERROR * period * np.maximum(DOUBTFUL / quality[measured] - 1, 0)) ** 2

    def on_every_row(samples: Array) -> Array:
        steadied = smoothed(samples[measured], variance, strip.place[measured], least_bend=_LEAST_BEND * period)
        return np.where(within, extended(clues.places, strip.place[measured], steadied), np.nan)

    row_quality = np.interp(rows, strip.row, quality) * (good & within & ~(suspect & stacked))
    return Arrivals(on_every_row(time), on_every_row(peak), row_quality, period, found.wavelet)

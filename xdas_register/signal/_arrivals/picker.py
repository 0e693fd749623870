"""From a panel to the time and the quality of the first arrival on each of its rows."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from xdas_register.gather import Array
from xdas_register.signal._arrays import extended
from xdas_register.signal._arrivals.band import Band, band_of_single_traces, coherent_band
from xdas_register.signal._arrivals.onsets import first_lobes
from xdas_register.signal._arrivals.quality import pick_quality
from xdas_register.signal._arrivals.strip import Strip, cut_strip, lined_up
from xdas_register.signal._arrivals.tracking import Limits, Track, Tracker
from xdas_register.signal._arrivals.wavelet import CENTRE_WINDOW, Verdict, centred, centres, judge_wavelet

FEWEST_SAMPLES = 40
TRUSTED = 0.5  # the quality above which a pick is seldom wrong
_SHARE_TRUSTED = 0.1  # of the rows; an event trusted on fewer does not displace another
_ONSET_WINDOW = (-0.5, 1.25)  # periods from the rough onset: the first lobes, without the coda
_OTHER_BAND = 1.6  # a period this many times shorter lies outside the band that was tracked in
_CLEAR_AHEAD = 3.0  # periods ahead of an event, beyond its own first lobes and nearest side lobes
_LONGEST_EXTENSION = 3  # pulses beyond the last measured one that still get a time from its trend


@dataclass(frozen=True)
class Clues:
    """What is known beforehand, in samples and rows.

    The arrival lies between ``earliest`` and ``latest``, and the source fired at ``shot``. ``gauge`` rows share their
    noise. ``places`` ascend along the line, and ``in_steel`` is the time that a wave in casing takes to each row.
    """

    earliest: Array | float = -np.inf
    latest: Array | float = np.inf
    shot: float = 0.0
    zero_phase: bool | None = None
    gauge: float = 0.0
    places: Array | None = None
    in_steel: Array | None = None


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
    if found and arrivals and (higher := _band_ahead(rows, found, band, clues.gauge)):
        found = _find(rows, good, higher, clues)
        earlier = _read(found, good, clues) if found else None
        if earlier and _lead(earlier, arrivals) > _CLEAR_AHEAD * band.period:
            return earlier
    return arrivals


def _find(rows: Array, good: Array, band: Band, clues: Clues) -> _Found | None:
    """Track in one band. A zero-phase wavelet has side lobes ahead of it; ahead of an impulse, any rise is a wave."""
    earliest, latest = (np.broadcast_to(limit, len(rows)) for limit in (clues.earliest, clues.latest))
    # A rough onset comes up to a period before the time of arrival.
    limits = Limits(np.argmax(rows != 0, axis=1), earliest - band.period / 2, latest, clues.in_steel)
    tracker = Tracker(rows, band, limits)
    wavelet = Verdict(bool(clues.zero_phase), in_doubt=False)
    if clues.zero_phase is not False and (track := tracker.first_arrival(side_lobes=True)):
        strip = centred(cut_strip(rows, good, clues.places, track, band.period))
        wavelet = judge_wavelet(strip) if clues.zero_phase is None else wavelet
        if wavelet.zero_phase:
            return _Found(track, strip, wavelet)
    if not clues.zero_phase and (track := tracker.first_arrival(side_lobes=False)):
        return _Found(track, lined_up(cut_strip(rows, good, clues.places, track, band.period), *_ONSET_WINDOW), wavelet)
    return None


def _band_ahead(rows: Array, found: _Found, band: Band, gauge: float) -> Band | None:
    """The band of any wave ahead of the event found, if it lies above the band tracked in.

    The strongest wave sets the first band. It may be an S, tube or surface wave, of far lower frequency than P.
    """
    end = np.where(found.track.seen, found.track.onset - _CLEAR_AHEAD * band.period, 0)
    length = int(min(end.max(), rows.shape[1]))
    if length < FEWEST_SAMPLES:
        return None
    ahead = coherent_band(rows[:, :length], gauge, end)
    return ahead if ahead and ahead.period * _OTHER_BAND < band.period else None


def _lead(early: Arrivals, late: Arrivals) -> float:
    """The median time by which one event precedes another, if both are trusted on enough rows to say."""
    both = (early.quality > TRUSTED) & (late.quality > TRUSTED)
    return float(np.median((late.time - early.time)[both])) if both.mean() > _SHARE_TRUSTED else 0.0


def _read(found: _Found, good: Array, clues: Clues) -> Arrivals | None:
    """Time the pulses, and carry their times and quality to every row."""
    strip = found.strip
    if found.wavelet.zero_phase:
        time = peak = centres(strip)
        quality = pick_quality(strip, found.track, time, CENTRE_WINDOW, None)
    else:
        lobes = first_lobes(strip, clues.shot)
        time, peak = lobes.onset, lobes.peak
        quality = pick_quality(strip, found.track, time, _ONSET_WINDOW, lobes.clarity)
    if not (quality > TRUSTED).any():
        return None
    measured = quality > 0
    rows, known = np.arange(len(good)), strip.row[measured]
    extension = _LONGEST_EXTENSION * found.track.grid.group
    within = (rows >= known[0] - extension) & (rows <= known[-1] + extension)

    def on_every_row(samples: Array) -> Array:
        return np.where(within, extended(clues.places, strip.place[measured], samples[measured]), np.nan)

    row_quality = np.interp(rows, strip.row, quality) * good * within
    return Arrivals(on_every_row(time), on_every_row(peak), row_quality, strip.period / strip.fine, found.wavelet)

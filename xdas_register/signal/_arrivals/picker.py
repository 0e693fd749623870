"""The first arrival on each row of a panel: in the band of the record, and if need be in a higher one.

The strongest wave sets the first band. It may be an S, tube or surface wave, of far lower frequency than the P wave.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from xdas_register.gather import Array
from xdas_register.signal._arrivals.band import Band, band_of_single_traces, coherent_band
from xdas_register.signal._arrivals.casing import as_fast_as_steel
from xdas_register.signal._arrivals.timing import Arrivals, Clues, pick_in_band

FEWEST_SAMPLES = 40
_OTHER_BAND = 1.6  # a period this many times shorter lies outside the band that was tracked in
_BEYOND_SIDE_LOBES = 3.0  # the same ahead of a zero-phase wavelet, whose side lobes ring at the top of its own band
_CLEAR_AHEAD = 3.0  # periods ahead of an event, beyond its own first lobes and nearest side lobes
_OWN_LOBES = 1.0  # periods after its rough onset
_ROOM_BEHIND = 4.0  # periods that a second look keeps after the event; later and stronger waves only distract
_SHARE_TRUSTED = 1 / 3  # of the rows trusted so far; an earlier event trusted on fewer does not displace the first
_DISPLACING_SCORE = 0.8  # mean above chance; a second search has a second go at chance, and must do better
_WELL_PICKED = 0.8  # share of trusted picks, above which an event is not tracked again
_CLEARLY_MORE = 0.15  # of the rows


def pick_arrivals(data: Array, good: Array, clues: Clues) -> Arrivals | None:
    """The first arrival on rows that are neighbours in space; None if nothing beats chance."""
    if not good.any() or data.shape[1] < FEWEST_SAMPLES:
        return None
    rows = data * good[:, None] if data[~good].any() else data
    band = coherent_band(rows, clues.gauge) or band_of_single_traces(rows[good], clues.gauge)
    first = pick_in_band(rows, band, clues)
    if first is None:
        return None
    if not np.isfinite(clues.latest).any():
        second = _in_higher_band(rows, band, clues, first, -_CLEAR_AHEAD)
        if second and _is_faster_wave(second, first, band.period):
            return second
    if first.trusted.sum() < _WELL_PICKED * good.sum():
        second = _in_higher_band(rows, band, replace(clues, zero_phase=first.wavelet.zero_phase), first, _OWN_LOBES)
        if second and _is_better_seen(second, first, band.period):
            return second
    return first


def _in_higher_band(rows: Array, band: Band, clues: Clues, first: Arrivals, periods: float) -> Arrivals | None:
    """Pick again, if what the rows hold until ``periods`` after the first event lies in a higher band."""
    rows = rows[:, : max(int(np.nanmax(first.time) + _ROOM_BEHIND * band.period), FEWEST_SAMPLES)]
    ends = np.where(first.track.seen, first.track.onset + periods * band.period, 0)
    higher = coherent_band(rows, clues.gauge, ends) if ends.max() >= FEWEST_SAMPLES else None
    shorter = _BEYOND_SIDE_LOBES if first.wavelet.zero_phase and periods < 0 else _OTHER_BAND
    if higher is None or higher.period * shorter > band.period:
        return None
    if periods < 0:
        rows, clues = _clipped_after(rows, ends), replace(clues, latest=ends)
    second = pick_in_band(rows, higher, clues)
    # What has the speed of steel, and shows only in a higher band, is casing even if it is too faint to be heard ring.
    return None if second and _in_steel(second, clues) and not _in_steel(first, clues) else second


def _clipped_after(rows: Array, ends: Array) -> Array:
    """Rows that swing no further after their ``ends`` than before, so that a far stronger wave there hides nothing."""
    limit = np.abs(rows * (np.arange(rows.shape[1]) < ends[:, None])).max(axis=1, keepdims=True)
    return np.clip(rows, -limit, limit)


def _in_steel(event: Arrivals, clues: Clues) -> bool:
    return clues.in_steel is not None and as_fast_as_steel(event.time[event.trusted], clues.in_steel[event.trusted])


def _is_faster_wave(second: Arrivals, first: Arrivals, period: float) -> bool:
    """Whether the second event draws ahead of the first. Side lobes keep their distance; crosstalk has no moveout."""
    both = second.trusted & first.trusted
    if both.sum() <= _SHARE_TRUSTED * first.trusted.sum() or second.track.score < _DISPLACING_SCORE:
        return False
    low, high = np.quantile((first.time - second.time)[both], [0.1, 0.9])
    return low > 0 and high - low > period and np.ptp(np.quantile(second.time[both], [0.1, 0.9])) > period


def _is_better_seen(second: Arrivals, first: Arrivals, period: float) -> bool:
    """Whether the second event is the first, trusted on clearly more rows."""
    leads = (first.time - second.time)[second.trusted & first.trusted]
    gained = second.trusted.mean() - first.trusted.mean()
    return len(leads) > 0 and abs(np.median(leads)) < period and gained > _CLEARLY_MORE

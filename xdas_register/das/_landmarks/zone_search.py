"""Searching a fibre for the stretches that do not carry the ground's waves.

A stretch is suspected if it is noisier, weaker or less coherent than the fibre on both sides, its flanks.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from xdas_register._core.names import Array
from xdas_register.das._landmarks.profiles import Profiles
from xdas_register.das._landmarks.verdicts import Judge, Stretch
from xdas_register.das._landmarks.zones import BEYOND_END, LEAD_OUT, Zone
from xdas_register.signal._arrays import odd_above, runs

_CONTOUR_STEP = math.log(2) / 2  # in log amplitude, so that a contour passes well within any step of a factor of two
_SMOOTHING_GAUGES = 0.2  # a median so long takes out lone bad channels, and leaves the core of a small box


def find_zones(profiles: Profiles, *, gauge_known: bool) -> list[Zone]:
    """Every junction, in order along the fibre."""
    judge = Judge(profiles, gauge_known)
    found: list[Stretch] = []
    superseded: list[Stretch] = []
    for run in _suspects(profiles):
        rivals = [other for other in found if other.overlaps(run.start, run.stop - 1)]
        if any(rival.lies_in_ground for rival in rivals):
            continue
        others = [other for other in found if other not in rivals]
        new = judge.verdict(run, others)
        # The loudest part of an uneven box gives way to the whole, whose flanks are in the ground.
        if new is not None and (not rivals or new.is_plain):
            superseded += rivals
            found = [*others, new]
    zones = sorted(map(judge.zone, found), key=lambda zone: zone.first)
    return _with_fibre_end(zones, list(map(judge.zone, superseded)), profiles.gauge)


def _with_fibre_end(zones: list[Zone], superseded: list[Zone], gauge: float) -> list[Zone]:
    """The last zone in two, if it is a lead-out and then channels beyond the end of the fibre."""
    ends = [zone for zone in superseded if zone.role == BEYOND_END and zone.first > zones[-1].first + gauge]
    if not ends:
        return zones
    lead_out = replace(zones[-1], last=ends[0].first, last_std=ends[0].first_std, role=LEAD_OUT)
    return [*zones[:-1], lead_out, ends[0]]


def _suspects(profiles: Profiles) -> Iterator[slice]:
    """Runs of channels, the noisy ones first, lest the ground between two windy boxes be taken for a quiet one."""
    deafness = [_deafness(links, profiles) for links in (profiles.coherence, profiles.travelling)]
    for group in ([profiles.floor], [-profiles.level, *deafness]):
        spans = {span for profile in group for span in _plateaus(profile, profiles)}
        yield from (slice(*span) for span in sorted(spans, key=lambda span: (span[1] - span[0], span[0])))


def _deafness(links: Array, profiles: Profiles) -> Array:
    """For each channel, as a log amplitude, how weak the better of its two links is."""
    heard = np.maximum(links, profiles.chance_std) + np.finfo(float).eps
    return -np.log(np.maximum(np.pad(heard, (profiles.lag, 0)), np.pad(heard, (0, profiles.lag)))) / 2


def _plateaus(profile: Array, profiles: Profiles) -> Iterator[tuple[int, int]]:
    """The start and stop of each run above a contour, if the profile falls below the next within a lag on each side."""
    from scipy.ndimage import median_filter, minimum_filter1d

    smooth = median_filter(profile, max(odd_above(int(_SMOOTHING_GAUGES * profiles.gauge)), 3), mode="mirror")
    lowest_near = minimum_filter1d(smooth, 2 * profiles.lag + 1, mode="nearest")
    fewest = max(2, _SMOOTHING_GAUGES * profiles.gauge)
    for contour in np.arange(smooth.max() - _CONTOUR_STEP / 2, smooth.min(), -_CONTOUR_STEP):
        for run in runs(smooth > contour):
            closed_ends = [end for end in (run.start - 1, run.stop) if 0 <= end < len(smooth)]
            is_sharp = all(lowest_near[end] < contour - _CONTOUR_STEP for end in closed_ends)
            if is_sharp and run.stop - run.start >= fewest:
                yield run.start, run.stop

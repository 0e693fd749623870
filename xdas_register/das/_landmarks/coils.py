"""Finding slack cable that is buried in a coil: it hears the ground, but in one place, so no wave travels along it."""

from __future__ import annotations

import math

import numpy as np

from xdas_register.das._landmarks.flanks import SIGNIFICANT, between
from xdas_register.das._landmarks.profiles import Profiles
from xdas_register.das._landmarks.zones import QUIET, Zone
from xdas_register.signal._arrays import runs

_TRAVELLING_SHARE = 0.15  # of a link's coherence, below which its waves stand still
_FEWEST_GAUGES = 0.25  # of links in a row; the apex of a passing wave has fewer
_EDGE_GAUGES = 0.25  # the standard error of an edge, which depends on how much the coil feels
_FLANK_LAGS = 2  # over which waves must travel on both sides


def find_coils(profiles: Profiles) -> list[Zone]:
    """The stretches that may be coils. The score is how many times weaker each is than the fibre on its weaker side."""
    from scipy.ndimage import median_filter

    coherence = median_filter(profiles.coherence, 3, mode="nearest")
    travelling = median_filter(profiles.travelling, 3, mode="nearest")
    standing = (coherence > SIGNIFICANT * profiles.chance_std) & (travelling < _TRAVELLING_SHARE * coherence)
    long_enough = [run for run in runs(standing) if run.stop - run.start >= max(_FEWEST_GAUGES * profiles.gauge, 2)]
    coils = [_as_coil(profiles, run.start - 1, run.stop + profiles.lag) for run in long_enough]
    return [coil for coil in coils if coil is not None]


def _as_coil(profiles: Profiles, first: int, last: int) -> Zone | None:
    """None unless waves travel along the fibre on both sides."""
    lag = profiles.lag
    reach = _FLANK_LAGS * lag
    if first < lag or last >= len(profiles.travelling):
        return None
    levels = []
    for low, high in ((first - lag - reach, first - lag), (last, last + reach)):
        links = between(profiles.travelling, low, high)
        if np.median(profiles.travelling[links]) < SIGNIFICANT / 2 * np.median(profiles.chance_std[links]):
            return None
        levels.append(np.median(profiles.level[links + lag // 2]))
    weakness = math.exp(min(levels) - np.median(profiles.level[first:last]))
    std = _EDGE_GAUGES * profiles.gauge
    return Zone(first, last, weakness, std, std, QUIET)

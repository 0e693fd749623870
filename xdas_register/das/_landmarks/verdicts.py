"""Whether a suspect stretch is a junction: the waves of its flanks are not in it, and fading does not explain that."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xdas_register._core.names import Array
from xdas_register.das._landmarks.flanks import SIGNIFICANT, Flank, between, lower_flank, mirrored
from xdas_register.das._landmarks.profiles import Profiles
from xdas_register.das._landmarks.zones import BEYOND_END, JUNCTION, LEAD_IN, LEAD_OUT, NOISY, QUIET, Zone
from xdas_register.signal._arrays import odd_above, spread

_FEWEST_CHANNELS = 5  # in a junction; fewer are bad traces
_SHORTEST_GAUGES = 0.5  # of a junction; in less, every channel is mostly in the ground
_PLAINLY = 2 * SIGNIFICANT  # deviations of chance, for waves to be called strong
_LOUDER = 2.0  # times the noise of its flanks, for a stretch to be called noisy
# Fading raises the noise over about a gauge. Over a longer stretch, it leaves some channel nearly as it was.
_FADE_GAUGES = 1.25
_FADE_LOUDNESS = 1.3  # times the noise of the flanks, which that channel usually stays below
_FADE_DEVIATIONS = 3.5  # of the fibre's own noise floor, which it never reaches
_TREND_LAGS = 10  # those deviations are taken about a running median so long
_RAMPS_OF_UNKNOWN_GAUGE = (0.25, 0.5, 0.75, 1.0, 1.25, 1.5)  # of the usual one
_EDGES_IN_GAUGE = 15  # no edge is taken as known to better than one such part of the ramp, or to half a channel


@dataclass(frozen=True, eq=False)
class Stretch:
    """From one fractional channel to another. It has no flank where it reaches an end of the record."""

    first: float
    last: float
    lower: Flank | None
    upper: Flank | None

    @property
    def flanks(self) -> list[Flank]:
        return [flank for flank in (self.lower, self.upper) if flank is not None]

    @property
    def lies_in_ground(self) -> bool:
        return all(flank.hears_ground for flank in self.flanks)

    @property
    def is_plain(self) -> bool:
        """Whether at each end strong waves stop, or give way to noise. Faint ones may just peter out."""
        strong = all(flank.outside > _PLAINLY * flank.chance_std for flank in self.flanks)
        return self.lies_in_ground and strong and all(flank.waves_stop or flank.step.rising for flank in self.flanks)

    def overlaps(self, first: float, last: float) -> bool:
        return self.first < last and first < self.last


@dataclass(frozen=True, eq=False)
class Judge:
    """Decides whether a suspect run is a junction."""

    profiles: Profiles
    gauge_known: bool

    def verdict(self, run: slice, others: list[Stretch]) -> Stretch | None:
        """The run with its edges fitted, if it is a junction. ``others`` are those found already."""
        stretch = self._fitted(run) if self._may_be_cut_off(run) else None
        gauge = self.profiles.gauge
        if stretch is None or stretch.last - stretch.first < max(_FEWEST_CHANNELS - 1, _SHORTEST_GAUGES * gauge):
            return None
        if any(other.overlaps(stretch.first - gauge, stretch.last + gauge) for other in others):
            return None  # its flank is no ground
        if any(flank.waves_go_on for flank in stretch.flanks) or self._has_waves_of_its_own(stretch):
            return None
        return stretch if self._is_more_than_fading(stretch) else None

    def zone(self, stretch: Stretch) -> Zone:
        """A junction as it is reported."""
        return Zone(
            first=stretch.first,
            last=stretch.last,
            score=min(flank.contrast for flank in stretch.flanks),
            first_std=_edge_std(stretch.lower),
            last_std=_edge_std(stretch.upper),
            kind=NOISY if max(flank.noise_ratio for flank in stretch.flanks) > _LOUDER else QUIET,
            role=self._role(stretch),
        )

    @cached_property
    def _from_far_end(self) -> Profiles:
        return mirrored(self.profiles)

    @cached_property
    def _broken_nearby(self) -> Array:
        """For each channel, whether a link about it is as good as broken. It spares most suspects the fit."""
        from scipy.ndimage import maximum_filter1d, median_filter, minimum_filter1d

        profiles = self.profiles
        width = 2 * profiles.lag + 1
        smooth = median_filter(profiles.coherence, 3, mode="nearest")
        limit = np.maximum(maximum_filter1d(smooth, 2 * width) / 2, SIGNIFICANT * profiles.chance_std)
        return np.pad(minimum_filter1d(smooth, width) < limit, (profiles.lag // 2, (profiles.lag + 1) // 2), "edge")

    @cached_property
    def _floor_past_fades(self) -> Array:
        """For each channel, the lowest noise floor in the length of a fade about it."""
        from scipy.ndimage import median_filter, minimum_filter1d

        smooth = median_filter(self.profiles.floor, 3, mode="mirror")
        return minimum_filter1d(smooth, max(math.ceil(_FADE_GAUGES * self.profiles.gauge), _FEWEST_CHANNELS))

    @cached_property
    def _least_loudness(self) -> float:
        """The ratio of noise amplitudes that this fibre's fading does not reach."""
        from scipy.ndimage import median_filter

        floor = self.profiles.floor[self.profiles.live]
        trend = median_filter(floor, odd_above(int(_TREND_LAGS * self.profiles.lag)), mode="mirror")
        return max(_LOUDER, math.exp(_FADE_DEVIATIONS * spread(floor - trend)))

    def _may_be_cut_off(self, run: slice) -> bool:
        closed_ends = [end for end in (run.start - 1, run.stop) if 0 <= end < len(self.profiles.floor)]
        return bool(closed_ends) and bool(self._broken_nearby[closed_ends].all())

    def _fitted(self, run: slice) -> Stretch | None:
        """None if an end within the record shows no step."""
        end = len(self.profiles.floor) - 1
        # Noise that enters after the gauge, as at a connector, has no ramp at all.
        shares = (1.0,) if self.gauge_known else _RAMPS_OF_UNKNOWN_GAUGE
        ramps = [1.0, *(share * self.profiles.gauge for share in shares)]
        middle = (run.start + run.stop - 1) / 2
        has_lower = run.start > 0
        has_upper = run.stop <= end
        lower = lower_flank(self.profiles, run.start - 0.5, middle, ramps) if has_lower else None
        upper = lower_flank(self._from_far_end, end - run.stop + 0.5, end - middle, ramps) if has_upper else None
        if has_lower != (lower is not None) or has_upper != (upper is not None):
            return None
        return Stretch(lower.step.position if lower else 0, end - upper.step.position if upper else end, lower, upper)

    def _is_more_than_fading(self, stretch: Stretch) -> bool:
        """Whether a stretch that shows none of its flanks' waves lacks them, or has noise that is not optical."""
        floor = self._sustained_floor(stretch)
        if all(self._differs_from(flank, math.exp(floor - flank.floor)) for flank in stretch.flanks):
            return True
        return self._is_shaken(stretch)

    def _is_shaken(self, stretch: Stretch) -> bool:
        """Whether it moves as a whole, as a box does in the wind, and is more coherent or noisier for that.

        Fading never adds coherence, and what it leaves of the ground's waves travels.
        """
        coherence = self._within(self.profiles.coherence, stretch)
        travelling = self._within(self.profiles.travelling, stretch)
        by_chance = SIGNIFICANT * self._chance_std(stretch)
        if len(stretch.flanks) < 2 or not stretch.lies_in_ground or coherence < 2 * by_chance:
            return False
        stands = all(travelling / coherence < flank.travelling / flank.outside / 2 for flank in stretch.flanks)
        more_coherent = all(coherence - travelling - by_chance > flank.outside for flank in stretch.flanks)
        return stands and (more_coherent or all(flank.noise_ratio > _LOUDER for flank in stretch.flanks))

    def _differs_from(self, flank: Flank, loudness: float) -> bool:
        """``loudness`` is the stretch's sustained noise over the flank's."""
        noisier = flank.noise_ratio > _LOUDER
        only_a_fade = noisier and loudness < _FADE_LOUDNESS and flank.level_ratio > 1 / _LOUDER
        return (noisier and loudness > self._least_loudness) or (flank.waves_stop and not only_a_fade)

    def _sustained_floor(self, stretch: Stretch) -> float:
        """The noise floor that a stretch has as a rule, and in every channel for longer than a fade."""
        channels = between(self.profiles.floor, stretch.first, stretch.last)
        return float(min(np.median(self.profiles.floor[channels]), self._floor_past_fades[channels].max()))

    def _has_waves_of_its_own(self, stretch: Stretch) -> bool:
        """Whether waves travel along it, and not just what loose cable picks up of much stronger ones."""
        if stretch.last - stretch.first < self.profiles.lag + self.profiles.gauge:
            return False  # its links reach into the ground on both sides
        if all(flank.is_far_louder for flank in stretch.flanks):
            return False
        return self._within(self.profiles.travelling, stretch) > SIGNIFICANT / 2 * self._chance_std(stretch)

    def _role(self, stretch: Stretch) -> str:
        """Where no light comes back the phase is random: unlike the fibre's noise, and shared with no other channel."""
        if stretch.lower is None:
            return LEAD_IN
        if stretch.upper is not None:
            return JUNCTION
        unlike_fibre = max(stretch.lower.noise_ratio, 1 / stretch.lower.noise_ratio) > _LOUDER
        shared = self._within(self.profiles.coherence, stretch) > SIGNIFICANT * self._chance_std(stretch)
        return BEYOND_END if unlike_fibre and not shared else LEAD_OUT

    def _chance_std(self, stretch: Stretch) -> float:
        return self._within(self.profiles.chance_std, stretch)

    def _within(self, links: Array, stretch: Stretch) -> float:
        """The median of the links that lie in a stretch, clear of its ramps; of the middle ones, if it is too short."""
        middle = (stretch.first + stretch.last - self.profiles.lag) / 2
        half = max((stretch.last - stretch.first - self.profiles.lag - self.profiles.gauge) / 2, 1)
        return float(np.median(links[between(links, middle - half, middle + half)]))


def _edge_std(flank: Flank | None) -> float:
    if flank is None:
        return math.nan
    return math.hypot(flank.step.std, max(flank.step.ramp / _EDGES_IN_GAUGE, 0.5))

"""Judging one end of a suspect stretch against the fibre beyond it, its flank."""

from __future__ import annotations

import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from xdas_register._core.names import Array
from xdas_register.das._landmarks.edges import Step, fit_step
from xdas_register.das._landmarks.profiles import Profiles

SIGNIFICANT = 4.0  # deviations of what chance gives; a long fibre offers thousands of places to try
_LEEWAY = 3.0  # such deviations, by which one given link may be off
_FLANK_LAGS = 3  # the ground must be heard this far out, which a passing car or the wind in a small box is not
_WINDOW_GAUGES = 1.5  # to each side of a rough edge: a ramp that begins there, and some fibre beyond it
_CLOSE_GAUGES = 1.0  # the same for the second fit, which takes in less of how the waves vary along the flank
_FEWEST_IN_WINDOW = 5  # channels to each side
_LEAST_STEP = math.log(1.4)  # in amplitude; channels differ by less through gain and fading alone
_EARLY_FOOT = 0.5  # ramps of error in an edge, for waves that fade by a factor of e on their way to it
_TELLING = 0.4  # of the larger step, in noise or in waves, from which the smaller has a say too
_BROKEN = 1.5  # deviations of chance, below which a link is taken to be broken
_LEAKED_COHERENCE = 0.1  # of the flank's: so much gets into loose cable too
# A stretch still carries the ground's waves if it keeps this share of its flank's
_CORNER_COHERENCE = 0.5  # coherence, as a change of direction does;
_SOIL_AMPLITUDE = 0.25  # or of their amplitude, if it is weaker altogether, as in stiff soil;
_FADED_AMPLITUDE = 0.6  # or this much if it is louder, for fading adds noise and takes no signal away.


@dataclass(frozen=True)
class Flank:
    """One end of a stretch, as if it were the lower one.

    Attributes
    ----------
    step
        Where the stretch begins.
    outside, across, chance_std
        The coherence within the flank, that between the flank and the stretch, and what chance gives the latter.
    behind
        That of the very channels from which ``across`` is measured, with the flank behind them.
    travelling
        The part of the flank's coherence that is of travelling waves.
    floor
        The logarithm of the flank's noise floor.
    noise_ratio, level_ratio
        The amplitude of the stretch over that of the flank: of the noise floor, and in the coherent bands.
    """

    step: Step
    outside: float
    behind: float
    across: float
    chance_std: float
    travelling: float
    floor: float
    noise_ratio: float
    level_ratio: float

    @property
    def hears_ground(self) -> bool:
        """Whether waves travel along the flank."""
        return self.outside > SIGNIFICANT * self.chance_std and self.travelling > SIGNIFICANT / 2 * self.chance_std

    @property
    def waves_go_on(self) -> bool:
        """Whether the flank's waves are seen in the stretch."""
        if self.across < max(SIGNIFICANT * self.chance_std, _LEAKED_COHERENCE * self.outside):
            return False
        if self.outside <= self.across:
            return True
        least_amplitude = _FADED_AMPLITUDE if self.level_ratio > 1 else _SOIL_AMPLITUDE
        surely = self._carried(self.across - _LEEWAY * self.chance_std)
        return self.across > _CORNER_COHERENCE * self.outside or surely > least_amplitude

    @property
    def waves_stop(self) -> bool:
        """Whether the flank's waves are missing from the stretch, and not just hidden by its noise."""
        most = max(self.across, 0) + SIGNIFICANT / 2 * self.chance_std
        heard_at_edge = self.behind > most  # or it is the edge of the flank that has faded
        return self.hears_ground and heard_at_edge and not self.waves_go_on and self._carried(most) < _FADED_AMPLITUDE

    @property
    def is_far_louder(self) -> bool:
        """Whether it hears the ground more strongly than the stretch does by more than soil explains."""
        return self.hears_ground and self.level_ratio < _SOIL_AMPLITUDE

    @property
    def contrast(self) -> float:
        """The greatest ratio of amplitudes across the edge."""
        return max(self.noise_ratio, self.level_ratio, 1 / self.level_ratio)

    def _carried(self, coherence: float) -> float:
        """The amplitude of the waves in the stretch over that in the flank, which such a coherence implies."""
        return math.sqrt(coherence / self.outside) * self.level_ratio


def mirrored(profiles: Profiles) -> Profiles:
    """The profiles from the other end of the fibre, so that an upper end can be judged as a lower one."""
    along = ("floor", "level", "coherence", "travelling", "chance_std", "live")
    return replace(profiles, **{name: getattr(profiles, name)[::-1] for name in along})


def lower_flank(profiles: Profiles, rough: float, middle: float, ramps: Sequence[float]) -> Flank | None:
    """Fit and judge the lower end of a stretch, which begins near ``rough`` and is surely under way at ``middle``."""
    step = _fitted_step(profiles, rough, middle, ramps, _WINDOW_GAUGES)
    step = step and _fitted_step(profiles, step.position, middle, ramps, _CLOSE_GAUGES)
    if step is None:
        return None
    lag = profiles.lag
    last_outside = step.position - step.ramp / 2
    first_inside = min(step.position + step.ramp / 2, middle - 1)
    inside = between(profiles.floor, first_inside, min(first_inside + lag, 2 * middle - first_inside))
    outside = between(profiles.floor, last_outside - lag, last_outside)
    # Links that have one end wholly on each side of the ramp; those that come nearest to it, if none has.
    across = between(profiles.coherence, first_inside - lag, min(last_outside, inside[-1] - lag))
    near = between(profiles.coherence, last_outside - 2 * lag, last_outside - lag)
    far = between(profiles.coherence, last_outside - (1 + _FLANK_LAGS) * lag, last_outside - lag)
    has_links = last_outside >= lag
    return Flank(
        step=step,
        outside=min(_median(profiles.coherence, near), _median(profiles.coherence, far)) if has_links else 0.0,
        behind=_median(profiles.coherence, np.maximum(across - lag, 0)),
        across=_median(profiles.coherence, across),
        chance_std=_median(profiles.chance_std, across),
        travelling=_median(profiles.travelling, far),
        floor=_median(profiles.floor, outside),
        noise_ratio=math.exp(_median(profiles.floor, inside) - _median(profiles.floor, outside)),
        level_ratio=math.exp(_median(profiles.level, inside) - _median(profiles.level, outside)),
    )


def _fitted_step(profiles: Profiles, near: float, middle: float, ramps: Sequence[float], gauges: float) -> Step | None:
    """Where, within some gauges, the noise rises or the waves fade out; None if neither happens."""
    reach = max(gauges * profiles.gauge, _FEWEST_IN_WINDOW)
    window = between(profiles.floor, near - reach, min(near + reach, middle + 1))
    window = window[profiles.live[window]]
    if len(window) < _FEWEST_IN_WINDOW:
        return None
    chance_std = _links_from(profiles.chance_std, window - profiles.lag)
    waves = _amplitude_of_waves(profiles, window, chance_std)
    noise = profiles.floor[window]
    least = max(_LEAST_STEP, _TELLING * max(_rise(noise), -_rise(waves)))
    # The link that is centred on an edge is broken. That keeps the fit from a coda which raises the floor nearby.
    centred = np.maximum(_links_from(profiles.coherence, window - profiles.lag / 2), 0)
    log_prior = -(((centred - centred.min()) / (_LEEWAY * chance_std)) ** 2) / 2

    sizes = {}
    if _rise(noise) > least:
        sizes[fit_step(window, noise, ramps, log_prior, rising=True)] = _rise(noise)
    if -_rise(waves) > least:
        step = fit_step(window, waves, ramps, log_prior, rising=False)
        early = _EARLY_FOOT * step.ramp * _fading_towards(profiles, step)
        sizes[replace(step, std=math.hypot(step.std, early))] = -_rise(waves)
    return _pooled(sizes) if sizes else None


def _pooled(sizes: Mapping[Step, float]) -> Step:
    """The largest step, moved to the mean of all by their sizes, with an error that grows if they disagree."""
    weights = list(sizes.values())
    mean = np.average([step.position for step in sizes], weights=weights)
    variance = np.average([step.std**2 + (step.position - mean) ** 2 for step in sizes], weights=weights)
    return replace(max(sizes, key=sizes.__getitem__), position=float(mean), std=math.sqrt(variance))


def _fading_towards(profiles: Profiles, step: Step) -> float:
    """By how much, in log amplitude, the waves weaken of themselves before a step, as they do at the top of a well."""
    ramp_start = step.position - step.ramp / 2
    far = between(profiles.level, ramp_start - 2 * profiles.lag, ramp_start - profiles.lag)
    near = between(profiles.level, ramp_start - profiles.lag / 2, ramp_start)
    return max(_median(profiles.level, far) - _median(profiles.level, near), 0)


def _amplitude_of_waves(profiles: Profiles, window: Array, chance_std: Array) -> Array:
    """The logarithm of the amplitude that each channel shares with the fibre behind it, down to that of chance."""
    behind = np.maximum(_links_from(profiles.coherence, window - profiles.lag), chance_std)
    # Past the first broken link, what lies behind is no longer the ground.
    broken = np.maximum.accumulate(behind <= np.maximum(behind.min(), _BROKEN * chance_std))
    return profiles.level[window] + np.log(np.where(broken, np.minimum(behind, chance_std), behind)) / 2


def _rise(values: Array) -> float:
    """From the first quarter of a window to the last."""
    quarter = max(len(values) // 4, 2)
    return float(np.median(values[-quarter:]) - np.median(values[:quarter]))


def _links_from(links: Array, channels: Array) -> Array:
    """The links that begin at some fractional channels, each as the median of three, past any one bad trace."""
    nearby = np.round(channels[:, None] + np.arange(-1, 2)).astype(int)
    return np.median(links[np.clip(nearby, 0, len(links) - 1)], axis=1)


def between(profile: Array, low: float, high: float) -> Array:
    """The indices of a profile from ``low`` to ``high``: at least two, as near as it has them."""
    first = int(np.clip(math.ceil(low), 0, len(profile) - 2))
    last = int(np.clip(math.floor(high), first + 1, len(profile) - 1))
    return np.arange(first, last + 1)


def _median(profile: Array, indices: Array) -> float:
    return statistics.median(profile[indices].tolist())  # for so few values, many times faster than NumPy

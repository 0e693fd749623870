"""The waves of the simulated three-component VSP, by rays in rock whose velocity grows linearly with depth."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from xdas_register._core.names import Array

TravelTime = Callable[[Array, Array], Array]  # seconds to receivers, from their offsets and vertical depths

VP_OVER_VS = 1.7
_S_FREQUENCY = 0.6  # of the P wave's
_GHOST_SIZE = -0.35  # of the pulse
_GHOST_DELAY = 2.2  # periods of the P wave
_TUBE_VELOCITY = 1450.0  # m/s
_FASTEST_TUBE = 0.45  # of the P velocity, so that in soft rock the tube wave stays behind the S wave
_TUBE_FREQUENCY = 0.22  # of the P wave's
_TUBE_DELAY = 5  # periods of the P wave, from its onset to its centre
_REFLECTORS = 14
_BED_THICKNESS = (0.05, 0.14)  # of the hole's vertical depth
_REFLECTIVITY = (0.025, 0.06)  # the sizes of the coefficients, whose signs alternate
_TRIAL_POINTS = 201  # from the midpoint to the receiver, among which a reflection point is sought
_STEP = 0.01  # metres, over which travel times are differenced for a slowness
_LATEST_ARRIVAL = 1.5  # record lengths; a later wave could wrap round the transform, which is two long
_TINY = 1e-9  # stands in for a gradient or a bend of zero, by which the closed forms divide
_LOWEST_FREQUENCY = 1e-3  # Hz; stands in for zero, which has no logarithm
_LEAST_SLOWNESS = 1e-12  # s/m; keeps the direction of a ray finite


@dataclass(frozen=True, eq=False)
class Hole:
    """Receivers at each ``depth`` along a hole that lies under the x axis, and a source at the surface; in metres."""

    depth: Array
    x: Array
    tvd: Array
    source_x: float
    source_y: float

    @classmethod
    def bent(cls, depth: Array, inclination: float, source: Array) -> Hole:
        """A circular arc from the vertical to ``inclination`` degrees at the deepest level."""
        curvature = max(np.radians(inclination), _TINY) / depth.max()
        x = (1 - np.cos(curvature * depth)) / curvature
        tvd = np.sin(curvature * depth) / curvature
        return cls(depth, x, tvd, float(source[0]), float(source[1]))

    @property
    def offset(self) -> Array:
        return np.hypot(self.x - self.source_x, self.source_y)

    @property
    def bearing(self) -> Array:
        """Radians clockwise from north, from the source to each receiver."""
        return np.arctan2(self.x - self.source_x, -self.source_y)


@dataclass(frozen=True, eq=False)
class Earth:
    """A ``velocity`` with a ``gradient``, in which travel times have a closed form; and flat ``reflectors``."""

    velocity: float
    gradient: float
    reflectors: Array
    coefficients: Array

    @classmethod
    def drawn(cls, rng: np.random.Generator, hole: Hole, velocity: float, gradient: float) -> Earth:
        reflectors = np.cumsum(rng.uniform(*_BED_THICKNESS, _REFLECTORS)) * hole.tvd.max() + hole.tvd.min()
        sizes = rng.uniform(*_REFLECTIVITY, _REFLECTORS)
        signs = np.resize(rng.permutation([1, -1]), _REFLECTORS)
        return cls(velocity, gradient, reflectors, sizes * signs)

    def velocity_at(self, depth: Any) -> Any:
        return self.velocity + self.gradient * depth

    def direct(self, offset: Any, depth: Any) -> Array:
        """Seconds from the source."""
        return self._time(offset, 0, depth)

    def reflected(self, offset: Array, depth: Array, reflector: float) -> Array:
        """By Fermat's principle: the least time over trial reflection points."""
        share = np.linspace(0.5, 1, _TRIAL_POINTS)[:, None]
        down = self._time(share * offset, 0, reflector)
        up = self._time((1 - share) * offset, depth, reflector)
        return (down + up).min(axis=0)

    def _time(self, across: Any, top: Any, bottom: Any) -> Array:
        """Seconds along the circular ray between two points."""
        gradient = max(self.gradient, _TINY)
        chord = np.hypot(across, bottom - top)
        mean_velocity = np.sqrt(self.velocity_at(top) * self.velocity_at(bottom))
        return 2 / gradient * np.arcsinh(gradient * chord / (2 * mean_velocity))


@dataclass(frozen=True, eq=False)
class RayModel:
    """Makes each body wave as (vertical and radial, level, time). The fields are as in ``simulate_vsp``."""

    earth: Earth
    hole: Hole
    frequency: float
    q: float
    dt: float
    samples: int
    data_type: str

    @property
    def times(self) -> Array:
        return np.arange(self.samples) * self.dt

    def direct_p(self) -> Array:
        return self._traces(self._spectra(self.earth.direct, 1.0))

    def reflected_p(self) -> Array:
        spectra: Any = 0
        for reflector, coefficient in zip(self.earth.reflectors, self.earth.coefficients, strict=True):
            strength = np.where(self.hole.tvd < reflector, coefficient, 0)
            spectra = spectra + self._spectra(partial(self.earth.reflected, reflector=reflector), strength)
        return self._traces(spectra)

    def direct_s(self, size: float) -> Array:
        """``size`` is relative to the direct P wave."""

        def s_time(offset: Array, depth: Array) -> Array:
            return VP_OVER_VS * self.earth.direct(offset, depth)

        # Waves spread as one over their travel time, which is longer for S over the same path.
        return self._traces(self._spectra(s_time, VP_OVER_VS * size, shear=True))

    def tube_wave(self, peak: float) -> Array:
        """A Ricker wavelet on the vertical, as (level, time)."""
        velocity = min(_TUBE_VELOCITY, _FASTEST_TUBE * self.earth.velocity)
        centre = self.hole.depth[:, None] / velocity + _TUBE_DELAY / self.frequency
        squared = (np.pi * _TUBE_FREQUENCY * self.frequency * (self.times - centre)) ** 2
        return peak * (1 - 2 * squared) * np.exp(-np.minimum(squared, 50))  # the cap avoids underflow

    def _spectra(self, travel_time: TravelTime, strength: Any, *, shear: bool = False) -> Array:
        offset = self.hole.offset
        tvd = self.hole.tvd
        arrival = travel_time(offset, tvd)
        slowness = (np.array([travel_time(offset, tvd + _STEP), travel_time(offset + _STEP, tvd)]) - arrival) / _STEP
        down, outward = slowness / np.maximum(np.hypot(*slowness), _LEAST_SLOWNESS)
        # S moves across its ray. It is given some vertical motion besides, so that it shows at zero offset too.
        motion = np.array([0.5 - outward, down] if shear else [down, outward])
        pulse = self._pulse(_S_FREQUENCY * self.frequency if shear else self.frequency)
        size = np.where(arrival < _LATEST_ARRIVAL * self.times[-1], strength / arrival, 0)
        spectra = np.exp(-self._propagation * arrival[:, None]) * pulse * size[:, None]
        if self.data_type.startswith("strain"):  # of a plane wave: minus the slowness times the particle velocity
            spectra = spectra * -slowness[0, :, None]
        spectra = motion[..., None] * spectra
        return spectra * self._i_omega if self.data_type in ("acceleration", "strain_rate") else spectra

    def _pulse(self, hertz: float) -> Array:
        """The spectrum of a minimum-phase pulse that peaks near a frequency, with its ghost."""
        s = self._i_omega
        corner = 2 * np.pi * hertz
        ghost = 1 + _GHOST_SIZE * np.exp(-s * _GHOST_DELAY / self.frequency)
        return s * corner**3 / (s**2 + 1.2 * corner * s + corner**2) ** 2 * ghost / (1 + s / (4 * corner))

    @cached_property
    def _propagation(self) -> Array:
        """Minus the log spectrum of one second of travel: the delay, with the dispersion and loss of a constant Q."""
        hertz = np.maximum(self._i_omega.imag / (2 * np.pi), _LOWEST_FREQUENCY)
        dispersion = 1 - np.log(hertz / (2 * self.frequency)) / (np.pi * self.q)
        return self._i_omega * dispersion + np.pi * hertz / self.q

    @cached_property
    def _transform_length(self) -> int:
        from scipy import fft

        return fft.next_fast_len(2 * self.samples, real=True)

    @cached_property
    def _i_omega(self) -> Array:
        return 2j * np.pi * np.fft.rfftfreq(self._transform_length, self.dt)

    def _traces(self, spectra: Array) -> Array:
        from scipy import fft

        return fft.irfft(spectra, self._transform_length)[..., : self.samples]

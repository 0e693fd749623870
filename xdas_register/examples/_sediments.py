"""Plane P waves in flat sediments, with every multiple and constant Q, by propagator matrices."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from xdas_register._core.names import Array

_REFERENCE_FREQUENCY = 45.0  # Hz, at which the velocities hold; with Q, others travel a little faster or slower
_BED_THICKNESS = (6.0, 40.0)  # metres
_SURFACE_VELOCITY = 1750.0  # m/s
_COMPACTION = 0.85  # m/s for each metre of burial
_LITHOLOGY = 0.05  # scatter of the beds' velocities about that trend, as a fraction
_BELOW_BOTTOM = 700.0  # metres of beds under the deepest receiver
_SURFACE_ECHO = 0.3  # what the weathered layer sends back down
_LOWEST_FREQUENCY = 1e-2  # Hz; stands in for zero, where a constant Q gives no finite slowness


@dataclass(frozen=True)
class Sediments:
    """Beds from each of ``tops`` (metres) down, with ``velocity`` in m/s, ``density`` in kg/m3, and one ``q``."""

    tops: Array
    velocity: Array
    density: Array
    q: float

    @classmethod
    def drawn(cls, rng: np.random.Generator, bottom: float, q: float) -> Sediments:
        depth = bottom + _BELOW_BOTTOM
        tops = np.cumsum(np.append(0, rng.uniform(*_BED_THICKNESS, int(depth / _BED_THICKNESS[0])).round()))
        tops = tops[tops < depth]
        velocity = (_SURFACE_VELOCITY + _COMPACTION * tops) * rng.lognormal(0, _LITHOLOGY, len(tops))
        gardner = 310 * velocity**0.25
        return cls(tops, velocity, gardner, q)

    def bed(self, depth: Array) -> Array:
        return np.maximum(np.searchsorted(self.tops, depth, "right") - 1, 0)

    def one_way(self, depth: Array) -> Array:
        """Seconds from the surface."""
        at_tops = np.cumsum(np.append(0, np.diff(self.tops) / self.velocity[:-1]))
        bed = self.bed(depth)
        return at_tops[bed] + (depth - self.tops[bed]) / self.velocity[bed]

    def particle_velocity(self, depth: Array, frequencies: Array) -> Array:
        """Spectra (depth, frequency), positive down, for a source that sends a unit wave down from the surface."""
        # Kjartansson's constant Q: slowness falls as a small power of frequency, with a constant phase.
        power = np.arctan(1 / self.q) / np.pi
        hertz = np.maximum(frequencies, _LOWEST_FREQUENCY)
        rate = 2j * np.pi * hertz * (1j * hertz / _REFERENCE_FREQUENCY) ** -power
        motion, pressure = self._at_tops(rate)
        # At the surface these are twice the downgoing and twice the upgoing wave.
        down = motion[0] + pressure[0] / self._impedance[0]
        up = motion[0] - pressure[0] / self._impedance[0]
        beds = self.bed(depth)
        at_depth, _ = self._propagated(motion[beds], pressure[beds], beds, depth - self.tops[beds], rate)
        return at_depth * 2 / (down - _SURFACE_ECHO * up)

    @property
    def _impedance(self) -> Array:
        return self.velocity * self.density

    def _at_tops(self, rate: Array) -> tuple[Array, Array]:
        """Motion and pressure, as (bed, frequency). ``rate`` is iω, as the constant Q alters it."""
        # Nothing comes up from below the last top. Motion and pressure are continuous from there to the surface.
        motion = np.ones((len(self.tops), len(rate)), complex)
        pressure = motion * self._impedance[-1]
        for bed in reversed(range(len(self.tops) - 1)):
            thickness = self.tops[bed + 1] - self.tops[bed]
            motion[bed], pressure[bed] = self._propagated(motion[bed + 1], pressure[bed + 1], bed, -thickness, rate)
        return motion, pressure

    def _propagated(
        self, motion: Array, pressure: Array, bed: Array | int, down_by: Array | float, rate: Array
    ) -> tuple[Array, Array]:
        """Motion and pressure some metres further down a bed, by its propagator matrix."""
        phase = np.multiply.outer(down_by / self.velocity[bed], rate)
        impedance = np.asarray(self._impedance[bed])[..., None]
        cosh = np.cosh(phase)
        sinh = np.sinh(phase)
        return motion * cosh - pressure / impedance * sinh, pressure * cosh - motion * impedance * sinh

"""A simulated three-component VSP, like those at Flin Flon."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xdas_register._core import checks
from xdas_register._core.names import DATA_TYPES, Array

_SOURCE = "Simulated by xdas_register.examples.simulate_vsp; not field data"
_TUBE_VELOCITY = 1450.0


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedVSP:
    """A simulated VSP with the truth. Made by :func:`simulate_vsp`, which has an example.

    Attributes
    ----------
    record : DataArray
        Along (component, depth, time), with geometry. ``Z`` points down, and ``H2`` lies 90 degrees clockwise of
        ``H1``, seen from above.
    truth : Dataset
        Along ``depth``: ``first_break`` and ``s_break`` in seconds, ``bad``, and ``tool_azimuth`` (of H1, degrees).
        The vertical component's ``downgoing``, ``upgoing`` and ``hum``. Along ``reflector``: ``reflector_depth``
        (vertical, metres), ``reflector_twt`` and ``coefficient``.
    logs : Dataset
        ``velocity`` (m/s) and ``density`` (kg/m3) along vertical ``depth``.
    """

    record: xr.DataArray
    truth: xr.Dataset
    logs: xr.Dataset

    def __repr__(self) -> str:
        return f"SimulatedVSP({dict(self.record.sizes)}, {self.truth.sizes['reflector']} reflectors)"

    @property
    def vertical(self) -> xr.DataArray:
        """The Z component, along (depth, time)."""
        return self.record.sel(component="Z", drop=True)


@dataclass(frozen=True)
class _Earth:
    """Velocity that grows linearly with depth, in which travel times have a closed form."""

    velocity: float
    gradient: float

    def at(self, depth: Any) -> Any:
        return self.velocity + self.gradient * depth

    def time(self, across: Any, top: Any, bottom: Any) -> Array:
        g, chord = max(self.gradient, 1e-9), np.hypot(across, bottom - top)
        return 2 / g * np.arcsinh(g * chord / (2 * np.sqrt(self.at(top) * self.at(bottom))))

    def reflected(self, across: Array, depth: Array, mirror: float) -> Array:
        """By Fermat's principle: the least time over trial reflection points."""
        share = np.linspace(0.5, 1, 201)[:, None]
        return (self.time(share * across, 0, mirror) + self.time((1 - share) * across, depth, mirror)).min(axis=0)


def simulate_vsp(
    *,
    seed: int = 0,
    depths: Sequence[float] | Array | None = None,
    source: tuple[float, float] = (20.0, 0.0),
    inclination: float = 0.0,
    velocity: float = 6200.0,
    gradient: float = 0.0,
    frequency: float = 130.0,
    q: float = 120.0,
    dt: float = 0.0005,
    samples: int = 1600,
    data_type: str = "velocity",
    noise: float = 0.003,
    hum: float = 0.03,
    slow_waves: float = 0.25,
    bad_traces: int = 4,
) -> SimulatedVSP:
    """Simulate a three-component VSP in hard rock, or with other settings in sediments. Needs no network.

    Rays give the direct P wave, with a minimum-phase pulse and a ghost, and its reflections from flat contrasts in
    density. A direct S wave, a tube wave, 60 Hz hum, noise and bad traces are added. The tool spins between levels.

    Parameters
    ----------
    seed : int
        Sets the reflectors, the noise and the tool's spin.
    depths : array, optional
        Metres along the hole; by default 160 to 1115 in steps of 5.
    source : (x, y)
        Metres from the wellhead, at the surface.
    inclination : float
        Degrees from the vertical at the deepest level. The hole bends steadily towards the east.
    velocity, gradient : float
        P velocity at the surface in m/s, and its growth in m/s a metre.
    frequency, q : float
        The pulse's peak in Hz, and the quality factor.
    dt, samples
        Seconds, and the length of a trace.
    data_type : str
        "velocity" or "acceleration"; or "strain_rate" or "strain", as vertical fibre would see it in ``Z``.
    noise, hum, slow_waves : float
        Sizes relative to the direct wave at the deepest level.
    bad_traces : int
        Levels that are dead or drowned in noise, in turn.

    Examples
    --------
    >>> xdr.examples.simulate_vsp()
    SimulatedVSP({'component': 3, 'depth': 192, 'time': 1600}, ... reflectors)
    """
    from scipy import fft
    from scipy.ndimage import gaussian_filter1d

    checks.one_of("data_type", data_type, DATA_TYPES)
    rng, earth = np.random.default_rng(seed), _Earth(velocity, gradient)
    depth = np.arange(160.0, 1120, 5) if depths is None else np.asarray(depths, float)
    bend = max(np.radians(inclination), 1e-9) / depth.max()
    x, tvd = (1 - np.cos(bend * depth)) / bend, np.sin(bend * depth) / bend
    east, north = x - source[0], np.full(len(depth), -source[1])
    across, bearing = np.hypot(east, north), np.arctan2(east, north)
    tops = np.cumsum(rng.uniform(0.05, 0.14, 14)) * tvd.max() + tvd.min()
    coefficients = rng.uniform(0.025, 0.06, len(tops)) * np.resize(rng.permutation([1, -1]), len(tops))
    size = fft.next_fast_len(2 * samples, real=True)
    s, times = 2j * np.pi * fft.rfftfreq(size, dt), np.arange(samples) * dt
    hertz, spin = np.maximum(s.imag / (2 * np.pi), 1e-3), rng.uniform(0, 2 * np.pi, len(depth))
    loss = s * (1 - np.log(hertz / (2 * frequency)) / (np.pi * q)) + np.pi * hertz / q

    def wave(time_at: Any, strength: Any, peak: float, shear: bool = False) -> Array:
        """Spectra of the vertical and the radial motion."""
        arrival = time_at(across, tvd)
        slowness = np.array([time_at(across, tvd + 0.01), time_at(across + 0.01, tvd)]) - arrival
        slowness /= 0.01
        motion = slowness / np.maximum(np.hypot(*slowness), 1e-12)
        motion = np.array([0.5 - motion[1], motion[0]]) if shear else motion
        corner = 2 * np.pi * peak
        pulse = s * corner**3 / (s**2 + 1.2 * corner * s + corner**2) ** 2 * (1 - 0.35 * np.exp(-s * 2.2 / frequency))
        pulse = pulse / (1 + s / (4 * corner))
        # A wave that would arrive after the padded record must not wrap round into it.
        spectra = np.exp(-loss * arrival[:, None]) * pulse * (strength * (arrival < 1.5 * times[-1]) / arrival)[:, None]
        spectra = spectra * (-slowness[0, :, None] if data_type.startswith("strain") else 1)
        return motion[..., None] * spectra * (s if data_type in ("acceleration", "strain_rate") else 1)

    def traces(spectra: Array) -> Array:
        return fft.irfft(spectra, size)[..., :samples]

    def direct(h: Array, z: Array) -> Array:
        return earth.time(h, 0, z)

    down = traces(wave(direct, 1.0, frequency))
    mirrors = zip(tops, coefficients, strict=True)
    up = traces(sum(wave(lambda h, z, m=m: earth.reflected(h, z, m), r * (tvd < m), frequency) for m, r in mirrors))  # type: ignore[arg-type]
    deepest, level = np.argmax(depth), np.abs(down[:, np.argmax(depth)]).max()
    if not level:
        raise ValueError("The record ends before the direct wave reaches the deepest level. Give more samples.")
    shear = traces(wave(lambda h, z: 1.7 * direct(h, z), 1.7 * slow_waves, 0.6 * frequency, shear=True))
    u = np.pi * 0.22 * frequency * (times - (depth[:, None] / min(_TUBE_VELOCITY, 0.45 * velocity) + 5 / frequency))
    vertical, radial = down + up + shear
    vertical = vertical + slow_waves * level * (1 - 2 * u**2) * np.exp(-np.minimum(u**2, 50))
    data = np.array([radial * np.cos(bearing - spin)[:, None], radial * np.sin(bearing - spin)[:, None], vertical])

    mains, shape = 60 + rng.uniform(0.01, 0.06), (3, len(depth), 1)
    buzz = np.zeros(data.shape)
    for order in (order for order in (1, 3, 5, 7, 9) if order * mains < 0.45 / dt):
        phase = 2 * np.pi * (order * mains * times + rng.random(shape))
        buzz += hum * level / np.sqrt(order) * rng.lognormal(0, 0.4, shape) * np.sin(phase)
    data += buzz + 2 * noise * level * gaussian_filter1d(rng.standard_normal(data.shape), 1.2)
    bad = rng.choice(np.delete(np.arange(len(depth)), deepest), bad_traces, replace=False)
    data[:, bad[::2]] = 0
    data[:, bad[1::2]] += 0.6 * level * rng.standard_normal((3, len(bad[1::2]), samples))

    geometry = {"x": x, "y": np.zeros(len(x)), "z": -tvd, "tvd": tvd}
    coords: dict[str, Any] = {"component": ["H1", "H2", "Z"], "depth": depth, "time": times}
    coords |= {name: ("depth", values) for name, values in geometry.items()}
    coords |= {"source_x": float(source[0]), "source_y": float(source[1]), "source_z": 0.0}
    attrs = {"data_type": data_type, "source": _SOURCE}
    record = xr.DataArray(np.float32(data / level), coords, ("component", "depth", "time"), data_type, attrs)
    fields = {"downgoing": down[0], "upgoing": up[0], "hum": buzz[2]}
    truth = xr.Dataset(
        {
            "first_break": ("depth", direct(across, tvd)),
            "s_break": ("depth", 1.7 * direct(across, tvd)),
            "bad": ("depth", np.isin(np.arange(len(depth)), bad)),
            "tool_azimuth": ("depth", np.degrees(spin)),
            **{name: (("depth", "time"), np.float32(values / level)) for name, values in fields.items()},
            "reflector_depth": ("reflector", tops),
            "reflector_twt": ("reflector", 2 * earth.time(0, 0, tops)),
            "coefficient": ("reflector", coefficients),
        },
        {"depth": depth, "time": times},
        {"source": _SOURCE, "mains": mains, "q": q},
    )
    z = np.arange(0, tops[-1] + 50, 0.25)
    density = 2800 * np.cumprod([1, *((1 + coefficients) / (1 - coefficients))])[np.searchsorted(tops, z)]
    logs = xr.Dataset({"velocity": ("depth", earth.at(z)), "density": ("depth", density)}, {"depth": z}, truth.attrs)
    return SimulatedVSP(record, truth, logs)

"""A simulated fibre loop, laid out like the one at the CaMI Field Research Station."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from xdas_register._core import checks
from xdas_register._core.names import Array

_ORIGIN = np.array([421_000.0, 5_589_000.0, 780.0])  # head of OBS2, EPSG:26912
_SOFTWARE_INDEX, _WOUND_INDEX = 1.5, 1.468
_VP, _VS, _GROUND_ROLL, _HERTZ = 2400.0, 1100.0, 650.0, 45.0
_REFLECTORS = ((270.0, 0.35), (380.0, -0.3))
_DOWN, _ALONG = np.array([0.0, 0.0, -1.0]), np.array([0.8, 0.6, 0.0])
_ACROSS = np.cross(_ALONG, _DOWN)
_OBS2_DEPTH, _OBS1_DEPTH, _OBS1_AT, _SOUTH, _NORTH = 230.0, 255.0, 40.0, -280.0, 240.0
_SOURCE = "Simulated by xdas_register.examples.simulate_loop; not field data"


@dataclass(frozen=True)
class _Run:
    """A straight run of cable between two points relative to the origin; a box has no place."""

    name: str
    kind: str
    start: Array
    end: Array
    pitch: float = 0.0

    @property
    def length(self) -> float:
        return float(np.linalg.norm(self.end - self.start))


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedLoop:
    """Simulated records of a fibre loop, with the truth. Made by :func:`simulate_loop`, which has an example.

    Attributes
    ----------
    record : DataArray
        Strain rate along (shot, channel, time).
    truth : Dataset
        Along ``channel``: ``x``, ``y``, ``z`` and ``depth`` in metres, NaN above ground. Along ``stretch``: each
        run's ``kind``, fractional ``first`` and ``last`` channel, ``pitch`` in degrees and ``spacing`` in metres.
    layout : dict
        The site's paperwork, for ``Layout.from_dict``: true paths, but only the nominal pitch of 30 degrees.
    sweep : DataArray or None
        The pilot sweep of uncorrelated records.
    """

    record: xr.DataArray
    truth: xr.Dataset
    layout: dict[str, Any]
    sweep: xr.DataArray | None
    _noise: float = field(default=0.0)
    _seed: int = field(default=0)

    def __repr__(self) -> str:
        return f"SimulatedLoop({dict(self.record.sizes)}, stretches: {', '.join(self.truth['stretch'].values)})"

    @cached_property
    def junctions(self) -> Array:
        """Fractional first and last channel of each stretch above ground."""
        boxes = self.truth.sel(stretch=self.truth["kind"] == "box")
        return np.column_stack([boxes["first"], boxes["last"]])

    def stretch(self, name: str) -> xr.DataArray:
        """The channels of one run of cable, such as ``"OBS2H-down"``.

        Examples
        --------
        >>> xdr.examples.simulate_loop().stretch("OBS2S-up").sizes["channel"]
        230
        """
        checks.one_of("name", name, self.truth["stretch"].values.tolist())
        run = self.truth.sel(stretch=name)
        return self.record.sel(channel=slice(float(run["first"]), float(run["last"])))

    def geophones(self, depths: Sequence[float] | Array, *, late: float = 0.0) -> xr.DataArray:
        """Vertical particle velocity, positive down, at ``depths`` (metres) in OBS2, recorded ``late`` seconds late.

        Examples
        --------
        >>> xdr.examples.simulate_loop().geophones(np.arange(100, 200, 5.0)).dims
        ('shot', 'depth', 'time')
        """
        depths, rng = np.asarray(depths, float), np.random.default_rng([self._seed, 1])
        times = self.record["time"].values
        data = np.zeros((self.record.sizes["shot"], len(depths), len(times)), np.float32)
        sources = np.column_stack([self.record[f"source_{axis}"] for axis in "xyz"]) - _ORIGIN
        for panel, source in zip(data, sources, strict=True):
            for arrival, motion in _waves(depths[:, None] * _DOWN, source, trench=False):
                _add_wavelets(panel, times[1], arrival + late, motion @ _DOWN, np.zeros(len(depths)))
            panel += 0.2 * self._noise * panel[np.argmax(depths)].std() * rng.standard_normal(panel.shape)
        coords = {**self.record.isel(channel=0, drop=True).coords, "depth": depths}
        attrs = {"data_type": "velocity", "source": _SOURCE}
        return xr.DataArray(data, coords, ("shot", "depth", "time"), "velocity", attrs)


def simulate_loop(
    *,
    seed: int = 0,
    shots: int = 4,
    noise: float = 0.5,
    well_pitch: float = 29.6,
    trench_pitch: float = 28.5,
    channel_spacing: float = 1.0,
    gauge_length: float = 10.0,
    samples: int = 400,
    dt: float = 0.002,
    uncorrelated: bool = False,
    transverse_strain: bool = True,
) -> SimulatedLoop:
    """Simulate shots recorded on a loop of helical and straight cable. Needs no network.

    The fibre runs down and up well OBS2 as helical cable, then as straight cable; down and up OBS1; and along a
    trench, straight to its south end, helical to its north end and straight back. Junction boxes, shaken by wind, and
    two buried links lie between. The waves (direct P and S, two reflections, ground roll) follow straight rays.

    Parameters
    ----------
    seed : int
        Sets the sources, the lengths of fibre in the boxes, and the noise.
    shots : int
        Number of source points, all within 90 m of OBS2.
    noise : float
        RMS of the optical noise over that of the signal at the bottom of OBS2. Common-mode noise is half that.
    well_pitch, trench_pitch : float
        Degrees.
    channel_spacing, gauge_length : float
        Metres of fibre, as the interrogator reports them.
    samples, dt
        Length of a correlated record, and its step in seconds.
    uncorrelated : bool
        Convolve the signal with a 2 s sweep.
    transverse_strain : bool
        Let wound fibre feel strain across the cable, as real fibre does.

    Examples
    --------
    >>> loop = xdr.examples.simulate_loop(shots=2)
    >>> loop.record.dims, len(loop.junctions)
    (('shot', 'channel', 'time'), 9)
    """
    from scipy.signal import chirp

    rng = np.random.default_rng(seed)
    checks.count("shots", shots)
    checks.count("samples", samples, least=2)
    runs = _lay_cable(rng, well_pitch, trench_pitch)
    pitch = np.array([run.pitch for run in runs])
    spacing = channel_spacing * np.cos(np.radians(pitch)) * np.where(pitch > 0, _SOFTWARE_INDEX / _WOUND_INDEX, 1)
    edges = np.concatenate([[0], np.cumsum([run.length for run in runs] / spacing)])
    channel = np.arange(int(edges[-1]) + 1)
    which = np.searchsorted(edges, channel, side="right") - 1
    share = (channel - edges[which]) / np.diff(edges)[which]
    xyz = np.array([runs[k].start + s * (runs[k].end - runs[k].start) for k, s in zip(which, share, strict=True)])

    bearing = rng.uniform(0, 2 * np.pi) + 2.4 * np.arange(shots)
    across = np.sin(bearing) * rng.uniform(10, 40, shots) + 15 * np.sign(np.sin(bearing))
    sources = (np.cos(bearing) * rng.uniform(30, 70, shots))[:, None] * _ALONG + across[:, None] * _ACROSS
    seconds = np.arange(0, 2, dt)
    sweep = chirp(seconds, 10, 2, 120) * np.minimum(1, np.minimum(seconds, 2 - seconds) / 0.1) if uncorrelated else None
    data = np.empty((shots, len(channel), samples + (len(seconds) - 1 if uncorrelated else 0)), np.float32)
    gains = np.exp(rng.normal(0, [[0.1], [0.25]], (2, len(channel))))
    gains[1, rng.random(len(channel)) < 0.005] *= 8  # faded channels
    for panel, source in zip(data, sources, strict=True):
        signal = np.zeros((len(channel), samples), np.float32)
        for k, run in enumerate(runs):
            if run.kind != "box":
                rows = slice(*np.searchsorted(which, [k, k + 1]))
                _add_strain_rate(signal[rows], dt, run, xyz[rows], source, transverse_strain)
        panel[:] = _interrogate(signal, sweep, runs, which, gains, gauge_length / channel_spacing, noise, rng)
    data[:, rng.random(len(channel)) < 0.002] = 0

    coords: dict[str, Any] = {"shot": np.arange(shots), "channel": channel, "time": np.arange(data.shape[2]) * dt}
    coords |= {f"source_{axis}": ("shot", values) for axis, values in zip("xyz", (sources + _ORIGIN).T, strict=True)}
    attrs = {"data_type": "strain_rate", "channel_spacing": channel_spacing, "gauge_length": gauge_length}
    attrs |= {"refractive_index": _SOFTWARE_INDEX, "crs": "EPSG:26912", "source": _SOURCE}
    kinds = np.array([run.kind for run in runs])
    xyz[kinds[which] == "box"] = np.nan
    truth = xr.Dataset(
        {
            **{axis: ("channel", values) for axis, values in zip("xyz", (xyz + _ORIGIN).T, strict=True)},
            "depth": ("channel", np.where(kinds[which] == "well", -xyz[:, 2], np.nan)),
            **{name: ("stretch", v) for name, v in {"kind": kinds, "pitch": pitch, "spacing": spacing}.items()},
            "first": ("stretch", edges[:-1]),
            "last": ("stretch", edges[1:]),
        },
        {"channel": channel, "stretch": [run.name for run in runs]},
        {"source": _SOURCE},
    )
    record = xr.DataArray(data, coords, ("shot", "channel", "time"), "strain_rate", attrs)
    pilot = None if sweep is None else xr.DataArray(sweep, {"time": seconds}, attrs={"source": _SOURCE})
    return SimulatedLoop(record, truth, _paperwork(runs), pilot, noise, seed)


def _lay_cable(rng: np.random.Generator, well_pitch: float, trench_pitch: float) -> list[_Run]:
    obs2, obs1, trench = np.zeros(3), _OBS1_AT * _ALONG, 3 * _ACROSS + _DOWN
    south, north = trench + _SOUTH * _ALONG, trench + _NORTH * _ALONG

    def box(name: str, least: float = 17, most: float = 25) -> _Run:
        return _Run(name, "box", obs2, rng.uniform(least, most) * _ALONG)

    def well(name: str, head: Array, depth: float, pitch: float = 0.0) -> list[_Run]:
        bottom = head + depth * _DOWN
        return [_Run(f"{name}-down", "well", head, bottom, pitch), _Run(f"{name}-up", "well", bottom, head, pitch)]

    return [
        *(box("lead-in", 45, 60), *well("OBS2H", obs2, _OBS2_DEPTH, well_pitch)),
        *(box("J1"), *well("OBS2S", obs2, _OBS2_DEPTH)),
        *(box("J2"), _Run("link-out", "link", obs2 + _DOWN, obs1 + _DOWN)),
        *(box("J3"), *well("OBS1S", obs1, _OBS1_DEPTH)),
        *(box("J4"), _Run("link-back", "link", obs1 + _DOWN, obs2 + _DOWN)),
        *(box("J5"), _Run("TrenchS1", "trench", trench, south)),
        *(box("J6"), _Run("TrenchH", "trench", south, north, trench_pitch)),
        *(box("J7"), _Run("TrenchS2", "trench", north, trench), box("lead-out", 45, 60)),
    ]


def _paperwork(runs: list[_Run]) -> dict[str, Any]:
    segments = [
        {
            "name": run.name.removesuffix("-down"),
            "kind": run.kind,
            "points": [(run.start + _ORIGIN).tolist(), (run.end + _ORIGIN).tolist()],
            "pitch": 30.0 if run.pitch else 0.0,
            "refractive_index": _WOUND_INDEX if run.pitch else _SOFTWARE_INDEX,
        }
        for run in runs
        if run.kind in ("well", "trench") and not run.name.endswith("-up")
    ]
    return {"crs": "EPSG:26912", "segment": segments}


def _waves(points: Array, source: Array, trench: bool) -> Iterator[tuple[Array, Array]]:
    """The arrival time and particle velocity of each wave at each point."""
    lead = 1.3 / _HERTZ
    for depth, strength in ((0.0, 1.0), *_REFLECTORS):
        ray = points - (source + 2 * depth * _DOWN)
        length = np.linalg.norm(ray, axis=1, keepdims=True)
        ray, size = ray / length, 100 / (length + 20)
        yield lead + length[:, 0] / _VP, strength * size * ray
        if depth == 0:
            yield lead + length[:, 0] / _VS, 0.5 * size * (_DOWN - ray * (ray @ _DOWN)[:, None])
    if trench:
        ray = (points - source) * [1, 1, 0]
        length = np.linalg.norm(ray, axis=1, keepdims=True)
        # The soil varies along the trench, so the two sides of a source are not quite mirror images.
        statics = 0.001 * np.sin(points @ _ALONG / 23) + 0.0007 * np.sin(points @ _ALONG / 61 + 1)
        yield lead + length[:, 0] / _GROUND_ROLL + statics, 6 * ray / length / np.sqrt(length + 20)


def _add_strain_rate(panel: Array, dt: float, run: _Run, points: Array, source: Array, transverse: bool) -> None:
    axis = (run.end - run.start) / run.length
    wound = np.sin(np.radians(run.pitch)) ** 2 * transverse
    directions = [(axis, 1 - wound)] + [(d, wound / 2) for d in (_ACROSS, np.cross(axis, _ACROSS)) if wound]
    for direction, weight in directions:
        ahead, behind = (_waves(points + h * direction, source, run.kind != "well") for h in (0.005, -0.005))
        for (t1, v1), (t0, v0) in zip(ahead, behind, strict=True):
            growth, slowness = (v1 - v0) @ direction / 0.01, (t1 - t0) / 0.01
            _add_wavelets(panel, dt, (t0 + t1) / 2, weight * growth, -weight * slowness * ((v0 + v1) @ direction) / 2)


def _add_wavelets(panel: Array, dt: float, arrival: Array, size: Array, slope_size: Array) -> None:
    """Add to each row ``size`` times a Ricker wavelet and ``slope_size`` times its derivative."""
    reach = int(1.5 / (_HERTZ * dt))
    index = np.round(arrival / dt).astype(int)[:, None] + np.arange(-reach, reach + 1)
    u = np.pi * _HERTZ * (index * dt - arrival[:, None])
    pulse = size[:, None] * (1 - 2 * u**2) + slope_size[:, None] * np.pi * _HERTZ * (4 * u**3 - 6 * u)
    inside = (index >= 0) & (index < panel.shape[1])
    panel[np.nonzero(inside)[0], index[inside]] += (pulse * np.exp(-(u**2)))[inside]


def _interrogate(
    signal: Array,
    sweep: Array | None,
    runs: list[_Run],
    which: Array,
    gains: Array,
    gauge: float,
    noise: float,
    rng: np.random.Generator,
) -> Array:
    """Add wind in the boxes, average over the gauge, and add optical and common-mode noise."""
    from scipy.ndimage import convolve1d, gaussian_filter1d
    from scipy.signal import fftconvolve

    if sweep is not None:
        signal = fftconvolve(signal, sweep[None].astype(np.float32), axes=1)
    level = signal[np.flatnonzero(which == [run.name for run in runs].index("OBS2S-down"))[-1]].std()
    for k, run in enumerate(runs):
        if run.kind == "box":
            wind = rng.standard_normal(signal.shape[1]) + rng.standard_normal(signal[which == k].shape)
            signal[which == k] = 20 * max(noise, 0.5) * level * rng.lognormal(0, 0.4) * gaussian_filter1d(wind, 1.2)

    def average(values: Array, channels: float) -> Array:
        reach = int(channels / 2 + 1)
        window = np.clip(channels / 2 + 0.5 - np.abs(np.arange(-reach, reach + 1)), 0, 1)
        return convolve1d(values, window / window.sum(), axis=0)

    optical = average(rng.standard_normal(signal.shape, np.float32), max(gauge / 2, 1))
    optical = optical * (gains[1, :, None] / optical.std()) + 0.5 * rng.standard_normal(signal.shape[1])
    return average(signal, max(gauge, 1)) * gains[0, :, None] + noise * level * optical

"""A simulated zero-offset survey in sediments, as it comes from the field: on geophones or fibre, shot by shot."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import xarray as xr

from xdas_register._core import checks
from xdas_register._core.names import Array
from xdas_register.examples._sediments import Sediments
from xdas_register.signal._fourier import trapezoid

_CREDIT = "Simulated by xdas_register.examples.simulate_survey; not field data"
_SWEEP = (7.0, 13.0, 85.0, 100.0)  # Hz
_PULSE_CORNER = 60.0  # Hz
_BUBBLE = (0.11, 0.25)  # seconds after the pulse, and its share of it
_GAUGE = 10.0  # metres
_VP_OVER_VS = 2.1
_TUBE_VELOCITY = 1400.0  # m/s
_STEEL_VELOCITY = 5300.0  # m/s
_CABLE_VELOCITY = 4500.0  # m/s
_MONITOR_DELAY = 0.004  # seconds
_LEAD = 0.03  # seconds of a wireline record before the gun is told to fire


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedSurvey:
    """A simulated survey with the truth. Made by :func:`simulate_survey`, which has an example.

    Attributes
    ----------
    record : DataArray
        Along (depth, time), or (shot, depth, time) with several shots. With a tool it is a list along (trace, time),
        in field order, with the coordinates ``depth`` and ``shot``.
    truth : Dataset
        Along ``depth``: ``first_break`` in seconds, and with ``time`` the ``p_waves`` of one shot without any noise.
    logs : Dataset
        ``velocity`` (m/s) and ``density`` (kg/m3) along ``depth``.
    monitor : DataArray or None
        With a tool, the hydrophone beside the source along (shot, time). Its attribute ``delay`` is the travel time.
    """

    record: xr.DataArray
    truth: xr.Dataset
    logs: xr.Dataset
    monitor: xr.DataArray | None

    def __repr__(self) -> str:
        return f"SimulatedSurvey({dict(self.record.sizes)})"


@dataclass(frozen=True)
class _Recorder:
    """Turns spectra into traces. The transform is long enough that nothing wraps round."""

    times: Array
    rng: np.random.Generator

    @property
    def frequencies(self) -> Array:
        return np.fft.rfftfreq(2 * len(self.times), self.times[1] - self.times[0])

    def delay(self, seconds: Array | float) -> Array:
        return np.exp(-2j * np.pi * np.multiply.outer(seconds, self.frequencies))

    def traces(self, spectra: Array) -> Array:
        return np.fft.irfft(spectra * self.delay(-self.times[0]))[..., : len(self.times)]

    def noise(self, rows: int, colour: Array) -> Array:
        """Rows of unit rms with the amplitude spectrum ``colour``."""
        drawn = self.traces(np.fft.rfft(self.rng.standard_normal((rows, 2 * len(self.times)))) * colour)
        return drawn / drawn.std()

    def impulse(self, corner: float) -> Array:
        """The spectrum of a minimum-phase pulse."""
        s = 1j * self.frequencies / corner
        return s / ((s**2 + 1.2 * s + 1) ** 2 * (1 + s / 4))


def simulate_survey(
    *,
    seed: int = 0,
    source: Literal["impulse", "vibroseis"] = "impulse",
    sensor: Literal["geophone", "fibre"] = "geophone",
    top: float = 150.0,
    bottom: float = 1400.0,
    spacing: float | None = None,
    q: float = 90.0,
    samples: int = 800,
    shots: int = 1,
    tool: int | None = None,
    noise: float = 0.01,
    s_wave: float = 0.0,
    tube_waves: float = 0.0,
    casing: float = 0.0,
    common_mode: float = 0.0,
    fading: float = 0.0,
    spikes: int = 0,
    loose: Sequence[tuple[float, float]] = (),
) -> SimulatedSurvey:
    """Simulate a zero-offset VSP in sediments, with what troubles it in the field. Needs no network.

    The P waves are exact for flat beds, with every multiple and constant Q. Samples are 2 ms apart. Sizes are relative
    to the peak of the direct wave: at the deepest level for noise, and at each level for waves.

    Parameters
    ----------
    seed : int
        Sets the beds and the noise.
    source : "impulse" or "vibroseis"
        A minimum-phase pulse with a bubble, or a correlated sweep from 7 to 100 Hz. No attribute says which.
    sensor : "geophone" or "fibre"
        Vertical particle velocity; or strain rate over a gauge of 10 m, whose noise is shared within a gauge and, with
        an impulse, grows with frequency.
    top, bottom, spacing : float
        Metres. The spacing is 15 for geophones and 1 for fibre, unless given.
    q, samples
        The quality factor, and the length of a trace.
    shots : int
        Repeats at each level.
    tool : int, optional
        Levels in a wireline tool, which is pulled up from the bottom. Each shot then fires up to 4 ms early or late
        and has its own strength, one in twenty misfires, and one trace in thirty holds a burst of noise.
    noise, common_mode : float
        Their rms. Common mode grows threefold down the hole.
    s_wave, tube_waves : float
        A direct S wave; and a tube wave that goes down and is reflected at the bottom.
    casing : float
        Metres down to which uncemented casing rings ahead of the rock.
    fading : float
        The share of the channels that are ten times as noisy, drawn anew for each shot.
    spikes : int
        Phase jumps in each shot.
    loose : list of (top, bottom)
        Metres between which the cable hangs free and rings.

    Returns
    -------
    SimulatedSurvey

    Examples
    --------
    >>> xdr.examples.simulate_survey(source="vibroseis", sensor="fibre", bottom=600, shots=4)
    SimulatedSurvey({'shot': 4, 'depth': 450, 'time': 800})
    """
    checks.one_of("source", source, ("impulse", "vibroseis"))
    checks.one_of("sensor", sensor, ("geophone", "fibre"))
    rng, fibre = np.random.default_rng(seed), sensor == "fibre"
    depth = np.arange(top, bottom, spacing or (1 if fibre else 15), dtype=float)
    earth = Sediments.drawn(rng, bottom, q)
    recorder = _Recorder(0.002 * np.arange(checks.count("samples", samples)) - (_LEAD if tool else 0), rng)
    arrival = earth.one_way(depth)
    if not len(depth) or arrival[-1] > recorder.times[-1]:
        raise ValueError("The record must hold the direct wave from top to bottom. Check those, or give more samples.")

    wavelet = _wavelet(recorder, source)
    response = _sensed(earth, depth, recorder.frequencies, fibre) / arrival[:, None]
    p_waves = recorder.traces(response * wavelet)
    peak = np.abs(p_waves).max(axis=1, keepdims=True)
    waves = p_waves + peak * _other_waves(recorder, depth, arrival, s_wave, tube_waves, casing)
    for stretch in loose:
        waves += _cable_ringing(recorder, depth, response * wavelet, *stretch)
    colour = _noise_colour(recorder, source, fibre)
    troubles = _Noise(noise, common_mode, fading, spikes, colour, round(_GAUGE / np.ptp(depth[:2])) if fibre else 1)

    waves, p_waves, monitor = waves / peak[-1], p_waves / peak[-1], None
    if tool:
        record, monitor = _wireline(recorder, waves, depth, wavelet, troubles, checks.count("tool", tool), shots)
    else:
        data = [waves + troubles.drawn(recorder, len(depth)) for _ in range(checks.count("shots", shots))]
        record = xr.DataArray(np.array(data, "f4"), {"shot": np.arange(shots), "depth": depth, "time": recorder.times})
        record = record if shots > 1 else record.squeeze("shot", drop=True)
    attrs = {"data_type": "strain_rate", "gauge_length": _GAUGE} if fibre else {"data_type": "velocity"}
    record = record.assign_coords(offset=0.0).assign_attrs(attrs, source=_CREDIT).rename(attrs["data_type"])
    truth = xr.Dataset(
        {"first_break": ("depth", arrival), "p_waves": (("depth", "time"), np.float32(p_waves))},
        {"depth": depth, "time": recorder.times},
        {"source": _CREDIT, "q": q},
    )
    return SimulatedSurvey(record, truth, _logs(earth), monitor)


def _wavelet(recorder: _Recorder, source: str) -> Array:
    if source == "vibroseis":
        return trapezoid(recorder.frequencies, _SWEEP)
    return recorder.impulse(_PULSE_CORNER) * (1 + _BUBBLE[1] * recorder.delay(_BUBBLE[0]))


def _noise_colour(recorder: _Recorder, source: str, fibre: bool) -> Array:
    """Correlation leaves noise in the sweep's band. Otherwise it rises with frequency on fibre, and falls elsewhere."""
    if source == "vibroseis":
        return _wavelet(recorder, source)
    return recorder.frequencies if fibre else 1 / (1 + recorder.frequencies / 120)


def _sensed(earth: Sediments, depth: Array, frequencies: Array, fibre: bool) -> Array:
    if not fibre:
        return earth.particle_velocity(depth, frequencies)
    below, above = (earth.particle_velocity(depth + end * _GAUGE / 2, frequencies) for end in (1, -1))
    return (below - above) / _GAUGE


def _logs(earth: Sediments) -> xr.Dataset:
    depth = np.arange(0, earth.tops[-1], 0.25)
    curves = {"velocity": earth.velocity, "density": earth.density}
    return xr.Dataset({name: ("depth", v[earth.bed(depth)]) for name, v in curves.items()}, {"depth": depth})


def _other_waves(recorder: _Recorder, depth: Array, arrival: Array, s_wave: float, tube: float, casing: float) -> Array:
    """S, tube and casing waves, in units of the direct wave's peak at each level."""

    def slow(seconds: Array, corner: float) -> Array:
        pulse = recorder.impulse(corner)
        # A wave that would arrive after the padded record must not wrap round into it.
        in_time = (seconds < recorder.times[-1])[:, None]
        return recorder.traces(pulse * recorder.delay(seconds)) * in_time / np.abs(recorder.traces(pulse)).max()

    down, up = depth / _TUBE_VELOCITY, (2 * depth[-1] - depth) / _TUBE_VELOCITY
    waves = s_wave * slow(_VP_OVER_VS * arrival, 25) + tube * (slow(down, 35) - 0.7 * slow(up, 35))
    since = np.maximum(recorder.times - depth[:, None] / _STEEL_VELOCITY, 0)
    return waves + 0.12 * np.sin(2 * np.pi * 105 * since) * np.exp(-since / 0.1) * (depth < casing)[:, None]


def _cable_ringing(recorder: _Recorder, depth: Array, spectra: Array, top: float, bottom: float) -> Array:
    """The first three modes of a rod, set off by the waves at its top."""
    inside, length = (depth >= top) & (depth < bottom), bottom - top
    s, decay = 2j * np.pi * recorder.frequencies, 25.0  # per second
    ringing = np.zeros((len(depth), len(recorder.times)))
    for mode in (1, 2, 3):
        pitch = np.pi * mode * _CABLE_VELOCITY / length
        ring = recorder.traces(spectra[np.argmax(inside)] * 0.5 * pitch**2 / ((s + decay) ** 2 + pitch**2) / mode)
        ringing[inside] += np.outer(np.sin(np.pi * mode * (depth[inside] - top) / length), ring)
    return ringing


@dataclass(frozen=True)
class _Noise:
    """What ``simulate_survey`` adds to each shot. ``gauge`` traces share their noise, whose spectrum is ``colour``."""

    rms: float
    common_mode: float
    fading: float
    spikes: int
    colour: Array
    gauge: int

    def drawn(self, recorder: _Recorder, rows: int) -> Array:
        from scipy.ndimage import uniform_filter1d

        rng = recorder.rng
        own = uniform_filter1d(recorder.noise(rows, self.colour), max(self.gauge, 1), axis=0)
        noise = own / own.std() * self.rms * np.where(rng.random((rows, 1)) < self.fading, 10, 1)
        noise += self.common_mode * np.linspace(0.5, 1.5, rows)[:, None] * recorder.noise(1, self.colour)
        places = rng.integers(rows, size=self.spikes), rng.integers(len(recorder.times), size=self.spikes)
        noise[places] += rng.choice([-1, 1], self.spikes) * 30 * max(self.rms, self.common_mode, 0.1)
        return noise


def _wireline(
    recorder: _Recorder, waves: Array, depth: Array, wavelet: Array, noise: _Noise, tool: int, repeats: int
) -> tuple[xr.DataArray, xr.DataArray]:
    """The traces of a short tool in field order, and the monitor's record of each shot."""
    rng = recorder.rng
    levels = np.arange(len(depth))[::-1]
    stations = [levels[k : k + tool] for k in range(0, len(depth), tool) for _ in range(repeats)]
    strength = rng.lognormal(0, 0.15, len(stations)) * (rng.random(len(stations)) > 0.05)
    firing = strength[:, None] * recorder.delay(rng.uniform(-0.004, 0.004, len(stations)))
    level, shot = np.concatenate(stations), np.repeat(np.arange(len(stations)), list(map(len, stations)))
    spectra = np.fft.rfft(waves, 2 * waves.shape[1]) * recorder.delay(recorder.times[0])
    bursts = np.where(rng.random((len(level), 1)) < 1 / 30, 30, 1)
    data = recorder.traces(spectra[level] * firing[shot]) + bursts * noise.drawn(recorder, len(level))
    coords = {"trace": np.arange(len(level)), "time": recorder.times}
    record = xr.DataArray(np.float32(data), coords).assign_coords(depth=("trace", depth[level]), shot=("trace", shot))
    pulses = recorder.traces(wavelet * firing * recorder.delay(_MONITOR_DELAY))
    pulses = pulses / np.abs(pulses).max() + 0.002 * rng.standard_normal(pulses.shape)
    coords = {"shot": np.arange(len(stations)), "time": recorder.times}
    return record, xr.DataArray(np.float32(pulses), coords, attrs={"delay": _MONITOR_DELAY, "source": _CREDIT})

"""How the waves of a simulated survey are recorded: with noise, and by a wireline tool shot after shot."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import xarray as xr

from xdas_register._core.names import Array

_MONITOR_DELAY = 0.004  # seconds from the source to its monitor
_MONITOR_NOISE = 0.002  # rms, over the peak of the strongest shot
_FADED_NOISE = 10  # times the noise of other channels
_SPIKE = 30  # times the rms of the noise
_LEAST_SPIKED_NOISE = 0.1  # the rms that spikes are sized by in a quieter record, so that they show there too
_FIRING_ERROR = 0.004  # seconds by which a gun may fire early or late
_STRENGTH_SCATTER = 0.15  # of the logarithm of a shot's strength
_MISFIRES = 0.05  # the share of the shots
_BURSTS = 1 / 30  # the share of the traces that hold a burst of noise
_BURST_NOISE = 30  # times the noise of other traces


@dataclass(frozen=True)
class Recorder:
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

    def spectra(self, traces: Array) -> Array:
        return np.fft.rfft(traces, 2 * len(self.times)) * self.delay(self.times[0])

    def noise(self, rows: int, colour: Array) -> Array:
        """Rows of unit rms with the amplitude spectrum ``colour``."""
        drawn = self.traces(np.fft.rfft(self.rng.standard_normal((rows, 2 * len(self.times)))) * colour)
        return drawn / drawn.std()

    def impulse(self, corner: float) -> Array:
        """The spectrum of a minimum-phase pulse."""
        s = 1j * self.frequencies / corner
        return s / ((s**2 + 1.2 * s + 1) ** 2 * (1 + s / 4))


@dataclass(frozen=True)
class Noise:
    """What ``simulate_survey`` adds to each shot. ``gauge`` traces share their noise, whose spectrum is ``colour``."""

    rms: float
    common_mode: float
    fading: float
    spikes: int
    colour: Array
    gauge: int

    def drawn(self, recorder: Recorder, rows: int) -> Array:
        from scipy.ndimage import uniform_filter1d

        rng = recorder.rng
        gauged = uniform_filter1d(recorder.noise(rows, self.colour), max(self.gauge, 1), axis=0)
        faded = rng.random((rows, 1)) < self.fading
        noise = gauged / gauged.std() * self.rms * np.where(faded, _FADED_NOISE, 1)
        noise += self.common_mode * np.linspace(0.5, 1.5, rows)[:, None] * recorder.noise(1, self.colour)
        spiked_traces = rng.integers(rows, size=self.spikes)
        spiked_samples = rng.integers(len(recorder.times), size=self.spikes)
        spike = _SPIKE * max(self.rms, self.common_mode, _LEAST_SPIKED_NOISE)
        noise[spiked_traces, spiked_samples] += rng.choice([-1, 1], self.spikes) * spike
        return noise


def record_all_levels(recorder: Recorder, waves: Array, depth: Array, noise: Noise, shots: int) -> xr.DataArray:
    """Repeats of one shot, each with noise of its own."""
    data = np.array([waves + noise.drawn(recorder, len(depth)) for _ in range(shots)], np.float32)
    record = xr.DataArray(data, {"shot": np.arange(shots), "depth": depth, "time": recorder.times})
    return record if shots > 1 else record.squeeze("shot", drop=True)


def record_by_wireline(
    recorder: Recorder, waves: Array, depth: Array, wavelet: Array, noise: Noise, tool: int, repeats: int
) -> tuple[xr.DataArray, xr.DataArray]:
    """The traces of a tool of so many levels in field order, and the monitor's record of each shot."""
    bottom_up = np.arange(len(depth))[::-1]
    levels_of_shots = [bottom_up[first : first + tool] for first in range(0, len(depth), tool) for _ in range(repeats)]
    level = np.concatenate(levels_of_shots)
    shot = np.repeat(np.arange(len(levels_of_shots)), [len(levels) for levels in levels_of_shots])
    firing = _firing(recorder, len(levels_of_shots))
    loudness = np.where(recorder.rng.random((len(level), 1)) < _BURSTS, _BURST_NOISE, 1)
    data = recorder.traces(recorder.spectra(waves)[level] * firing[shot]) + loudness * noise.drawn(recorder, len(level))
    record = xr.DataArray(np.float32(data), {"trace": np.arange(len(level)), "time": recorder.times})
    record = record.assign_coords(depth=("trace", depth[level]), shot=("trace", shot))
    return record, _monitor(recorder, wavelet * firing)


def _firing(recorder: Recorder, shots: int) -> Array:
    """For each shot, the spectrum of a spike with its strength and its error of timing."""
    rng = recorder.rng
    strength = rng.lognormal(0, _STRENGTH_SCATTER, shots)
    strength[rng.random(shots) <= _MISFIRES] = 0
    return strength[:, None] * recorder.delay(rng.uniform(-_FIRING_ERROR, _FIRING_ERROR, shots))


def _monitor(recorder: Recorder, signatures: Array) -> xr.DataArray:
    pulses = recorder.traces(signatures * recorder.delay(_MONITOR_DELAY))
    pulses = pulses / np.abs(pulses).max() + _MONITOR_NOISE * recorder.rng.standard_normal(pulses.shape)
    coords = {"shot": np.arange(len(pulses)), "time": recorder.times}
    return xr.DataArray(np.float32(pulses), coords, attrs={"delay": _MONITOR_DELAY})

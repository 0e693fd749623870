"""Deconvolving the upgoing wave by the downgoing one."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import xarray as xr

from xdas_register import _checks
from xdas_register._errors import warn
from xdas_register._steps import step
from xdas_register.gather import Array, Gather, GatherLike, Panel
from xdas_register.signal._arrays import ramp, ratio, rise, unit_rows, windows
from xdas_register.signal._fourier import Corners, checked_corners, mean_frequency, phasors, trapezoid
from xdas_register.vsp._events import flattened
from xdas_register.vsp._wavefields.separation import WAVEFIELD, picked_rows

ZERO_PHASE = "zero_phase"  # attribute: 1 once deconvolved


def reflection_sign(gather: Gather, data_type: str | None) -> int:
    """The sign of upgoing over downgoing at an increase in impedance: motion turns over there, and strain does not."""
    kind = gather.data_type(data_type)
    if kind is None:
        kind = "strain" if gather.measure("gauge_length") else "velocity"
        warn(
            f"The gather has no data_type, so it is taken as {'fibre' if kind == 'strain' else 'geophone'} data. If it "
            "is not, the polarity is reversed: give data_type."
        )
    return 1 if kind.startswith("strain") else -1


def usable_band(data: Array, first: Array) -> Corners:
    """In cycles a sample: where the direct wave is within 26 dB of its peak and clear of the noise before it."""
    from scipy import fft
    from scipy.ndimage import uniform_filter1d

    rows = np.unique(np.linspace(0, len(data) - 1, 40).astype(int))
    data, first = data[rows], np.round(first[rows]).astype(int)
    period = 1 / mean_frequency(data, 1.0)
    for _ in range(2):
        length = int(np.clip(5 * period, 16, data.shape[1]))
        taper = ramp(np.minimum(np.arange(length) / (0.1 * length), np.arange(length)[::-1] / (0.5 * length)))
        direct = windows(data, first - length // 8, length) * taper
        period = 1 / mean_frequency(direct, 1.0)
    size, norm = fft.next_fast_len(8 * length), np.sqrt((direct**2).sum(axis=1, keepdims=True))
    before = windows(data, first - length - length // 8, length) * taper
    signal, noise = (np.median(np.abs(fft.rfft(ratio(part, norm), size)), axis=0) for part in (direct, before))
    signal, noise = (uniform_filter1d(values, 9) for values in (signal, noise))
    peak, weak = int(np.argmax(signal)), signal < np.maximum(0.05 * signal.max(), 3 * noise)
    weak[max(peak - 4, 0) : peak + 5] = False
    low = max(np.flatnonzero(np.append(True, weak[1:peak]))[-1], 0.15 * peak, 1) / size
    high = min((peak + np.argmax(np.append(weak[peak:], True))) / size, 0.45)
    return low, min(1.7 * low, (low + 0.7 * high) / 2), max(0.7 * high, (low + 0.7 * high) / 2), high


def coherent_band(up: Array, first: Array, band: Corners) -> Corners:
    """The band less the high frequencies at which a deconvolved upgoing wave does not carry on from level to level.

    The direct wave is far stronger than its reflections, and so is clear at frequencies where they are drowned.
    """
    from scipy import fft
    from scipy.ndimage import uniform_filter1d

    samples, period = np.arange(up.shape[1]), 2 / (band[1] + band[2])
    early = unit_rows(up * (samples > first[:, None]) * (samples < first[:, None] + 40 * period))
    group = int(np.clip(period * len(up) / (8 * np.ptp(first) + 1e-9), 1, max(len(up) // 12, 1)))
    section = np.add.reduceat(flattened(early, -first)[0], np.arange(0, len(up), group))
    spectra, f = fft.rfft(section), fft.rfftfreq(section.shape[1])
    sums = [(spectra[1:] * spectra[:-1].conj()).real.mean(axis=0), (np.abs(spectra) ** 2).mean(axis=0)]
    coherence = ratio(*uniform_filter1d(np.array(sums, float), int(band[3] / 12 / f[1]) + 1))
    coherence *= (f > band[1]) & (f < band[3])
    chance = 3 / np.sqrt(7 * len(section))
    if coherence.max() < 1.2 * chance:
        return band
    gain = np.cumsum((coherence - max(0.3 * coherence.max(), chance)) * (f > band[1]))
    top = max(float(f[np.argmax(gain)]), 3 * band[1])
    return band[0], band[1], min(0.8 * top, band[2]), min(1.1 * top, band[3])


def deconvolved(up: Array, down: Array, first: Array, band: Corners, length: float, water_level: float) -> Array:
    """Each row through the filter that turns its downgoing wave into a zero-phase pulse of height 1 at its pick."""
    from scipy import fft

    n, lead = down.shape[1], 1.5 / (band[1] + band[2])
    size, samples = fft.next_fast_len(n + int(min(length + 2 / (band[1] + 1e-9), n)), real=True), np.arange(n)
    source = fft.rfft(down * rise(samples, first - 2 * lead, lead) * rise(-samples, -first - length, length / 2), size)
    f = fft.rfftfreq(size)
    pulse, power = trapezoid(f, band).astype(down.dtype), source.real**2 + source.imag**2
    inverse = ratio(pulse, power + water_level * (power @ pulse / pulse.sum())[:, None])
    inverse = ratio(inverse, (inverse * power).sum(axis=1, keepdims=True) * (2 / size))
    operator = source.conj() * inverse * phasors(-2 * np.pi * (first[:, None] * f % 1), down)
    return fft.irfft(fft.rfft(up, size) * operator, size)[:, :n]


@step
def deconvolve(
    gather: Gather,
    downgoing: GatherLike,
    band: Sequence[float] | None = None,
    *,
    length: float | None = None,
    water_level: float = 0.001,
    data_type: str | None = None,
) -> xr.DataArray:
    """Deconvolve an upgoing wavefield, trace by trace, by the downgoing one.

    The source's signature and the downgoing multiples go. Each reflection becomes a zero-phase pulse at its recorded
    time, as high as its reflection coefficient: an increase in impedance is a peak, whatever the sensor.

    Parameters
    ----------
    downgoing : DataArray or Dataset
        On the same traces and times, as ``separate`` returns it.
    band : (f1, f2, f3, f4), optional
        Hz of the pulse; by default where the direct wave is strong.
    length : float, optional
        Seconds of the downgoing wave to use; by default 20 periods.
    water_level : float
        Share of the mean power in the band that is added, to keep notches in the spectrum from ringing.
    data_type : str, optional
        Overrides the attribute. It decides the polarity.

    Examples
    --------
    >>> waves = xdr.examples.simulate_vsp().vertical.vsp.pick_first_breaks().vsp.separate()
    >>> waves["upgoing"].vsp.deconvolve(waves["downgoing"], (30, 50, 200, 280)).attrs["zero_phase"]
    1
    """
    down, sign = Gather.of(downgoing, "downgoing"), reflection_sign(gather, data_type)
    if down.array.sizes != gather.array.sizes or abs(down.t0 - gather.t0) + abs(down.dt - gather.dt) > 1e-3 * gather.dt:
        raise ValueError("downgoing must have the traces and times of this gather. Take both from separate().")
    if gather.array.attrs.get(WAVEFIELD) == "downgoing" and down.array.attrs.get(WAVEFIELD) == "upgoing":
        raise ValueError("The two wavefields are swapped. Call upgoing.vsp.deconvolve(downgoing).")
    corners = None if band is None else np.multiply(checked_corners(band, gather.dt, "band"), gather.dt)
    samples = None if length is None else gather.seconds("length", length) / gather.dt
    level, n = _checks.positive("water_level", water_level), gather.n_samples

    # The two wavefields travel through the kernel end to end, as one panel, so that they share one scale.
    dim, way = gather.time_dim, -1 if gather.time_descends else 1
    parts = [part.variable.transpose(*gather.array.dims) for part in (gather.array, down.map(lambda panel: panel.data))]
    parts = [
        part.isel({dim: slice(None, None, -1 if g.time_descends else 1)})
        for part, g in zip(parts, (gather, down), strict=True)
    ]
    coords = {name: c for name, c in gather.array.coords.items() if dim not in c.dims}
    both = Gather.of(
        xr.DataArray(xr.Variable.concat(parts, dim), coords).assign_coords(
            {dim: gather.t0 + gather.dt * np.arange(2 * n)}
        )
    )

    def kernel(panel: Panel, first_break: Array) -> Array:
        out, (rows, first) = np.zeros_like(panel.data[:, :n]), picked_rows(panel, first_break, slice(None))
        if len(rows):
            up, direct = panel.data[rows, :n], panel.data[rows, n:]
            used: Corners = usable_band(unit_rows(direct), first) if corners is None else tuple(corners)
            out[rows] = sign * deconvolved(up, direct, first, used, samples or operator_length(used), level)
        return out[:, ::way]

    sizes = {gather.trace_dim: gather.n_traces, dim: n}
    values = both.map_to_shape(
        kernel, sizes, dtype=gather.dtype, first_break=gather.times_of("first_break", "deconvolve")
    )
    values = values if gather.trace_dim in gather.array.dims else values.squeeze(gather.trace_dim)
    return gather.array.copy(data=values.transpose(*gather.array.dims).data).assign_attrs({ZERO_PHASE: 1})


def operator_length(band: Corners) -> float:
    """Twenty periods of the middle of the band."""
    return 40 / (band[1] + band[2])

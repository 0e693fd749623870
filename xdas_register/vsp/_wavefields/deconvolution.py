"""Deconvolving the upgoing wave by the downgoing one."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import xarray as xr

from xdas_register._core import checks
from xdas_register._core.blocks import BLOCK_SAMPLES, in_blocks
from xdas_register._core.errors import warn
from xdas_register._core.gather import Gather
from xdas_register._core.names import WAVEFIELD, ZERO_PHASE, Array, GatherLike
from xdas_register._core.panels import Panel
from xdas_register._core.steps import step
from xdas_register.signal._arrays import ratio, rise, row_dot
from xdas_register.signal._fourier import Corners, checked_corners, phasors, trapezoid
from xdas_register.vsp._wavefields.band import direct_period, usable_band
from xdas_register.vsp._wavefields.separation import picked_rows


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


def deconvolved(up: Array, down: Array, first: Array, band: Corners, length: float, water_level: float) -> Array:
    """Each row through the filter that turns its downgoing wave into a zero-phase pulse of height 1 at its pick."""
    from scipy import fft

    n, lead = down.shape[1], 1.5 / (band[1] + band[2])
    size, samples = fft.next_fast_len(n + int(min(length + 2 / (band[1] + 1e-9), n)), real=True), np.arange(n)
    f = fft.rfftfreq(size)
    pulse, out = trapezoid(f, band).astype(down.dtype), np.empty_like(up)

    def work(rows: slice) -> None:
        window = rise(samples, first[rows] - 2 * lead, lead) * rise(-samples, -first[rows] - length, length / 2)
        source = fft.rfft(down[rows] * window, size)
        power = source.real**2 + source.imag**2
        inverse = ratio(pulse, power + water_level * (power @ pulse / pulse.sum())[:, None])
        inverse *= ratio(size / 2, row_dot(inverse, power))[:, None]
        operator = source.conj() * inverse * phasors(-2 * np.pi * (first[rows, None] * f % 1), down)
        out[rows] = fft.irfft(fft.rfft(up[rows], size) * operator, size)[:, :n]

    in_blocks(work, len(up), BLOCK_SAMPLES // (4 * size))
    return out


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
    down = gather.aligned(downgoing, "downgoing")
    sign = reflection_sign(gather, data_type)
    if gather.array.attrs.get(WAVEFIELD) == "downgoing" and down.array.attrs.get(WAVEFIELD) == "upgoing":
        raise ValueError("The two wavefields are swapped. Call upgoing.vsp.deconvolve(downgoing).")
    corners = None if band is None else np.multiply(checked_corners(band, gather.dt, "band"), gather.dt)
    samples = None if length is None else gather.seconds("length", length) / gather.dt
    level = checks.positive("water_level", water_level)

    def kernel(panel: Panel, down: Panel, first_break: Array) -> Array:
        out = np.zeros_like(panel.data)
        rows, first = picked_rows(down, first_break, slice(None))
        if len(rows):
            direct = down.data[rows]
            used = usable_band(direct, first, direct_period(direct, first)) if corners is None else tuple(corners)
            reflections = deconvolved(panel.data[rows], direct, first, used, samples or operator_length(used), level)
            out[rows] = reflections * (sign * panel.scale / down.scale)
        return out

    result = gather.map(kernel, rescale=False, down=down, first_break=gather.times_of("first_break", "deconvolve"))
    return result.assign_attrs({ZERO_PHASE: 1})


def operator_length(band: Corners) -> float:
    """Twenty periods of the middle of the band."""
    return 40 / (band[1] + band[2])

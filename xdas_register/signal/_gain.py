"""Amplitude corrections."""

from __future__ import annotations

import numpy as np
import xarray as xr

from xdas_register._core import checks
from xdas_register._core.gather import Gather
from xdas_register._core.names import Array
from xdas_register._core.panels import Panel
from xdas_register._core.steps import step
from xdas_register.signal._arrays import ratio, row_dot


@step
def gain(gather: Gather, power: float = 1.0) -> xr.DataArray:
    """Multiply each sample by its time, in seconds, to a power. Samples at or before time zero become zero.

    Parameters
    ----------
    power : float
        1 makes up for spherical spreading; the Flin Flon flows use 1.7, for attenuation as well.

    Examples
    --------
    >>> ones = xr.DataArray(np.ones(3), coords={"time": [0.0, 0.5, 1.0]})
    >>> ones.vsp.gain(2).values
    array([0.  , 0.25, 1.  ])
    """
    power, times = checks.finite("power", power), gather.times
    factor = np.power(times, power, out=np.full(len(times), float(power == 0)), where=times > 0).astype(gather.dtype)
    return gather.map(lambda panel: panel.data * factor, by_trace=True)


def level_out(data: Array, samples: float) -> Array:
    """Divide each sample by the RMS of a centred window."""
    half, n = max(round(samples / 2), 1), data.shape[1]
    first, last = np.maximum(np.arange(n) - half, 0), np.minimum(np.arange(n) + half + 1, n)
    out = np.empty_like(data)
    for row, target in zip(data, out, strict=True):
        energy = np.concatenate([[0], np.cumsum(np.square(row, dtype=float))])
        # The floor is the rounding error of the running sum: below it a window's energy is not known.
        target[:] = ratio(row, np.sqrt((energy[last] - energy[first] + 1e-15 * energy[-1]) / (last - first)))
    return out


@step
def agc(gather: Gather, window: float = 0.08) -> xr.DataArray:
    """Automatic gain control: divide each sample by the RMS of a window centred on it.

    Parameters
    ----------
    window : float
        Length in seconds.

    Examples
    --------
    >>> even = xdr.examples.simulate_vsp().vertical.vsp.agc(0.08)
    >>> bool(0.7 < even.std() < 1.1)
    True
    """
    samples = gather.seconds("window", window) / gather.dt
    return gather.map(lambda panel: level_out(panel.data, samples), by_trace=True, rescale=False)


@step
def balance(gather: Gather, *, window: tuple[float, float] | None = None) -> xr.DataArray:
    """Scale each trace to an RMS of one.

    Parameters
    ----------
    window : (start, end), optional
        Seconds over which the RMS is measured; by default the whole trace.

    Examples
    --------
    >>> xr.DataArray([3.0, -3.0], coords={"time": [0, 0.001]}).vsp.balance().values
    array([ 1., -1.])
    """
    samples = gather.samples(window)

    def kernel(panel: Panel) -> Array:
        part = panel.data[:, samples]
        return ratio(panel.data, np.sqrt(row_dot(part, part) / part.shape[1])[:, None])

    return gather.map(kernel, by_trace=True, rescale=False)

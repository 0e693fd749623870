"""Wavelets, and the synthetic seismogram of a log."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import xarray as xr

from xdas_register._core import checks
from xdas_register._core.errors import warn
from xdas_register._core.gather import Gather
from xdas_register._core.names import Array
from xdas_register.signal._fourier import checked_corners, trapezoid
from xdas_register.vsp._rock.logs import bridged, checked_logs, sonic_time


def _wavelet(samples: Array, dt: float) -> xr.DataArray:
    time = dt * (np.arange(len(samples)) - len(samples) // 2)
    return xr.DataArray(samples, {"time": ("time", time, {"units": "s"})}, name="wavelet")


def ricker(frequency: float, dt: float) -> xr.DataArray:
    """A zero-phase Ricker wavelet of height 1, with its peak ``frequency`` in Hz, sampled every ``dt`` seconds.

    Examples
    --------
    >>> float(xdr.ricker(25, 0.004).sel(time=0))
    1.0
    """
    cycles = checks.positive("frequency", frequency, "Hz") * checks.positive("dt", dt, "seconds")
    if cycles > 0.25:
        raise ValueError(f"A {frequency:g} Hz wavelet cannot be sampled every {dt:g} s. Give a smaller dt, in seconds.")
    u = np.pi * cycles * np.arange(-int(1.6 / cycles), int(1.6 / cycles) + 1)
    return _wavelet((1 - 2 * u**2) * np.exp(-(u**2)), dt)


def ormsby(corners: Sequence[float], dt: float) -> xr.DataArray:
    """A zero-phase Ormsby wavelet of height 1, with four ``corners`` in Hz, sampled every ``dt`` seconds.

    Examples
    --------
    >>> float(xdr.ormsby((30, 50, 200, 280), 0.001).sel(time=0))
    1.0
    """
    band = checked_corners(corners, checks.positive("dt", dt, "seconds"))
    half = int(2.5 / (max(band[1] - band[0], band[1] / 4, band[3] / 50) * dt))
    pulse = np.roll(np.fft.irfft(trapezoid(np.fft.rfftfreq(16 * half, dt), band, "ormsby")), half)[: 2 * half + 1]
    return _wavelet(pulse / pulse[half] * np.minimum(2 * np.hanning(2 * half + 1), 1), dt)


def synthetic(logs: xr.Dataset, wavelet: xr.DataArray) -> xr.Dataset:
    """Impedance, reflectivity and a synthetic seismogram in two-way time. An increase in impedance is a peak.

    Parameters
    ----------
    logs : Dataset
        With ``velocity`` (m/s) and ``density`` (kg/m3) along ``depth``. Times come from its ``twt``, else from
        ``sonic_time``. Gaps are bridged; without density, it is taken as constant, with a warning.
    wavelet : DataArray
        From ``ricker`` or ``ormsby``, or your own along ``time``. Its step is that of the result.

    Returns
    -------
    Dataset
        ``impedance``, ``reflectivity`` and ``synthetic`` along ``twt``, with the ``depth`` of each sample.

    Examples
    --------
    >>> list(xdr.synthetic(xdr.examples.simulate_vsp().logs, xdr.ricker(100, 0.0005)))
    ['impedance', 'reflectivity', 'synthetic']
    """
    pulse, logs = Gather.of(wavelet, "the wavelet"), checked_logs(logs)
    if pulse.array.ndim != 1:
        raise ValueError("The wavelet must be one trace along 'time'.")
    logs = logs.dropna("depth", subset=["twt"]) if "twt" in logs else sonic_time(logs)
    impedance = 1 / bridged(logs, 1 / logs["velocity"].values)
    if "density" in logs and (logs["density"] > 0).any():
        impedance = impedance * bridged(logs, logs["density"].values)
    else:
        warn("The logs have no density, so the synthetic rests on velocity alone.")
    times, dt = np.maximum.accumulate(logs["twt"].values), pulse.dt
    index = np.arange(np.ceil(times[0] / dt - 1e-9), np.floor(times[-1] / dt + 1e-9) + 1)
    if len(index) < 2:
        raise ValueError(f"The logs span {np.ptp(times):g} s, less than two steps of the wavelet. Check the units.")
    # Each contrast goes to its own time, band-limited to the sampling, so that thin beds do not alias.
    contrast, place = (
        np.diff(impedance) / (impedance[1:] + impedance[:-1]),
        (times[1:] + times[:-1]) / (2 * dt) - index[0],
    )
    cells = np.round(place).astype(int)[:, None] + np.arange(-8, 9)
    offset, inside = cells - place[:, None], (cells >= 0) & (cells < len(index))
    shares = contrast[:, None] * np.sinc(offset) * np.cos(np.pi * offset / 18) ** 2
    reflectivity, panel = np.bincount(cells[inside], shares[inside], len(index)), pulse.panel()
    full = np.convolve(reflectivity, panel.data[0] * panel.scale)
    trace = np.interp(np.arange(len(index)) - pulse.t0 / dt, np.arange(len(full)), full, 0, 0)
    area = np.concatenate([[0], np.cumsum(np.diff(times) * (impedance[1:] + impedance[:-1]) / 2)])
    edges = np.clip((np.append(index, index[-1] + 1) - 0.5) * dt, times[0], times[-1])
    curves = {
        "impedance": np.diff(np.interp(edges, times, area)) / np.diff(edges),
        "reflectivity": reflectivity,
        "synthetic": trace,
    }
    coords = {
        "twt": ("twt", index * dt, {"units": "s"}),
        "depth": ("twt", np.interp(index * dt, times, logs["depth"].values)),
    }
    return xr.Dataset({name: ("twt", values) for name, values in curves.items()}, coords)

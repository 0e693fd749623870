"""From sonic and density logs to a synthetic seismogram."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import xarray as xr

from xdas_register import _checks
from xdas_register._errors import NoMatchError, warn
from xdas_register._steps import with_history
from xdas_register.gather import Array, Gather
from xdas_register.signal._arrays import fill_gaps, ratio
from xdas_register.signal._fourier import checked_corners, trapezoid
from xdas_register.vsp._rock.time_depth import TimeDepth, table_of


def _sonic(logs: xr.Dataset) -> xr.Dataset:
    """The logs from the first velocity to the last, in order of depth."""
    if not isinstance(logs, xr.Dataset) or "velocity" not in logs or logs["velocity"].dims != ("depth",):
        raise ValueError("logs must be a Dataset with 'velocity' (m/s) along 'depth', as read_logs() returns.")
    logs = logs.sortby("depth")
    if len(known := np.flatnonzero(logs["velocity"].values > 0)) < 2:
        raise ValueError("The logs hold fewer than two velocities.")
    return logs.isel(depth=slice(known[0], known[-1] + 1))


def _filled(logs: xr.Dataset, values: Array) -> Array:
    return fill_gaps(values, values > 0, logs["depth"].values)


def _vertical(logs: xr.Dataset) -> Array:
    return logs["tvd" if "tvd" in logs.variables else "depth"].values


def sonic_time(logs: xr.Dataset, *, start: float | None = None) -> xr.Dataset:
    """Integrate the sonic log over vertical depth (``tvd`` if the logs have it), and add ``twt`` in seconds.

    Gaps are bridged. The result also serves as a time-depth relation.

    Parameters
    ----------
    logs : Dataset
        With ``velocity`` in m/s along ``depth``.
    start : float, optional
        Two-way seconds at the top of the log; by default as if its first 20 m carried on up to depth zero.

    Examples
    --------
    >>> logs = xr.Dataset({"velocity": ("depth", [2000.0, 2000.0])}, {"depth": [100, 200]})
    >>> xdr.sonic_time(logs).twt.values
    array([0.1, 0.2])
    """
    logs = _sonic(logs)
    z, slowness = _vertical(logs), _filled(logs, 1 / logs["velocity"].values)
    top = 2 * z[0] * np.median(slowness[z <= z[0] + 20]) if start is None else _checks.finite("start", start, "seconds")
    if top > _checks.LATEST:
        raise ValueError(f"The log would start at {top:g} s. Give start in seconds, not ms, and velocity in m/s.")
    twt = top + np.concatenate([[0], np.cumsum(np.diff(z) * (slowness[1:] + slowness[:-1]))])
    return with_history(logs.assign(twt=("depth", twt, {"units": "s"})), f"sonic_time(start={top:.6g})")


def block_logs(logs: xr.Dataset, spacing: float) -> xr.Dataset:
    """Average logs over blocks of ``spacing`` metres. Velocity is averaged as slowness, which keeps travel times.

    Examples
    --------
    >>> xdr.block_logs(xdr.examples.simulate_vsp().logs, 5.0).depth.values[:2]
    array([2.375, 7.375])
    """
    spacing, depth = _checks.positive("spacing", spacing, "metres"), logs["depth"].values
    block = np.unique((depth - depth.min()) / spacing // 1, return_inverse=True)[1]

    def mean(values: Array) -> Array:
        count = np.bincount(block, np.isfinite(values))
        return np.where(count > 0, ratio(np.bincount(block, np.nan_to_num(values)), count), np.nan)

    curves = {str(n): v for n, v in logs.variables.items() if v.dims == ("depth",) and v.dtype.kind in "iuf"}
    means = {
        n: ("depth", 1 / mean(1 / v.values) if n == "velocity" else mean(v.values), v.attrs) for n, v in curves.items()
    }
    blocked = xr.Dataset(means, attrs=logs.attrs).set_coords([name for name in logs.coords if name in means])
    return with_history(blocked, f"block_logs(spacing={spacing:g})")


def correct_drift(logs: xr.Dataset, time_depth: TimeDepth | xr.Dataset, *, interval: float = 100.0) -> xr.Dataset:
    """Adjust the sonic log so that it integrates to the VSP's times, and add ``twt`` and the ``drift`` taken out.

    Parameters
    ----------
    logs : Dataset
        With ``velocity`` in m/s, along the same ``depth`` (along the hole) as the table.
    time_depth : TimeDepth or Dataset
        From ``vsp.time_depth`` or ``read_checkshots``.
    interval : float
        Metres between the knees of the drift curve. Closer knees turn pick noise into false reflections.

    Examples
    --------
    >>> logs = xr.Dataset({"velocity": ("depth", [2100.0] * 3)}, {"depth": [0, 100, 200]})
    >>> checkshots = xr.Dataset({"twt": ("depth", [0.05, 0.1, 0.2])}, {"depth": [50, 100, 200]})
    >>> xdr.correct_drift(logs, checkshots).velocity.values.round()
    array([2000., 2000., 2000.])
    """
    table, logs = table_of(time_depth), _sonic(logs)
    depth, at = logs["depth"].values.astype(float), table["depth"].values
    if (inside := (at >= depth[0]) & (at <= depth[-1])).sum() < 1:
        raise NoMatchError(
            f"No level of the table ({at[0]:g} to {at[-1]:g} m) lies within the sonic log. Check the units."
        )
    if "tvd" not in logs.variables:  # the table knows how the hole deviates
        logs = logs.assign_coords(tvd=("depth", depth + np.interp(depth, at, table["tvd"].values - at), {"units": "m"}))
    timed, at = sonic_time(logs), at[inside]
    misfit = table["twt"].values[inside] - np.interp(at, depth, timed["twt"].values)
    count = int(np.clip(np.ptp(at) // _checks.positive("interval", interval, "metres") + 1, min(len(at), 2), len(at)))
    knees = at[np.linspace(0, len(at) - 1, count).round().astype(int)]
    basis = np.array([np.interp(at, knees, row) for row in np.eye(count)]).T
    values = np.linalg.lstsq(basis, misfit)[0]
    drift, z = np.interp(depth, knees, values), _vertical(timed)
    if count > 1:  # beyond the levels, the sonic is taken to err as it does on average
        mean_rate = (values[-1] - values[0]) / (knees[-1] - knees[0])
        drift += mean_rate * (depth - np.clip(depth, knees[0], knees[-1]))
    slowness = 1 / timed["velocity"].values + ratio(np.gradient(drift), np.gradient(z)) / 2
    if (slowness <= 0).any():
        raise ValueError("The drift is larger than the sonic's own times. Check that the table is two-way, in seconds.")
    corrected = timed.assign(velocity=timed["velocity"].copy(data=1 / slowness), drift=("depth", drift, {"units": "s"}))
    return with_history(
        corrected.assign(twt=timed["twt"].copy(data=timed["twt"].values + drift)),
        f"correct_drift(interval={interval:g})",
    )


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
    cycles = _checks.positive("frequency", frequency, "Hz") * _checks.positive("dt", dt, "seconds")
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
    band = checked_corners(corners, _checks.positive("dt", dt, "seconds"))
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
    pulse, logs = Gather.of(wavelet, "the wavelet"), _sonic(logs)
    if pulse.array.ndim != 1:
        raise ValueError("The wavelet must be one trace along 'time'.")
    logs = logs.dropna("depth", subset=["twt"]) if "twt" in logs else sonic_time(logs)
    impedance = 1 / _filled(logs, 1 / logs["velocity"].values)
    if "density" in logs and (logs["density"] > 0).any():
        impedance = impedance * _filled(logs, logs["density"].values)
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

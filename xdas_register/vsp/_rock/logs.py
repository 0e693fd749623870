"""Sonic logs: their times, their blocking, and their drift against checkshots."""

from __future__ import annotations

import numpy as np
import xarray as xr

from xdas_register._core import checks
from xdas_register._core.errors import NoMatchError
from xdas_register._core.names import Array
from xdas_register._core.steps import with_history
from xdas_register.signal._arrays import fill_gaps, ratio
from xdas_register.vsp._rock.time_depth import TimeDepth, table_of


def checked_logs(logs: xr.Dataset) -> xr.Dataset:
    """The logs from the first velocity to the last, in order of depth."""
    if not isinstance(logs, xr.Dataset) or "velocity" not in logs or logs["velocity"].dims != ("depth",):
        raise ValueError("logs must be a Dataset with 'velocity' (m/s) along 'depth', as read_logs() returns.")
    logs = logs.sortby("depth")
    if len(known := np.flatnonzero(logs["velocity"].values > 0)) < 2:
        raise ValueError("The logs hold fewer than two velocities.")
    return logs.isel(depth=slice(known[0], known[-1] + 1))


def bridged(logs: xr.Dataset, values: Array) -> Array:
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
    logs = checked_logs(logs)
    z, slowness = _vertical(logs), bridged(logs, 1 / logs["velocity"].values)
    top = 2 * z[0] * np.median(slowness[z <= z[0] + 20]) if start is None else checks.finite("start", start, "seconds")
    if top > checks.LATEST:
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
    spacing, depth = checks.positive("spacing", spacing, "metres"), logs["depth"].values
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
    table, logs = table_of(time_depth), checked_logs(logs)
    depth, at = logs["depth"].values.astype(float), table["depth"].values
    if (inside := (at >= depth[0]) & (at <= depth[-1])).sum() < 1:
        raise NoMatchError(
            f"No level of the table ({at[0]:g} to {at[-1]:g} m) lies within the sonic log. Check the units."
        )
    if "tvd" not in logs.variables:  # the table knows how the hole deviates
        logs = logs.assign_coords(tvd=("depth", depth + np.interp(depth, at, table["tvd"].values - at), {"units": "m"}))
    timed, at = sonic_time(logs), at[inside]
    misfit = table["twt"].values[inside] - np.interp(at, depth, timed["twt"].values)
    count = int(np.clip(np.ptp(at) // checks.positive("interval", interval, "metres") + 1, min(len(at), 2), len(at)))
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

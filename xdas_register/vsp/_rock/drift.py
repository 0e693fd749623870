"""The drift of a sonic log's times against checkshots, and its correction."""

from __future__ import annotations

import numpy as np
import xarray as xr

from xdas_register._core import checks
from xdas_register._core.errors import NoMatchError
from xdas_register._core.names import Array
from xdas_register._core.steps import with_history
from xdas_register.signal._arrays import ratio
from xdas_register.vsp._rock.logs import checked_logs, sonic_time
from xdas_register.vsp._rock.time_depth import TimeDepth, table_of

_SAME_DEPTH = 1e-9  # metres; rounding, as from feet, must not cost a level or a knee


def correct_drift(logs: xr.Dataset, time_depth: TimeDepth | xr.Dataset, *, interval: float = 100.0) -> xr.Dataset:
    """Adjust the sonic log so that it integrates to the VSP's times, and add ``twt`` and the ``drift`` taken out.

    Parameters
    ----------
    logs : Dataset
        With ``velocity`` in m/s, along the same ``depth`` (along the hole) as the table. Declared units are
        converted, as in ``sonic_time``.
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
    interval = checks.positive("interval", interval, "metres")
    table = table_of(time_depth)
    logs = checked_logs(logs)
    depth = logs["depth"].values.astype(float)
    checkshots = _levels_within(table, depth[0], depth[-1])
    timed = sonic_time(_with_tvd(logs, table))
    levels = checkshots["depth"].values
    misfit = checkshots["twt"].values - np.interp(levels, depth, timed["twt"].values)
    drift = _drift_curve(depth, levels, misfit, interval)
    slowness = 1 / timed["velocity"].values + ratio(np.gradient(drift), np.gradient(timed["tvd"].values)) / 2
    if (slowness <= 0).any():
        raise ValueError("The drift is larger than the sonic's own times. Check that the table is two-way, in seconds.")
    corrected = timed.assign(
        velocity=timed["velocity"].copy(data=1 / slowness),
        twt=timed["twt"].copy(data=timed["twt"].values + drift),
        drift=("depth", drift, {"units": "s"}),
    )
    return with_history(corrected, f"correct_drift(interval={interval:g})")


def _levels_within(table: xr.Dataset, top: float, bottom: float) -> xr.Dataset:
    levels = table["depth"].values
    inside = (levels >= top - _SAME_DEPTH) & (levels <= bottom + _SAME_DEPTH)
    if not inside.any():
        raise NoMatchError(
            f"No level of the table ({levels[0]:g} to {levels[-1]:g} m) lies within the sonic log. Check the units."
        )
    return table.isel(depth=inside)


def _with_tvd(logs: xr.Dataset, table: xr.Dataset) -> xr.Dataset:
    """The logs with vertical depths: their own, or else from the table, which knows how the hole deviates."""
    if "tvd" in logs.variables:
        return logs
    depth = logs["depth"].values.astype(float)
    levels = table["depth"].values
    tvd = depth + np.interp(depth, levels, table["tvd"].values - levels)
    return logs.assign_coords(tvd=("depth", tvd, {"units": "m"}))


def _drift_curve(depth: Array, levels: Array, misfit: Array, interval: float) -> Array:
    """At each depth, the least-squares fit to the levels' misfit by straight lines that meet at knees."""
    knees = _knees(levels, interval)
    hat_functions = np.array([np.interp(levels, knees, at_knees) for at_knees in np.eye(len(knees))]).T
    drift_at_knees = np.linalg.lstsq(hat_functions, misfit)[0]
    drift = np.interp(depth, knees, drift_at_knees)
    if len(knees) > 1:  # beyond the levels, the sonic is taken to err as it does on average
        mean_rate = (drift_at_knees[-1] - drift_at_knees[0]) / (knees[-1] - knees[0])
        drift += mean_rate * (depth - np.clip(depth, knees[0], knees[-1]))
    return drift


def _knees(levels: Array, interval: float) -> Array:
    """The first and last level, and others between them at about every ``interval`` metres."""
    wanted = int((np.ptp(levels) + _SAME_DEPTH) // interval) + 1
    count = min(max(wanted, 2), len(levels))
    return levels[np.linspace(0, len(levels) - 1, count).round().astype(int)]

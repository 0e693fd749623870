"""Finding a gather's dimensions, and reading its time axis."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import xarray as xr

from xdas_register._core.names import POOLED_DIMS, TIME_DIMS, TRACE_DIMS, Array
from xdas_register._core.units import SECONDS, unit_factor

_SECOND = np.timedelta64(1, "s")
_LEAST_STEP_IN_MS = 0.02  # no trace is sampled at 50 Hz or less under segysak's names, so a longer step is in ms
_JITTER = 0.02  # of a step, by which any time may lie off an even axis
_MOST_ROUNDING = 0.3  # of a step, by which it may if its type cannot hold it any better
_CLOCK_ROUNDING = 2e-9  # seconds: xdas rounds each time to the nanosecond


@dataclass(frozen=True)
class TimeAxis:
    """Evenly spaced seconds from ``t0``, the earliest; on a datetime axis that is zero."""

    dt: float
    t0: float
    descends: bool


def find_time_dim(array: xr.DataArray, role: str) -> str:
    found = [str(dim) for dim in array.dims if dim in TIME_DIMS]
    if len(found) != 1:
        raise ValueError(
            f"Expected {role} to have one time dimension, named one of {TIME_DIMS}; its dimensions are {array.dims}. "
            "Rename the right one with .rename({'old name': 'time'})."
        )
    return found[0]


def find_trace_dim(array: xr.DataArray, role: str) -> str:
    """The dimension of the traces. That of a single trace is not among the array's."""
    others = [str(dim) for dim in array.dims if dim not in TIME_DIMS]
    named = [name for name in TRACE_DIMS if name in others]
    unknown = [dim for dim in others if dim not in POOLED_DIMS]
    selected = [name for name in TRACE_DIMS if name in array.coords and array[name].ndim == 0]
    candidates = named[:1] or unknown or selected[:1] or others or ["trace"]
    if len(candidates) > 1:
        raise ValueError(
            f"Cannot tell which of {tuple(others)} holds the traces of {role}. Rename it to one of {TRACE_DIMS}."
        )
    return candidates[0]


def read_time(array: xr.DataArray, dim: str) -> TimeAxis:
    """The time axis, which must be complete and even."""
    if dim not in array.coords or array[dim].dtype.kind not in "iufmM":
        raise ValueError(
            f"The dimension {dim!r} has no times. Give them in seconds: .assign_coords({dim}=np.arange(n) * dt)."
        )
    axis = array[dim].values
    if len(axis) < 2:
        raise ValueError(f"A gather needs at least two samples in time; {dim!r} has one. Select a longer window.")
    if np.isnan(axis).any() or np.isinf(axis).any():
        raise ValueError(f"The axis {dim!r} has missing times. Assign a complete, evenly spaced axis.")
    seconds, resolution = _clock_seconds(axis) if axis.dtype.kind in "mM" else _number_seconds(array[dim])
    step = float(seconds[-1] - seconds[0]) / (len(seconds) - 1)
    _require_even(seconds, step, resolution, dim)
    return TimeAxis(dt=abs(step), t0=float(min(seconds[0], seconds[-1])), descends=step < 0)


def _clock_seconds(axis: Array) -> tuple[Array, float]:
    """The seconds of a ``datetime64`` or ``timedelta64`` axis, and the finest that its type holds."""
    elapsed = axis - axis.min() if axis.dtype.kind == "M" else axis
    tick = np.timedelta64(1, np.datetime_data(axis.dtype)[0])  # type: ignore[call-overload]
    return elapsed / _SECOND, tick / _SECOND


def _number_seconds(axis: xr.DataArray) -> tuple[Array, float]:
    """The seconds of an axis of numbers, and the finest that its type holds."""
    values = axis.values
    unit = axis.attrs.get("units")
    if not unit and axis.name == "samples" and values.dtype.kind != "f" and abs(int(values[1]) - int(values[0])) == 1:
        raise ValueError("'samples' counts samples and gives no times. Assign seconds, or set its 'units'.")
    if not unit and axis.name != "time" and np.ptp(values) / (len(values) - 1) >= _LEAST_STEP_IN_MS:
        unit = "ms"
    factor = unit_factor(unit, SECONDS, f"The axis {axis.name!r}")
    resolution = float(np.spacing(np.abs(values).max())) if values.dtype.kind == "f" else 0.0
    return values.astype(float) * factor, resolution * factor


def _require_even(seconds: Array, step: float, resolution: float, dim: str) -> None:
    drift = np.abs(seconds - seconds[0] - step * np.arange(len(seconds))).max()
    rounding = min(2 * resolution + _CLOCK_ROUNDING, _MOST_ROUNDING * abs(step))
    if step == 0 or drift > max(_JITTER * abs(step), rounding):
        steps = np.diff(seconds)
        worst = int(np.argmax(np.abs(steps - np.median(steps))))
        raise ValueError(
            f"The axis {dim!r} has a gap or is unevenly sampled: its usual step is {np.median(steps):.6g} s, but the "
            f"step after sample {worst} is {steps[worst]:.6g} s. Split the record there, or resample it evenly."
        )

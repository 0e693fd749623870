"""When samples move along the time axis, what refers to that axis moves with them."""

from __future__ import annotations

from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xdas_register._core.gather import Gather
from xdas_register._core.names import PICKS, STACK_COORDS, TWO_WAY, Array

_INDEX_DIGITS = 6  # of a sample number; rounding beyond them must not push the last sample off the axis


def with_picks_moved(result: xr.DataArray, gather: Gather, seconds: Any) -> xr.DataArray:
    """The result of delaying a gather's traces by ``seconds``, with the gather's picks delayed too.

    On a two-way section only the two-way picks refer to the axis; the others are recorded times, and stay.
    """
    delay = _as_variable(gather, seconds)
    names = (TWO_WAY,) if gather.has(TWO_WAY) else PICKS
    moved = {name: gather.coord(name).variable + delay for name in names if gather.has(name)}
    return result.assign_coords({name: (picks.dims, picks.data, {"units": "s"}) for name, picks in moved.items()})


def carried_coords(gather: Gather, times: Array, dim: str, delay: Any = 0.0) -> dict[Hashable, xr.Variable]:
    """The numeric coordinates along a gather's time, such as ``fold``, delayed and read at ``times`` along ``dim``.

    One that all traces share cannot follow delays that differ between them, and is left out. Beyond the old axis a
    stack's coordinates are zero, and others NaN.
    """
    along_time = {
        name: coord.variable
        for name, coord in gather.ascending().array.coords.items()
        if gather.time_dim in coord.dims and name not in (gather.time_dim, dim) and coord.dtype.kind in "iuf"
    }
    if not along_time:
        return {}
    delays = _without_constant_dims(_as_variable(gather, delay))
    index = ((xr.Variable("moved", times) - delays - gather.t0) / gather.dt).round(_INDEX_DIGITS)
    return {
        name: _read_at(values, index, gather.time_dim, dim, outside=0.0 if name in STACK_COORDS else np.nan)
        for name, values in along_time.items()
        if set(delays.dims) <= set(values.dims)
    }


def _as_variable(gather: Gather, seconds: Any) -> xr.Variable:
    if np.ndim(seconds) == 0 and not isinstance(seconds, xr.DataArray):
        return xr.Variable((), seconds)
    return gather.as_coord(seconds).variable


def _without_constant_dims(values: xr.Variable) -> xr.Variable:
    for dim in values.dims if values.chunks is None else ():
        first = values.isel({dim: 0})
        values = first if values.broadcast_equals(first) else values
    return values


def _read_at(values: xr.Variable, index: xr.Variable, old_dim: str, new_dim: str, outside: float) -> xr.Variable:
    dtype = np.result_type(values.dtype, np.float32)
    read = xr.apply_ufunc(
        partial(_interpolated, outside=outside),
        index,
        values,
        input_core_dims=[["moved"], [old_dim]],
        output_core_dims=[["moved"]],
        vectorize=True,
        dask="parallelized",
        output_dtypes=[dtype],
        dask_gufunc_kwargs={"allow_rechunk": True},
    )
    read = read.transpose(*("moved" if dim == old_dim else dim for dim in values.dims))
    return xr.Variable([new_dim if dim == old_dim else dim for dim in values.dims], read.data, values.attrs)


def _interpolated(index: Array, values: Array, outside: float) -> Array:
    return np.interp(np.nan_to_num(index, nan=-1), np.arange(len(values)), values, outside, outside)

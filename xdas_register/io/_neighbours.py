"""The objects of ObsPy, DASCore, xdas and DASPy as xarray ones."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from xdas_register._core.names import Array
from xdas_register.io._streams import as_timedelta, from_stream

_MICROSECONDS_A_SECOND = 1e6


def from_neighbour(source: Any) -> Any:
    """A DataArray from another library's record; anything else comes back as it is.

    Records are known by their attributes, so that none of those libraries has to be installed.
    """
    if isinstance(source, xr.DataArray | xr.Dataset):
        return source
    if hasattr(source, "traces") and hasattr(source, "merge"):  # an ObsPy Stream
        return from_stream(source)
    if hasattr(source, "to_xarray"):  # an xdas DataArray
        return source.to_xarray()
    if hasattr(getattr(source, "io", None), "to_xarray"):  # a DASCore Patch
        return source.io.to_xarray()
    if all(hasattr(source, name) for name in ("data", "dx", "fs")):
        return _from_daspy(source)
    return source


def _from_daspy(section: Any) -> xr.DataArray:
    if not section.fs:
        raise ValueError("The DASPy Section has no sampling rate. Set its fs.")
    channels, samples = section.data.shape
    coords = {
        "channel": getattr(section, "start_channel", 0) + np.arange(channels),
        "time": _daspy_times(getattr(section, "start_time", 0), np.arange(samples) / section.fs),
    }
    attrs = {
        "channel_spacing": section.dx,
        "gauge_length": getattr(section, "gauge_length", None),
        "data_type": (getattr(section, "data_type", None) or "").replace(" ", "_"),
    }
    known = {name: value for name, value in attrs.items() if value}
    return xr.DataArray(section.data, coords, ("channel", "time"), attrs=known)


def _daspy_times(start: Any, elapsed: Array) -> Array:
    """A Section starts at a clock time, or at a number of seconds."""
    if hasattr(start, "timestamp"):
        return np.datetime64(round(start.timestamp() * _MICROSECONDS_A_SECOND), "us") + as_timedelta(elapsed)
    return elapsed + (start or 0)

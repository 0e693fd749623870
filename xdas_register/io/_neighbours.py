"""The objects of ObsPy, DASCore, xdas and DASPy as xarray ones."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from xdas_register.io._streams import from_stream


def from_neighbour(source: Any) -> Any:
    """A DataArray from another library's record; anything else comes back as it is."""
    if isinstance(source, xr.DataArray | xr.Dataset):
        return source
    if hasattr(source, "traces") and hasattr(source, "merge"):
        return from_stream(source)
    if hasattr(source, "to_xarray"):
        return source.to_xarray()
    if hasattr(getattr(source, "io", None), "to_xarray"):
        return source.io.to_xarray()
    if not all(hasattr(source, name) for name in ("data", "dx", "fs")):
        return source
    if not source.fs:
        raise ValueError("The DASPy Section has no sampling rate. Set its fs.")
    count, samples = source.data.shape
    time: Any = np.arange(samples) / source.fs
    if hasattr(start := getattr(source, "start_time", 0), "timestamp"):
        time = np.datetime64(round(start.timestamp() * 1e6), "us") + np.round(time * 1e9).astype("timedelta64[ns]")
    else:
        time = time + (start or 0)
    kind = getattr(source, "data_type", None)
    attrs = {
        "channel_spacing": source.dx,
        "gauge_length": getattr(source, "gauge_length", None),
        "data_type": kind and kind.replace(" ", "_"),
    }
    coords = {"channel": getattr(source, "start_channel", 0) + np.arange(count), "time": time}
    return xr.DataArray(source.data, coords, ("channel", "time"), attrs={k: v for k, v in attrs.items() if v})

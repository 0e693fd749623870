"""Where receivers lie from their sources, on the map."""

from __future__ import annotations

import numpy as np
import xarray as xr

from xdas_register._core.gather import Gather


def is_on_map(gather: Gather) -> bool:
    """Whether both the receivers and the sources have an x and a y."""
    return all(gather.has(name) for name in ("x", "y", "source_x", "source_y"))


def offset_and_azimuth(gather: Gather) -> dict[str, xr.Variable]:
    """``offset``, which is horizontal, and ``azimuth``, clockwise from north, of a gather that is on the map."""
    east = gather.coord("x") - gather.coord("source_x")
    north = gather.coord("y") - gather.coord("source_y")
    east, north = xr.broadcast(east, north)
    return {
        "offset": xr.Variable(east.dims, np.hypot(east.values, north.values), {"units": "m"}),
        "azimuth": xr.Variable(east.dims, np.degrees(np.arctan2(east.values, north.values)) % 360, {"units": "degree"}),
    }

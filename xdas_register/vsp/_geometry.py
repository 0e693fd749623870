"""Where the receivers and sources of a VSP are."""

from __future__ import annotations

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xdas_register._core.errors import warn
from xdas_register._core.gather import Gather
from xdas_register._core.names import Array
from xdas_register._core.steps import step
from xdas_register.geometry._paths import CablePath, Outside, WellPath


@step
def assign_geometry(
    gather: Gather,
    path: WellPath | CablePath | None = None,
    *,
    source: ArrayLike | None = None,
    depths: ArrayLike | None = None,
    outside: Outside = "raise",
) -> xr.DataArray:
    """Give the traces ``x``, ``y``, ``z`` and ``tvd`` from a well path, and ``offset`` and ``azimuth`` from the source.

    ``offset`` is horizontal, and ``azimuth`` runs from the source to the receiver, in degrees clockwise from north.

    Parameters
    ----------
    path : WellPath or CablePath, optional
        By default the gather's own positions stand; without those, the hole is vertical at the origin.
    source : (x, y, z), or one row a trace or a shot, optional
        Metres. By default ``source_x``, ``source_y`` and ``source_z`` stand, if the gather has them.
    depths : array, optional
        Metres along the hole for each trace, if the gather has no ``depth``.
    outside : "raise", "nan" or "extend"
        What becomes of depths beyond the end of the path.

    Examples
    --------
    >>> raw = xdr.examples.simulate_vsp().vertical
    >>> placed = raw.vsp.assign_geometry(xdr.WellPath([0, 1200], [0, 0], [0, 0]), source=(30, 40, 0))
    >>> float(placed.offset[0]), round(float(placed.azimuth[0]))
    (50.0, 217)
    """
    array = gather.array
    if depths is not None:
        array = array.assign_coords(depth=gather.as_coord(np.asarray(depths, float)).variable)
    if path is not None or not all(gather.has(axis) for axis in "xyz"):
        depth = Gather.of(array).coord("depth", "assign_geometry")
        if path is not None and not isinstance(path, WellPath | CablePath):
            raise TypeError(f"path must be a WellPath, such as read_deviation() returns; got {type(path).__name__}.")
        table = (path or WellPath(*np.array([[1e6], [0], [0]]))).at(depth.values.ravel(), outside=outside)
        array = array.assign_coords({n: (depth.dims, v.values.reshape(depth.shape), v.attrs) for n, v in table.items()})
        array = array.assign_attrs(table.attrs)
    if source is not None:
        rows = np.asarray(source, float)
        fits = [dim for dim in (gather.trace_dim, "shot") if rows.shape == (array.sizes.get(dim), 3)]
        if not (fits or rows.shape == (3,)) or not np.isfinite(rows).all():
            raise ValueError(
                f"source is (x, y, z) in metres, or one such row a trace or a shot; got shape {rows.shape}."
            )
        array = array.assign_coords({f"source_{a}": (fits[:1], v) for a, v in zip("xyz", rows.T, strict=True)})
    placed = Gather.of(array)
    if not (placed.has("source_x") and placed.has("source_y")):
        return array
    east, north = (placed.coord(axis) - placed.coord(f"source_{axis}") for axis in "xy")
    east, north = xr.broadcast(east, north)
    offset = east.copy(data=np.hypot(east.values, north.values))
    azimuth = east.copy(data=np.degrees(np.arctan2(east.values, north.values)) % 360)
    return array.assign_coords(offset=offset.assign_attrs(units="m"), azimuth=azimuth.assign_attrs(units="degree"))


def reach(gather: Gather, needed_for: str) -> tuple[Array, Array]:
    """Metres below the source, and to the side of it, of each trace: (*extra_dims, trace).

    Without positions the hole is taken as vertical, and the source, with a warning, as at its top.
    """
    if gather.has("z") and gather.has("source_z"):
        below = gather.per_trace("source_z") - gather.per_trace("z")
    else:
        below = gather.per_trace(gather.coord("tvd" if gather.has("tvd") else "depth", needed_for))
    if all(gather.has(name) for name in ("x", "y", "source_x", "source_y")):
        return below, np.hypot(*(gather.per_trace(axis) - gather.per_trace(f"source_{axis}") for axis in "xy"))
    if not gather.has("offset"):
        warn(
            f"{needed_for} takes the source to be at the wellhead, as the gather does not say where it is. Give it "
            "with .vsp.assign_geometry(source=(x, y, z))."
        )
    return below, np.abs(gather.per_trace("offset" if gather.has("offset") else 0.0))


def receivers(gather: Gather, needed_for: str) -> tuple[Array, Array]:
    """Rows of x, y, z of the receivers and of their sources, for the first shot."""
    first = (0,) * len(gather.extra_dims)
    ends = (
        [gather.per_trace(gather.coord(f"{who}{axis}", needed_for))[first] for axis in "xyz"] for who in ("", "source_")
    )
    return np.column_stack(next(ends)), np.column_stack(next(ends))


def along_hole(gather: Gather) -> Array:
    """For each trace, a number that grows along the hole: its depth if known, else its label."""
    if gather.has("segment") and len(names := set(np.ravel(gather.coord("segment").values))) > 1:
        listed = ", ".join(sorted(map(str, filter(None, names))))
        raise ValueError(
            f"The gather holds a whole loop ({listed}), and a VSP is one well. "
            "Choose it with .das.select_segment(name)."
        )
    if gather.has("depth") and gather.array["depth"].dims == (gather.trace_dim,):
        depth = gather.coord("depth").values
        if np.isfinite(depth).all():
            return depth
    return gather.labels


def in_hole_order(gather: Gather) -> tuple[slice | Array, slice | Array]:
    """Indexers that put the traces in order along the hole, and back; free of cost where they already are."""
    place = along_hole(gather)
    for way in (1, -1):
        if (np.diff(place) * way >= 0).all():
            return slice(None, None, way), slice(None, None, way)
    order = np.argsort(place, kind="stable")
    return order, np.argsort(order)


def check_one_leg(first: Array) -> None:
    """Warn if the first breaks go down and come back up, as on a fibre whose channels have no depths yet."""
    low, high = np.quantile(first, [0.02, 0.98])
    ends = np.median(first[: len(first) // 20 + 1]), np.median(first[-(len(first) // 20 + 1) :])
    if high - max(ends) > 0.4 * (high - low) > 0:
        warn(
            "The first breaks rise and fall again, as if the gather held both legs of a well or a whole loop. Select "
            "one leg, or calibrate and use .das.select_segment()."
        )

"""Paths and positions from the tables that surveys come in."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from xdas_register._core.files import PathLike
from xdas_register._core.names import Array
from xdas_register._tables import headings as h
from xdas_register._tables.table import Columns, Table, Units, read_table
from xdas_register.geometry._crs import WGS84, in_metres, is_metric, parse_crs
from xdas_register.geometry._paths import CablePath, WellPath

DEVIATION = [h.DEPTH, h.INCLINATION, replace(h.AZIMUTH, blanks=True)]
_BELOW = replace(h.TVD, name="below", spellings=f"{h.TVD.spellings} depth", required=False)
PLACES = [[h.X, h.Y, h.Z, _BELOW], [h.LATITUDE, h.LONGITUDE, h.Z]]
Crs = str | int | None


def well_of(table: Table, wellhead: tuple[float, float, float], datum: float, crs: str | None) -> WellPath:
    steps = np.diff(table["depth"])
    if (steps > 0).any() and (steps < 0).any() and len(set(table.lines)) == len(table.lines):
        at = int(np.argmax(steps * np.sign(np.median(steps)) < 0)) + 1
        raise ValueError(f"{table.name}, line {table.lines[at]}: the depths change direction here. Mend or sort them.")
    table = table.ascending("depth")
    faults = {
        "azimuth is empty, though the hole is not vertical there": np.isnan(table["azimuth"])
        & (table["inclination"] != 0),
        "inclination is outside 0 to 180 degrees": np.abs(table["inclination"] - 90) > 90,
        "azimuth is outside -360 to 360 degrees": np.abs(table["azimuth"]) > 360.001,
        "depth is negative; measured depths are positive downwards": table["depth"] < 0,
    }
    for fault, rows in faults.items():
        if rows.any():
            raise ValueError(f"{table.name}, line {table.lines[rows][0]}: {fault}. Mend the cell, or check columns=.")
    return WellPath(table["depth"], table["inclination"], np.nan_to_num(table["azimuth"]), wellhead, datum, crs)


def positions_of(table: Table, crs: Crs, to_crs: Crs) -> tuple[Array, str | None]:
    """Rows of x, y, z in metres. All zeros or blanks in a table of map positions mean that a point is not located."""
    z = table["z"] if "z" in table else -table["below"] if "below" in table else np.zeros(len(table.lines))
    if "latitude" in table:
        points = np.column_stack([table["longitude"], table["latitude"], z])
        if crs is not None and not parse_crs(crs).is_geographic:
            crs, to_crs = None, to_crs or (crs if is_metric(crs) else None)
        crs = crs or WGS84
    else:
        points = np.column_stack([table["x"], table["y"], z])
        if crs is not None and not parse_crs(crs).is_geographic and "x" not in table.assumed:
            points[:, :2] /= parse_crs(crs).axis_info[0].unit_conversion_factor
    origin = ~points[:, :2].any(axis=1)
    if (~origin).any() and ("latitude" in table or np.nanmin(np.hypot(*points[~origin, :2].T), initial=np.inf) > 1e4):
        points[origin] = np.nan
    points[np.isnan(points[:, :2]).any(axis=1)] = np.nan
    if np.isnan(points[:, 0]).all():
        raise ValueError(f"{table.name} locates no point: all its positions are empty.")
    return in_metres(points, crs, to_crs)


def cable_of(table: Table, crs: Crs, to_crs: Crs) -> CablePath:
    points, name = positions_of(table, crs, to_crs)
    if np.isnan(points).any():
        line = table.lines[np.isnan(points).any(axis=1)][0]
        raise ValueError(f"{table.name}, line {line} gives no position. Remove it, or use read_channels().")
    return CablePath(points, name)


def read_path(
    path: PathLike,
    wellhead: tuple[float, float, float] | None,
    datum: float,
    crs: Crs,
    to_crs: Crs,
    *,
    units: Units,
    columns: Columns,
) -> CablePath | WellPath:
    """The survey file of a layout's segment, of either kind. With a wellhead, points are offsets from it."""
    table = read_table(path, [DEVIATION, *PLACES], columns=columns, units=units)
    if "inclination" in table:
        if wellhead is None and crs is not None:
            raise ValueError("A deviation survey says nothing of where the hole is. Give wellhead = [x, y, z].")
        return well_of(table, wellhead or (0, 0, 0), datum, None if crs is None else str(crs))
    if datum:
        raise ValueError("datum goes with a deviation survey. Points are positions in the ground.")
    if wellhead is None:
        return cable_of(table, crs, to_crs if crs or "latitude" in table else None)
    offsets = cable_of(table, None, None).points
    if np.abs(offsets[0]).max() > 100:
        raise ValueError(
            "With a wellhead, the points must be offsets from it, but they start far from zero. Leave it out."
        )
    return CablePath(offsets + wellhead, None if crs is None else str(crs))

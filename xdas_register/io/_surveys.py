"""Tables of positions: deviation surveys, GPS points, tap tests and channel coordinates."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import xarray as xr

from xdas_register._files import PathLike
from xdas_register.gather import Array
from xdas_register.geometry._crs import WGS84, in_metres, is_metric, parse_crs
from xdas_register.geometry._paths import CablePath, WellPath
from xdas_register.io import _headings as h
from xdas_register.io._table import Columns, Table, Units, read_table

_DEVIATION = [h.DEPTH, h.INCLINATION, replace(h.AZIMUTH, blanks=True)]
_BELOW = replace(h.TVD, name="below", spellings=f"{h.TVD.spellings} depth", required=False)
_PLACES = [[h.X, h.Y, h.Z, _BELOW], [h.LATITUDE, h.LONGITUDE, h.Z]]
Crs = str | int | None


def read_deviation(
    path: PathLike,
    *,
    units: Units = None,
    wellhead: tuple[float, float, float] = (0, 0, 0),
    datum: float = 0.0,
    crs: str | None = None,
    columns: Columns = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> WellPath:
    """Read a deviation survey: measured depth, inclination and azimuth.

    Parameters
    ----------
    path : str or path
        CSV, text or xlsx, with titles, units rows, blank rows and footers as they come.
    units : str or dict, optional
        The unit of all lengths, such as "ft", or one for each column; it overrides the headings. Where nothing
        states one, metres are taken, with a warning.
    wellhead, datum, crs
        As in ``WellPath``; in metres.
    columns : dict, optional
        The heading, or position from 0, of ``depth``, ``inclination`` or ``azimuth``, where it is not recognised.
    decimal : "." or ",", optional
        Needed only if the numbers leave it in doubt.
    encoding : str, optional
        Needed only for text in a legacy code page other than Windows-1252.

    Examples
    --------
    >>> _ = open("well.csv", "w").write("MD (ft);Inc;Azi\\n0;0;0\\n1000;0,0;0")
    >>> xdr.read_deviation("well.csv").length
    304.8
    """
    table = read_table(path, [_DEVIATION], columns=columns, units=units, decimal=decimal, encoding=encoding)
    return _well(table, wellhead, datum, crs)


def _well(table: Table, wellhead: tuple[float, float, float], datum: float, crs: str | None) -> WellPath:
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


def _positions(table: Table, crs: Crs, to_crs: Crs) -> tuple[Array, str | None]:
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


def _cable(table: Table, crs: Crs, to_crs: Crs) -> CablePath:
    points, name = _positions(table, crs, to_crs)
    if np.isnan(points).any():
        line = table.lines[np.isnan(points).any(axis=1)][0]
        raise ValueError(f"{table.name}, line {line} gives no position. Remove it, or use read_channels().")
    return CablePath(points, name)


def read_points(
    path: PathLike,
    *,
    crs: Crs = None,
    to_crs: Crs = None,
    units: Units = None,
    columns: Columns = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> CablePath:
    """Read a path from a table of ``x``, ``y`` or of ``latitude``, ``longitude``, with ``z`` or a depth (``below``).

    Parameters
    ----------
    crs, to_crs : optional
        The table's coordinate system (WGS 84 for latitudes), and a metric one to take it to. Degrees go to their
        UTM zone by default.
    path, units, columns, decimal, encoding
        As in ``read_deviation``.

    Examples
    --------
    >>> _ = open("trench.csv", "w").write("Lat,Long\\n50.45,-112.12\\n50.46,-112.12")
    >>> xdr.read_points("trench.csv")
    CablePath(2 points, 1112... m, crs='EPSG:32612')
    """
    return _cable(
        read_table(path, _PLACES, columns=columns, units=units, decimal=decimal, encoding=encoding), crs, to_crs
    )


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
    table = read_table(path, [_DEVIATION, *_PLACES], columns=columns, units=units)
    if "inclination" in table:
        if wellhead is None and crs is not None:
            raise ValueError("A deviation survey says nothing of where the hole is. Give wellhead = [x, y, z].")
        return _well(table, wellhead or (0, 0, 0), datum, None if crs is None else str(crs))
    if datum:
        raise ValueError("datum goes with a deviation survey. Points are positions in the ground.")
    if wellhead is None:
        return _cable(table, crs, to_crs if crs or "latitude" in table else None)
    offsets = _cable(table, None, None).points
    if np.abs(offsets[0]).max() > 100:
        raise ValueError(
            "With a wellhead, the points must be offsets from it, but they start far from zero. Leave it out."
        )
    return CablePath(offsets + wellhead, None if crs is None else str(crs))


def _located(table: Table, dim: str, crs: Crs, to_crs: Crs) -> xr.Dataset:
    points, name = _positions(table, crs, to_crs)
    labels = table[dim].astype(int) if dim == "channel" and not (table[dim] % 1).any() else table[dim]
    places = {axis: (dim, values, {"units": "m"}) for axis, values in zip("xyz", points.T, strict=True)}
    return xr.Dataset(places, {dim: labels}, {"crs": name} if name else {})


def read_taps(
    path: PathLike,
    *,
    crs: Crs = None,
    to_crs: Crs = None,
    units: Units = None,
    columns: Columns = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> xr.Dataset:
    """Read tap-test control points, for ``das.locate_by_taps``: positions, each with a ``distance`` or ``channel``.

    The parameters are those of ``read_points``.

    Returns
    -------
    Dataset
        ``x``, ``y``, ``z`` in metres along ``channel``, or along ``distance`` (metres of fibre as reported).

    Examples
    --------
    >>> _ = open("taps.csv", "w").write("Lat,Long,Opt Dist [m]\\n50.45,-112.12,80\\n50.46,-112.12,1200")
    >>> xdr.read_taps("taps.csv").distance.values
    array([  80., 1200.])
    """
    forms = [[along, *place] for along in (h.CHANNEL, h.DISTANCE) for place in _PLACES]
    table = read_table(path, forms, columns=columns, units=units, decimal=decimal, encoding=encoding)
    dim = "channel" if "channel" in table else "distance"
    return _located(table.ascending(dim), dim, crs, to_crs)


def read_channels(
    path: PathLike,
    *,
    crs: Crs = None,
    to_crs: Crs = None,
    units: Units = None,
    columns: Columns = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> xr.Dataset:
    """Read a position for each ``channel``. Blanks, and zeros among map positions, mean not located and become NaN.

    The parameters are those of ``read_points``.

    Returns
    -------
    Dataset
        ``x``, ``y``, ``z`` in metres along ``channel``. Attach it with ``gather.assign_coords(table)``.

    Examples
    --------
    >>> _ = open("channels.csv", "w").write("Channel,X,Y,Z\\n,m,m,m\\n1,0,0,0\\n2,327809,4407420,1225")
    >>> xdr.read_channels("channels.csv").z.values
    array([  nan, 1225.])
    """
    channel = replace(h.CHANNEL, spellings=f"{h.CHANNEL.spellings} description name")  # as GPS exports carry it
    forms = [[channel, *(replace(column, blanks=True) for column in place)] for place in _PLACES]
    table = read_table(path, forms, columns=columns, units=units, decimal=decimal, encoding=encoding)
    return _located(table.ascending("channel"), "channel", crs, to_crs)

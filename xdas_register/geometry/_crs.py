"""Coordinate systems. Everything inside the library is in metres on a projected one."""

from __future__ import annotations

from typing import Any

import numpy as np

from xdas_register._core.names import Array

WGS84 = "EPSG:4326"


def parse_crs(crs: object) -> Any:
    """A ``pyproj.CRS`` from anything that names one."""
    import pyproj

    try:
        return pyproj.CRS.from_user_input(crs.strip() if isinstance(crs, str) else crs)
    except pyproj.exceptions.CRSError:
        raise ValueError(
            f"{crs!r} is not a coordinate system that pyproj knows. Give a code such as 'EPSG:26912'."
        ) from None


def is_metric(crs: object) -> bool:
    """Whether x and y are metres."""
    parsed = parse_crs(crs)
    return not parsed.is_geographic and abs(parsed.axis_info[0].unit_conversion_factor - 1) < 1e-9


def transform(x: Array, y: Array, source: object, target: object) -> tuple[Array, Array]:
    """Eastings and northings, or longitudes and latitudes, from one system to another. NaN stays NaN."""
    import pyproj

    start, known = parse_crs(source), np.isfinite(x) & np.isfinite(y)
    if start.is_geographic and ((np.abs(y[known]) > 90).any() or (np.abs(x[known]) > 360).any()):
        raise ValueError(
            f"{source} is in degrees, but x reaches {np.abs(x[known]).max():g} and y {np.abs(y[known]).max():g}. "
            "Give longitude before latitude, or the projected system that the points are in."
        )
    out = np.full((2, len(x)), np.nan)
    out[:, known] = pyproj.Transformer.from_crs(start, parse_crs(target), always_xy=True).transform(
        x[known].tolist(), y[known].tolist()
    )
    if not np.isfinite(out[:, known]).all():
        raise ValueError(
            f"Some points cannot be taken from {source} to {target}. Check both, and the order of x and y."
        )
    return out[0], out[1]


def in_metres(points: Array, crs: object, to_crs: object = None) -> tuple[Array, str | None]:
    """Points (n, 3) on a metric system, and its name: ``to_crs``, else their own, else their UTM zone."""
    x, y, z = points.T
    if to_crs is not None and not is_metric(to_crs):
        raise ValueError(f"Positions are kept in metres, and {to_crs} is not. Choose a projected system in metres.")
    if crs is None and to_crs is not None:
        raise ValueError("The points cannot be transformed without their own coordinate system. Give crs.")
    if crs is None or (is_metric(crs) and (to_crs is None or parse_crs(crs) == parse_crs(to_crs))):
        extent = np.hypot(np.nanmax(x) - np.nanmin(x), np.nanmax(y) - np.nanmin(y))
        small = np.nanmax(np.abs([x, y])) <= 180 and np.nanmin(np.hypot(x, y)) > 1
        if small and 0 < extent < 0.5 and np.nanmax(z) - np.nanmin(z) < 50:
            raise ValueError(
                f"The points span {extent:.3g} near ({np.nanmean(x):.4f}, {np.nanmean(y):.4f}), so they look like "
                f"degrees. Give crs={WGS84!r} with longitude as x, or convert them to metres."
            )
        return points, None if crs is None else parse_crs(crs).to_string()
    if to_crs is None:
        longitude, latitude = (float(np.nanmedian(values)) for values in transform(x, y, crs, WGS84))
        to_crs = f"EPSG:{(32601 if latitude >= 0 else 32701) + int((longitude + 180) % 360 // 6)}"
    return np.column_stack([*transform(x, y, crs, to_crs), z]), parse_crs(to_crs).to_string()

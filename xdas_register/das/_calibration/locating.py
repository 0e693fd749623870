"""Giving channels their coordinates from one piece of knowledge: an anchor, tap tests, or sensors beside them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

import numpy as np
import xarray as xr

from xdas_register._core import checks
from xdas_register._core.gather import Gather
from xdas_register._core.names import LENGTHS, Array, GatherLike
from xdas_register._core.steps import step
from xdas_register.das._labels import ascending, by_position, channel_step
from xdas_register.das._registration.combining import registration_of
from xdas_register.das._registration.pairing import other_gather
from xdas_register.das._registration.result import Registration
from xdas_register.geometry._cable import trace_spacing
from xdas_register.geometry._paths import CablePath, Outside, WellPath

if TYPE_CHECKING:
    from obspy import Stream


def _placed(gather: Gather, columns: dict[str, Array], crs: object) -> xr.DataArray:
    if not any(np.isfinite(values).any() for values in columns.values()):
        raise ValueError(f"No channel gets a position. Check the labels, which run {gather.label_range}.")
    coords = {
        name: (gather.trace_dim, values, {"units": "m"}) for name, values in columns.items() if name != gather.trace_dim
    }
    return gather.array.assign_coords(coords).assign_attrs({"crs": crs} if crs else {})


def _reported(gather: Gather, channel_spacing: float | None) -> float:
    if (metres := gather.label_spacing(channel_spacing)) is None:
        raise ValueError("The channel spacing set in the interrogator is needed. Give channel_spacing, in metres.")
    return metres


@step
def locate_along(
    gather: Gather,
    path: CablePath | WellPath,
    *,
    anchor: tuple[float, float],
    direction: Literal["forward", "backward", "folded"] = "forward",
    pitch: float = 0.0,
    refractive_index: float | None = None,
    channel_spacing: float | None = None,
    outside: Outside = "raise",
) -> xr.DataArray:
    """Give channels ``x``, ``y``, ``z`` and ``along`` from a path, a cable and one known channel.

    On a ``WellPath`` they get ``depth`` and ``tvd`` too.

    Parameters
    ----------
    path : CablePath or WellPath
    anchor : (label, metres)
        A channel, which may be fractional, and how far along the path it lies.
    direction : "forward", "backward" or "folded"
        Whether rising labels go along the path or against it; or whether the fibre turns round at the anchor.
    pitch : float
        Degrees.
    refractive_index : float, optional
        The fibre's true index. The interrogator's comes from the attribute.
    channel_spacing : float, optional
        Metres, as reported; overrides the attribute.
    outside : "raise", "nan" or "extend"
        What becomes of channels beyond the ends of the path.

    Examples
    --------
    >>> leg = xdr.examples.simulate_loop().stretch("OBS2S-down")
    >>> hole = xdr.WellPath([0, 300], [0, 0], [0, 0])
    >>> float(leg.das.locate_along(hole, anchor=(leg.channel[0], 0.5)).z[10].round(3))
    -10.5
    """
    checks.one_of("direction", direction, ("forward", "backward", "folded"))
    if not isinstance(path, CablePath | WellPath) or len(anchor) != 2:
        raise TypeError("Give a CablePath or WellPath, and anchor=(label, metres along the path).")
    software = gather.measure("refractive_index")
    if refractive_index is not None and software is None:
        raise ValueError("Set the gather's 'refractive_index' attribute to the index that the interrogator used.")
    spacing = trace_spacing(
        _reported(gather, channel_spacing), pitch=pitch, refractive_index=refractive_index, software_index=software
    )
    away = (gather.labels - checks.finite("The anchor's label", anchor[0])) * spacing
    along = (
        checks.finite("The anchor's place", anchor[1], "metres")
        + {"forward": away, "backward": -away, "folded": -np.abs(away)}[direction]
    )
    table = path.at(along, outside=outside)
    columns = {name: table[name].values for name in "xyz"} | {"along": along + 0 * table["x"].values}
    if isinstance(path, WellPath):
        columns |= {"depth": columns["along"], "tvd": table["tvd"].values}
    return _placed(gather, columns, path.crs)


@step
def locate_by_taps(gather: Gather, taps: xr.Dataset, *, channel_spacing: float | None = None) -> xr.DataArray:
    """Give channels ``x``, ``y``, ``z`` and ``along`` on straight lines between tap-test points.

    Channels before the first tap and after the last get NaN.

    Parameters
    ----------
    taps : Dataset
        From ``read_taps``: ``x``, ``y``, ``z`` in metres along ``channel``, or along ``distance`` as reported.
    channel_spacing : float, optional
        Metres, as reported; overrides the attribute. Channel 0 is at distance 0.

    Examples
    --------
    >>> record = xdr.examples.simulate_loop().record
    >>> taps = xr.Dataset({"x": ("channel", [0, 90]), "y": ("channel", [0, 0])}, {"channel": [100, 200]})
    >>> float(record.das.locate_by_taps(taps).x.sel(channel=150))
    45.0
    """
    dim = next((name for name in ("channel", "distance") if name in getattr(taps, "coords", ())), None)
    if dim is None or not isinstance(taps, xr.Dataset) or not {"x", "y"} <= set(taps.variables):
        raise TypeError("taps must be a Dataset of x, y and z along 'channel' or 'distance', as read_taps() returns.")
    taps = taps.sortby(dim).dropna(taps[dim].dims[0], subset=["x", "y"])
    known, labels = taps[dim].values.astype(float), gather.labels
    if len(known) < 2 or not (np.diff(known) > 0).all():
        raise ValueError(f"Two or more taps are needed, each at a {dim} of its own.")
    if dim == "distance":
        labels = labels * _reported(gather, channel_spacing if gather.trace_dim not in LENGTHS else None)
    elif gather.trace_dim in LENGTHS:
        raise ValueError(
            f"The taps are by channel and the gather by {gather.trace_dim}. Give the taps their distances."
        )
    points = np.column_stack([taps[axis].values if axis in taps else np.zeros(len(known)) for axis in "xyz"])
    along = np.concatenate([[0], np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1))])
    columns = dict(zip(("x", "y", "z", "along"), (*points.T, along), strict=True))
    return _placed(
        gather, {name: _between(labels, known, values, 0.02) for name, values in columns.items()}, taps.attrs.get("crs")
    )


def _between(at: Array, known: Array, values: Array, slack: float) -> Array:
    """Linear interpolation that gives NaN beyond the ends by more than ``slack`` of a step of ``at``."""
    margin = slack * abs(channel_step(np.sort(at))) if len(at) > 1 else 0
    return np.where((at >= known[0] - margin) & (at <= known[-1] + margin), np.interp(at, known, values), np.nan)


@step
def locate_by_registration(
    gather: Gather, other: GatherLike | Stream, registration: Registration | None = None
) -> xr.DataArray:
    """Give channels the ``x``, ``y``, ``z``, ``depth`` and ``tvd`` of the located sensors beside them.

    Channels beyond the first and last sensor get NaN. To carry on past them, use one as the anchor of ``locate_along``.

    Parameters
    ----------
    other : DataArray, Dataset or Stream
        The same shots on sensors that have any of those coordinates, in metres.
    registration : Registration, optional
        From ``this.das.register(other)``, which is run if it is not given. Give one to solve for time zero.

    Examples
    --------
    >>> loop = xdr.examples.simulate_loop()
    >>> leg = loop.stretch("OBS2S-down").das.locate_by_registration(loop.geophones(np.arange(80, 220, 5.0)))
    >>> bool(abs(leg.depth - loop.truth.depth).max() < 0.3)
    True
    """
    sensors = other_gather(other) if registration else by_position(other_gather(other))
    names = [
        n for n in ("x", "y", "z", "depth", "tvd") if sensors.has(n) and sensors.array[n].dims == (sensors.trace_dim,)
    ]
    if not names:
        raise ValueError("The other gather has no positions to pass on. Give its traces x, y and z, or depth.")
    at, order = registration_of(gather, sensors, registration).to_other(gather.labels), ascending(sensors)
    columns = {name: _between(at, sensors.labels[order], sensors.coord(name).values[order], 0) for name in names}
    return _placed(gather, columns, sensors.array.attrs.get("crs"))

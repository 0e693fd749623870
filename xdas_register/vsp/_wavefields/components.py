"""Orienting and rotating three components."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

import numpy as np
import xarray as xr

from xdas_register._core import checks
from xdas_register._core.errors import NoMatchError
from xdas_register._core.gather import Gather
from xdas_register._core.mapping import Output
from xdas_register._core.names import Array
from xdas_register._core.panels import Panel
from xdas_register._core.steps import step
from xdas_register.signal._arrays import ratio, row_dot, unit_rows, windows
from xdas_register.signal._fourier import mean_frequency
from xdas_register.vsp._geometry import along_hole
from xdas_register.vsp._picking.first_breaks import pick_first_breaks

_NAMES = (("H1", "H2", "Z"), ("H1", "H2", "V"), ("1", "2", "Z"), ("N", "E", "Z"), ("X", "Y", "Z"))


def three_components(gather: Gather, components: Sequence[object] | None) -> Gather:
    """The gather with its components as first horizontal, second horizontal and vertical, and with picks."""
    if gather.array.sizes.get("component") != 3:
        raise ValueError(f"Three components are needed, along 'component'; the sizes are {dict(gather.array.sizes)}.")
    labels = gather.array["component"].values.tolist()
    if components is None:
        spelt = {str(label).upper(): label for label in labels}
        components = next(([spelt[name] for name in names] for names in _NAMES if set(names) == set(spelt)), None)
    if components is None or sorted(map(str, components)) != sorted(map(str, labels)):
        raise ValueError(f"Say which of {labels} is which: components=(first horizontal, second horizontal, vertical).")
    array = gather.array.isel(component=[labels.index(label) for label in components])
    return Gather.of(array if gather.has("first_break") else pick_first_breaks(array))


def direct_motion(gather: Gather, window: float | None) -> xr.DataArray:
    """The samples of the direct P wave, along (..., trace, column), in the gather's own scale."""
    if window is None:
        last = gather.panel(tuple(-1 for _ in gather.extra_dims))
        window = 1 / mean_frequency(last.data[last.good], gather.dt) if last.good.any() else 20 * gather.dt
    length = max(round(gather.seconds("window", window) / gather.dt), 3)

    def kernel(panel: Panel, first_break: Array) -> dict[str, Array]:
        start = np.nan_to_num(np.round((first_break - panel.t0) / panel.dt), nan=-length).astype(int)
        before = windows(panel.data, start - 2 * length, 2 * length).mean(axis=1, keepdims=True)
        return {"motion": windows(panel.data, start, length) - before}

    motion = Output(per_trace=True, sizes={"column": length}, dtype=float, amplitudes=True)
    return gather.map_to_outputs(kernel, {"motion": motion}, first_break=gather.times_of("first_break"))["motion"]


@step
def orient(gather: Gather, *, components: Sequence[object] | None = None, window: float | None = None) -> xr.DataArray:
    """Find, from the direct P wave, how the tool lay at each level. First breaks are picked if need be.

    Adds coordinates in degrees: ``rotation`` from the first horizontal towards the second, to the direction away from
    the source; ``incidence`` of the ray from the tool's axis; and with source and receiver positions,
    ``tool_azimuth`` of the first horizontal, clockwise from north. ``linearity`` of the horizontal motion, from 0 to
    1, says how far to trust them.

    The tool's axis is taken as vertical and positive down, and the second horizontal as clockwise of the first. The
    180° ambiguity is settled by the P wave moving down and away together, and by neighbouring levels looking alike.

    Parameters
    ----------
    components : (first horizontal, second horizontal, vertical), optional
        Their labels, unless they are H1, H2, Z; 1, 2, Z; N, E, Z; or X, Y, Z.
    window : float, optional
        Seconds after the first break to use; by default one period.

    Examples
    --------
    >>> well = xdr.examples.simulate_vsp(source=(300, 200))
    >>> error = (well.record.vsp.orient().tool_azimuth - well.truth.tool_azimuth + 180) % 360 - 180
    >>> bool(abs(error).median() < 2)
    True
    """
    three = three_components(gather, components)
    motion = direct_motion(three, window).transpose("component", ..., three.trace_dim, "column").compute()
    order = np.argsort(along_hole(three), kind="stable")
    found = np.full((3, *motion.shape[1:-1]), np.nan)
    for index in np.ndindex(motion.shape[1:-2]):
        found[(slice(None), *index, order)] = _angles(*motion.values[(slice(None), *index)][:, order])
    if np.isnan(found[0]).all():
        raise NoMatchError("No level has a direct wave on all three components.")
    dims = motion.dims[1:-1]
    coords = {
        name: xr.Variable(dims, values)
        for name, values in zip(("rotation", "incidence", "linearity"), found, strict=True)
    }
    if all(three.has(name) for name in ("x", "y", "source_x", "source_y")):
        east, north = (three.coord(axis).variable - three.coord(f"source_{axis}").variable for axis in "xy")
        coords["tool_azimuth"] = (np.degrees(np.arctan2(east, north)) - coords["rotation"]) % 360  # type: ignore[assignment]
    picks = {
        name: three.array[name].variable
        for name in ("first_break", "first_break_quality")
        if not gather.has(name) and three.has(name)
    }
    return gather.array.assign_coords({**picks, **coords})


def _angles(one: Array, two: Array, down: Array) -> Array:
    """Rotation, incidence and linearity of levels in order along the hole."""
    alive = one.any(axis=1) & two.any(axis=1) & down.any(axis=1)
    size = np.abs([one, two, down]).max(axis=(0, 2))[:, None]
    one, two, down = (ratio(part, size) * alive[:, None] for part in (one, two, down))  # type: ignore[index]
    xx, yy, xy = row_dot(one, one), row_dot(two, two), row_dot(one, two)
    angle = np.arctan2(2 * xy, xx - yy) / 2
    radial = one * np.cos(angle)[:, None] + two * np.sin(angle)[:, None]
    # Each level is turned to look like those above it, and then all together to move with the vertical.
    running, shapes, signs = np.zeros(one.shape[1]), unit_rows(radial), np.ones(len(one))
    for k, shape in enumerate(shapes):
        signs[k] = 1 if running @ shape >= 0 else -1
        running = 0.7 * running + signs[k] * shape
    signs *= 1 if signs @ row_dot(radial, down) >= 0 else -1
    radial *= signs[:, None]
    incidence = np.arctan2(2 * row_dot(radial, down), row_dot(down, down) - row_dot(radial, radial)) / 2 % np.pi
    incidence = np.where(incidence > 0.8 * np.pi, incidence - np.pi, incidence)
    found = [
        np.degrees(angle + np.pi * (signs < 0)) % 360,
        np.degrees(incidence),
        ratio(np.hypot(xx - yy, 2 * xy), xx + yy),
    ]
    return np.where(alive, found, np.nan)


@step
def rotate(
    gather: Gather,
    to: Literal["radial", "ray"] = "radial",
    *,
    components: Sequence[object] | None = None,
    window: float | None = None,
) -> xr.DataArray:
    """Rotate three components, by the angles of ``orient``, which is run unless the gather has them.

    A level with a bad component comes out as zeros.

    Parameters
    ----------
    to : "radial" or "ray"
        "radial" gives R (away from the source), T (clockwise of it) and Z. "ray" gives L (along the direct P wave),
        Q (across it in the vertical plane) and T.
    components, window
        As in ``orient``.

    Examples
    --------
    >>> xdr.examples.simulate_vsp(source=(300, 0)).record.vsp.rotate("ray").component.values.tolist()
    ['L', 'Q', 'T']
    """
    checks.one_of("to", to, ("radial", "ray"))
    known = gather.has("rotation") and (to == "radial" or gather.has("incidence"))
    three = three_components(
        gather if known else Gather.of(orient(gather.array, components=components, window=window)), components
    )
    clean = three.map(lambda panel: panel.data, by_trace=True)
    one, two, down = (clean.variable.isel(component=k) for k in range(3))

    def turned(a: xr.Variable, b: xr.Variable, name: str) -> tuple[xr.Variable, xr.Variable]:
        angle = np.radians(three.coord(name).variable)
        cos, sin = (f(angle).fillna(0).astype(clean.dtype) for f in (np.cos, np.sin))  # type: ignore[attr-defined]
        return a * cos + b * sin, b * cos - a * sin

    radial, transverse = turned(one, two, "rotation")
    parts = {"R": radial, "T": transverse, "Z": down}
    if to == "ray":
        parts = dict(zip("LQT", (*turned(down, radial, "incidence"), transverse), strict=True))
    whole = (clean.variable != 0).any(three.time_dim).all("component")
    stacked = xr.Variable.concat([part * whole for part in parts.values()], "component").transpose(*clean.dims)
    stale = [name for name, values in clean.coords.items() if "component" in values.dims]
    return clean.copy(data=stacked.data).drop_vars(stale).assign_coords(component=list(parts))

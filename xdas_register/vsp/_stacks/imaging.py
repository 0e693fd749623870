"""Putting the reflections of an offset shot at their vertical times and their places."""

from __future__ import annotations

import numpy as np
import xarray as xr

from xdas_register._core import checks
from xdas_register._core.gather import Gather
from xdas_register._core.mapping import Output
from xdas_register._core.names import TWO_WAY, Array
from xdas_register._core.panels import Panel
from xdas_register._core.steps import step
from xdas_register.signal._arrays import ratio
from xdas_register.signal._fourier import sample_at
from xdas_register.vsp._geometry import reach
from xdas_register.vsp._rock.layers import Layers
from xdas_register.vsp._rock.time_depth import Model, layers_of, time_depth
from xdas_register.vsp._stacks.corridors import two_way_axis

_SAME_RAYS = 2.0  # metres; channels closer together than this share the shape of their moveout


def _mapped(
    panel: Panel, layers: Layers, twt: Array, below: Array, aside: Array, first_break: Array, stretch: float
) -> tuple[Array, Array]:
    """Each trace at vertical two-way times, and how far from the source each sample reflects; NaN where none does."""
    index, distance = np.full((2, len(below), len(twt)), np.nan)
    rays: dict[tuple[int, int], tuple[Array, ...]] = {}
    deepest = float(layers.depth_at(twt[-1]))
    for k in np.flatnonzero(panel.good & (below > 0) & (below < deepest) & np.isfinite(aside + first_break)):
        place = round(below[k] / _SAME_RAYS), round(aside[k] / _SAME_RAYS)
        if place not in rays:
            mirrors = below[k] + (deepest - below[k]) * np.linspace(0, 1, 40) ** 2
            rays[place] = (layers.time_at(mirrors), *layers.reflected(aside[k], below[k], mirrors))
        vertical, time, point = rays[place]
        vertical = vertical - vertical[0] + layers.time_at(below[k])
        # Times count from the trace's own pick, so that what the model misses on the way down cancels.
        recorded = np.interp(twt, vertical, time - time[0] + first_break[k], left=np.nan)
        usable = (np.gradient(recorded, twt) * stretch > 1) & (recorded <= panel.times[-1])
        index[k] = np.where(usable, (recorded - panel.t0) / panel.dt, np.nan)
        distance[k] = np.where(usable, np.interp(twt, vertical, point), np.nan)
    return sample_at(panel.data, index), distance


def _inputs(gather: Gather, model: Model | None, stretch: float, name: str) -> tuple[Layers, Array, dict[str, object]]:
    if gather.has(TWO_WAY) or gather.time_dim == "twt":
        raise ValueError(f"{name} needs the upgoing wave in recorded time, as process() returns it.")
    if not (gather.has("offset") or gather.has("source_x")):
        raise ValueError(f"{name} needs to know where the source is. Give it with .vsp.assign_geometry(source=...).")
    if checks.finite("stretch", stretch) <= 1:
        raise ValueError(f"stretch is a ratio and must be above 1; got {stretch}.")
    (below, aside), picks = reach(gather, name), gather.coord("first_break", name)
    layers = layers_of(time_depth(gather.array) if model is None else model).thinned()
    return layers, two_way_axis(gather), {"below": below, "aside": aside, "first_break": picks}


@step
def correct_moveout(gather: Gather, time_depth: Model | None = None, *, stretch: float = 2.0) -> xr.DataArray:
    """Move each reflection to its vertical two-way time, allowing for the source's offset and the hole's deviation.

    It takes the place of ``to_two_way_time``, and the result goes to ``corridor_stack``. Beds are taken to be flat.

    Parameters
    ----------
    time_depth : TimeDepth, Dataset or float, optional
        The velocities, as in ``to_depth``; by default from the gather's own picks.
    stretch : float
        Samples stretched by more than this factor are muted.

    Examples
    --------
    >>> up = xdr.examples.simulate_vsp(source=(300, 0)).vertical.vsp.process()
    >>> up.vsp.correct_moveout().vsp.corridor_stack().dims
    ('twt',)
    """
    layers, twt, geometry = _inputs(gather, time_depth, stretch, "correct_moveout")

    def kernel(panel: Panel, **values: Array) -> Array:
        return _mapped(panel, layers, twt, stretch=stretch, **values)[0]

    result = gather.map(kernel, by_trace=True, times=twt, time_dim="twt", **geometry)  # type: ignore[arg-type]
    return result.assign_coords({TWO_WAY: gather.as_coord(layers.time_at(np.asarray(geometry["below"]))).variable})


@step
def map_to_cdp(
    gather: Gather,
    time_depth: Model | None = None,
    *,
    spacing: float = 10.0,
    stretch: float = 2.0,
    azimuth: float | None = None,
) -> xr.DataArray:
    """Map an offset shot, or stack the shots of a walkaway, into a section beside the well (the VSP-CDP transform).

    The result lies along ``distance`` and ``twt``, with its ``fold``. Distance is in metres from the shallowest
    receiver along the section. Beds are taken to be flat.

    Parameters
    ----------
    time_depth, stretch
        As in ``correct_moveout``.
    spacing : float
        Width of a bin, in metres.
    azimuth : float, optional
        Of the section, in degrees clockwise from north; by default towards the furthest source.

    Examples
    --------
    >>> up = xdr.examples.simulate_vsp(source=(300, 0)).vertical.vsp.process()
    >>> up.vsp.map_to_cdp(spacing=20).dims
    ('distance', 'twt')
    """
    layers, twt, geometry = _inputs(gather, time_depth, stretch, "map_to_cdp")
    spacing = checks.positive("spacing", spacing, "metres")
    well, source = (
        gather.per_trace(gather.coord(f"{who}x", "map_to_cdp")) + 1j * gather.per_trace(f"{who}y")
        for who in ("", "source_")
    )
    origin = well.flat[np.nanargmin(geometry["below"])]  # type: ignore[call-overload]
    furthest = source.flat[np.nanargmax(np.abs(source - origin))] - origin
    heading = np.angle(furthest) if azimuth is None else np.radians(90 - checks.finite("azimuth", azimuth, "degrees"))
    well, source = (((points - origin) * np.exp(-1j * heading)).real for points in (well, source))
    first, last = (round(float(extreme([well, source])) / spacing) for extreme in (np.nanmin, np.nanmax))
    if (count := last - first + 1) * len(twt) > 2**28:
        raise ValueError(f"{count} bins of {spacing:g} m are too many. Check the positions, or give a wider spacing.")

    def kernel(panel: Panel, start: Array, end: Array, **values: Array) -> dict[str, Array]:
        section, distance = _mapped(panel, layers, twt, stretch=stretch, **values)
        place = start[:, None] + (end - start)[:, None] * ratio(distance, values["aside"][:, None])
        rows, columns = np.nonzero(np.isfinite(distance))
        cell = np.clip(np.round(place[rows, columns] / spacing).astype(int) - first, 0, count - 1) * len(twt) + columns
        total, fold = (np.bincount(cell, weights, count * len(twt)) for weights in (section[rows, columns], None))
        return {"total": total.reshape(count, -1), "fold": fold.reshape(count, -1)}

    sizes = {"distance": count, "twt": len(twt)}
    outputs = {"total": Output(sizes=sizes, amplitudes=True), "fold": Output(sizes=sizes)}
    found = gather.map_to_outputs(kernel, outputs, start=source, end=well, **geometry)  # type: ignore[arg-type]
    shots = [dim for dim in gather.extra_dims if dim != "component"]
    total = found["total"].sum(shots, keep_attrs=True)
    fold = found["fold"].variable.sum(shots)
    image = total.copy(data=(total.variable / fold.clip(min=1)).data)
    axes = {
        "distance": ("distance", spacing * np.arange(first, last + 1), {"units": "m"}),
        "twt": ("twt", twt, {"units": "s"}),
    }
    return image.assign_coords({**axes, "fold": (fold.dims, fold.data)}).assign_attrs(
        section_azimuth=float(90 - np.degrees(heading)) % 360
    )

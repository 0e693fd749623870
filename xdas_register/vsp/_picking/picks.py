"""First breaks and S breaks."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xdas_register import _checks
from xdas_register._errors import NoMatchError, warn
from xdas_register._steps import step
from xdas_register.gather import PICKS, Array, Gather, Panel, Picks
from xdas_register.signal._arrays import fill_gaps
from xdas_register.signal._editing import bad_rows
from xdas_register.signal._hum import without_hum
from xdas_register.signal._onsets import pick_onsets
from xdas_register.vsp._events import SHEAR_RATIOS, follow_event
from xdas_register.vsp._geometry import in_hole_order

NO_ARRIVAL = "No arrival stands out of the noise from trace to trace. Filter the gather, or assign your own picks."


def with_picks(gather: Gather, name: str, kernel: Callable[..., Array], nothing: str, **per_trace: Any) -> xr.DataArray:
    """Attach what a kernel returns for each trace: seconds, and quality. Components share the best one's picks."""
    table = gather.map_to_traces(kernel, columns=2, **per_trace).variable
    picks, quality = table.isel(column=0), table.isel(column=1)
    if "component" in gather.extra_dims:
        merit = quality.mean(gather.trace_dim)
        best = merit == merit.max("component")
        picks, quality = (values.where(best).mean("component") for values in (picks, quality))
    if not gather.is_lazy:
        lost = picks.isnull().all(gather.trace_dim) if picks.ndim else picks.isnull()
        if lost.all():
            raise NoMatchError(nothing)
        if lost.any():
            warn(f"{int(lost.sum())} of {lost.size} shots have no {name}; theirs are NaN.")
    coords = {name: (picks.dims, picks.data, {"units": "s"}), f"{name}_quality": (quality.dims, quality.data)}
    return gather.array.assign_coords(coords)


def _bounds(panel: Panel, guide: Array, window: float) -> Array | None:
    if not np.isfinite(guide).any():
        return None
    return (fill_gaps(guide, np.isfinite(guide))[:, None] + [-window, window] - panel.t0) / panel.dt


def _guide(gather: Gather, guide: Picks | None, window: float) -> tuple[Any, float]:
    return (np.nan, 0.0) if guide is None else (gather.times_of(guide, "The guide"), gather.seconds("window", window))


@step
def pick_first_breaks(
    gather: Gather, *, guide: Picks | None = None, window: float = 0.02, at: Literal["onset", "peak"] = "onset"
) -> xr.DataArray:
    """Pick the first arrival, even where it is weak and later ones are strong.

    Adds ``first_break`` (seconds) and ``first_break_quality`` (0 to 1). Bad traces and outliers get their picks from
    their neighbours, and quality 0. Hum is removed for picking only. Components share the picks of the clearest one.

    Parameters
    ----------
    guide : seconds for each trace, or a coordinate's name, optional
        A rough curve; NaN is interpolated.
    window : float
        Seconds either side of the guide in which to look.
    at : "onset" or "peak"
        Where the first lobe begins, or its extreme.

    Raises
    ------
    NoMatchError
        If there is no arrival.

    Examples
    --------
    >>> well = xdr.examples.simulate_vsp()
    >>> error = well.vertical.vsp.pick_first_breaks().first_break - well.truth.first_break
    >>> bool(abs(error).max() < 0.001)
    True
    """
    _checks.one_of("at", at, ("onset", "peak"))
    gather.require_recorded_time("picking")
    if gather.n_samples < 40:
        raise ValueError(
            f"Picking needs 40 samples or more; the gather has {gather.n_samples}. Select a longer window."
        )
    (curve, window), (order, back) = _guide(gather, guide, window), in_hole_order(gather)

    def kernel(panel: Panel, rough: Array) -> Array:
        data = without_hum(panel)[0][order]
        good = ~bad_rows(data, panel.good[order])
        picks, quality = pick_onsets(data, good, panel.dt, _bounds(panel, rough[order], window), at_peak=at == "peak")
        return np.column_stack([panel.t0 + picks * panel.dt, quality])[back]

    return with_picks(gather, "first_break", kernel, NO_ARRIVAL, rough=curve)


@step
def pick_s_breaks(gather: Gather, *, guide: Picks | None = None, window: float = 0.02) -> xr.DataArray:
    """Pick the direct S wave: the clearest event at 1.4 to 3.2 times the P time. First breaks are picked if need be.

    Adds ``s_break`` and ``s_break_quality``. Components share the picks of the clearest one.

    Parameters
    ----------
    guide, window
        As in ``pick_first_breaks``; the guide gives the event's shape, for S waves that do not follow the P times.

    Raises
    ------
    NoMatchError
        If there is no such event.

    Examples
    --------
    >>> well = xdr.examples.simulate_vsp()
    >>> bool(abs(well.vertical.vsp.pick_s_breaks().s_break - well.truth.s_break).median() < 0.002)
    True
    """
    gather.require_recorded_time("picking")
    picked = gather if gather.has("first_break") else Gather.of(pick_first_breaks(gather.array))
    (curve, window), (order, back) = _guide(gather, guide, window), in_hole_order(gather)

    def kernel(panel: Panel, first_break: Array, rough: Array) -> Array:
        data = without_hum(panel)[0][order]
        good = ~bad_rows(data, panel.good[order])
        first = (first_break[order] - panel.t0) / panel.dt
        bounds = _bounds(panel, rough[order], window)
        picks, quality = follow_event(data, good, first, -panel.t0 / panel.dt, SHEAR_RATIOS, bounds)
        return np.column_stack([panel.t0 + picks * panel.dt, quality])[back]

    nothing = "No S wave stands out after the P wave. Try a horizontal component or a guide, or assign your own picks."
    return with_picks(picked, "s_break", kernel, nothing, first_break="first_break", rough=curve)


@step
def assign_picks(
    gather: Gather, picks: xr.Dataset | ArrayLike, *, name: Literal["first_break", "s_break"] = "first_break"
) -> xr.DataArray:
    """Attach your own picks.

    Parameters
    ----------
    picks : seconds for each trace, or a table
        A table, such as ``read_picks`` returns or a DataArray along ``depth`` or the trace labels, is interpolated
        to the traces. Traces beyond its ends get NaN, with a warning.
    name : "first_break" or "s_break"
        What plain picks are. A Dataset gives whichever of the two it holds.

    Examples
    --------
    >>> sparse = xr.DataArray([0.026, 0.18], {"depth": [160, 1115]})
    >>> round(float(xdr.examples.simulate_vsp().vertical.vsp.assign_picks(sparse).first_break[1]), 4)
    0.0268
    """
    _checks.one_of("name", name, PICKS)
    given = {key: picks[key] for key in PICKS if key in picks} if isinstance(picks, xr.Dataset) else {name: picks}
    if not given:
        raise ValueError(f"The table holds neither of {PICKS}. Rename its picks.")
    array = gather.array.drop_vars([f"{key}_quality" for key in given], errors="ignore")
    for key, values in given.items():
        if isinstance(values, xr.DataArray) and values.ndim == 1 and values.dims[0] in values.indexes:
            table, dim = values.dropna(values.dims[0]).sortby(values.dims[0]), str(values.dims[0])
            at = gather.coord(dim, "A table of picks by depth").values if dim == "depth" else gather.labels
            known = table[dim].values
            inside = (at > known[0] - 0.01) & (at < known[-1] + 0.01) if len(known) else np.zeros(len(at), bool)
            if not inside.any():
                raise ValueError(f"No trace lies within the table's range of {dim}. Check its units.")
            if not inside.all():
                warn(f"{(~inside).sum()} traces lie beyond the table of {key}, and get NaN.")
            values = np.where(inside, np.interp(at, known, table.values), np.nan)
        seconds = gather.as_coord(gather.times_of(values))
        if ((seconds < gather.t0 - gather.dt) | (seconds > gather.times[-1])).any():
            raise ValueError(
                f"Some picks lie outside the record, {gather.t0:g} to {gather.times[-1]:g} s. Give seconds."
            )
        array = array.assign_coords({key: (seconds.dims, seconds.data, {"units": "s"})})
    return array


def measured_picks(gather: Gather, name: str, needed_for: str) -> Array:
    """Picks (*extra_dims, trace), with NaN for those that were only filled in from their neighbours."""
    picks = gather.per_trace(gather.coord(name, needed_for))
    return np.where(gather.per_trace(f"{name}_quality") > 0, picks, np.nan) if gather.has(f"{name}_quality") else picks

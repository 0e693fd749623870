"""Time-depth tables, and conversions that rest on them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xdas_register._core import checks
from xdas_register._core.errors import NoMatchError
from xdas_register._core.gather import Gather
from xdas_register._core.names import STACK_COORDS, Array, GatherLike
from xdas_register._core.results import Result
from xdas_register._core.steps import step, with_history
from xdas_register.signal._fourier import sample_at
from xdas_register.vsp._geometry import reach
from xdas_register.vsp._picking.checking import sound_picks
from xdas_register.vsp._rock.layers import Layers
from xdas_register.vsp._rock.vertical_times import outlier_weights, smoothed_times

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ROUNDS = 5  # of bending the rays by the velocities found, and of setting stray picks aside


@dataclass(frozen=True, eq=False, repr=False)
class TimeDepth(Result):
    """Vertical times against depth. Made by ``vsp.time_depth``, which has an example.

    Attributes
    ----------
    table : Dataset
        Along ``depth`` (along the hole): ``tvd`` (metres below the source), the smoothed vertical two-way time ``twt``
        and the ``measured_twt`` in seconds, and ``average_velocity`` and ``interval_velocity`` in m/s.
    """

    table: xr.Dataset

    def __repr__(self) -> str:
        (top, bottom), (first, last) = (self.table[name].values[[0, -1]] for name in ("tvd", "twt"))
        levels = self.table["twt"].size
        return f"TimeDepth({levels} levels, {top:.0f} to {bottom:.0f} m, {first:.4f} to {last:.4f} s two-way)"

    def time_at(self, tvd: ArrayLike) -> Array:
        """Two-way seconds at metres below the source. The last interval velocity carries on below the table.

        Examples
        --------
        >>> table = xdr.examples.simulate_vsp(velocity=6000).vertical.vsp.pick_first_breaks().vsp.time_depth()
        >>> table.time_at(600).round(2), table.depth_at(table.time_at(600)).round(6)
        (np.float64(0.2), np.float64(600.0))
        """
        return layers_of(self).time_at(np.asarray(tvd, float))

    def depth_at(self, twt: ArrayLike) -> Array:
        """Metres below the source at two-way seconds; the inverse of ``time_at``.

        Examples
        --------
        >>> table = xdr.examples.simulate_vsp(velocity=6000).vertical.vsp.pick_first_breaks().vsp.time_depth()
        >>> round(float(table.depth_at(0.2)), -1)
        600.0
        """
        if np.any(np.asarray(twt) > checks.LATEST):
            raise ValueError(f"No reflection arrives after {np.nanmax(twt):g} s. Give seconds, not ms.")
        return layers_of(self).depth_at(np.asarray(twt, float))

    def plot(self) -> Figure:
        """Draw time and the velocities against depth.

        Examples
        --------
        >>> xdr.examples.simulate_vsp().vertical.vsp.pick_first_breaks().vsp.time_depth().plot().savefig("td.png")
        """
        from xdas_register.vsp._rock.figures import time_depth_figure

        return time_depth_figure(self)


Model = TimeDepth | xr.Dataset | float


def table_of(model: TimeDepth | xr.Dataset) -> xr.Dataset:
    """The levels of a time-depth relation, each with ``depth``, ``tvd`` and ``twt``."""
    table = model.table if isinstance(model, TimeDepth) else model
    if not isinstance(table, xr.Dataset) or "twt" not in table.variables or "depth" not in table.coords:
        raise TypeError("Give a time-depth relation: from .vsp.time_depth(), read_checkshots() or sonic_time().")
    table = table.dropna("depth", subset=["twt"]).sortby("depth")
    return table if "tvd" in table.variables else table.assign_coords(tvd=table["depth"])


def layers_of(model: Model) -> Layers:
    """Flat layers from a time-depth relation, or from one velocity."""
    if isinstance(model, TimeDepth | xr.Dataset):
        table = table_of(model)
        return Layers.through(table["tvd"].values, table["twt"].values)
    return Layers.through(np.array([checks.velocity("The velocity", model)]), np.array([2.0]))


def time_depth(gather: GatherLike, *, interval: float | None = None) -> TimeDepth:
    """Turn the first breaks into vertical times and velocities.

    Times are corrected to vertical for the source's offset and the hole's deviation, with rays bent by the velocities
    found. Several shots, and both legs of a fibre, are averaged. Picks of quality 0.5 or less are left out, and so,
    with a warning, are your own where they do not follow the direct wave.
    Depth is counted from the source's elevation, or without one from depth zero.

    Parameters
    ----------
    interval : float, optional
        Metres over which interval velocities are smoothed; by default what keeps their scatter from pick noise at 2%,
        and 30 m or more. Levels further apart than that keep their times.

    Examples
    --------
    >>> raw = xdr.examples.simulate_vsp(source=(300, 0), velocity=6000).vertical
    >>> bool(abs(raw.vsp.pick_first_breaks().vsp.time_depth().table.interval_velocity.median() - 6000) < 60)
    True
    """
    length = None if interval is None else checks.positive("interval", interval, "metres")
    depth, below, aside, picks = _usable_picks(Gather.of(gather))
    levels, level = np.unique(depth.round(3), return_inverse=True)
    cosine = below / np.hypot(below, aside)
    weight = cosine**2  # a steep ray says more about vertical time
    tvd = np.bincount(level, weight * below) / np.bincount(level, weight)
    deeper = tvd > np.maximum.accumulate(np.append(-np.inf, tvd[:-1]))  # a flat part of the hole adds nothing
    if deeper.sum() < 3:
        raise NoMatchError("The receivers do not go down: fewer than three lie below the one before.")
    tvd, vertical, trust = tvd[deeper], 2 * picks * cosine, weight
    for _ in range(_ROUNDS):
        total = np.bincount(level, trust)[deeper]
        measured = np.bincount(level, trust * vertical)[deeper] / total
        smooth, slowness = smoothed_times(tvd, measured, total, length)
        layers = Layers.through(tvd, smooth)
        if aside.any():
            vertical = picks * layers.time_at(below) / layers.direct(aside, below)
        trust = weight * outlier_weights((vertical - layers.time_at(below)) / cosine)
    columns = {
        "twt": (smooth, "s"),
        "measured_twt": (measured, "s"),
        "average_velocity": (2 * tvd / smooth, "m/s"),
        "interval_velocity": (2 / slowness, "m/s"),
    }
    coords = {"depth": levels[deeper], "tvd": ("depth", tvd, {"units": "m"})}
    return TimeDepth(xr.Dataset({name: ("depth", v, {"units": unit}) for name, (v, unit) in columns.items()}, coords))


def _usable_picks(gather: Gather) -> tuple[Array, Array, Array, Array]:
    """Of every sound pick below its source: the depth, the metres below and to the side of the source, and the time."""
    below, aside = reach(gather, "time_depth")
    depth = gather.per_trace(gather.coord("depth" if gather.has("depth") else "tvd", "time_depth"))
    picks = sound_picks(gather, "first_break", "time_depth")
    known = np.isfinite(picks + below + aside + depth) & (below > 0) & (picks > 0)
    if len(np.unique(depth[known].round(3))) < 3:
        raise NoMatchError("A time-depth table needs picks at three depths or more below the source.")
    return depth[known], below[known], aside[known], picks[known]


@step
def to_depth(gather: Gather, time_depth: Model, *, spacing: float | None = None) -> xr.DataArray:
    """Convert a stack or section from ``twt`` to ``tvd``: metres below the source.

    Parameters
    ----------
    time_depth : TimeDepth, Dataset or float
        From ``time_depth``, ``read_checkshots`` or ``sonic_time``; or one velocity in m/s.
    spacing : float, optional
        Metres between samples; by default fine enough to lose nothing.

    Examples
    --------
    >>> up = xdr.examples.simulate_vsp().vertical.vsp.process()
    >>> up.vsp.corridor_stack().vsp.to_depth(up.vsp.time_depth()).dims
    ('tvd',)
    """
    if gather.time_dim != "twt":
        raise ValueError("to_depth converts what lies along 'twt'. Stack first, or use to_two_way_time().")
    layers = layers_of(time_depth)
    step_size = (
        layers.velocity.min() * gather.dt / 2 if spacing is None else checks.positive("spacing", spacing, "metres")
    )
    tvd = np.arange(0, float(layers.depth_at(gather.times[-1])), step_size)
    twt = layers.time_at(tvd)
    index = (twt - gather.t0) / gather.dt
    flat = Gather.of(gather.array.drop_vars("tvd", errors="ignore"))
    result = flat.map(lambda panel: sample_at(panel.data, index), by_trace=True, times=twt, time_dim="tvd")
    result = result.assign_coords(tvd=("tvd", tvd, {"units": "m"}))
    carried = {name: _carried(gather.array[name], "twt", twt, "tvd") for name in STACK_COORDS if gather.has(name)}
    return result.assign_coords(carried)


def _carried(values: xr.DataArray, dim: str, at: Array, name: str) -> xr.Variable:
    moved = values.reset_coords(drop=True).interp({dim: at}, kwargs={"fill_value": 0})
    return moved.rename({dim: name}).variable


def to_time(gather: GatherLike, time_depth: Model, *, dt: float) -> GatherLike:
    """Convert a stack or section from ``tvd`` to ``twt``; the inverse of ``to_depth``.

    Parameters
    ----------
    time_depth : TimeDepth, Dataset or float
        As in ``to_depth``.
    dt : float
        Seconds between samples.

    Examples
    --------
    >>> stack = xdr.examples.simulate_vsp().vertical.vsp.corridor_stack()
    >>> stack.vsp.to_depth(6200).vsp.to_time(6200, dt=0.0005).dims
    ('twt',)
    """
    if "tvd" not in gather.dims:
        raise ValueError(f"to_time converts what lies along 'tvd'; the dimensions are {tuple(gather.dims)}.")
    layers, dt = layers_of(time_depth), checks.positive("dt", dt, "seconds")
    twt = np.arange(0, float(layers.time_at(gather["tvd"].values.max())), dt)
    if len(twt) < 2:
        raise ValueError(f"dt={dt:g} is longer than the whole stack. Give seconds.")

    def one(array: xr.DataArray) -> xr.DataArray:
        if "tvd" not in array.dims:
            return array
        bare = array.drop_vars(STACK_COORDS, errors="ignore")
        moved = bare.fillna(0).interp(tvd=layers.depth_at(twt), method="cubic", kwargs={"fill_value": 0})
        moved = moved.astype(np.result_type(array.dtype, np.float32)).rename(tvd="twt")
        kept = {n: _carried(array[n], "tvd", layers.depth_at(twt), "twt") for n in STACK_COORDS if n in array.coords}
        return with_history(moved.assign_coords(twt=("twt", twt, {"units": "s"}), **kept), f"to_time(dt={dt:g})")  # type: ignore[arg-type]

    return one(gather) if isinstance(gather, xr.DataArray) else gather.map(one).assign_attrs(gather.attrs)

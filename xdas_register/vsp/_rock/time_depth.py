"""Time-depth tables: made from first breaks, or given."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xdas_register._core import checks
from xdas_register._core.errors import NoMatchError
from xdas_register._core.gather import Gather
from xdas_register._core.names import Array, GatherLike
from xdas_register._core.results import Result
from xdas_register._core.units import METRES, SECONDS, converted, in_base_units
from xdas_register.vsp._geometry import below_and_aside
from xdas_register.vsp._picking.checking import sound_picks
from xdas_register.vsp._rock.figures import time_depth_figure
from xdas_register.vsp._rock.layers import Layers
from xdas_register.vsp._rock.vertical_times import outlier_weights, smoothed_times

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ROUNDS = 5  # of bending the rays by the velocities found, and of setting stray picks aside
_LEVEL_DECIMALS = 3  # receivers at the same millimetre along the hole are one level
_FEWEST_LEVELS = 3  # two fix a line, and a curve needs a third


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
        table = in_base_units(self.table, "the time-depth table")
        top, bottom = table["tvd"].values[[0, -1]]
        first, last = table["twt"].values[[0, -1]]
        return (
            f"TimeDepth({table['twt'].size} levels, {top:.0f} to {bottom:.0f} m, {first:.4f} to {last:.4f} s two-way)"
        )

    def time_at(self, tvd: ArrayLike) -> Array:
        """Two-way seconds at metres below the source. The last interval velocity carries on below the table.

        Examples
        --------
        >>> table = xdr.examples.simulate_vsp(velocity=6000).vertical.vsp.pick_first_breaks().vsp.time_depth()
        >>> table.time_at(600).round(2), table.depth_at(table.time_at(600)).round(6)
        (np.float64(0.2), np.float64(600.0))
        """
        return layers_of(self).time_at(converted(tvd, METRES, "tvd"))

    def depth_at(self, twt: ArrayLike) -> Array:
        """Metres below the source at two-way seconds; the inverse of ``time_at``.

        Examples
        --------
        >>> table = xdr.examples.simulate_vsp(velocity=6000).vertical.vsp.pick_first_breaks().vsp.time_depth()
        >>> round(float(table.depth_at(0.2)), -1)
        600.0
        """
        seconds = converted(twt, SECONDS, "twt")
        if np.any(seconds > checks.LATEST):
            raise ValueError(f"No reflection arrives after {np.nanmax(seconds):g} s. Give seconds, not ms.")
        return layers_of(self).depth_at(seconds)

    def plot(self) -> Figure:
        """Draw time and the velocities against depth.

        Examples
        --------
        >>> xdr.examples.simulate_vsp().vertical.vsp.pick_first_breaks().vsp.time_depth().plot().savefig("td.png")
        """
        return time_depth_figure(self.table)


Model = TimeDepth | xr.Dataset | float


def table_of(model: TimeDepth | xr.Dataset) -> xr.Dataset:
    """The levels of a time-depth relation from the top down: ``depth`` and ``tvd`` in metres, ``twt`` in seconds."""
    table = model.table if isinstance(model, TimeDepth) else model
    if not isinstance(table, xr.Dataset) or "twt" not in table.variables or "depth" not in table.coords:
        raise TypeError("Give a time-depth relation: from .vsp.time_depth(), read_checkshots() or sonic_time().")
    columns = [name for name in ("twt", "tvd") if name in table.variables]
    table = in_base_units(table[columns], "the time-depth table").dropna("depth", subset=["twt"]).sortby("depth")
    return table if "tvd" in table.variables else table.assign_coords(tvd=table["depth"])


def layers_of(model: Model) -> Layers:
    """Flat layers from a time-depth relation, or from one velocity."""
    if isinstance(model, TimeDepth | xr.Dataset):
        table = table_of(model)
        return Layers.through(table["tvd"].values, table["twt"].values)
    depth_after_a_second = checks.velocity("The velocity", model)
    return Layers.through(np.array([depth_after_a_second]), twt=np.array([2.0]))


@dataclass(frozen=True)
class _Picks:
    """First breaks in recorded seconds; their metres along the hole, below the source, and to the side of it."""

    time: Array
    depth: Array
    below: Array
    aside: Array

    @property
    def cosine(self) -> Array:
        """Of the straight ray's angle from the vertical."""
        return self.below / np.hypot(self.below, self.aside)


@dataclass(frozen=True)
class _Levels:
    """The levels of a table, each deeper than all before it.

    ``of_pick`` numbers each pick by its depth along the hole, and ``kept`` says which of those depths are levels.
    """

    depth: Array
    tvd: Array
    of_pick: Array
    kept: Array

    def sum(self, values: Array) -> Array:
        """One value a pick, summed over each level."""
        return np.bincount(self.of_pick, values)[self.kept]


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
    if interval is not None:
        interval = checks.positive("interval", interval, "metres")
    picks = _usable_picks(Gather.of(gather))
    cosine = picks.cosine
    steepness = cosine**2  # a steep ray says more about vertical time
    levels = _levels_of(picks, steepness)
    vertical_twt = 2 * picks.time * cosine  # along straight rays, until there are velocities to bend them by
    weight = steepness
    for _ in range(_ROUNDS):
        level_weight = levels.sum(weight)
        measured = levels.sum(weight * vertical_twt) / level_weight
        twt, slowness = smoothed_times(levels.tvd, measured, level_weight, interval)
        layers = Layers.through(levels.tvd, twt)
        modelled_twt = layers.time_at(picks.below)
        if picks.aside.any():
            vertical_twt = picks.time * modelled_twt / layers.direct(picks.aside, picks.below)
        weight = steepness * outlier_weights((vertical_twt - modelled_twt) / cosine)
    columns = {
        "twt": ("depth", twt, {"units": "s"}),
        "measured_twt": ("depth", measured, {"units": "s"}),
        "average_velocity": ("depth", 2 * levels.tvd / twt, {"units": "m/s"}),
        "interval_velocity": ("depth", 2 / slowness, {"units": "m/s"}),
    }
    coords = {"depth": ("depth", levels.depth, {"units": "m"}), "tvd": ("depth", levels.tvd, {"units": "m"})}
    return TimeDepth(xr.Dataset(columns, coords))


def _usable_picks(gather: Gather) -> _Picks:
    """Every sound pick below its source. Picks keep their recorded times, whatever has been done to the axis."""
    below, aside = below_and_aside(gather, "time_depth")
    depth = gather.per_trace(gather.coord("depth" if gather.has("depth") else "tvd", "time_depth"))
    depth = depth.round(_LEVEL_DECIMALS)
    time = sound_picks(gather, "first_break", "time_depth")
    usable = np.isfinite(time + below + aside + depth) & (below > 0) & (time > 0)
    if len(np.unique(depth[usable])) < _FEWEST_LEVELS:
        raise NoMatchError("A time-depth table needs picks at three depths or more below the source.")
    return _Picks(time[usable], depth[usable], below[usable], aside[usable])


def _levels_of(picks: _Picks, weight: Array) -> _Levels:
    depth, of_pick = np.unique(picks.depth, return_inverse=True)
    tvd = np.bincount(of_pick, weight * picks.below) / np.bincount(of_pick, weight)
    deepest_before = np.maximum.accumulate(np.append(-np.inf, tvd[:-1]))
    kept = tvd > deepest_before  # a flat part of the hole adds nothing
    if kept.sum() < _FEWEST_LEVELS:
        raise NoMatchError("The receivers do not go down: fewer than three lie below the one before.")
    return _Levels(depth[kept], tvd[kept], of_pick, kept)

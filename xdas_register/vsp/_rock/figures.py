"""Figures of velocities, time-depth tables and attenuation."""

from __future__ import annotations

from typing import TYPE_CHECKING

import xarray as xr

from xdas_register._core.names import Array
from xdas_register._core.units import METRES, SECONDS, SPEED, converted
from xdas_register.plot._figure import add_legend, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MS_IN_A_SECOND = 1e3


def velocity_figure(distance: Array, time: Array, fitted: Array, title: str) -> Figure:
    """Picks and their fitted times, in seconds, against metres from the source; below them, the residuals."""
    figure, (time_ax, residual_ax) = new_figure(2, 1, size=(7, 6), sharex=True)
    time_ax.plot(distance, time, "k.", distance, fitted, "C3", ms=3)
    time_ax.set(ylabel="Time (s)", title=title)
    residual_ax.plot(distance, _MS_IN_A_SECOND * (time - fitted), "k.", ms=3)
    residual_ax.set(xlabel="Distance from the source (m)", ylabel="Residual (ms)")
    return figure


def time_depth_figure(table: xr.Dataset) -> Figure:
    """The measured and smoothed times of a time-depth table beside its velocities, against vertical depth."""
    figure, (time_ax, velocity_ax) = new_figure(1, 2, size=(8, 6), sharey=True)
    tvd = converted(table["tvd"], METRES, "The table's tvd")
    for name, style in (("measured_twt", "k."), ("twt", "C3")):
        time_ax.plot(converted(table[name], SECONDS, f"The table's {name}"), tvd, style, ms=3)
    time_ax.set(xlabel="Vertical two-way time (s)", ylabel="Depth below the source (m)")
    time_ax.invert_yaxis()
    for kind in ("interval", "average"):
        velocity_ax.plot(converted(table[f"{kind}_velocity"], SPEED, f"The table's {kind} velocity"), tvd, label=kind)
    velocity_ax.set_xlabel("Velocity (m/s)")
    add_legend(velocity_ax)
    return figure


def attenuation_figure(slopes: xr.Dataset, title: str) -> Figure:
    """The ``slope`` of each spectral ratio and the ``fitted`` one against ``time``, all given in seconds."""
    figure, ax = new_figure(size=(7, 4.5))
    slopes = slopes.sortby("time")
    for name, style in (("slope", "k."), ("fitted", "C3")):
        ax.plot(slopes["time"], _MS_IN_A_SECOND * slopes[name], style, ms=3)
    ax.set(xlabel="First break (s)", ylabel="Slope of the log spectral ratio (1/kHz)", title=title)
    return figure

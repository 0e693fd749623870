"""The figure of a registration."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xdas_register._core.names import Array
from xdas_register._core.units import declared_unit
from xdas_register.plot._fibre import draw_by_shot
from xdas_register.plot._figure import add_legend, axis_label, new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_USUAL_MISFITS = 0.95  # the share of the residuals that sets their axis, so that outliers do not squash the rest
_LEAST_MISFIT = 1e-6  # labels; gives the axis some height for a perfect match


def registration_figure(
    *,
    ridge: xr.DataArray,
    knots: xr.Dataset,
    residuals: xr.DataArray,
    line_std: Array,
    per_shot: xr.Dataset,
    slope: float,
    slope_std: float,
) -> Figure:
    """The ridge on the left; on the right the residuals, with the line's error at each, above each shot's slope."""
    figure, axes = new_figure(2, 2, size=(11, 6), width_ratios=(1.2, 1))
    left_column = axes[0, 0].get_gridspec()[:, 0]
    for ax in axes[:, 0]:
        ax.remove()
    ridge_ax = figure.add_subplot(left_column)
    residual_ax, shot_ax = axes[:, 1]

    mesh = ridge_ax.pcolormesh(ridge["this"], ridge["other"], ridge.T, cmap="RdBu_r", vmin=-1, vmax=1, rasterized=True)
    ridge_ax.plot(knots["this"], knots["other"], "k--", lw=0.9, label=f"slope {slope:.5f} ± {slope_std:.1g}")
    ridge_ax.set(xlabel=_side_label(ridge, "this"), ylabel=_side_label(ridge, "other"))
    add_legend(ridge_ax)
    figure.colorbar(mesh, ax=ridge_ax, label="Correlation")

    _draw_residuals(residual_ax, residuals["this"].values, residuals.values, line_std)
    residual_ax.set(xlabel=_side_label(ridge, "this"))
    draw_by_shot(shot_ax, per_shot["slope"], per_shot["kept"], slope, slope_std, "Slope")
    return figure


def _side_label(ridge: xr.DataArray, side: str) -> str:
    """The name of a side's trace dimension, with the unit that its labels are in."""
    name = axis_label(ridge.attrs[side], declared_unit(ridge[side]))
    return f"{name}, {side} gather"


def _draw_residuals(ax: Axes, x: Array, residuals: Array, line_std: Array) -> None:
    ax.plot(x, residuals, "k.", ms=3)
    ax.fill_between(x, -2 * line_std, 2 * line_std, color="C0", alpha=0.3, label="95% interval of the line")
    limit = 2 * max(float(np.nanquantile(np.abs(residuals), _USUAL_MISFITS)), float(line_std.max()), _LEAST_MISFIT)
    ax.set(ylabel="Misfit, in the other's labels", ylim=(-limit, limit))
    add_legend(ax)

"""Figures of registrations, folds and calibrations."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xdas_register.plot._figure import add_legend, axis_label, draw_image, literal, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from xdas_register.das import Calibration, Registration, Turnaround


def _by_shot(ax: Any, values: xr.DataArray, kept: Any, mean: float, std: float, label: str) -> None:
    from matplotlib.ticker import MaxNLocator

    y, kept = values.values.ravel(), np.ravel(kept)
    x = (
        values[values.dims[0]].values
        if values.ndim == 1 and values[values.dims[0]].dtype.kind in "iuf"
        else np.arange(y.size)
    )
    ax.axhspan(mean - 2 * std, mean + 2 * std, color="C0", alpha=0.2, label="95% interval")
    ax.axhline(mean, color="C0")
    ax.plot(x[kept], y[kept], "ko", ms=4)
    if (~kept & np.isfinite(y)).any():
        ax.plot(x[~kept], y[~kept], "x", color="C3", label="left out")
    ax.set(xlabel="Shot", ylabel=label)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.ticklabel_format(axis="y", useOffset=False)
    add_legend(ax)


def _record(ax: Any, image: xr.DataArray) -> None:
    dim = image.dims[0]
    draw_image(ax, image[dim].values, image["time"].values, image.values, 97)
    ax.set(xlabel=axis_label(dim), ylabel="Time (s)")


def registration_figure(fit: Registration) -> Figure:
    figure, axes = new_figure(2, 2, size=(11, 6), width_ratios=(1.2, 1))
    place = axes[0, 0].get_gridspec()[:, 0]
    for ax in axes[:, 0]:
        ax.remove()
    ridge, (residuals, shots) = figure.add_subplot(place), axes[:, 1]
    this, other = (f"{axis_label(fit.ridge.attrs[side])}, {side} gather" for side in ("this", "other"))
    mesh = ridge.pcolormesh(
        fit.ridge["this"], fit.ridge["other"], fit.ridge.T, cmap="RdBu_r", vmin=-1, vmax=1, rasterized=True
    )
    ridge.plot(
        fit.knots["this"], fit.knots["other"], "k--", lw=0.9, label=f"slope {fit.slope:.5f} ± {fit.slope_std:.1g}"
    )
    ridge.set(xlabel=this, ylabel=other)
    add_legend(ridge)
    figure.colorbar(mesh, ax=ridge, label="Correlation")
    x, left = fit.residuals["this"].values, fit.residuals.values
    residuals.plot(x, left, "k.", ms=3)
    residuals.fill_between(
        x, -2 * fit.std_at(x), 2 * fit.std_at(x), color="C0", alpha=0.3, label="95% interval of the line"
    )
    limit = 2 * max(float(np.nanquantile(np.abs(left), 0.95)), float(fit.std_at(x).max()), 1e-6)
    residuals.set(xlabel=this, ylabel="Misfit, in the other's labels", ylim=(-limit, limit))
    add_legend(residuals)
    _by_shot(shots, fit.per_shot["slope"], fit.per_shot["kept"], fit.slope, fit.slope_std, "Slope")
    return figure


def turnaround_figure(fold: Turnaround) -> Figure:
    figure, (record, shots) = new_figure(1, 2, size=(11, 5), width_ratios=(2, 1))
    _record(record, fold.image)
    record.axvline(fold.channel, color="C3", lw=1)
    record.set_title(f"Turnaround at {fold.channel:.2f} ± {fold.std:.1g}")
    found = fold.per_shot["channel"]
    _by_shot(shots, found, found.notnull(), fold.channel, fold.std, axis_label(fold.image.dims[0]))
    return figure


def draw_segments(ax: Any, calibration: Calibration) -> None:
    """The record, with a bar over each segment and its junctions shaded."""
    _record(ax, calibration.image)
    for start, end in zip(calibration.junctions["start"].values, calibration.junctions["end"].values, strict=True):
        ax.axvspan(start, end, color="gold", alpha=0.4, lw=0)
    edge = ax.get_xaxis_transform()
    for k, (name, row) in enumerate(calibration.segments.to_dataframe().iterrows()):
        ax.plot(
            [row["first"], row["last"]],
            [1.015, 1.015],
            color=f"C{k}",
            lw=5,
            transform=edge,
            clip_on=False,
            solid_capstyle="butt",
        )
        ax.text((row["first"] + row["last"]) / 2, 1.04, literal(name), transform=edge, ha="center", color=f"C{k}")
        if np.isfinite(row["bottom"]):
            ax.axvline(row["bottom"], color=f"C{k}", lw=1, ls="--")


def calibration_figure(calibration: Calibration) -> Figure:
    figure, (record, plan) = new_figure(1, 2, size=(14, 5.5), width_ratios=(2.2, 1))
    draw_segments(record, calibration)
    geometry, count = calibration.geometry, calibration.segments.sizes["segment"]
    for k, name in enumerate(calibration.segments["segment"].values):
        x, y = (geometry[axis].values[geometry["segment"].values == name] for axis in "xy")
        # Cables that lie together are drawn ever thinner, so that each shows.
        size = 1 - 0.8 * k / count
        if calibration.segments["kind"].values[k] == "trench":
            plan.plot(x, y, color=f"C{k}", lw=14 * size**1.5, label=literal(name), zorder=1)
        else:
            plan.plot(
                x, y, "o-", color=f"C{k}", ms=13 * size**2, markevery=[0] if len(x) else None, label=literal(name)
            )
    plan.set(xlabel="x (m)", ylabel="y (m)", title=literal(calibration.crs or "Map"))
    plan.set_aspect("equal", "datalim")
    plan.ticklabel_format(useOffset=False, style="plain")
    plan.locator_params(nbins=4)
    add_legend(plan)
    return figure

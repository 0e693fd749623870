"""The figure of a calibration."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from xdas_register.plot._figure import add_legend, literal, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from xdas_register.das import Calibration
from xdas_register.plot._fibre import draw_record


def draw_segments(ax: Any, calibration: Calibration) -> None:
    """The record, with a bar over each segment and its junctions shaded."""
    draw_record(ax, calibration.image)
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

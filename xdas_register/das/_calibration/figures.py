"""The figure of a calibration."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xdas_register.plot._fibre import draw_record
from xdas_register.plot._figure import add_legend, literal, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Above the record, as shares of its height.
_BAR_HEIGHT = 1.015
_NAME_HEIGHT = 1.04


def calibration_figure(
    image: xr.DataArray, geometry: xr.Dataset, segments: xr.Dataset, junctions: xr.Dataset, crs: str | None
) -> Figure:
    """The record with its junctions shaded and its segments marked, beside a map of them in the same colours."""
    figure, (record, plan) = new_figure(1, 2, size=(14, 5.5), width_ratios=(2.2, 1))
    draw_record(record, image)
    for start, end in zip(junctions["start"].values, junctions["end"].values, strict=True):
        record.axvspan(start, end, color="gold", alpha=0.4, lw=0)
    _draw_segment_bars(record, segments)
    _draw_map(plan, geometry, segments)
    plan.set_title(literal(crs or "Map"))
    return figure


def _draw_segment_bars(ax: Any, segments: xr.Dataset) -> None:
    """A named bar over the channels of each segment, and a dashed line at the bottom of each hole."""
    above = ax.get_xaxis_transform()
    for index, (name, row) in enumerate(segments.to_dataframe().iterrows()):
        colour = f"C{index}"
        ends = [row["first"], row["last"]]
        ax.plot(ends, [_BAR_HEIGHT] * 2, color=colour, lw=5, transform=above, clip_on=False, solid_capstyle="butt")
        ax.text(sum(ends) / 2, _NAME_HEIGHT, literal(name), transform=above, ha="center", color=colour)
        if np.isfinite(row["bottom"]):
            ax.axvline(row["bottom"], color=colour, lw=1, ls="--")


def _draw_map(ax: Any, geometry: xr.Dataset, segments: xr.Dataset) -> None:
    for index, (name, kind) in enumerate(zip(segments["segment"].values, segments["kind"].values, strict=True)):
        channels = geometry["segment"].values == name
        x = geometry["x"].values[channels]
        y = geometry["y"].values[channels]
        style = {"color": f"C{index}", "label": literal(name)}
        # Cables that lie together are drawn ever thinner, so that each shows.
        size = 1 - 0.8 * index / segments.sizes["segment"]
        if kind == "trench":
            ax.plot(x, y, lw=14 * size**1.5, zorder=1, **style)
        else:
            ax.plot(x, y, "o-", ms=13 * size**2, markevery=[0] if len(x) else None, **style)
    ax.set(xlabel="x (m)", ylabel="y (m)")
    ax.set_aspect("equal", "datalim")
    ax.ticklabel_format(useOffset=False, style="plain")
    ax.locator_params(nbins=4)
    add_legend(ax)

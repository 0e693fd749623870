"""Figures of registrations, folds and calibrations."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xdas_register.plot._figure import add_legend, axis_label, draw_image

if TYPE_CHECKING:
    pass


def draw_by_shot(ax: Any, values: xr.DataArray, kept: Any, mean: float, std: float, label: str) -> None:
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


def draw_record(ax: Any, image: xr.DataArray) -> None:
    dim = image.dims[0]
    draw_image(ax, image[dim].values, image["time"].values, image.values, 97)
    ax.set(xlabel=axis_label(dim), ylabel="Time (s)")

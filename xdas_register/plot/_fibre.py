"""Panels that the figures of fibre results share: a thinned record, and an estimate shot by shot."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from xdas_register._core.units import declared_unit
from xdas_register.plot._figure import add_legend, axis_label, draw_image

_CLIP = 97  # the percentile of absolute amplitudes at which the greys saturate


def draw_by_shot(ax: Any, values: xr.DataArray, kept: Any, mean: float, std: float, label: str) -> None:
    """Each shot's estimate, crossed out unless ``kept``, over the pooled one and its 95% interval."""
    from matplotlib.ticker import MaxNLocator

    estimates = values.values.ravel()
    kept = np.ravel(kept)
    shots = values[values.dims[0]].values
    if values.ndim > 1 or shots.dtype.kind not in "iuf":
        shots = np.arange(estimates.size)
    ax.axhspan(mean - 2 * std, mean + 2 * std, color="C0", alpha=0.2, label="95% interval")
    ax.axhline(mean, color="C0")
    ax.plot(shots[kept], estimates[kept], "ko", ms=4)
    if np.isfinite(estimates[~kept]).any():
        ax.plot(shots[~kept], estimates[~kept], "x", color="C3", label="left out")
    ax.set(xlabel="Shot", ylabel=label)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.ticklabel_format(axis="y", useOffset=False)
    add_legend(ax)


def draw_record(ax: Any, image: xr.DataArray) -> None:
    """A gather's thumbnail, (trace, time), against its own labels."""
    draw_image(ax, image[image.dims[0]].values, image["time"].values, image.values, _CLIP)
    ax.set(xlabel=trace_axis_label(image), ylabel="Time (s)")


def trace_axis_label(image: xr.DataArray) -> str:
    """The name of a thumbnail's trace dimension, with the unit that its labels declare."""
    dim = image.dims[0]
    return axis_label(dim, declared_unit(image[dim]))

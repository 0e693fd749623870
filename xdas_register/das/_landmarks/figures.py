"""The figure of a turnaround."""

from __future__ import annotations

from typing import TYPE_CHECKING

import xarray as xr

from xdas_register.plot._fibre import draw_by_shot, draw_record, trace_axis_label
from xdas_register.plot._figure import new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def turnaround_figure(image: xr.DataArray, channel: float, std: float, by_shot: xr.DataArray) -> Figure:
    """A record with a line at the fold, beside each shot's estimate of it. All are in the labels of ``image``."""
    figure, (record, shots) = new_figure(1, 2, size=(11, 5), width_ratios=(2, 1))
    draw_record(record, image)
    record.axvline(channel, color="C3", lw=1)
    record.set_title(f"Turnaround at {channel:.2f} ± {std:.1g}")
    draw_by_shot(shots, by_shot, by_shot.notnull(), channel, std, trace_axis_label(image))
    return figure

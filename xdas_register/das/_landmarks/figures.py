"""The figure of a turnaround."""

from __future__ import annotations

from typing import TYPE_CHECKING

from xdas_register.plot._figure import axis_label, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from xdas_register.das import Turnaround
from xdas_register.plot._fibre import draw_by_shot, draw_record


def turnaround_figure(fold: Turnaround) -> Figure:
    figure, (record, shots) = new_figure(1, 2, size=(11, 5), width_ratios=(2, 1))
    draw_record(record, fold.image)
    record.axvline(fold.channel, color="C3", lw=1)
    record.set_title(f"Turnaround at {fold.channel:.2f} ± {fold.std:.1g}")
    found = fold.per_shot["channel"]
    draw_by_shot(shots, found, found.notnull(), fold.channel, fold.std, axis_label(fold.image.dims[0]))
    return figure

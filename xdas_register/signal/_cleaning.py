"""What the steps that mend a panel in place share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import xarray as xr

from xdas_register._core.gather import Gather
from xdas_register._core.names import Array
from xdas_register._core.panels import Panel
from xdas_register._core.steps import map_with_note

Cleaner = Callable[[Array, Panel], str]  # changes a copy of the panel's samples, and says what it found


def cleaned(gather: Gather, cleaner: Cleaner) -> xr.DataArray:
    """The gather through a cleaner, with what it found in ``history`` if there is one panel."""
    order = label_direction(gather)

    def kernel(panel: Panel) -> tuple[Array, str]:
        panel = reordered(panel, order)
        data = panel.data.copy()
        found = cleaner(data, panel)
        return data[order], found

    return map_with_note(gather, kernel)


def label_direction(gather: Gather) -> slice:
    """The slice that turns the traces round if their labels descend, and that turns them back.

    A step that samples the traces, or tries a fit on some beside others, would otherwise depend on how they are stored.
    """
    labels = gather.labels
    return slice(None, None, -1 if labels[0] > labels[-1] else 1)


def reordered(panel: Panel, order: slice) -> Panel:
    """A view of the panel with its traces in that order."""
    return replace(panel, data=panel.data[order], good=panel.good[order])


def gauge_in_traces(gather: Gather) -> float:
    """How many neighbouring traces lie within a gauge length and so share their noise; 0 if that is not known."""
    gauge = gather.measure("gauge_length")
    if gauge is None or gather.n_traces < 2:
        return 0.0
    try:
        spacing = np.ptp(gather.positions()) / (gather.n_traces - 1)
    except ValueError:
        return 0.0
    return float(gauge / spacing) if spacing > 0 else 0.0

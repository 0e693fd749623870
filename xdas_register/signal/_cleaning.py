"""What the steps that mend a panel in place share."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import xarray as xr

from xdas_register._core.gather import Gather
from xdas_register._core.names import Array
from xdas_register._core.panels import Panel
from xdas_register._core.steps import map_with_note

Cleaner = Callable[[Array, Panel], str]  # changes a copy of the panel's samples, and says what it found


def cleaned(gather: Gather, cleaner: Cleaner) -> xr.DataArray:
    """The gather through a cleaner, with what it found in ``history`` if there is one panel."""

    def kernel(panel: Panel) -> tuple[Array, str]:
        data = panel.data.copy()
        return data, cleaner(data, panel)

    return map_with_note(gather, kernel)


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

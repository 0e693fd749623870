"""What the steps that mend a panel in place share."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import xarray as xr

from xdas_register._steps import noted
from xdas_register.gather import Array, Gather, Panel

Cleaner = Callable[[Array, Panel], str]  # changes a copy of the panel's samples, and says what it found


def cleaned(gather: Gather, cleaner: Cleaner) -> xr.DataArray:
    """The gather through a cleaner, with what it found in ``history`` if there is one panel."""
    found: list[str] = []

    def kernel(panel: Panel) -> Array:
        data = panel.data.copy()
        found.append(cleaner(data, panel))
        return data

    result = gather.map(kernel)
    return noted(result, found[0]) if gather.n_panels == 1 and found else result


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

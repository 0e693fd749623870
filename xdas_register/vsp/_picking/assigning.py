"""Picks that the user brings."""

from __future__ import annotations

from typing import Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xdas_register._core import checks
from xdas_register._core.errors import warn
from xdas_register._core.gather import Gather
from xdas_register._core.names import PICKS
from xdas_register._core.steps import step


@step
def assign_picks(
    gather: Gather, picks: xr.Dataset | ArrayLike, *, name: Literal["first_break", "s_break"] = "first_break"
) -> xr.DataArray:
    """Attach your own picks.

    Parameters
    ----------
    picks : seconds for each trace, or a table
        A table, such as ``read_picks`` returns or a DataArray along ``depth`` or the trace labels, is interpolated
        to the traces. Traces beyond its ends get NaN, with a warning.
    name : "first_break" or "s_break"
        What plain picks are. A Dataset gives whichever of the two it holds.

    Examples
    --------
    >>> sparse = xr.DataArray([0.026, 0.18], {"depth": [160, 1115]})
    >>> round(float(xdr.examples.simulate_vsp().vertical.vsp.assign_picks(sparse).first_break[1]), 4)
    0.0268
    """
    checks.one_of("name", name, PICKS)
    given = {key: picks[key] for key in PICKS if key in picks} if isinstance(picks, xr.Dataset) else {name: picks}
    if not given:
        raise ValueError(f"The table holds neither of {PICKS}. Rename its picks.")
    array = gather.array.drop_vars([f"{key}_quality" for key in given], errors="ignore")
    for key, values in given.items():
        if isinstance(values, xr.DataArray) and values.ndim == 1 and values.dims[0] in values.indexes:
            table, dim = values.dropna(values.dims[0]).sortby(values.dims[0]), str(values.dims[0])
            at = gather.coord(dim, "A table of picks by depth").values if dim == "depth" else gather.labels
            known = table[dim].values
            inside = (at > known[0] - 0.01) & (at < known[-1] + 0.01) if len(known) else np.zeros(len(at), bool)
            if not inside.any():
                raise ValueError(f"No trace lies within the table's range of {dim}. Check its units.")
            if not inside.all():
                warn(f"{(~inside).sum()} traces lie beyond the table of {key}, and get NaN.")
            values = np.where(inside, np.interp(at, known, table.values), np.nan)
        seconds = gather.as_coord(gather.times_of(values))
        if ((seconds < gather.t0 - gather.dt) | (seconds > gather.times[-1])).any():
            raise ValueError(
                f"Some picks lie outside the record, {gather.t0:g} to {gather.times[-1]:g} s. Give seconds."
            )
        array = array.assign_coords({key: (seconds.dims, seconds.data, {"units": "s"})})
    return array

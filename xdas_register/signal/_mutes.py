"""Tapered mutes."""

from __future__ import annotations

from typing import Literal

import numpy as np
import xarray as xr

from xdas_register._core import checks
from xdas_register._core.gather import Gather
from xdas_register._core.names import Array, Picks
from xdas_register._core.panels import Panel
from xdas_register._core.steps import step
from xdas_register.signal._arrays import rise


@step
def mute(
    gather: Gather,
    side: Literal["top", "bottom", "inside", "outside"] = "top",
    *,
    along: Picks = "first_break",
    delay: float = 0.0,
    width: float | None = None,
    until: Picks | None = None,
    taper: float = 0.005,
) -> xr.DataArray:
    """Zero the samples on one side of a line of picks, or inside or outside a window that starts there.

    The muted part is all zero; the taper lies in the part that is kept. A trace without a pick is left as it is.

    Parameters
    ----------
    side : "top", "bottom", "inside" or "outside"
        What is zeroed.
    along : a coordinate's name, or seconds
        The line: picks, one time for all traces, or one a trace.
    delay : float
        Seconds added to the line.
    width, until : optional
        For "inside" and "outside", one of the two: the window's length in seconds, or the line at which it ends.
    taper : float
        Seconds of half cosine.

    Examples
    --------
    >>> ones = xr.DataArray(np.ones(5), coords={"time": np.arange(5) * 0.1})
    >>> ones.vsp.mute("top", along=0.1, taper=0.2).values.round(2)
    array([0. , 0. , 0.5, 1. , 1. ])
    """
    checks.one_of("side", side, ("top", "bottom", "inside", "outside"))
    if (width is not None) + (until is not None) != (side in ("inside", "outside")):
        raise ValueError("An 'inside' or 'outside' mute takes either width or until; 'top' and 'bottom' take neither.")
    gather.seconds("delay", abs(checks.finite("delay", delay, "seconds")), or_zero=True)
    taper = gather.seconds("taper", taper, or_zero=True)
    line = gather.times_of(along, "mute") + delay
    end = (
        gather.times_of(until, "mute")
        if until is not None
        else line + gather.seconds("width", width or 0, or_zero=True)
    )

    def kernel(panel: Panel, first: Array, last: Array) -> Array:
        t = panel.times
        if side == "top":
            weight = rise(t, first, taper)
        elif side == "bottom":
            weight = rise(-t, -first, taper)
        elif side == "inside":
            weight = np.maximum(rise(-t, -first, taper), rise(t, last, taper))
        else:
            weight = rise(t, first, taper) * rise(-t, -last, taper)
        weight[~np.isfinite(first + last)] = 1
        return panel.data * weight

    return gather.map(kernel, by_trace=True, first=line, last=end)

"""Moving traces in time, and cutting the time axis."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from xdas_register._core import checks
from xdas_register._core.errors import warn
from xdas_register._core.gather import Gather
from xdas_register._core.moving import carried_coords, with_picks_moved
from xdas_register._core.names import FLATTENED, Array, Picks
from xdas_register._core.panels import Panel
from xdas_register._core.steps import step
from xdas_register.signal._fourier import delay_rows

_UNFLATTENED = "unflattened_time"  # attribute: first time and number of samples before flattening


def shifted(gather: Gather, seconds: Any, times: Array | None = None, time_dim: str | None = None) -> xr.DataArray:
    """Delay each trace onto ``times``; by default the gather's own axis, grown so that nothing is lost."""
    if times is None:
        samples = gather.per_trace(seconds) / gather.dt
        if not np.isfinite(samples).any():
            raise ValueError("No trace has a time to be shifted by. Check the picks.")
        first, last = min(np.floor(np.nanmin(samples) + 1e-6), 0), max(np.ceil(np.nanmax(samples) - 1e-6), 0)
        times = gather.t0 + gather.dt * np.arange(first, gather.n_samples + last)
    lead, length = gather.t0 - times[0], len(times)

    def kernel(panel: Panel, delay: Array) -> Array:
        known = np.isfinite(delay)
        out = delay_rows(panel.data, np.where(known, delay + lead, 0) / panel.dt, length)
        out[~known] = 0
        return out

    result = gather.map(kernel, by_trace=True, times=times, time_dim=time_dim, delay=seconds)
    moved = Gather.of(result)
    carried = carried_coords(gather, times, moved.time_dim, seconds)
    return result.assign_coords({name: moved.in_stored_order(values) for name, values in carried.items()})


def _from_same_clock(result: xr.DataArray, gather: Gather) -> float:
    """Picks on a datetime axis count from the first sample, so they move when it does."""
    start = Gather.of(result).start
    return 0.0 if start is None or gather.start is None else float((gather.start - start) / np.timedelta64(1, "s"))


@step
def shift(gather: Gather, seconds: Picks) -> xr.DataArray:
    """Delay traces by any fraction of a sample. The time axis grows to hold them, and picks move along.

    Parameters
    ----------
    seconds : float, one value a trace, or a coordinate's name
        Positive is later. A trace whose value is NaN comes out as zeros.

    Examples
    --------
    >>> pulse = xr.DataArray([0.0, 1.0, 0.0], coords={"time": [0.0, 0.1, 0.2]})
    >>> pulse.vsp.shift(0.2).values
    array([0., 0., 0., 1., 0.])
    """
    delay = gather.times_of(seconds, "shift")
    if not isinstance(seconds, str) and np.nanmax(np.abs(np.asarray(delay)), initial=0) > 2 * np.ptp(gather.times):
        warn(f"The shift is over twice the record's {np.ptp(gather.times):g} s. Is it in ms? Give seconds.")
    result = shifted(gather, delay)
    return with_picks_moved(result, gather, delay + _from_same_clock(result, gather))


@step
def flatten(gather: Gather, along: Picks = "first_break") -> xr.DataArray:
    """Shift each trace so that its pick lies at time zero. Nothing is lost, and ``unflatten`` undoes it.

    The picks keep their recorded times; the shifts are kept in the coordinate ``flattened_by``.

    Parameters
    ----------
    along : a coordinate's name, or seconds for each trace
        The event to flatten.

    Examples
    --------
    >>> flat = xdr.examples.simulate_vsp().vertical.vsp.pick_first_breaks().vsp.flatten()
    >>> bool(flat.time[0] < 0)
    True
    """
    if gather.has(FLATTENED):
        raise ValueError("The gather is already flattened. Call unflatten() first.")
    picks = gather.times_of(along, "flatten")
    result = shifted(gather, -picks)
    if gather.start is not None:  # times from a pick are no longer clock times
        result = result.assign_coords({gather.time_dim: (result[gather.time_dim] - gather.start).variable})
    result = result.assign_coords({FLATTENED: gather.as_coord(picks).variable})
    clock = {} if gather.start is None else {"unflattened_start": str(gather.start)}
    return result.assign_attrs({_UNFLATTENED: [gather.t0, float(gather.n_samples)], **clock})


@step
def unflatten(gather: Gather) -> xr.DataArray:
    """Put a flattened gather back on its recorded time axis.

    Examples
    --------
    >>> picked = xdr.examples.simulate_vsp().vertical.vsp.pick_first_breaks()
    >>> picked.vsp.flatten().vsp.unflatten().shape == picked.shape
    True
    """
    if not gather.has(FLATTENED) or _UNFLATTENED not in gather.array.attrs:
        raise ValueError("The gather was not flattened by flatten(), or has lost its attributes. Use shift() instead.")
    t0, n = gather.array.attrs[_UNFLATTENED]
    result = shifted(gather, gather.coord(FLATTENED), t0 + gather.dt * np.arange(int(n))).drop_vars(FLATTENED)
    del result.attrs[_UNFLATTENED]
    if start := result.attrs.pop("unflattened_start", None):
        result = result.assign_coords({gather.time_dim: np.datetime64(start) + result[gather.time_dim].values})
    return result


@step
def trim(gather: Gather, start: float | None = None, end: float | None = None) -> xr.DataArray:
    """Keep the samples from ``start`` to ``end``, whatever the kind of time axis.

    Parameters
    ----------
    start, end : float, optional
        Seconds; both ends are included.

    Examples
    --------
    >>> float(xdr.examples.simulate_vsp().vertical.vsp.trim(end=0.5).time[-1])
    0.5
    """
    first = -np.inf if start is None else checks.finite("start", start, "seconds")
    last = np.inf if end is None else checks.finite("end", end, "seconds")
    result = gather.cut(gather.samples((first, last)))
    moved = _from_same_clock(result, gather)
    return with_picks_moved(result, gather, moved) if moved else result


@step
def remove_delay(gather: Gather, seconds: float) -> xr.DataArray:
    """Drop what was recorded before the source fired, and count time, and picks, from then.

    Parameters
    ----------
    seconds : float
        The time on the present axis at which the source fired.

    Examples
    --------
    >>> late = xr.DataArray([0.0, 0.0, 1.0, 2.0], coords={"time": [0.0, 0.5, 1.0, 1.5]})
    >>> late.vsp.remove_delay(1.0).time.values
    array([0. , 0.5])
    """
    delay = checks.finite("seconds", seconds, "seconds")
    gather.samples((delay, np.inf))
    times = gather.dt * np.arange(int((gather.times[-1] - delay) / gather.dt + 1e-6) + 1)
    result = shifted(gather, -delay, times)
    if gather.start is not None:
        result = result.assign_coords({gather.time_dim: gather.time_axis(times + delay)})
    return with_picks_moved(result, gather, -delay)

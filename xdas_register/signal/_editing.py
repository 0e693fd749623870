"""Finding, killing, dropping and sorting traces."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import xarray as xr

from xdas_register._core import checks
from xdas_register._core.gather import Gather
from xdas_register._core.mapping import FLAG_A_TRACE
from xdas_register._core.names import Array, GatherLike, Selection
from xdas_register._core.panels import Panel
from xdas_register._core.steps import step
from xdas_register.signal._arrays import block_power, running_line, spread
from xdas_register.signal._hum import without_hum


def find_bad_traces(gather: GatherLike, *, threshold: float = 4.0) -> xr.DataArray:
    """Flag traces that are dead, hold NaN, or are far noisier or weaker than their neighbours.

    Noise is judged by a trace's quietest stretches, so a strong arrival does not count against it, and mains hum,
    which ``remove_hum`` can mend, is left out.

    Parameters
    ----------
    threshold : float
        How many times noisier than its neighbours a trace may be. It may be twice that many times weaker.

    Returns
    -------
    DataArray
        True for each bad trace of each shot and component.

    Examples
    --------
    >>> well = xdr.examples.simulate_vsp()
    >>> bool((well.vertical.vsp.find_bad_traces() == well.truth["bad"]).all())
    True
    """
    if checks.finite("threshold", threshold) <= 1:
        raise ValueError(f"threshold is a ratio of amplitudes and must be above 1; got {threshold}.")

    def kernel(panel: Panel) -> dict[str, Array]:
        return {"bad": bad_rows(without_hum(panel)[0], panel.good, threshold)}

    return Gather.of(gather).map_to_outputs(kernel, {"bad": FLAG_A_TRACE})["bad"].rename("bad")


def bad_rows(data: Array, good: Array, threshold: float = 4.0) -> Array:
    """Which rows of a panel are unusable."""
    bad, rows = ~good, data[good]
    flat = np.ptp(rows, axis=1) == 0
    bad[good] = flat
    rows = rows[~flat]
    if len(rows) < 5:
        return bad
    power = block_power(rows - rows.mean(axis=1, keepdims=True), max(rows.shape[1] // 40, min(8, rows.shape[1])))
    power = power.astype(float)
    total = power.mean(axis=1)
    # Mutes are no evidence of quiet, and nothing 60 dB below the trace's own level counts as noise.
    power = np.where(power > 1e-12 * total[:, None], power, total[:, None])
    floor = np.maximum(np.quantile(power, 0.1, axis=1), 1e-6 * total)
    noise, level = (0.5 * np.log(values) for values in (floor, total))
    noise, level, clarity = (values - running_line(values, 10) for values in (noise, level, level - noise))
    limit = np.log(threshold)
    noisy = (noise > max(limit, 4 * spread(noise))) & (clarity < -limit / 4)
    odd = np.abs(level) > max(limit + np.log(2), 5 * spread(level))
    # Close to a source the level may soar, but then the arrivals stand out all the more.
    bad[~bad] = noisy | (odd & ((level < 0) | (clarity < limit / 4) | (noise < level / 4) & _spiky(rows)))
    return bad


def _spiky(rows: Array) -> Array:
    """Whether one sample holds much of a row's energy."""
    return np.abs(rows).max(axis=1).astype(float) ** 2 > 0.3 * np.square(rows, dtype=float).sum(axis=1)


@step
def kill_traces(gather: Gather, where: Selection) -> xr.DataArray:
    """Zero some traces and mark them ``dead``. They keep their places.

    Parameters
    ----------
    where : slice, labels or boolean mask
        The traces, for instance the result of ``find_bad_traces``.

    Examples
    --------
    >>> raw = xdr.examples.simulate_vsp().vertical
    >>> int(raw.vsp.kill_traces([160, 165]).dead.sum())
    2
    """
    dead = gather.as_coord(gather.selection(where))
    if gather.has("dead"):
        dead = dead | gather.as_coord(gather.coord("dead")).astype(bool)
    return Gather.of(gather.array.assign_coords(dead=dead.variable)).map(lambda panel: panel.data, by_trace=True)


@step
def drop_traces(gather: Gather, where: Selection | None = None) -> xr.DataArray:
    """Take traces out of the gather.

    Parameters
    ----------
    where : slice, labels or boolean mask, optional
        The traces; by default those that are all zero, marked ``dead`` or hold NaN. With several shots or
        components, a trace goes only if it is chosen in all of them.

    Examples
    --------
    >>> xdr.examples.simulate_vsp().vertical.vsp.drop_traces(slice(160, 200)).sizes["depth"]
    183
    """
    if where is None:
        chosen = gather.map_to_outputs(lambda panel: {"bad": ~panel.good}, {"bad": FLAG_A_TRACE})["bad"]
    else:
        chosen = gather.selection(where)
    gone = gather.per_trace(chosen).reshape(-1, gather.n_traces).all(axis=0)
    if gone.all():
        raise ValueError("That would drop every trace. Check the selection.")
    return gather.array.isel({gather.trace_dim: ~gone}, missing_dims="ignore")


@step
def sort_traces(gather: Gather, by: str | Sequence[str] | None = None) -> xr.DataArray:
    """Put traces in ascending order of some coordinates. Sorting a well by depth interleaves its two legs.

    Parameters
    ----------
    by : name or list of names, optional
        The first counts most. By default ``component`` and ``depth``, as far as the gather has them, else the labels.

    Examples
    --------
    >>> upside_down = xdr.examples.simulate_vsp().vertical[::-1]
    >>> float(upside_down.vsp.sort_traces().depth[0])
    160.0
    """
    if by is None:
        by = [name for name in ("component", "depth") if gather.has(name)]
        by += [] if "depth" in by else [gather.trace_dim]
    keys = [gather.coord(name, "sort_traces") for name in ([by] if isinstance(by, str) else by)]
    if any(key.ndim > 1 for key in keys):
        raise ValueError("A coordinate to sort by must lie along one dimension. Select one shot first.")
    dims = {key.dims[0] for key in keys if key.ndim}
    return gather.array.isel({d: np.lexsort([k.values for k in keys[::-1] if k.dims == (d,)]) for d in dims})

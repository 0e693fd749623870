"""From a flat list of traces and their headers to a gather with its shots and components sorted out."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from xdas_register._core.names import LENGTHS, PICKS, Array
from xdas_register.signal._fourier import delay_rows

MOST_PADDING = 10  # how many times the samples of a file may grow by filling in what it lacks


def aligned(rows: Sequence[Array] | Array, starts: Array, dt: float) -> tuple[Array, float]:
    """Traces with their own start times and lengths on one axis, padded with zeros; and that axis's first time."""
    offsets, lengths = (starts - starts.min()) / dt, np.array([len(row) for row in rows])
    if offsets.max() < 1e-3 and not np.ptp(lengths):
        return np.asarray(rows), float(starts.min())
    n = int(np.ceil((offsets + lengths).max() - 1e-3))
    if n > MOST_PADDING * lengths.max():
        raise ValueError(
            f"The traces start up to {np.ptp(starts):g} s apart and last {lengths.max() * dt:g} s, so they are not one "
            "record. Convert each record on its own, and join them with xr.concat(gathers, 'shot')."
        )
    data = np.zeros((len(rows), lengths.max()), np.result_type(np.float32, *{row.dtype for row in rows}))
    for target, row in zip(data, rows, strict=True):
        target[: len(row)] = row
    whole = np.abs(offsets - offsets.round()) < 1e-3
    return delay_rows(data, np.where(whole, offsets.round(), offsets), n), float(starts.min())


def _codes(values: Array) -> tuple[Array, Array]:
    """The different values in order of first appearance, and which of them each one is."""
    labels, first, code = np.unique(values, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return labels[order], np.argsort(order)[code]


def _within(group: Array) -> Array:
    """How many earlier traces are in the same group."""
    order = np.argsort(group, kind="stable")
    rank = np.empty(len(group), int)
    rank[order] = np.arange(len(group)) - np.searchsorted(group[order], group[order])
    return rank


def _is_moving_tool(table: Mapping[str, Array], shot: Array, component: Array) -> bool:
    """Whether the records are the levels of one VSP, and not shots into the same receivers."""
    if len(shot) == len(np.unique(shot * (component.max() + 1) + component)):
        return True
    level = next((table[name] for name in ("depth", "z") if name in table), None)
    if level is None or np.isnan(level).any():
        return False
    across = max((float(np.ptp(table[name])) for name in "xy" if name in table), default=0.0)
    return len(np.unique(level)) > 0.8 * np.count_nonzero(component == component[0]) and across < np.ptp(level)  # type: ignore[return-value]


def assemble(data: Any, time: xr.Variable, table: Mapping[str, Array], attrs: Mapping[str, Any]) -> xr.DataArray:
    """A gather from rows (in memory or on disk) and their headers: ``shot``, ``component``, ``channel`` and others."""
    table, n = dict(table), data.shape[0]
    shots, shot = _codes(table.pop("shot", np.zeros(n, int)))
    components, component = _codes(table.pop("component", np.zeros(n, int)))
    if len(shots) > 1 and _is_moving_tool(table, shot, component):
        table["record"], shots, shot = shots[shot], shots[:1], 0 * shot
        table.pop("channel", None)
    panel, numbers = shot * len(components) + component, table.pop("channel", None)
    rank = _within(panel)
    channels, trace = (np.arange(rank.max() + 1), rank) if numbers is None else _codes(numbers)
    if numbers is not None and (
        len(np.unique(panel * len(channels) + trace)) < n or len(channels) > 1.5 * (rank.max() + 1)
    ):
        # The numbers repeat within a record, or run on from one component or record to the next.
        channels, trace, table["channel_number"] = np.arange(rank.max() + 1), rank, numbers
    elif numbers is not None and channels.dtype.kind in "iuf" and n < len(shots) * len(components) * len(channels):
        channels, trace = np.unique(numbers, return_inverse=True)
    shape = (len(shots), len(components), len(channels))
    if np.prod(shape, dtype=float) > MOST_PADDING * n:
        raise ValueError(
            f"The headers sort {n} traces into {shape[0]} shots, {shape[1]} components and {shape[2]} channels, mostly "
            "empty. Say where they really are, or switch one off, as in headers={'shot': None}."
        )
    rows = np.full(shape, -1)
    rows[shot, component, trace] = np.arange(n)
    missing = rows < 0
    in_order = isinstance(data, np.ndarray) and np.array_equal(rows.ravel(), np.arange(n))
    samples = data.reshape(*shape, -1) if in_order else data[np.maximum(rows, 0)]
    if missing.any():
        samples = np.where(missing[..., None], np.zeros((), samples.dtype), samples)
        table.setdefault("dead", np.zeros(n, bool))
    dims = ("shot", "component", "channel")
    coords: dict[str, Any] = {"shot": shots, "component": components, "channel": channels, "time": time}
    for name, values in table.items():
        coords[name] = _coordinate(name, values, rows, dims)
    gather = xr.DataArray(samples, coords, (*dims, "time"), attrs=attrs)
    return gather.squeeze([dim for dim in dims[:2] if gather.sizes[dim] == 1], drop=True)


def _coordinate(name: str, values: Array, rows: Array, dims: tuple[str, ...]) -> xr.Variable:
    """A header on the grid, without the dimensions along which it does not change."""
    present, grid = rows >= 0, values[rows]
    if name in ("dead", "stream_index"):
        grid, present = np.where(present, grid, True if name == "dead" else -1), np.ones(rows.shape, bool)
    kept = list(dims)
    for dim in dims:
        axis = kept.index(dim)
        first = np.take_along_axis(grid, np.expand_dims(present.argmax(axis), axis), axis)
        same = (grid == first) | ((grid != grid) & (first != first)) | ~present
        # Positions and picks belong to traces even where they happen to be equal.
        if same.all() and (dim != "channel" or name.startswith("source_")):
            grid, present = first.squeeze(axis), present.any(axis)  # type: ignore[assignment]
            kept.remove(dim)
    if grid.dtype.kind == "f":
        grid = np.where(present, grid, np.nan)
    return xr.Variable(kept, grid, {"units": "m"} if name in LENGTHS else {"units": "s"} if name in PICKS else {})

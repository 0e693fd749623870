"""The median across neighbouring traces."""

from __future__ import annotations

import functools

import numpy as np
import xarray as xr

from xdas_register._core import checks
from xdas_register._core.blocks import in_blocks
from xdas_register._core.gather import Gather
from xdas_register._core.names import Array
from xdas_register._core.panels import Panel
from xdas_register._core.steps import step
from xdas_register.signal._arrays import group_sums

_WIDEST_NETWORK = 61  # beyond this a running heap along each column is faster
_WIDEST = 41  # rows in a smoothing median; beyond this, rows are first averaged in groups
_GROUPS = 21  # of those in one such median, at most: enough to reject an event, and narrow enough to be fast
_TILE = 2**16  # samples on one wire of the network


@step
def median_filter(gather: Gather, traces: int) -> xr.DataArray:
    """Replace each sample by the median across neighbouring traces, which keeps what is flat.

    Bad traces are stepped over. The gather is mirrored at its ends.

    Parameters
    ----------
    traces : int
        Width of the window; odd.

    Examples
    --------
    >>> spike = xr.DataArray([[1.0, 1], [9, 1], [1, 1]], dims=("depth", "time"), coords={"time": [0, 0.001]})
    >>> spike.vsp.median_filter(3).values[:, 0]
    array([1., 1., 1.])
    """
    width = checked_width(traces)

    def kernel(panel: Panel) -> Array:
        return running_median(panel.data, width, panel.good)

    return gather.map(kernel)


def checked_width(traces: int) -> int:
    """The width of a median, which needs a middle trace."""
    if checks.count("traces", traces) % 2 == 0:
        raise ValueError(f"traces must be odd, so that the window has a middle; use {traces - 1} or {traces + 1}.")
    return int(traces)


def running_median(data: Array, width: int, good: Array | None = None) -> Array:
    """The median of ``width`` good rows round each good row; the other rows are zero."""
    rows = np.arange(len(data)) if good is None else np.flatnonzero(good)
    out = np.empty_like(data) if len(rows) == len(data) else np.zeros_like(data)
    if width == 1 or not len(rows):
        out[rows] = data[rows]
        return out
    half = width // 2
    source = np.pad(rows, (half, half + len(rows) % 2), mode="symmetric")
    if width > _WIDEST_NETWORK:
        from scipy.ndimage import median_filter as heap_median

        def columns(block: slice) -> None:
            lines = np.ascontiguousarray(data[source, block].T)
            out[rows, block] = heap_median(lines.ravel(), width).reshape(lines.shape)[:, half : half + len(rows)].T

        in_blocks(columns, data.shape[1], 4 * _TILE // len(source))
        return out

    span = min(data.shape[1], 1024)

    def pairs(block: slice) -> None:
        # Two neighbouring windows share all but one row each. The two middle values of the shared rows bracket
        # both medians, so one network serves two outputs.
        taken, targets = source[2 * block.start : 2 * block.stop + width - 1], rows[2 * block.start : 2 * block.stop]
        n = block.stop - block.start
        for start in range(0, data.shape[1], span):
            times = slice(start, start + span)
            even, odd = data[taken[::2], times], data[taken[1::2], times]
            small, large = np.minimum(odd[:-1], even[1:]), np.maximum(odd[:-1], even[1:])
            low, high = _middle_two([wire[k : k + n] for k in range(half) for wire in (small, large)])
            for own, target in ((even[:n], targets[::2]), (odd[half:], targets[1::2])):
                out[target, times] = np.minimum(np.maximum(own, low), high)[: len(target)]

    in_blocks(pairs, (len(rows) + 1) // 2, _TILE // span)
    return out


def smooth_rows(rows: Array, width: int) -> Array:
    """A running median across rows. A very wide one runs over means of small groups, and is interpolated back."""
    from scipy.sparse import csr_array

    width = min(width, len(rows)) - 1 | 1
    if width <= _WIDEST:
        return running_median(rows, width)
    size = -(-width // _GROUPS)
    starts = np.arange(0, len(rows), size)
    counts = np.diff(starts, append=len(rows))
    means = group_sums(rows, size, np.ones(len(rows))) / counts[:, None].astype(rows.dtype)
    medians = running_median(means, min(width // size, len(means)) - 1 | 1)
    place = np.interp(np.arange(len(rows)), starts + (counts - 1) / 2, np.arange(len(starts)))
    below, share = np.divmod(place, 1)
    columns = np.minimum(below.astype(int)[:, None] + [0, 1], len(starts) - 1).ravel()
    shares = np.column_stack([1 - share, share]).astype(rows.dtype).ravel()
    return csr_array((shares, columns, 2 * np.arange(len(rows) + 1)), (len(rows), len(starts))) @ medians


def _middle_two(wires: list[Array]) -> tuple[Array, Array]:
    """The two middle values of an even number of arrays that come in sorted pairs."""
    for i, j, needs_low, needs_high in _network(len(wires)):
        a, b = wires[i], wires[j]
        if needs_low:
            wires[i] = np.minimum(a, b)
        if needs_high:
            wires[j] = np.maximum(a, b)
    return wires[len(wires) // 2 - 1], wires[len(wires) // 2]


@functools.cache
def _network(n: int) -> list[tuple[int, int, bool, bool]]:
    """Batcher's odd-even merge sort from its second stage, less the exchanges that the middle two do not need."""
    exchanges, p = [], 2
    while p < n:
        k = p
        while k:
            for j in range(k % p, n - k, 2 * k):
                exchanges += [(i, i + k) for i in range(j, min(j + k, n - k)) if i // (2 * p) == (i + k) // (2 * p)]
            k //= 2
        p *= 2
    needed, kept = {n // 2 - 1, n // 2}, []
    for i, j in reversed(exchanges):
        if i in needed or j in needed:
            kept.append((i, j, i in needed, j in needed))
            needed |= {i, j}
    return kept[::-1]

"""The plain arrays that kernels work on: one shot and component at a time."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from xdas_register._blocks import BLOCK_SAMPLES, in_blocks
from xdas_register._errors import warn
from xdas_register._progress import progress

Array = NDArray[Any]


@dataclass(frozen=True)
class Panel:
    """One shot and component, as a kernel sees it.

    ``data`` is (trace, time): read-only floats, time ascending, bad traces zeroed. Amplitudes so large or small that
    their squares would leave float32 have been divided by ``scale``, a power of two. Traces are in stored order.
    """

    data: Array
    good: Array
    scale: float
    dt: float
    t0: float

    @property
    def times(self) -> Array:
        return self.t0 + self.dt * np.arange(self.data.shape[1])


def make_panel(data: Array, dead: Array, dt: float, t0: float) -> Panel:
    """Rows with time ascending, made safe for a kernel."""
    source = data
    data = np.ascontiguousarray(data, np.result_type(data.dtype, np.float32))
    peak = np.empty(len(data), data.dtype)

    def scan(rows: slice) -> None:
        peak[rows] = np.maximum(data[rows].max(axis=1), -data[rows].min(axis=1))

    in_blocks(scan, len(data), 8 * BLOCK_SAMPLES // data.shape[1])
    alive = np.isfinite(peak) & (peak > 0)
    good = alive & ~np.nan_to_num(dead).astype(bool)
    if not alive.any() and not np.isfinite(peak).all() and np.isfinite(data).any():
        warn("Every trace holds NaN or infinity, so none can be used. Trim those times or fill them: .fillna(0).")
    typical = float(np.median(peak[good])) if good.any() else 1.0
    scale = 1.0 if 1e-4 < typical < 1e4 else 2.0 ** max(round(math.log2(typical)), np.finfo(data.dtype).minexp)
    to_zero = ~good & (peak != 0)
    if scale != 1 or to_zero.any():
        data = data.copy() if np.may_share_memory(data, source) else data
        data[to_zero] = 0
        if scale != 1:
            data /= scale
    data = data.view()
    data.flags.writeable = False
    return Panel(data, good, scale, dt, t0)


def finish_panel(kernel: Callable[..., Array], rescale: bool, flip: bool, panel: Panel, /, **values: Array) -> Array:
    """A transform's output in the gather's own scale and direction, with its bad traces zero."""
    result = np.asarray(kernel(panel, **values), panel.data.dtype)
    if not result.flags.writeable:
        result = result.copy()
    result[~panel.good] = 0
    if rescale and panel.scale != 1:
        result *= panel.scale
    return result[:, ::-1] if flip else result


def as_records(
    kernel: Callable[..., Mapping[str, ArrayLike]], fields: np.dtype[Any], panel: Panel, /, **values: Array
) -> Array:
    """A kernel's named outputs as one record a trace, which is how several arrays pass through one Dask task."""
    outputs = kernel(panel, **values)
    records = np.empty(len(panel.data), fields)
    for name in fields.names or ():
        records[name] = outputs[name]
    return records


def run_block(
    kernel: Callable[..., Array],
    names: tuple[str, ...],
    time: tuple[float, float, bool],
    dtype: DTypeLike,
    data: Array,
    dead: Array,
    *values: Array,
) -> Array:
    """Run a kernel on each panel of an array or a chunk. ``time`` is the step, the start and whether it descends."""
    extra, out, (dt, t0, descends) = data.shape[:-2], None, time
    way = -1 if descends else 1
    for index in progress(np.ndindex(extra), math.prod(extra), "shots"):
        named = {name: value[index] for name, value in zip(names, values, strict=True)}
        result = np.asarray(kernel(make_panel(data[index][:, ::way], dead[index], dt, t0), **named), dtype)
        if math.prod(extra) == 1:
            return result.reshape(extra + result.shape)
        if out is None:
            out = np.empty(extra + result.shape, dtype)
        out[index] = result
    assert out is not None
    return out

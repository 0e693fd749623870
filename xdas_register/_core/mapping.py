"""Running a kernel on every panel of an array, at once in memory or lazily over Dask."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from xdas_register._core.names import Array
from xdas_register._core.panels import Panel, make_panel
from xdas_register._core.progress import progress

Kernel = Callable[..., Mapping[str, ArrayLike]]


@dataclass(frozen=True)
class Output:
    """One of the arrays that a kernel returns for a panel. Its axes are (trace, *sizes, time), as far as it has them.

    Attributes
    ----------
    per_trace, per_sample
        Whether it has the gather's traces, and a time axis. With both, bad traces come out as zeros. A kernel always
        gives times ascending, and the result runs the way that the gather does.
    sizes
        Further dimensions, by name.
    dtype
        By default that of the gather's results.
    amplitudes
        Whether it scales with the samples, and so gets back what ``panel.scale`` took from them.
    length
        The samples on its time axis, if that is not the gather's own.
    """

    per_trace: bool = False
    sizes: Mapping[str, int] = field(default_factory=dict)
    per_sample: bool = False
    dtype: DTypeLike | None = None
    amplitudes: bool = False
    length: int | None = None


SAMPLES = Output(per_trace=True, per_sample=True, amplitudes=True)
NUMBER_A_TRACE = Output(per_trace=True, dtype=float)
FLAG_A_TRACE = Output(per_trace=True, dtype=bool)
NUMBER = Output(dtype=float)
TEXT = Output(dtype=object)


@dataclass(frozen=True)
class Job:
    """A kernel and all that it needs but the arrays, so that it can be sent to a worker.

    Beside the panel, the kernel gets as keywords a panel for each of ``gathers`` and one value a trace for each of
    ``values``. The samples are of type ``dtype``, ``dt`` apart from ``t0``.
    """

    kernel: Kernel
    outputs: Mapping[str, Output]
    gathers: tuple[str, ...]
    values: tuple[str, ...]
    dtype: DTypeLike
    dt: float
    t0: float

    def __call__(self, *arrays: Array) -> dict[str, Array]:
        """The outputs for the samples and dead flags of each gather, then the values; all along (*panels, trace)."""
        panels = arrays[0].shape[:-2]
        count = math.prod(panels)
        results: dict[str, Array] = {}
        for index in progress(np.ndindex(panels), count, "shots"):
            for name, values in self._run([array[index] for array in arrays]).items():
                if count == 1:  # saves a copy
                    results[name] = values.reshape(panels + values.shape)
                    continue
                if name not in results:
                    results[name] = np.empty(panels + values.shape, values.dtype)
                results[name][(*index, ...)] = values
        return results

    def dtype_of(self, name: str) -> DTypeLike:
        own = self.outputs[name].dtype
        return self.dtype if own is None else own

    def _run(self, arrays: list[Array]) -> dict[str, Array]:
        first_value = len(arrays) - len(self.values)
        panel, *others = (make_panel(arrays[k], arrays[k + 1], self.dt, self.t0) for k in range(0, first_value, 2))
        keywords = dict(zip((*self.gathers, *self.values), (*others, *arrays[first_value:]), strict=True))
        found = self.kernel(panel, **keywords)
        return {name: self._finished(name, found[name], panel) for name in self.outputs}

    def _finished(self, name: str, values: ArrayLike, panel: Panel) -> Array:
        output = self.outputs[name]
        result = np.asarray(values, self.dtype_of(name))
        if not result.flags.writeable:
            result = result.copy()
        if output.per_trace and output.per_sample:
            result[~panel.good] = 0
        if output.amplitudes and panel.scale != 1:
            result *= panel.scale
        return result


def run(job: Job, samples: Sequence[Any], dead: Sequence[Any], values: Sequence[Any], by_trace: bool) -> dict[str, Any]:
    """Run a job on gathers (*panels, trace, time); lazily if any is a Dask array. The rest are (*panels, trace)."""
    arrays = [*(array for pair in zip(samples, dead, strict=True) for array in pair), *values]
    if any(hasattr(array, "dask") for array in samples):
        return _run_lazily(job, arrays, by_trace)
    return job(*map(np.asarray, arrays))


def _run_lazily(job: Job, arrays: Sequence[Any], by_trace: bool) -> dict[str, Any]:
    """One task for each panel, or part of one, makes all the outputs; another takes each out of them."""
    import dask.array as da

    *panels, traces, samples = arrays[0].shape
    axes = (*(f"panel{axis}" for axis in range(len(panels))), "trace", "time")
    # Left to itself, a cluster may rechunk by a shuffle, which reads the whole survey before any shot goes on.
    first = da.asarray(arrays[0]).rechunk((*[1] * len(panels), "auto" if by_trace else -1, -1), method="tasks")
    arguments: list[Any] = [first, axes]
    for array in arrays[1:]:
        arguments += [da.asarray(array).rechunk(first.chunks[: array.ndim], method="tasks"), axes[: array.ndim]]
    task_axes = axes[:-1] if by_trace else axes[:-2]
    tasks = da.blockwise(job, task_axes, *arguments, concatenate=True, meta=np.empty((0,) * len(task_axes), object))

    def taken_out(name: str, output: Output) -> Any:
        shape = [traces] * (output.per_trace and not by_trace) + list(output.sizes.values())
        shape += [output.length or samples] * output.per_sample
        new_axes = {f"new{axis}": size for axis, size in enumerate(shape)}
        meta = np.empty((0,) * (len(task_axes) + len(shape)), job.dtype_of(name))
        getter = operator.itemgetter(name)
        return da.blockwise(
            getter, (*task_axes, *new_axes), tasks, task_axes, new_axes=new_axes, concatenate=True, meta=meta
        )

    return {name: taken_out(name, output) for name, output in job.outputs.items()}

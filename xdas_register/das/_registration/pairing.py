"""Two gathers side by side: the same shots, times, frequencies and physical quantity."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr

from xdas_register._core.errors import NoMatchError
from xdas_register._core.gather import Gather
from xdas_register._core.names import MOTION, POOLED_DIMS, TIME_DERIVATIVES, Array
from xdas_register._core.panels import Panel
from xdas_register.das._labels import ascending, channel_step
from xdas_register.io._neighbours import from_neighbour


def other_gather(other: object) -> Gather:
    """The second argument of a comparison, which may also be an ObsPy Stream or another library's object."""
    return Gather.of(from_neighbour(other), "the other gather")


def common_shots(a: Gather, b: Gather) -> tuple[Gather, Gather]:
    """Both gathers cut to the shots and components that they share, in the same order."""
    first, second = a.array, b.array
    for dim in dict.fromkeys((*a.extra_dims, *b.extra_dims)):
        if dim not in a.extra_dims:
            second = _one_of(second, dim, first)
        elif dim not in b.extra_dims:
            first = _one_of(first, dim, second)
        elif dim in first.indexes and dim in second.indexes and not first.indexes[dim].equals(second.indexes[dim]):
            mine, theirs = first.indexes[dim], second.indexes[dim]
            if not (mine.is_unique and theirs.is_unique):
                raise ValueError(f"The labels of {dim!r} repeat, so the gathers cannot be paired. Make them unique.")
            if not (shared := mine.isin(theirs)).any():
                raise NoMatchError(
                    f"The gathers have no {dim} in common: {mine[:5].tolist()} against {theirs[:5].tolist()}. "
                    "Give the same record the same label in both."
                )
            first = first if shared.all() else first.isel({dim: shared})
            second = second.sel({dim: mine[shared]})
        elif first.sizes[dim] != second.sizes[dim]:
            raise ValueError(
                f"The gathers have {first.sizes[dim]} and {second.sizes[dim]} along {dim!r} and no labels to pair "
                "them by. Assign labels to both."
            )
    a = Gather.of(first)
    return a, Gather.of(second.transpose(*a.extra_dims, ...))


def _one_of(array: xr.DataArray, dim: str, other: xr.DataArray) -> xr.DataArray:
    if dim in other.coords and other[dim].ndim == 0 and dim in array.indexes:
        if other[dim].values[()] not in array.indexes[dim]:
            raise NoMatchError(f"One gather is {dim} {other[dim].values}, which the other does not hold.")
        return array.sel({dim: other[dim].values})
    if array.sizes[dim] == 1:
        return array.isel({dim: 0})
    which = "the one along the fibre" if dim == POOLED_DIMS[1] else "the one that matches"
    raise ValueError(f"Only one of the gathers has a {dim!r} dimension. Select {which} with .sel({dim}=...).")


def clock_offset(a: Gather, b: Gather) -> float:
    """Seconds to add to b's times to put them on a's axis."""
    return 0.0 if a.start is None or b.start is None else float((b.start - a.start) / np.timedelta64(1, "s"))


@dataclass(frozen=True, eq=False)
class Side:
    """One gather as a row of channels in ascending order of label.

    With a ``baseline``, each channel is the difference of two sensors that many apart, which turns motion into strain.
    ``smoothing`` is the number of channels averaged to give fibre a gauge as long as that.
    """

    gather: Gather
    order: Array
    delay: float = 0.0
    derivatives: int = 0
    baseline: int = 0
    smoothing: int = 1

    @cached_property
    def labels(self) -> Array:
        labels, k = self.gather.labels[self.order], self.baseline
        return (labels[k:] + labels[:-k]) / 2 if k else labels

    @cached_property
    def step(self) -> float:
        return channel_step(self.labels)

    @cached_property
    def gauge(self) -> float:
        """The gauge length in label units; 0 if it is not known."""
        length, metres = self.gather.measure("gauge_length"), self.gather.label_spacing()
        return max(length / metres if length and metres else 0.0, self.baseline * self.step)

    def channels(self, panel: Panel, samples: slice) -> Array:
        data = panel.data[:, samples]
        data = data if (np.diff(self.order) == 1).all() else data[self.order]
        good, k = panel.good[self.order], self.baseline
        if k:
            return (data[k:] - data[:-k]) * (good[k:] & good[:-k])[:, None]
        if self.smoothing > 1:
            from scipy.ndimage import uniform_filter1d

            return uniform_filter1d(data, self.smoothing, axis=0) * good[:, None]
        return data


def sides(a: Gather, b: Gather, types: tuple[str | None, str | None]) -> tuple[Side, Side]:
    """Plan the conversions that bring two gathers to one quantity."""
    pair = [Side(a, ascending(a)), Side(b, ascending(b), clock_offset(a, b))]
    if types[0] is None or types[1] is None:
        return pair[0], pair[1]
    orders = [TIME_DERIVATIVES[str(kind)] for kind in types]
    pair = [replace(side, derivatives=max(orders) - order) for side, order in zip(pair, orders, strict=True)]
    if (types[0] in MOTION) != (types[1] in MOTION):
        k = int(types[1] in MOTION)
        sensors, fibre = pair[k], pair[1 - k]
        gauge, metres = fibre.gather.measure("gauge_length"), fibre.gather.label_spacing()
        try:
            apart = float(np.median(np.abs(np.diff(sensors.gather.positions()[sensors.order]))))
        except ValueError:
            apart = 0.0
        baseline = int(np.clip(round(gauge / apart), 1, max(len(sensors.order) // 4, 1))) if gauge and apart else 1
        pair[k] = replace(sensors, baseline=baseline)
        if gauge and metres and baseline * apart > 1.3 * gauge:
            extra = np.sqrt((baseline * apart) ** 2 - gauge**2) / (metres * fibre.step)
            pair[1 - k] = replace(fibre, smoothing=2 * int(extra / 2) + 1)
    return pair[0], pair[1]

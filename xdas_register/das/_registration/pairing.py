"""Two gathers side by side: the same shots, times, frequencies and physical quantity."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property
from typing import TypeVar

import numpy as np
import xarray as xr

from xdas_register._core.errors import NoMatchError
from xdas_register._core.gather import Gather
from xdas_register._core.names import FLATTENED, MOTION, TIME_DERIVATIVES, TWO_WAY, Array
from xdas_register._core.panels import Panel
from xdas_register.das._labels import ascending, channel_step
from xdas_register.io._neighbours import from_neighbour

T = TypeVar("T")

_LABELS_SHOWN = 5  # in an error
_LONGEST_BASELINE = 0.25  # of the sensors; each one in the baseline costs a channel
_SAME_GAUGE = 1.3  # a baseline up to this many gauge lengths is near enough to leave the fibre as it is


class Direction(Enum):
    """Which way a line runs: from labels ``x`` of this gather to labels ``y`` of the other, or back."""

    FORWARD = auto()
    BACKWARD = auto()

    @property
    def opposite(self) -> Direction:
        return Direction.BACKWARD if self is Direction.FORWARD else Direction.FORWARD

    def ordered(self, pair: Sequence[T]) -> tuple[T, T]:
        """What belongs to (this, other) in the order (x, y), or the reverse. A lone item is on both sides."""
        return (pair[0], pair[-1]) if self is Direction.FORWARD else (pair[-1], pair[0])


def other_gather(other: object) -> Gather:
    """The second argument of a comparison, which may also be an ObsPy Stream or another library's object."""
    return Gather.of(from_neighbour(other), "the other gather")


def require_same_kind_of_time(this: Gather, other: Gather) -> None:
    """Refuse a pair in which only one has had its traces shifted, so that no arrival comes at the same time in both."""
    if this.has(FLATTENED) != other.has(FLATTENED):
        raise ValueError("Only one of the gathers is flattened, so their times differ. Call unflatten() on it first.")
    if this.has(TWO_WAY) != other.has(TWO_WAY):
        raise ValueError("Only one of the gathers is in two-way time. Use the one in recorded time that it came from.")


def common_shots(this: Gather, other: Gather) -> tuple[Gather, Gather]:
    """Both gathers cut to the shots and components that they share, in the same order."""
    first = this.array
    second = other.array
    for dim in dict.fromkeys((*this.extra_dims, *other.extra_dims)):
        if dim not in this.extra_dims:
            second = _the_one_that_matches(second, dim, first)
        elif dim not in other.extra_dims:
            first = _the_one_that_matches(first, dim, second)
        elif dim in first.indexes and dim in second.indexes and not first.indexes[dim].equals(second.indexes[dim]):
            first, second = _at_shared_labels(first, second, dim)
        elif first.sizes[dim] != second.sizes[dim]:
            raise ValueError(
                f"The gathers have {first.sizes[dim]} and {second.sizes[dim]} along {dim!r} and no labels to pair "
                "them by. Assign labels to both."
            )
    this = Gather.of(first)
    return this, Gather.of(second.transpose(*this.extra_dims, ...))


def _at_shared_labels(first: xr.DataArray, second: xr.DataArray, dim: str) -> tuple[xr.DataArray, xr.DataArray]:
    first_labels = first.indexes[dim]
    second_labels = second.indexes[dim]
    if not (first_labels.is_unique and second_labels.is_unique):
        raise ValueError(f"The labels of {dim!r} repeat, so the gathers cannot be paired. Make them unique.")
    shared = first_labels.isin(second_labels)
    if not shared.any():
        raise NoMatchError(
            f"The gathers have no {dim} in common: {first_labels[:_LABELS_SHOWN].tolist()} against "
            f"{second_labels[:_LABELS_SHOWN].tolist()}. Give the same record the same label in both."
        )
    if not shared.all():
        first = first.isel({dim: shared})
    return first, second.sel({dim: first_labels[shared]})


def _the_one_that_matches(array: xr.DataArray, dim: str, single: xr.DataArray) -> xr.DataArray:
    """The shot or component of ``array`` to compare with ``single``, which has no such dimension."""
    if dim in single.coords and single[dim].ndim == 0 and dim in array.indexes:
        if single[dim].values[()] not in array.indexes[dim]:
            raise NoMatchError(f"One gather is {dim} {single[dim].values}, which the other does not hold.")
        return array.sel({dim: single[dim].values})
    if array.sizes[dim] == 1:
        return array.isel({dim: 0})
    which = "the one along the fibre" if dim == "component" else "the one that matches"
    raise ValueError(f"Only one of the gathers has a {dim!r} dimension. Select {which} with .sel({dim}=...).")


def clock_offset(this: Gather, other: Gather) -> float:
    """Seconds to add to the other's times to put them on this gather's axis."""
    if this.start is None or other.start is None:
        return 0.0
    return float((other.start - this.start) / np.timedelta64(1, "s"))


@dataclass(frozen=True, eq=False)
class Side:
    """One gather as a row of channels in ascending order of label."""

    gather: Gather
    order: Array  # that sorts the traces
    delay: float = 0.0  # seconds to add to its times
    derivatives: int = 0  # to take in time
    baseline: int = 0  # if set, a channel is the difference of sensors this many apart, which turns motion into strain
    smoothing: int = 1  # channels averaged, to give fibre a gauge as long as the other side's baseline
    data_type: str | None = None  # of the gather, before any of that

    @cached_property
    def labels(self) -> Array:
        labels = self.gather.labels[self.order]
        if not self.baseline:
            return labels
        return (labels[self.baseline :] + labels[: -self.baseline]) / 2

    @cached_property
    def step(self) -> float:
        return channel_step(self.labels)

    @cached_property
    def gauge(self) -> float:
        """The gauge length in label units; 0 if it is not known."""
        metres = self.gather.measure("gauge_length")
        metres_per_label = self.gather.label_spacing()
        recorded = metres / metres_per_label if metres and metres_per_label else 0.0
        return max(recorded, self.baseline * self.step)

    def channels(self, panel: Panel, samples: slice) -> Array:
        """Some samples of a panel, with one row for each of ``labels``."""
        data = panel.data[:, samples]
        if not (np.diff(self.order) == 1).all():
            data = data[self.order]
        good = panel.good[self.order]
        if self.baseline:
            ahead = slice(self.baseline, None)
            behind = slice(None, -self.baseline)
            return (data[ahead] - data[behind]) * (good[ahead] & good[behind])[:, None]
        if self.smoothing > 1:
            from scipy.ndimage import uniform_filter1d

            return uniform_filter1d(data, self.smoothing, axis=0) * good[:, None]
        return data


def is_fibre_beside_geophones(this: Side, other: Side) -> bool:
    """Whether one side is known to measure strain, and the other motion."""
    if this.data_type is None or other.data_type is None:
        return False
    return (this.data_type in MOTION) != (other.data_type in MOTION)


def comparable_sides(this: Gather, other: Gather, this_type: str | None, other_type: str | None) -> tuple[Side, Side]:
    """Plan the conversions that bring two gathers to one quantity. There are none unless both types are known."""
    first = Side(this, ascending(this), data_type=this_type)
    second = Side(other, ascending(other), clock_offset(this, other), data_type=other_type)
    if this_type is None or other_type is None:
        return first, second
    highest = max(TIME_DERIVATIVES[this_type], TIME_DERIVATIVES[other_type])
    first = replace(first, derivatives=highest - TIME_DERIVATIVES[this_type])
    second = replace(second, derivatives=highest - TIME_DERIVATIVES[other_type])
    if not is_fibre_beside_geophones(first, second):
        return first, second
    if this_type in MOTION:
        return _with_one_gauge(geophones=first, fibre=second)
    geophones, fibre = _with_one_gauge(geophones=second, fibre=first)
    return fibre, geophones


def _with_one_gauge(geophones: Side, fibre: Side) -> tuple[Side, Side]:
    """The geophones differenced over about the fibre's gauge, and the fibre smoothed if they lie further apart."""
    gauge = fibre.gather.measure("gauge_length")
    spacing = _spacing_in_metres(geophones)
    if not (gauge and spacing):
        return replace(geophones, baseline=1), fibre
    longest = max(int(_LONGEST_BASELINE * len(geophones.order)), 1)
    baseline = int(np.clip(round(gauge / spacing), 1, longest))
    metres_per_label = fibre.gather.label_spacing()
    if metres_per_label and baseline * spacing > _SAME_GAUGE * gauge:
        # The lengths of successive running means add in quadrature. An odd count keeps each channel in its place.
        channels = np.sqrt((baseline * spacing) ** 2 - gauge**2) / (metres_per_label * fibre.step)
        fibre = replace(fibre, smoothing=2 * int(channels / 2) + 1)
    return replace(geophones, baseline=baseline), fibre


def _spacing_in_metres(side: Side) -> float | None:
    try:
        positions = side.gather.positions()
    except ValueError:
        return None
    return float(np.median(np.abs(np.diff(positions[side.order]))))

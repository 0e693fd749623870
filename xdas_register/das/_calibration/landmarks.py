"""What a record shows of the cable's course, in labels, for the segments of a layout to be matched to."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
import xarray as xr

from xdas_register.das._calibration.taps import Tap
from xdas_register.das._landmarks.mirrors import Mirror
from xdas_register.das._landmarks.zones import BEYOND_END, LEAD_OUT, QUIET
from xdas_register.das._registration.pairing import Side

_EDGES_IN_GAUGE = 10  # an edge that comes with no error is taken as known to one such part of the gauge
_PLAINLY_WEAKER = 1.5  # times than the cable beside it, for a stretch without moveout to be a coil, and not an apex


class Beyond(Enum):
    """What lies on the other side of an edge."""

    JUNCTION = auto()
    LEAD = auto()  # the last stretch that hears no ground: the fibre may well end in it
    NO_FIBRE = auto()
    NO_RECORD = auto()


class Sound(Enum):
    """What a gap sounds like."""

    NOISY = auto()
    DEAF = auto()
    COIL = auto()  # it hears the ground faintly, with no moveout
    FLAT = auto()  # it hears the ground well, with no moveout


@dataclass(frozen=True)
class Edge:
    """Where the fibre enters or leaves the ground, or the record does."""

    label: float
    std: float
    beyond: Beyond


@dataclass(frozen=True)
class Gap:
    """A stretch along which no wave travels. It may be slack, or cable that follows its path but is not coupled."""

    first: float
    last: float
    std: float  # of its length
    sound: Sound

    @property
    def labels(self) -> float:
        return self.last - self.first

    @property
    def is_junction(self) -> bool:
        return self.sound in (Sound.NOISY, Sound.DEAF)


@dataclass(frozen=True)
class Landmarks:
    """Each stretch in the ground runs from one of ``starts`` to one of ``ends``. ``blur`` is an edge's usual error."""

    starts: list[Edge]
    ends: list[Edge]
    gaps: list[Gap]
    mirrors: list[Mirror]
    taps: list[Tap]
    blur: float

    def edges_ahead(self, way: int) -> list[Edge]:
        """The edges at which cable leaves the ground, nearest first, going up the labels (1) or down them (-1)."""
        return self.ends if way > 0 else self.starts[::-1]


def gathered(side: Side, junctions: xr.Dataset, coils: xr.Dataset, mirrors: list[Mirror], taps: list[Tap]) -> Landmarks:
    """``junctions`` and ``coils`` are tables like that of ``locate_junctions``, of which only the edges are needed."""
    blur = max(side.gauge / _EDGES_IN_GAUGE, side.step)
    record_std = max(side.gauge, blur)  # a record that was cut to a segment was cut by eye
    starts = [Edge(float(side.labels[0]), record_std, Beyond.NO_RECORD)]
    ends = []
    gaps = []
    for row in sorted(_rows(junctions), key=lambda row: row["start"]):
        start_std, end_std = (_known_or(row.get(name), blur) for name in ("start_std", "end_std"))
        is_first = row["start"] <= starts[0].label + side.step
        is_last = row["end"] >= side.labels[-1] - side.step or row.get("role") == LEAD_OUT
        if is_first:
            starts = [Edge(row["end"], end_std, Beyond.LEAD)]
        elif is_last:
            ends.append(
                Edge(row["start"], start_std, Beyond.NO_FIBRE if row.get("role") == BEYOND_END else Beyond.LEAD)
            )
            break
        else:
            ends.append(Edge(row["start"], start_std, Beyond.JUNCTION))
            starts.append(Edge(row["end"], end_std, Beyond.JUNCTION))
            sound = Sound.DEAF if row.get("kind") == QUIET else Sound.NOISY
            gaps.append(Gap(row["start"], row["end"], math.hypot(start_std, end_std), sound))
    if len(ends) < len(starts):
        ends.append(Edge(float(side.labels[-1]), record_std, Beyond.NO_RECORD))
    gaps += _buried_coils(coils, starts, ends)
    return Landmarks(starts, ends, sorted(gaps, key=lambda gap: gap.first), mirrors, taps, blur)


def _buried_coils(coils: xr.Dataset, starts: list[Edge], ends: list[Edge]) -> list[Gap]:
    """Those that lie within a stretch. Wind in a box has no moveout either."""
    gaps: list[Gap] = []
    for row in _rows(coils):
        stretches = zip(starts, ends, strict=True)
        buried = any(start.label < row["start"] and row["end"] < end.label for start, end in stretches)
        if buried and not (gaps and gaps[-1].last >= row["start"]):
            sound = Sound.COIL if row["score"] > _PLAINLY_WEAKER else Sound.FLAT
            gaps.append(Gap(row["start"], row["end"], math.hypot(row["start_std"], row["end_std"]), sound))
    return gaps


def _rows(table: xr.Dataset) -> list[dict]:
    along = table["start"].dims
    columns = {
        str(name): np.atleast_1d(column.values) for name, column in table.variables.items() if column.dims == along
    }
    return [dict(zip(columns, row, strict=True)) for row in zip(*(c.tolist() for c in columns.values()), strict=True)]


def _known_or(value: float | None, default: float) -> float:
    return value if value is not None and value > 0 else default

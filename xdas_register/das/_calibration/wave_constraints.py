"""Evidence on where the segments lie that is measured on the waves: cables that lie together, and sources passed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from xdas_register._core.errors import NoMatchError
from xdas_register._core.gather import Gather
from xdas_register._core.names import Array
from xdas_register.das._calibration.evidence import LEAST_STD, Evidence, Term
from xdas_register.das._calibration.landmarks import Landmarks
from xdas_register.das._calibration.paths import Overlap, projected, sampled, side_by_side, turns
from xdas_register.das._calibration.placement import Placement
from xdas_register.das._calibration.segment_matching import Unplaced
from xdas_register.das._landmarks.mirrors import FEWEST_CHANNELS
from xdas_register.das._landmarks.sources import nearest_channels
from xdas_register.das._registration.register import register_neighbours
from xdas_register.das._registration.result import Registration

# What the evidence is called.
REGISTRATION = "registration"
SOURCES = "sources"

# Cables that lie together
_JUNCTION_BLURS = 5  # edge errors left out at each end of a window: about half a gauge, as far as a box's noise reaches
# A registration further than this share of the segment plus so many metres from the layout is taken for a false match.
_FALSE_MATCH_SHARE = 0.05
_FALSE_MATCH_METRES = 10.0
_WOUND_BIAS = 1e-3  # of the spacing: about 0.1 degree of pitch, because wound fibre feels strain across the cable
_LEAST_SLOPE_STD = 1e-4  # of the spacing; the ratio between like cables is trusted no further
_BIAS_AT_MIDDLE = 0.25  # of the error that a biased slope makes over the whole overlap, allowed at its middle

# Sources
_MOST_SOURCES = 8  # for each trench, nearest first; each costs a search, and further ones say less
# Half the window about a source: so many times its distance from the trench plus so many metres, if there is room.
_WINDOW_DISTANCES = 3.0
_WINDOW_METRES = 60.0
# It must be at least so many times that distance, and so many metres, to show both flanks of the moveout.
_LEAST_WINDOW_DISTANCES = 1.5
_LEAST_WINDOW_METRES = 40.0
# Uneven ground tilts the mirror image, the more so the further off the source is: metres, plus a share of its distance.
_SOURCE_STD_METRES = 1.5
_SOURCE_STD_SHARE = 0.05


@dataclass(frozen=True, eq=False)
class _Piece:
    """The labels from ``first`` to ``last`` of the segment at ``index``, between which it has no coil."""

    index: int
    placement: Placement
    first: float
    last: float

    @property
    def along(self) -> Array:
        """Metres along the path at its two ends."""
        return self.placement.along_at(np.array([self.first, self.last]))

    def window(self, gather: Gather, ends: Array, margin: float = 0.0) -> Gather:
        """Its channels between two places, in metres along the path, less ``margin`` labels at each end."""
        order = np.argsort(self.along)
        low, high = np.sort(np.interp(ends, self.along[order], np.array([self.first, self.last])[order]))
        inside = np.flatnonzero((gather.labels > low + margin) & (gather.labels < high - margin))
        if len(inside) < FEWEST_CHANNELS:
            raise NoMatchError("Too few channels.")
        consecutive = np.ptp(inside) == len(inside) - 1  # then a slice takes them without a copy
        return gather.isel({gather.trace_dim: slice(inside[0], inside[-1] + 1) if consecutive else inside})


def _pieces(placements: Sequence[Placement], index: int) -> list[_Piece]:
    return [_Piece(index, placements[index], *labels) for labels in placements[index].laid_out()]


def from_neighbours(gather: Gather, placements: Sequence[Placement], marks: Landmarks) -> Iterator[Evidence]:
    """Registrations between cables that lie together."""
    for one, another in combinations(range(len(placements)), 2):
        overlap = side_by_side(placements[one].segment, placements[another].segment)
        if overlap is None:
            continue
        for this, other in product(_pieces(placements, one), _pieces(placements, another)):
            fit = _registered(gather, this, other, overlap, _JUNCTION_BLURS * marks.blur)
            if fit is not None:
                yield from _from_registration(fit, this, other, overlap)


def _registered(gather: Gather, this: _Piece, other: _Piece, overlap: Overlap, margin: float) -> Registration | None:
    """Of the parts of two pieces that lie together; None if they do not match, or are too short."""
    spans = np.sort([[overlap.first, overlap.last], this.along, overlap.on_this(other.along)], axis=1)
    ends = np.array([spans[:, 0].max(), spans[:, 1].min()])
    if ends[0] >= ends[1]:
        return None
    try:
        return register_neighbours(
            this.window(gather, ends, margin), other.window(gather, overlap.on_other(ends), margin)
        )
    except NoMatchError:
        return None


def _from_registration(fit: Registration, this: _Piece, other: _Piece, overlap: Overlap) -> Iterator[Evidence]:
    """Two equations: that matched channels are at one place, and that the overlap is as long on both cables."""
    direction = overlap.direction
    _require_direction(fit, this, other, direction)
    first, last = fit.overlap
    middle = (first + last) / 2
    other_first, other_middle, other_last = fit.to_other([first, middle, last])
    miss = other.placement.along_at(other_middle) - overlap.on_other(this.placement.along_at(middle))
    if abs(miss) > _FALSE_MATCH_SHARE * this.placement.segment.length + _FALSE_MATCH_METRES:
        return
    source = f"{REGISTRATION} of {this.placement.segment.name} and {other.placement.segment.name}"
    place_std, length_std = _registration_stds(fit, this.placement, other.placement)
    same_place = (Term(other.index, other_middle), Term(this.index, middle, -direction))
    yield Evidence(same_place, overlap.offset, place_std, source)
    other_length = (Term(other.index, other_last), Term(other.index, other_first, -1))
    less_this_length = (Term(this.index, last, -direction), Term(this.index, first, direction))
    yield Evidence((*other_length, *less_this_length), 0.0, length_std, source)


def _require_direction(fit: Registration, this: _Piece, other: _Piece, direction: float) -> None:
    """Refuse a slope of the opposite sign to the layout's, if more than one shot says so."""
    expected = direction * np.diff(this.along)[0] * np.diff(other.along)[0]
    if fit.slope * expected < 0 and fit.shots_kept > 1:
        names = [piece.placement.segment.name for piece in (this, other)]
        raise Unplaced(
            f"Segments {names[0]!r} and {names[1]!r} lie together, but one runs the other way than the layout says. "
            "List the points of each trench in the order in which the fibre passes them.",
            *names,
        )


def _registration_stds(fit: Registration, this: Placement, other: Placement) -> tuple[float, float]:
    """In metres, the standard errors of the match at the middle of the overlap, and of the overlap's length."""
    other_first, other_last = fit.to_other(fit.overlap)
    length = abs(other_last - other_first) * other.cable.spacing
    only_one_is_wound = bool(this.segment.pitch) != bool(other.segment.pitch)
    bias = _WOUND_BIAS if only_one_is_wound else 0.0
    measured = fit.std_at(sum(fit.overlap) / 2) * other.cable.spacing
    place_std = np.hypot(measured, max(_BIAS_AT_MIDDLE * bias * length, LEAST_STD))
    slope_std = np.hypot(fit.slope_std / fit.slope, max(bias, _LEAST_SLOPE_STD))
    return float(place_std), length * float(slope_std)


def from_sources(gather: Gather, placements: Sequence[Placement]) -> Iterator[Evidence]:
    """The channel nearest to each source, on the trenches that pass one."""
    if not (gather.has("source_x") and gather.has("source_y")):
        return
    sources = np.column_stack([gather.per_trace(name)[..., 0].ravel() for name in ("source_x", "source_y")])
    known = np.isfinite(sources).all(axis=1)
    shots = [shot for shot, has_source in zip(np.ndindex(gather.extra_shape), known, strict=True) if has_source]
    for index, placement in enumerate(placements):
        if placement.segment.kind == "trench" and shots:
            yield from _from_sources_beside(gather, _pieces(placements, index), shots, sources[known])


def _from_sources_beside(
    gather: Gather, trench: list[_Piece], shots: list[tuple[int, ...]], sources: Array
) -> Iterator[Evidence]:
    """``sources`` holds the x and y of each of ``shots``, which index the gather's extra dimensions."""
    segment = trench[0].placement.segment
    level = np.full(len(sources), np.median(sampled(segment)[1][:, 2]))
    along, apart = projected(segment, np.column_stack([sources, level]))
    breaks = np.concatenate([turns(segment), *(piece.along for piece in trench)])
    room = np.abs(along[:, None] - breaks).min(axis=1)
    half_window = np.minimum(room, _WINDOW_DISTANCES * apart + _WINDOW_METRES)
    usable = np.flatnonzero(half_window > np.maximum(_LEAST_WINDOW_DISTANCES * apart, _LEAST_WINDOW_METRES))
    for source in usable[np.argsort(apart[usable])][:_MOST_SOURCES]:
        shot = gather.isel(dict(zip(gather.extra_dims, shots[source], strict=True)))
        piece = min(trench, key=lambda piece: np.prod(piece.along - along[source]))  # negative in the one it is on
        ends = along[source] + half_window[source] * np.array([-1, 1])
        try:
            label = nearest_channels(piece.window(shot, ends).array).item()
        except NoMatchError:
            continue
        std = _SOURCE_STD_METRES + _SOURCE_STD_SHARE * apart[source]
        yield Evidence((Term(piece.index, label),), along[source], std, SOURCES)

"""Evidence on where the segments lie that is measured on the waves: cables that lie together, and sources passed."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from xdas_register._core.errors import NoMatchError
from xdas_register._core.gather import Gather
from xdas_register._core.names import Array
from xdas_register.das._calibration.constraints import LEAST_STD, Evidence, Term
from xdas_register.das._calibration.segment_matching import Landmarks, Placement
from xdas_register.das._landmarks.sources import nearest_channels
from xdas_register.das._registration.register import register
from xdas_register.das._registration.result import Registration
from xdas_register.geometry._layout import Segment

# What the evidence is called.
REGISTRATION = "registration"
SOURCES = "sources"

_SAMPLES_A_METRE = 2  # of a path, in the search for its nearest point, which is then refined along the tangent
_MOST_SAMPLES = 40_000  # bounds the work on a very long path
_FEWEST_CHANNELS = 16  # in a window; the search for a mirror image needs as many

# Cables that lie together
_BESIDE = 2.0  # metres within which two cables count as lying together
# Side by side, two cables cover the same length to within this share plus so many metres. Ones that cross do not.
_SAME_LENGTH_SHARE = 0.02
_SAME_LENGTH_METRES = 1.0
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
class _Cable:
    """One of two segments that lie together, and its metres ``along`` at each of the points where they do."""

    index: int
    placement: Placement
    along: Array


def from_neighbours(gather: Gather, placements: Sequence[Placement], marks: Landmarks) -> Iterator[Evidence]:
    """Registrations between cables that lie together."""
    for indices in combinations(range(len(placements)), 2):
        pair = _side_by_side(placements, *indices)
        if pair is None:
            continue
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)
                margin = _JUNCTION_BLURS * marks.blur
                windows = [_window(gather, cable.placement, cable.along[[0, -1]], margin) for cable in pair]
                fit = register(windows[0].array, windows[1].array)
        except NoMatchError:
            continue
        yield from _from_registration(fit, *pair)


def _side_by_side(placements: Sequence[Placement], first: int, second: int) -> tuple[_Cable, _Cable] | None:
    """Where, by the layout, two segments run side by side; None if they do not."""
    other = placements[second].segment
    along, points = _sampled(placements[first].segment)
    along_other, apart = _projected(other, points)
    close = (apart < _BESIDE) & (along_other > 0) & (along_other < other.length)
    if not close.any():
        return None
    length = np.ptp(along[close])
    if abs(length - np.ptp(along_other[close])) > _SAME_LENGTH_SHARE * length + _SAME_LENGTH_METRES:
        return None
    return _Cable(first, placements[first], along[close]), _Cable(second, placements[second], along_other[close])


def _from_registration(fit: Registration, this: _Cable, other: _Cable) -> Iterator[Evidence]:
    """Two equations: that matched channels are at one place, and that the overlap is as long on both cables.

    By the layout, metres along the other = ``direction`` × metres along this + ``offset``.
    """
    direction = float(np.sign(other.along[-1] - other.along[0]))
    offset = float(np.median(other.along - direction * this.along))
    _require_direction(fit, this.placement, other.placement, direction)
    first, last = fit.overlap
    middle = (first + last) / 2
    other_first, other_middle, other_last = fit.to_other([first, middle, last])
    miss = other.placement.along_at(other_middle) - (this.placement.along_at(middle) * direction + offset)
    if abs(miss) > _FALSE_MATCH_SHARE * this.placement.segment.length + _FALSE_MATCH_METRES:
        return
    source = f"{REGISTRATION} of {this.placement.segment.name} and {other.placement.segment.name}"
    place_std, length_std = _registration_stds(fit, this.placement, other.placement)
    same_place = (Term(other.index, other_middle), Term(this.index, middle, -direction))
    yield Evidence(same_place, offset, place_std, source)
    other_length = (Term(other.index, other_last), Term(other.index, other_first, -1))
    less_this_length = (Term(this.index, last, -direction), Term(this.index, first, direction))
    yield Evidence((*other_length, *less_this_length), 0.0, length_std, source)


def _require_direction(fit: Registration, this: Placement, other: Placement, direction: float) -> None:
    """Refuse a slope of the opposite sign to the layout's, if more than one shot says so."""
    expected = direction * (this.end - this.start) * (other.end - other.start)
    if fit.slope * expected < 0 and fit.shots_kept > 1:
        raise NoMatchError(
            f"Segments {this.segment.name!r} and {other.segment.name!r} lie together, but one runs the other way than "
            "the layout says. List the points of each trench in the order in which the fibre passes them."
        )


def _registration_stds(fit: Registration, this: Placement, other: Placement) -> tuple[float, float]:
    """In metres, the standard errors of the match at the middle of the overlap, and of the overlap's length."""
    other_first, other_last = fit.to_other(fit.overlap)
    length = abs(other_last - other_first) * other.metres_per_label
    only_one_is_wound = bool(this.segment.pitch) != bool(other.segment.pitch)
    bias = _WOUND_BIAS if only_one_is_wound else 0.0
    measured = fit.std_at(sum(fit.overlap) / 2) * other.metres_per_label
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
            yield from _from_sources_beside(gather, index, placement, shots, sources[known])


def _from_sources_beside(
    gather: Gather, index: int, trench: Placement, shots: list[tuple[int, ...]], sources: Array
) -> Iterator[Evidence]:
    """``sources`` holds the x and y of each of ``shots``, which index the gather's extra dimensions."""
    _, points = _sampled(trench.segment)
    level = np.full(len(sources), np.median(points[:, 2]))
    along, apart = _projected(trench.segment, np.column_stack([sources, level]))
    room = np.minimum(along, trench.segment.length - along)
    half_window = np.minimum(room, _WINDOW_DISTANCES * apart + _WINDOW_METRES)
    usable = np.flatnonzero(half_window > np.maximum(_LEAST_WINDOW_DISTANCES * apart, _LEAST_WINDOW_METRES))
    for source in usable[np.argsort(apart[usable])][:_MOST_SOURCES]:
        shot = gather.isel(dict(zip(gather.extra_dims, shots[source], strict=True)))
        ends = along[source] + half_window[source] * np.array([-1, 1])
        try:
            label = nearest_channels(_window(shot, trench, ends).array).item()
        except NoMatchError:
            continue
        std = _SOURCE_STD_METRES + _SOURCE_STD_SHARE * apart[source]
        yield Evidence((Term(index, label),), along[source], std, SOURCES)


def _sampled(segment: Segment) -> tuple[Array, Array]:
    """Evenly spaced metres along a segment, and the x, y and z of each."""
    along = np.linspace(0, segment.length, int(np.clip(segment.length * _SAMPLES_A_METRE, 2, _MOST_SAMPLES)))
    return along, segment._points_at(along)


def _projected(segment: Segment, points: Array) -> tuple[Array, Array]:
    """Metres along a segment of the place nearest to each point, and how far away that is."""
    from scipy.spatial import KDTree

    along, path = _sampled(segment)
    _, nearest = KDTree(path).query(points)
    tangent = np.gradient(path, along, axis=0)[nearest]
    metres = np.clip(along[nearest] + ((points - path[nearest]) * tangent).sum(axis=1), 0, segment.length)
    return metres, np.linalg.norm(points - segment._points_at(metres), axis=1)


def _window(gather: Gather, placement: Placement, ends: Array, margin: float = 0.0) -> Gather:
    """The channels between two places, in metres along a segment, less ``margin`` labels at each end."""
    low, high = np.sort(placement.labels_at(ends))
    inside = np.flatnonzero((gather.labels > max(low, placement.span[0]) + margin) & (gather.labels < high - margin))
    if len(inside) < _FEWEST_CHANNELS:
        raise NoMatchError("Too few channels.")
    consecutive = np.ptp(inside) == len(inside) - 1  # then a slice takes them without a copy
    return gather.isel({gather.trace_dim: slice(inside[0], inside[-1] + 1) if consecutive else inside})

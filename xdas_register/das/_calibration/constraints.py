"""Evidence on where the segments lie, each piece a linear equation with its error: that of paperwork and landmarks.

A well has one unknown line, for the leg with the lower labels. A label on the other leg is first mirrored about the
bottom.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from xdas_register.das._calibration.segment_matching import Landmarks, Pins, Placement
from xdas_register.geometry._layout import Segment

# Standard errors of a nominal spacing, as shares of it.
_WOUND_STD = 0.025  # a pitch is good to a few degrees
_UNKNOWN_INDEX_STD = 0.01  # an index left at the default is good to about this
_STRAIGHT_STD = 0.001  # straight fibre of known index still has a little excess length

_LOOSE_STD = 10  # segment lengths: too loose to pull on a segment that anything else holds
_PIN_STD = 1e-3  # metres: tighter than all other evidence, so that a pin overrules it
LEAST_STD = 0.02  # metres; no place measured on a record is trusted further, however well its shots agree
# Two ends are one buried splice if they are closer than this share of the second segment plus so many edge errors.
_SPLICE_SHARE = 0.04
_SPLICE_BLURS = 4


@dataclass(frozen=True)
class Term:
    """``weight`` times the metres along a segment, given by its index in the layout, at a label."""

    segment: int
    label: float
    weight: float = 1.0


@dataclass(frozen=True)
class Evidence:
    """The terms add up to ``value`` metres, give or take ``std``. ``source`` names the evidence to the user."""

    terms: tuple[Term, ...]
    value: float
    std: float
    source: str
    firm: bool = False  # never weighted down as an outlier


def from_paperwork(placements: Sequence[Placement], pins: Pins) -> Iterator[Evidence]:
    """The nominal spacings, and the user's pins."""
    for index, placement in enumerate(placements):
        length = placement.segment.length
        at_end = Term(index, placement.end)
        at_start = Term(index, placement.start, -1)
        yield Evidence((at_end, at_start), length, length * _nominal_spacing_std(placement.segment), "nominal spacing")
        # Should all else be weighted down, this keeps the segment where it was matched.
        yield Evidence((at_end,), length, _LOOSE_STD * length, "", firm=True)
        yield from _from_pins(index, placement, pins.get(placement.segment.name, {}))


def _nominal_spacing_std(segment: Segment) -> float:
    if segment.pitch:
        return _WOUND_STD
    return _STRAIGHT_STD if segment.refractive_index else _UNKNOWN_INDEX_STD


def _from_pins(index: int, placement: Placement, pins: Mapping[float, float]) -> Iterator[Evidence]:
    length = placement.segment.length
    bottom = pins.get(length, placement.fold.channel if placement.fold else placement.end)
    for along, label in pins.items():
        on_second_leg = placement.segment.kind == "well" and along < length and label > placement.end
        term = Term(index, 2 * bottom - label if on_second_leg else label)
        yield Evidence((term,), along, _PIN_STD, "pin", firm=True)


def from_landmarks(placements: Sequence[Placement], marks: Landmarks, pins: Pins) -> Iterator[Evidence]:
    """Well bottoms, junction edges, and buried splices."""
    for index, placement in enumerate(placements):
        length = placement.segment.length
        if placement.fold is not None and length not in pins.get(placement.segment.name, {}):
            std = max(placement.fold.std * placement.metres_per_label, LEAST_STD)
            yield Evidence((Term(index, placement.fold.channel),), length, std, "well bottom", firm=True)
        for edge, upper in zip(placement.edges, (False, True), strict=True):
            if edge is not None:
                label, along = _segment_end(placement, edge, upper=upper)
                yield Evidence((Term(index, label),), along, marks.blur * placement.metres_per_label, "junction")
    by_label = sorted(range(len(placements)), key=lambda index: placements[index].span[0])
    for before, after in pairwise(by_label):
        if _meet_underground(placements[before], placements[after], marks):
            yield _from_buried_splice(placements, before, after, marks)


def _segment_end(placement: Placement, label: float, *, upper: bool) -> tuple[float, float]:
    """For a label at the upper or lower end of a segment's channels: that label on its line, and the metres there."""
    if placement.segment.kind == "well":
        return (2 * placement.end - label if upper else label), 0.0
    runs_with_labels = placement.start < placement.end
    return label, (placement.segment.length if runs_with_labels == upper else 0.0)


def _meet_underground(before: Placement, after: Placement, marks: Landmarks) -> bool:
    if before.edges[1] is not None or after.edges[0] is not None:
        return False
    gap = abs(after.span[0] - before.span[1])
    return gap < _SPLICE_SHARE * abs(after.end - after.start) + _SPLICE_BLURS * marks.blur


def _from_buried_splice(placements: Sequence[Placement], before: int, after: int, marks: Landmarks) -> Evidence:
    """Both segments reach their ends at one label: what one has left to go at any label near it, the other has gone."""
    splice = (placements[before].span[1] + placements[after].span[0]) / 2
    metres_per_label = placements[after].metres_per_label
    terms = []
    value = 0.0
    for index, upper in ((before, True), (after, False)):
        label, along = _segment_end(placements[index], splice, upper=upper)
        # The two may differ in pitch, so both overshoots are counted in metres of the second.
        scale = metres_per_label / placements[index].metres_per_label
        outward = scale if along > 0 else -scale
        terms.append(Term(index, label, outward))
        value += outward * along
    return Evidence(tuple(terms), value, marks.blur * metres_per_label, "buried splice")

"""Evidence on where the segments lie, each piece a linear equation with its error: that of paperwork and landmarks."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from xdas_register.das._calibration.evidence import LEAST_STD, Evidence, Term, Trust, knots_of
from xdas_register.das._calibration.landmarks import Landmarks
from xdas_register.das._calibration.paths import BESIDE, turns
from xdas_register.das._calibration.placement import PIN, Placement
from xdas_register.das._calibration.segment_matching import meet_underground
from xdas_register.das._landmarks.mirrors import TURNAROUND, Mirror

# What the evidence is called.
CABLE_LENGTH = "cable length"
SPLICE = "buried splice"

_LOOSE_STD = 10  # segment lengths: too loose to pull on a segment that anything else holds
_LAYING_STD = 0.001  # of a piece of cable, by which it is longer or shorter than the path that it follows
_PIN_STD = 1e-3  # metres: tighter than all other evidence, so that a pin overrules it
_TAP_STD = 1.5  # metres, for the place of a tap and the middle of the channels that feel it
_TURN_STD = 0.3  # metres; a trench's turn is surveyed less well than a cable is measured
_TURN_SHARE = 0.15  # of a trench, within which a turnaround is taken for the turn in its path
_UNSEEN_TOP_STD = 0.04  # of a hole, where nothing checks the fibre's depth: three of these cover a tenth of it


def from_paperwork(placements: Sequence[Placement]) -> Iterator[Evidence]:
    """The nominal spacings, the cable between each two knots, and the pins and taps."""
    for index, placement in enumerate(placements):
        cable = placement.cable
        length = placement.segment.length
        covered = (Term(index, None, cable.labels),)
        yield Evidence(covered, length, length * cable.spacing_std, "nominal spacing", Trust.NO_EXCESS)
        # Should all else be weighted down, this keeps the segment where it was matched.
        yield Evidence((Term(index, placement.far_end.label),), placement.reach, _LOOSE_STD * length, "", Trust.FIRM)
        for first, last in pairwise(knots_of(placement).tolist()):
            yield _from_piece(index, placement, first, last)
        for fix in placement.fixes:
            std, trust = (_PIN_STD, Trust.FIRM) if fix.source == PIN else (_TAP_STD, Trust.USUAL)
            yield Evidence((Term(index, fix.label),), fix.along, std, fix.source, trust)


def _from_piece(index: int, placement: Placement, first: float, last: float) -> Evidence:
    """A piece of cable covers as much path as its spacing says, or none if it is a coil."""
    direction = placement.direction_at((first + last) / 2)
    covered = (Term(index, last, direction), Term(index, first, -direction))
    coil = placement.coil_between(first, last)
    if coil is not None:
        return Evidence(covered, 0.0, coil.std * placement.cable.spacing, "coil")
    segment = placement.segment
    metres = (last - first) * placement.cable.spacing
    # What is not known of a trench's length lies all along it, and of a hole's at its bottom.
    stated = (segment.length_std or 0) * math.sqrt(metres / segment.length) if segment.kind == "trench" else 0
    std = math.hypot(_LAYING_STD * metres, stated, LEAST_STD)
    return Evidence((*covered, Term(index, None, first - last)), 0.0, std, CABLE_LENGTH, Trust.YIELDS)


def from_landmarks(placements: Sequence[Placement], marks: Landmarks) -> Iterator[Evidence]:
    """Junction edges, the ends of fibres, turnarounds and buried splices."""
    for index, placement in enumerate(placements):
        for end in placement.near_ends:
            if end.edge is not None:
                std = end.edge.std * placement.cable.spacing * math.sqrt(_edges_at_same_head(placement, placements))
                yield Evidence((Term(index, end.label),), 0.0, std, "junction")
        yield from _from_far_end(index, placement)
        yield from _from_turnarounds(index, placement, marks.mirrors)
    by_label = sorted(range(len(placements)), key=lambda index: placements[index].lower.label)
    for before, after in pairwise(by_label):
        if meet_underground(placements[before], placements[after], marks):
            yield _from_buried_splice(placements, before, after, marks)


def _edges_at_same_head(placement: Placement, placements: Sequence[Placement]) -> int:
    """Cables in one hole fade alike towards its head, so that all their edges err alike, and count as one."""
    if placement.segment.kind == "trench":
        return 1
    head = placement.segment._points_at(np.zeros(1))
    holes = [other for other in placements if other.segment.kind != "trench"]
    beside = [hole for hole in holes if np.linalg.norm(hole.segment._points_at(np.zeros(1)) - head) < BESIDE]
    return sum(end.edge is not None for hole in beside for end in hole.near_ends)


def rests_on_its_depth(placement: Placement) -> bool:
    """Whether a hole is placed from its bottom alone, though the layout does not say where the fibre ends."""
    checked = placement.fixes or any(end.edge for end in placement.near_ends)
    return placement.cable.may_end_short and not checked and _bottom_std(placement) is not None


def _bottom_std(placement: Placement) -> float | None:
    """In labels, the standard error of the place at which the path ends; None if the record does not show it."""
    if placement.fold is not None:
        return placement.fold.std
    return placement.far_end.edge.std if placement.far_end.edge else None


def _from_far_end(index: int, placement: Placement) -> Iterator[Evidence]:
    labels_std = _bottom_std(placement)
    if labels_std is None:
        return
    segment = placement.segment
    at_end = (Term(index, placement.far_end.label),)
    std = max(labels_std * placement.cable.spacing, LEAST_STD)
    if segment.kind == "trench":
        yield Evidence(at_end, segment.length, std, "junction")
        return
    source = "well bottom" if segment.kind == "well" else "end of the fibre"
    trust = Trust.FULL_DEPTH if placement.cable.may_end_short else Trust.FIRM
    unchecked = _UNSEEN_TOP_STD * segment.length * rests_on_its_depth(placement)
    yield Evidence(at_end, segment.length, math.hypot(std, segment.length_std or 0, unchecked), source, trust)


def _from_turnarounds(index: int, placement: Placement, mirrors: Sequence[Mirror]) -> Iterator[Evidence]:
    """The legs of a well are at one depth where they mirror each other; a trench turns where its path does."""
    if placement.turn is not None:
        to_first_coil = [abs(label - placement.turn) for label in placement.corners if label != placement.turn]
        matching = placement.fold.channel - placement.fold.start if placement.fold else math.inf
        away = min(*to_first_coil, matching)
        terms = (Term(index, placement.turn - away), Term(index, placement.turn + away, -1))
        yield Evidence(terms, 0.0, LEAST_STD, "")
    folds = [mirror for mirror in mirrors if mirror.verdict == TURNAROUND]
    for along, fold in ((along, fold) for along in turns(placement.segment) for fold in folds):
        inside = placement.lower.label < fold.channel < placement.upper.label
        if inside and abs(placement.along_at(fold.channel) - along) < _TURN_SHARE * placement.segment.length:
            std = math.hypot(fold.std * placement.cable.spacing, _TURN_STD)
            yield Evidence((Term(index, fold.channel),), along, std, "turnaround")


def _from_buried_splice(placements: Sequence[Placement], before: int, after: int, marks: Landmarks) -> Evidence:
    """Both segments reach their ends at one label: what one has left to go at any label near it, the other has gone."""
    splice = (placements[before].upper.label + placements[after].lower.label) / 2
    spacing = placements[after].cable.spacing
    terms = []
    value = 0.0
    for index, end in ((before, placements[before].upper), (after, placements[after].lower)):
        placement = placements[index]
        # The two may differ in pitch, so what each has left to go is counted in metres of the second.
        scale = spacing / placement.cable.spacing
        is_far_end = end is placement.far_end
        terms.append(Term(index, splice, -scale if is_far_end else scale))
        value -= scale * placement.segment.length * is_far_end
    return Evidence(tuple(terms), value, marks.blur * spacing, SPLICE, Trust.NO_GAP)

"""Which stretch of a record belongs to which segment of a layout."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from xdas_register._core.errors import NoMatchError, warn
from xdas_register._core.names import Array
from xdas_register.das._landmarks.mirrors import Mirror
from xdas_register.geometry._layout import Segment

Pins = Mapping[str, Mapping[float, float]]  # by segment: metres along it, and the label there
_UNSEEN = 4.0  # the cost of an end that no junction confirms; one that is two tolerances off costs the same


@dataclass(frozen=True)
class Landmarks:
    """What the record shows, in labels. ``stretches`` lie between junctions; ``blur`` is an edge's error."""

    stretches: list[tuple[float, float]]
    folds: list[Mirror]
    extent: tuple[float, float]
    blur: float


@dataclass(frozen=True)
class Placement:
    """A segment in the record: ``start`` is the label at the beginning of its path, and ``end`` that at the other end.

    A well's path ends at its bottom and starts on the side of the lower labels. ``edges`` are the junction edges that
    agree with the lower and the upper end of the channels that it takes up.
    """

    segment: Segment
    start: float
    end: float
    cost: float
    fold: Mirror | None = None
    edges: tuple[float | None, float | None] = (None, None)

    @property
    def span(self) -> tuple[float, float]:
        if self.segment.kind == "well":
            return self.start, 2 * self.end - self.start
        return min(self.start, self.end), max(self.start, self.end)

    @property
    def metres_per_label(self) -> float:
        return self.segment.length / abs(self.end - self.start)

    def along_at(self, label: float) -> float:
        """Metres along the path at a label; in a well, of the leg with the lower labels."""
        return self.segment.length * (label - self.start) / (self.end - self.start)

    def labels_at(self, along: Array) -> Array:
        """The inverse of :meth:`along_at`."""
        return self.start + (self.end - self.start) * along / self.segment.length


def match_segments(
    segments: Sequence[Segment], spacings: Sequence[float], marks: Landmarks, pins: Pins
) -> tuple[list[Placement], bool]:
    """Place every segment, in order, from whichever end of the layout fits better. ``spacings`` are metres a label."""
    chains, failures = [], []
    for reverse in (False, True):
        try:
            chains.append((*_best_chain(segments, spacings, marks, pins, reverse), reverse))
        except _Misfit as misfit:
            failures.append(misfit)
    if not chains:
        k = _misfitting_segment(segments, spacings, marks, pins, max(failures, key=lambda misfit: misfit.placed).index)
        segment, lengths = segments[k], [round(last - first) for first, last in marks.stretches]
        needs = segment.length / spacings[k] * (2 if segment.kind == "well" else 1)
        folds = [round(fold.channel) for fold in marks.folds]
        about = f" about a fold; the fibre folds at {folds}" if segment.kind == "well" else ""
        raise NoMatchError(
            f"Segment {segment.name!r} does not fit the record at its place in the order. It needs about {needs:.0f} "
            f"labels{about}, and the stretches between junctions hold {lengths}. Check its length, kind and pitch, the "
            "order of the segments and channel_spacing; or pin it."
        )
    chains.sort(key=lambda chain: chain[0] + 0.5 * chain[2])
    if len(chains) == 2 and abs(chains[0][0] - chains[1][0]) < 1:
        mirrored = any(abs(a.end - b.end) > marks.blur for a, b in zip(chains[0][1], chains[1][1], strict=True))
        if mirrored:
            warn("The layout fits the record from either end. It is taken as listed; pin a landmark to be sure.")
            chains.sort(key=lambda chain: chain[2])
    for placement in chains[0][1]:
        if placement.segment.kind != "well" and _runs_off_record(placement, marks):
            warn(f"The record ends inside segment {placement.segment.name!r}, so its length could not be checked.")
    return chains[0][1], chains[0][2]


def _misfitting_segment(
    segments: Sequence[Segment], spacings: Sequence[float], marks: Landmarks, pins: Pins, stuck_at: int
) -> int:
    """The segment without which the others fit best; failing that, the one at which the search got stuck."""
    costs = [(np.inf, stuck_at)]
    for k, reverse in product(range(len(segments)), (False, True)):
        others = [*segments[:k], *segments[k + 1 :]], [*spacings[:k], *spacings[k + 1 :]]
        with suppress(_Misfit):
            costs.append((_best_chain(*others, marks, pins, reverse)[0] - (k == stuck_at), k))
    return min(costs)[1]


def _runs_off_record(placement: Placement, marks: Landmarks) -> bool:
    """Whether a segment reaches well beyond an end of the record."""
    slack = 2.5 * _tolerance(placement.segment, abs(placement.end - placement.start), marks)
    return placement.span[0] < marks.extent[0] - slack or placement.span[1] > marks.extent[1] + slack


class _Misfit(Exception):
    """The segment at ``index`` in the layout found no place, after ``placed`` others had."""

    def __init__(self, index: int, placed: int) -> None:
        self.index, self.placed = index, placed


def _best_chain(
    segments: Sequence[Segment],
    spacings: Sequence[float],
    marks: Landmarks,
    pins: Pins,
    reverse: bool,
) -> tuple[float, list[Placement]]:
    """The cheapest placements, in layout order, that follow one another along the labels."""
    order = list(range(len(segments)))[:: -1 if reverse else 1]
    options = [
        _candidate_placements(segments[k], spacings[k], marks, pins.get(segments[k].name, {}), reverse) for k in order
    ]
    chains: list[tuple[float, list[Placement]]] = [(0.0, [])]
    for place, (k, own) in enumerate(zip(order, options, strict=True)):
        # A segment may also be spliced, underground, straight onto the one before it or the one after.
        if segments[k].kind != "well" and not pins.get(segments[k].name):
            anchors = [(chain[-1].span[1], 1) for _, chain in chains if chain and chain[-1].edges[1] is None]
            anchors += [(after.span[0], -1) for after in (options[place + 1 :] or [[]])[0] if after.edges[0] is None]
            own = own + _placements_at_anchors(segments[k], spacings[k], marks, anchors, reverse)
        extended = []
        for option in own:
            fits = [(cost + option.cost + _cost_of_following(chain, option, marks), chain) for cost, chain in chains]
            cost, chain = min(fits, key=lambda fit: fit[0])
            if np.isfinite(cost):
                extended.append((cost, [*chain, option]))
        if not extended:
            raise _Misfit(k, place)
        chains = sorted(extended, key=lambda chain: chain[0])[:200]
    for cost, chain in chains:
        if not (loose := [k for k in range(len(chain)) if _has_unconfirmed_end(chain, k, marks)]):
            return cost, chain[:: -1 if reverse else 1]
    loose = [k for k in range(len(order)) if _has_unconfirmed_end(chains[0][1], k, marks)]
    raise _Misfit(order[loose[0]], len(order) - len(loose))


def _tolerance(segment: Segment, labels: float, marks: Landmarks) -> float:
    """How far paperwork and record may differ: a degree or two of pitch, or some excess fibre."""
    return 2 * marks.blur + labels * (0.02 if segment.pitch else 0.01)


def _spliced_underground(before: Placement, after: Placement, marks: Landmarks) -> bool:
    """Whether one segment ends where the next begins, with no junction between them."""
    slack = sum(_tolerance(p.segment, abs(p.end - p.start), marks) for p in (before, after))
    return before.edges[1] is None and after.edges[0] is None and abs(after.span[0] - before.span[1]) < slack


def _cost_of_following(chain: list[Placement], option: Placement, marks: Landmarks) -> float:
    """The cost of putting ``option`` next in a chain: negative at a buried splice, infinite if it overlaps."""
    if not chain:
        return 0.0
    if _spliced_underground(chain[-1], option, marks):
        return -1.5 * _UNSEEN
    shared = chain[-1].span[1] - option.span[0]
    return 0.0 if shared < 0.1 * min(abs(p.end - p.start) for p in (chain[-1], option)) else np.inf


def _has_unconfirmed_end(chain: list[Placement], k: int, marks: Landmarks) -> bool:
    """Whether a one-way segment ends nowhere in particular, so that nothing confirms its place."""
    own = chain[k]
    if own.segment.kind == "well" or own.cost < 0:
        return False
    lower = own.edges[0] is not None or (k > 0 and _spliced_underground(chain[k - 1], own, marks))
    upper = own.edges[1] is not None or (k + 1 < len(chain) and _spliced_underground(own, chain[k + 1], marks))
    return not (lower and upper) and not ((lower or upper) and len(chain) > 1 and _runs_off_record(own, marks))


def _scored_against_landmarks(placement: Placement, marks: Landmarks) -> Placement | None:
    """A placement with its cost and edges; None if a junction lies inside, or another well takes up most of it."""
    (low, high), segment = placement.span, placement.segment
    middle, slack = (low + high) / 2, _tolerance(segment, abs(placement.end - placement.start), marks)
    own = [(first, last) for first, last in marks.stretches if last > low + 3 * slack and first < high - 3 * slack]
    # The splice at the bottom of a well may be noisy enough to pass for a junction.
    parted = len(own) == 2 and segment.kind == "well" and own[0][1] <= middle <= own[1][0]
    if (len(own) != 1 and not parted) or any(
        min(fold.end, high) - max(fold.start, low) > (high - low) / 2
        and fold is not placement.fold
        and not fold.source_like
        and fold.correlation > 0.5 * max(other.correlation for other in marks.folds)
        for fold in marks.folds
    ):
        return None
    cost, edges, several = 0.0, [], len(marks.stretches) > 2
    for edge, inside in ((own[0][0], own[0][0] - low), (own[-1][1], high - own[-1][1])):
        # The record may begin or end inside a well, or inside the outermost of several segments.
        cut_off = edge in marks.extent and (placement.fold is not None or (several and inside < 0.7 * (high - low)))
        if inside > 2.5 * slack and not cut_off:
            return None
        edges.append(edge if abs(inside) < 2.5 * slack else None)
        cost += min((inside / slack) ** 2, _UNSEEN)
    if (fold := placement.fold) is not None:
        # Legs that mirror each other far beyond the wellhead, or stop far short of it, belong to another well.
        seen = (fold.end - fold.start) / (min(high, marks.extent[1]) - max(low, marks.extent[0]))
        if edges == [None, None] and not 0.6 < seen < 1.2:
            return None
    return replace(placement, cost=cost, edges=(edges[0], edges[1]))


def _one_way_placement(segment: Segment, low: float, labels: float, reverse: bool) -> Placement:
    """A trench or borehole that takes up ``labels`` from the label ``low`` upward."""
    return Placement(segment, *((low + labels, low) if reverse else (low, low + labels)), 0.0)


def _placements_at_anchors(
    segment: Segment, spacing: float, marks: Landmarks, anchors: list[tuple[float, int]], reverse: bool
) -> list[Placement]:
    """The placements that fit with one end at an anchor: a label, and 1 or -1 for the way to run from it."""
    labels = segment.length / spacing
    tries = (_one_way_placement(segment, at if way > 0 else at - labels, labels, reverse) for at, way in set(anchors))
    return [judged for placement in tries if (judged := _scored_against_landmarks(placement, marks))]


def _candidate_placements(
    segment: Segment, spacing: float, marks: Landmarks, pins: Mapping[float, float], reverse: bool
) -> list[Placement]:
    """Where a segment may lie: at its pins, else about a fold if it is a well, else against a junction."""
    labels = segment.length / spacing
    if pins:
        along, label = np.array(sorted(pins.items())).T
        way = np.sign(label[-1] - label[0]) if len(pins) > 1 else -1 if reverse else 1
        start = float(np.mean(label - way * along / spacing))
        if segment.kind == "well":
            bottom = start + way * labels
            folds = [fold for fold in marks.folds if abs(fold.channel - bottom) < _tolerance(segment, labels, marks)]
            pinned = Placement(segment, bottom - labels, bottom, 0.0, folds[0] if folds else None)
        else:
            pinned = Placement(segment, start, start + way * labels, 0.0)
        # The user's word stands whatever the record shows; a negative cost marks it, and prefers what agrees.
        judged = _scored_against_landmarks(pinned, marks)
        return [replace(judged, cost=judged.cost - 100) if judged else replace(pinned, cost=3 * _UNSEEN - 100)]
    if segment.kind == "well":
        tries = (Placement(segment, fold.channel - labels, fold.channel, 0.0, fold) for fold in marks.folds)
        return [judged for placement in tries if (judged := _scored_against_landmarks(placement, marks))]
    anchors = [(edge, way) for first, last in marks.stretches for edge, way in ((first, 1), (last, -1))]
    return _placements_at_anchors(segment, spacing, marks, anchors, reverse)

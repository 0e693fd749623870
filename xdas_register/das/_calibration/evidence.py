"""The unknowns of a calibration, and the form that all evidence on them takes.

Metres along a segment are a piecewise straight function of the label. The unknowns are the metres at its knots, and
the spacing of its cable.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from xdas_register._core.names import Array
from xdas_register.das._calibration.placement import Placement

LEAST_STD = 0.02  # metres; no place measured on a record is trusted further, however well its shots agree
_SHORTEST_PIECE = 10.0  # metres; a gauge length shows no finer detail


class Trust(Enum):
    """What becomes of a piece of evidence that the rest contradict."""

    FIRM = auto()  # it stands
    USUAL = auto()  # it is weighted down
    YIELDS = auto()  # likewise, and sooner than the usual: slack is commoner than a false landmark
    # Assumptions, each dropped if the rest fall well short of it:
    NO_GAP = auto()  # that two cables meet, with no slack and no unseen box between them
    FULL_DEPTH = auto()  # that the fibre reaches the end of its hole
    NO_EXCESS = auto()  # that a channel covers as much path as it does fibre


@dataclass(frozen=True)
class Term:
    """``weight`` times the metres at a label along a segment, given by its index; with no label, times its spacing."""

    segment: int
    label: float | None
    weight: float = 1.0


@dataclass(frozen=True)
class Evidence:
    """The terms add up to ``value`` metres, give or take ``std``. ``source`` names the evidence to the user."""

    terms: tuple[Term, ...]
    value: float
    std: float
    source: str
    trust: Trust = Trust.USUAL


def knots_of(placement: Placement) -> Array:
    """The labels at which a segment's map may bend: its corners, pins and taps, and where its legs stop matching."""
    knots = placement.corners
    mirrored = [placement.fold.start, placement.fold.end] if placement.fold else []
    for label in (*(fix.label for fix in placement.fixes), *mirrored):
        apart = np.abs(knots - label).min() * placement.cable.spacing
        if knots[0] < label < knots[-1] and apart > _SHORTEST_PIECE:
            knots = np.sort(np.append(knots, label))
    return knots


def interpolation_weights(knots: Array, labels: Array | float) -> Array:
    """What to multiply the metres at the knots by to get those at each label. Beyond the ends the map runs on."""
    labels = np.atleast_1d(labels)
    piece = np.clip(np.searchsorted(knots, labels) - 1, 0, len(knots) - 2)
    share = (labels - knots[piece]) / np.diff(knots)[piece]
    weights = np.zeros((len(labels), len(knots)))
    rows = np.arange(len(labels))
    weights[rows, piece] = 1 - share
    weights[rows, piece + 1] = share
    return weights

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
_SHORTEST_PIECE = 5.0  # metres; a fix that is nearer to a knot needs none of its own


class Trust(Enum):
    """What becomes of a piece of evidence that the rest contradict."""

    FIRM = auto()  # it stands
    USUAL = auto()  # it is weighted down
    YIELDS = auto()  # likewise, and sooner than the usual: slack is commoner than a false landmark
    ASSUMED = auto()  # it is dropped, if the rest say that it is too far along the path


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
    """The labels at which a segment's map may bend: its ends, coils and bottom, and the pins and taps between."""
    knots = placement.corners
    for fix in placement.fixes:
        apart = np.abs(knots - fix.label).min() * placement.cable.spacing
        if knots[0] < fix.label < knots[-1] and apart > _SHORTEST_PIECE:
            knots = np.sort(np.append(knots, fix.label))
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

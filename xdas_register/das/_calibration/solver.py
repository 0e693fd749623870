"""Reconciling the evidence on where the segments lie, by robust least squares.

Metres along a segment are a straight function of the label. Its two unknowns are the metres at the ``start`` and at the
``end`` of its placement.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xdas_register._core.names import Array
from xdas_register.das._calibration.constraints import Evidence
from xdas_register.das._calibration.segment_matching import Placement

_CAUCHY_SCALE = 2.5  # standard errors of miss at which a piece of evidence has half its weight
OUTLIER = 5.0  # standard errors of miss beyond which it has under a fifth, and counts as set aside
_REWEIGHTINGS = 30  # the system is small, so a generous fixed count is simpler than a test of convergence
_RCOND = 1e-12  # relative singular value; low enough that the loosest evidence still counts beside a pin


@dataclass(frozen=True, eq=False)
class FittedSegment:
    """One segment's two unknowns as they were solved, and their covariance."""

    placement: Placement
    metres: Array
    covariance: Array

    def along(self, labels: Array) -> tuple[Array, Array]:
        """Metres along the segment, and their standard errors."""
        weights = _interpolation_weights(self.placement, labels)
        return weights @ self.metres, np.sqrt(np.einsum("ni,ij,nj->n", weights, self.covariance, weights))

    def label(self, along: float) -> float:
        """The label at some metres along the segment."""
        at_start, at_end = self.metres
        labels = self.placement.end - self.placement.start
        return float(self.placement.start + labels * (along - at_start) / (at_end - at_start))

    def spacing(self) -> tuple[float, float]:
        """Metres a label, and their standard error."""
        weights = np.array([-1, 1]) / abs(self.placement.end - self.placement.start)
        return float(weights @ self.metres), float(np.sqrt(weights @ self.covariance @ weights))


@dataclass(frozen=True, eq=False)
class Solution:
    """The segments in the layout's order; and by how many of its standard errors each piece of evidence misses them."""

    segments: Sequence[FittedSegment]
    evidence: Sequence[Evidence]
    misses: Array


def adjust(placements: Sequence[Placement], evidence: Sequence[Evidence]) -> Solution:
    """Fit all the segments at once, by iteratively reweighted least squares with Cauchy weights.

    Evidence that is not firm has the weight 1 / (1 + (miss / scale)²), so that one false match cannot drag the rest.
    """
    design = _design_matrix(placements, evidence)
    target = np.array([item.value / item.std for item in evidence])
    firm = np.array([item.firm for item in evidence])
    weight = np.ones(len(evidence))
    for _ in range(_REWEIGHTINGS):
        inverse = np.linalg.pinv(design * np.sqrt(weight)[:, None], rcond=_RCOND)
        metres = inverse @ (target * np.sqrt(weight))
        misses = design @ metres - target
        weight = np.where(firm, 1, 1 / (1 + (misses / _CAUCHY_SCALE) ** 2))
    covariance = inverse @ inverse.T
    segments = []
    for index, placement in enumerate(placements):
        unknowns = _unknowns_of(index)
        segments.append(FittedSegment(placement, metres[unknowns], covariance[unknowns, unknowns]))
    return Solution(segments, evidence, misses)


def _design_matrix(placements: Sequence[Placement], evidence: Sequence[Evidence]) -> Array:
    """A row for each piece of evidence, divided by its standard error."""
    design = np.zeros((len(evidence), 2 * len(placements)))
    for row, item in enumerate(evidence):
        for term in item.terms:
            weights = _interpolation_weights(placements[term.segment], term.label)
            design[row, _unknowns_of(term.segment)] += term.weight * weights / item.std
    return design


def _unknowns_of(segment: int) -> slice:
    return slice(2 * segment, 2 * segment + 2)


def _interpolation_weights(placement: Placement, labels: Array | float) -> Array:
    """What to multiply a segment's two unknowns by to get the metres at each label."""
    share = (np.asarray(labels) - placement.start) / (placement.end - placement.start)
    return np.stack([1 - share, share], axis=-1)

"""Reconciling the evidence on where the segments lie, by robust least squares, with errors that grow in a conflict."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress, pairwise

import numpy as np

from xdas_register._core.names import Array
from xdas_register.das._calibration.evidence import Evidence, Trust, interpolation_weights, knots_of
from xdas_register.das._calibration.placement import Placement

_CAUCHY_SCALE = 2.5  # standard errors of miss at which a piece of evidence has half its weight
OUTLIER = 5.0  # standard errors of miss beyond which it has under a fifth, and counts as set aside
_REWEIGHTINGS = 30  # the system is small, so a generous fixed count is simpler than a test of convergence
_RCOND = 1e-12  # relative singular value; low enough that the loosest evidence still counts beside a pin
_NO_WEIGHT = 1e-8  # too little to pull on anything, and enough to hold what nothing else does
_YIELDING_COST = 0.5  # of setting aside evidence that yields, against 1 for any other
_SLACK_COST = 1.5  # the most that it costs for a piece to have more cable than path, which is common
_SLACK_MISS = _CAUCHY_SCALE * math.sqrt(math.expm1(_SLACK_COST / _YIELDING_COST))  # the miss that costs so much
# Tested in turn, the least sure first. Excess fibre only adds channels, so it cannot be what makes a hole look short.
_ASSUMPTIONS = (Trust.NO_GAP, Trust.FULL_DEPTH, Trust.NO_EXCESS)
_REFUTED = 2.5  # standard errors by which the rest must fall short of an assumption for it to be dropped
_INFORMATIVE = 0.1  # of a length, to which the rest must know it to have a say
_IN_CONFLICT = 2.0  # standard errors by which the rest must miss a piece of evidence for its own error to be doubted
_AT_AN_END = 1 / 9  # of the square of unexplained cable, as variance at a segment's end: three deviations cover it all
_DOUBT = 0.5  # of that miss, which then stands for its error: either side may be the one that is right


@dataclass(frozen=True, eq=False)
class FittedSegment:
    """The ``metres`` at a segment's ``knots``, their covariance, and the metres a label of its cable."""

    placement: Placement
    knots: Array
    metres: Array
    covariance: Array
    cable_spacing: float
    ends_short: bool

    def along(self, labels: Array) -> tuple[Array, Array]:
        """Metres along the segment, and their standard errors."""
        weights = interpolation_weights(self.knots, labels)
        variance = np.einsum("ni,ij,nj->n", weights, self.covariance, weights)
        # Cable that a piece has too much or too little of could be anywhere in it, even just outside a box at its end.
        share = np.maximum(weights[:, :-1] * weights[:, 1:], 0)
        for piece in (0, -1):
            share[:, piece] = np.maximum(share[:, piece], _AT_AN_END * weights[:, piece])
        return weights @ self.metres, np.sqrt(variance + share @ (self.excess * self._laid_out) ** 2)

    @cached_property
    def excess(self) -> Array:
        """For each piece, the metres of cable beyond those of the path that it covers."""
        return np.diff(self.knots) * self.cable_spacing - self._directions * np.diff(self.metres)

    @property
    def unexplained_excess(self) -> float:
        """The metres of that which are in no coil."""
        return float(self.excess @ self._laid_out)

    def label_near(self, knot: int, along: float) -> float:
        """The label at some metres along the path, on the first piece (knot 0) or the last (knot -1)."""
        other = 1 if knot == 0 else -2
        slope = (self.knots[other] - self.knots[knot]) / (self.metres[other] - self.metres[knot])
        return float(self.knots[knot] + slope * (along - self.metres[knot]))

    def spacing(self) -> tuple[float, float]:
        """Metres of path a label, outside the coils, and their standard error."""
        signs = self._directions * self._laid_out
        weights = -np.diff(np.pad(signs, 1)) / (np.diff(self.knots) @ self._laid_out)
        return float(weights @ self.metres), float(np.sqrt(weights @ self.covariance @ weights))

    @cached_property
    def _laid_out(self) -> Array:
        return np.array([self.placement.coil_between(*piece) is None for piece in pairwise(self.knots)], float)

    @cached_property
    def _directions(self) -> Array:
        return np.array([self.placement.direction_at(sum(piece) / 2) for piece in pairwise(self.knots)], float)


@dataclass(frozen=True, eq=False)
class Solution:
    """The segments in the layout's order; and by how many of its standard errors each piece of evidence misses them."""

    segments: Sequence[FittedSegment]
    evidence: Sequence[Evidence]
    misses: Array


@dataclass(frozen=True, eq=False)
class _Fit:
    """``gain`` takes the evidence, in its standard errors, to the ``unknowns``."""

    unknowns: Array
    gain: Array
    misses: Array
    weights: Array


@dataclass(frozen=True, eq=False)
class _System:
    """A row for each piece of evidence, divided by its standard error."""

    design: Array
    target: Array
    trust: Array

    def fitted(self, used: Array) -> _Fit:
        """The better of two robust fits: one that begins by trusting all the ``used`` rows, one by expecting slack."""
        yields = self.trust == Trust.YIELDS
        with_slack = np.where(yields, _NO_WEIGHT, used > 0)  # and at the nominal spacing, even if that is being tested
        fits = [self._reweighted(used, weights) for weights in (used.astype(float), with_slack)]
        return min(fits, key=lambda fit: self._costs(fit.misses) @ used)

    def _costs(self, misses: Array) -> Array:
        """Minus the logarithm of each row's likelihood."""
        costs = np.log1p((misses / _CAUCHY_SCALE) ** 2) * np.where(self.trust == Trust.YIELDS, _YIELDING_COST, 1)
        return np.where(self._is_slack(misses), _SLACK_COST, costs)

    def _is_slack(self, misses: Array) -> Array:
        """Which pieces have so much more cable than path that no amount is less likely than another."""
        return (self.trust == Trust.YIELDS) & (misses < -_SLACK_MISS)

    def _reweighted(self, used: Array, weights: Array) -> _Fit:
        robust = np.array([trust in (Trust.USUAL, Trust.YIELDS, Trust.NO_GAP) for trust in self.trust])
        for _ in range(_REWEIGHTINGS):
            root = np.sqrt(weights)
            gain = np.linalg.pinv(self.design * root[:, None], rcond=_RCOND) * root
            unknowns = gain @ self.target
            fit = _Fit(unknowns, gain, self.design @ unknowns - self.target, weights)
            weights = used * np.where(robust, 1 / (1 + (fit.misses / _CAUCHY_SCALE) ** 2), 1)
            weights[self._is_slack(fit.misses)] = _NO_WEIGHT
        return fit

    def tested_assumptions(self) -> tuple[Array, Array]:
        """Which rows stand; and by how many of its own standard errors the rest fall short of each assumption."""
        kept = np.ones(len(self.target), bool)
        shortfall = np.zeros(len(self.target))
        for assumed in (self.trust == trust for trust in _ASSUMPTIONS if trust in self.trust):
            rest = self.fitted(np.where(assumed, _NO_WEIGHT, kept))
            std = np.hypot(np.linalg.norm(self.design @ rest.gain, axis=1), 1)
            # Where the rest hold no length at all, they would shrink a segment to nothing.
            has_a_say = assumed & (std < _INFORMATIVE * np.abs(self.target))
            shortfall[has_a_say] = -rest.misses[has_a_say]
            kept &= shortfall < np.where(assumed, _REFUTED * std, np.inf)
        return kept, shortfall

    def covariance(self, fit: _Fit, shortfall: Array) -> Array:
        """Of the unknowns. Where the rest would put a row elsewhere, that distance sets its error (a jackknife)."""
        leverage = np.einsum("ij,ji->i", self.design, fit.gain)
        free = np.maximum(1 - leverage, np.finfo(float).eps ** 0.5)
        in_conflict = np.abs(fit.misses) * np.sqrt(fit.weights / free) > _IN_CONFLICT
        elsewhere = np.where(in_conflict, np.abs(fit.misses) / free, shortfall)
        response = fit.gain * np.maximum(_DOUBT * elsewhere, 1)
        return response @ response.T


def adjust(placements: Sequence[Placement], evidence: Sequence[Evidence]) -> Solution:
    """Fit all the segments at once, by iteratively reweighted least squares with Cauchy weights.

    Evidence that is not firm has the weight 1 / (1 + (miss / scale)²), so that one false match cannot drag the rest.
    """
    knots = [knots_of(placement) for placement in placements]
    starts = np.cumsum([0, *(len(own) + 1 for own in knots)])  # a segment's spacing comes after its metres
    system = _System(
        design=np.array([_row(item, knots, starts) for item in evidence]),
        target=np.array([item.value / item.std for item in evidence]),
        trust=np.array([item.trust for item in evidence]),
    )
    kept, shortfall = system.tested_assumptions()
    fit = system.fitted(kept)
    covariance = system.covariance(fit, shortfall)
    dropped = {(item.terms[0].segment, item.trust) for item in compress(evidence, ~kept)}
    segments = []
    for index, placement in enumerate(placements):
        own = slice(starts[index], starts[index + 1] - 1)
        has_excess = (index, Trust.NO_EXCESS) in dropped
        fitted = FittedSegment(
            placement=placement,
            knots=knots[index],
            metres=fit.unknowns[own],
            covariance=covariance[own, own],
            cable_spacing=placement.cable.spacing if has_excess else float(fit.unknowns[own.stop]),
            ends_short=(index, Trust.FULL_DEPTH) in dropped,
        )
        segments.append(fitted)
    return Solution(segments, list(compress(evidence, kept)), fit.misses[kept])


def _row(item: Evidence, knots: Sequence[Array], starts: Array) -> Array:
    row = np.zeros(starts[-1])
    for term in item.terms:
        spacing = starts[term.segment + 1] - 1
        if term.label is None:
            row[spacing] += term.weight
        else:
            row[starts[term.segment] : spacing] += (
                term.weight * interpolation_weights(knots[term.segment], term.label)[0]
            )
    return row / item.std

"""Reconciling the evidence on where the segments lie, by robust least squares."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xdas_register._core.names import Array
from xdas_register.das._calibration.constraints import Evidence
from xdas_register.das._calibration.segment_matching import Placement


@dataclass(frozen=True, eq=False)
class Solution:
    """Metres along each segment as a straight function of the label, with its uncertainty."""

    placements: Sequence[Placement]
    values: Array  # metres at each placement's start and end
    covariance: Array

    def row(self, k: int, labels: Array | float) -> Array:
        p = self.placements[k]
        share = (np.asarray(labels) - p.start) / (p.end - p.start)
        return np.stack([1 - share, share], axis=-1)

    def along(self, k: int, labels: Array) -> tuple[Array, Array]:
        """Metres along segment k, and their standard errors."""
        row, own = self.row(k, labels), slice(2 * k, 2 * k + 2)
        return row @ self.values[own], np.sqrt(np.einsum("ni,ij,nj->n", row, self.covariance[own, own], row))

    def label(self, k: int, metres: float) -> float:
        p, (first, last) = self.placements[k], self.values[2 * k : 2 * k + 2]
        return float(p.start + (p.end - p.start) * (metres - first) / (last - first))

    def spacing(self, k: int) -> tuple[float, float]:
        """Metres a label, and their standard error."""
        p, own = self.placements[k], slice(2 * k, 2 * k + 2)
        row = np.array([-1, 1]) / abs(p.end - p.start)
        return float(row @ self.values[own]), float(np.sqrt(row @ self.covariance[own, own] @ row))


def adjust(placements: Sequence[Placement], evidence: Sequence[Evidence]) -> tuple[Solution, Array]:
    """The solution, and by how many of its standard errors each piece of evidence misses it."""
    blank = Solution(placements, np.zeros(0), np.zeros(0))
    design = np.zeros((len(evidence), 2 * len(placements)))
    for row, item in zip(design, evidence, strict=True):
        for k, label, factor in item.terms:
            row[2 * k : 2 * k + 2] += factor * blank.row(k, label) / item.std
    target, firm = np.array([item.value / item.std for item in evidence]), np.array([item.firm for item in evidence])
    weight = np.ones(len(evidence))
    for _ in range(30):
        inverse = np.linalg.pinv(design * np.sqrt(weight)[:, None], rcond=1e-12)
        values = inverse @ (target * np.sqrt(weight))
        misses = design @ values - target
        weight = np.where(firm, 1, 1 / (1 + (misses / 2.5) ** 2))
    return Solution(placements, values, inverse @ inverse.T), misses

"""A segment laid roughly along the labels of a record."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from xdas_register._core.names import Array
from xdas_register.das._calibration.landmarks import Edge, Gap
from xdas_register.das._landmarks.mirrors import Mirror
from xdas_register.geometry._layout import Segment

PIN = "pin"
TAP = "tap"

# Standard errors of a nominal spacing, as shares of it.
_WOUND_STD = 0.025  # a pitch is good to a few degrees
_UNKNOWN_INDEX_STD = 0.01  # an index left at the default is good to about this
_STRAIGHT_STD = 0.001  # straight fibre of known index still has a little excess length


@dataclass(frozen=True)
class Fix:
    """A label at which the metres along a segment are known, from a pin or a tap."""

    label: float
    along: float
    source: str


@dataclass(frozen=True, eq=False)
class Cable:
    """A segment with its nominal ``spacing``, in metres a label, and the user's pins on it."""

    segment: Segment
    spacing: float
    pins: Sequence[Fix] = ()

    @property
    def labels(self) -> float:
        """How many it takes to cover the path once."""
        return self.segment.length / self.spacing

    @property
    def spacing_std(self) -> float:
        """As a share of the spacing."""
        if self.segment.pitch:
            return _WOUND_STD
        return _STRAIGHT_STD if self.segment.refractive_index else _UNKNOWN_INDEX_STD

    @property
    def may_end_short(self) -> bool:
        """Whether the layout leaves it open how far down a hole the fibre goes."""
        segment = self.segment
        return segment.kind != "trench" and segment.depth is None and segment.length_std is None


@dataclass(frozen=True)
class End:
    """The lowest or highest label of a placement; at an ``edge``, or ``cut`` off by the end of the record or fibre."""

    label: float
    edge: Edge | None = None
    cut: bool = False


@dataclass(frozen=True, eq=False)
class Placement:
    """A cable between two ends.

    Attributes
    ----------
    reach
        The metres of its path that it covers.
    reverse
        Whether the path runs against the labels. That of a well begins at both ends, and ends at ``turn``.
    coils
        The gaps in it that are taken for slack.
    cost
        Minus the logarithm of how likely it is, roughly.
    """

    cable: Cable
    lower: End
    upper: End
    reach: float
    reverse: bool = False
    turn: float | None = None
    fold: Mirror | None = None
    coils: Sequence[Gap] = ()
    fixes: Sequence[Fix] = ()
    cost: float = 0.0

    @property
    def segment(self) -> Segment:
        return self.cable.segment

    @property
    def far_end(self) -> End:
        """Where its path ends."""
        if self.turn is not None:
            return End(self.turn)
        return self.lower if self.reverse else self.upper

    @property
    def near_ends(self) -> list[End]:
        """Where its path begins: both ends, for a well."""
        if self.turn is not None:
            return [self.lower, self.upper]
        return [self.upper if self.reverse else self.lower]

    @cached_property
    def corners(self) -> Array:
        """The labels, ascending, between which it is either all slack or all laid out."""
        inner = [label for coil in self.coils for label in (coil.first, coil.last)]
        return np.unique([self.lower.label, *inner, self.far_end.label, self.upper.label])

    def coil_between(self, first: float, last: float) -> Gap | None:
        """The coil that a piece between two neighbouring corners lies in."""
        return next((coil for coil in self.coils if coil.first < (first + last) / 2 < coil.last), None)

    def direction_at(self, label: float) -> int:
        """1 where the path goes on with rising labels, and -1 where it goes back."""
        return 1 if label < self.far_end.label and not self.reverse else -1

    def laid_out(self) -> list[tuple[float, float]]:
        """The first and last label of each run between coils; in a well, of the leg with more in the record."""
        pieces = [piece for piece in pairwise(self.corners.tolist()) if self.coil_between(*piece) is None]
        if self.turn is None:
            return pieces
        direction = -1 if self.lower.cut and not self.upper.cut else 1
        return [piece for piece in pieces if self.direction_at(sum(piece) / 2) == direction]

    def along_at(self, labels: Array | float) -> Array:
        """Metres along the path, with the laid-out cable spread evenly over ``reach``."""
        return np.asarray(np.interp(labels, self.corners, self._metres_at_corners))

    @cached_property
    def _metres_at_corners(self) -> Array:
        laid = [0 if self.coil_between(*piece) else piece[1] - piece[0] for piece in pairwise(self.corners)]
        so_far = np.concatenate([[0], np.cumsum(laid)])
        far = float(np.interp(self.far_end.label, self.corners, so_far))
        whole_leg = np.where(self.corners < self.far_end.label, far, so_far[-1] - far)
        return self.reach * (1 - np.abs(so_far - far) / np.maximum(whole_leg, np.finfo(float).tiny))

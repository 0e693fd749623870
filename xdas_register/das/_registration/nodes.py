"""The points along a line at which two gathers are compared, and the averages of channels that stand for them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from xdas_register._core.names import Array
from xdas_register.das._registration.line_search import Line
from xdas_register.das._registration.pairing import Side
from xdas_register.signal._arrays import ratio, row_dot

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_GAUSSIAN_REACH = 3  # deviations

# The fine side is read between its channels through a Gaussian, whose deviation is:
_LEAST_BLUR = 0.6  # fine channels at least, so that it passes about as much noise between channels as at one;
_COARSE_BLUR = 0.4  # else this many coarse channels, so that the fine ones between them are used,
_BLURS_IN_WIDTH = 5  # but so many must fit in the ridge's width, or it would smear the waves.
_PROBES_IN_WIDTH = 6  # derivatives along y are differences over so small a part of the ridge's width

_NODES_IN_WIDTH = 2.5  # neighbours must lie on the flank of each other's ridge to feel a shift
_NODES_WANTED = 12  # even on a short overlap, if it has the channels
_MOST_NODES = 2000  # bounds the work on a long one
_WORTH_AVERAGING = 1.3  # channels between nodes; if they are closer, each channel is a node
_NODE_BLUR = 0.55  # of the distance between nodes: the deviation of a node's average, so that all channels are used
_FEWEST_NEIGHBOURS = 6  # channels; fewer are too few to be compared with one another
_MUCH_COARSER = 1.6  # times the fine side's spacing on the ground


@dataclass(frozen=True, eq=False)
class Averages:
    """Sparse matrices from the channels of each side to the nodes."""

    coarse: csr_array
    fine: csr_array  # three sets of nodes in turn: a probe below the line, on it, and a probe above


class Nodes:
    """Nodes along a line from the side with the wider channels, ``coarse`` or x, to the other, ``fine`` or y.

    Attributes
    ----------
    stand_alone
        Whether each node is measured by itself, and not against its neighbours.
    x
        Where the misfit is measured: at the nodes if they stand alone, else midway between them.
    spacing, gauge
        Of the nodes, and the longer gauge length of the two sides; both in x.
    probe
        The distance in y to each side of the line at which the fine side is also read.
    """

    def __init__(self, coarse: Side, fine: Side, line: Line) -> None:
        self._fine = fine
        y = line(coarse.labels)
        beside_fine = (y >= fine.labels[0] + fine.step / 2) & (y <= fine.labels[-1] - fine.step / 2)
        self._rows = np.flatnonzero(line.covers(coarse.labels) & beside_fine)
        self._labels = coarse.labels[self._rows]
        scale = abs(line.slope)
        widest_blur = min(_COARSE_BLUR * coarse.step, line.width / _BLURS_IN_WIDTH) * scale
        self._blur = max(_LEAST_BLUR * fine.step, widest_blur)
        self.probe = max(fine.step / 2, line.width_in_y / _PROBES_IN_WIDTH)
        self.gauge = max(coarse.gauge, fine.gauge / scale)

        # Sensors further apart than the ridge is wide say nothing about their neighbours.
        far_apart = coarse.step > max(line.width, _MUCH_COARSER * fine.step / scale)
        self.stand_alone = far_apart or len(self._rows) < _FEWEST_NEIGHBOURS
        span = float(np.ptp(self._labels)) if len(self._rows) else 0.0
        self.spacing = max(min(line.width / _NODES_IN_WIDTH, span / _NODES_WANTED), coarse.step, span / _MOST_NODES)
        self._averaged = not self.stand_alone and self.spacing > _WORTH_AVERAGING * coarse.step
        self._centres = self._labels
        if self._averaged:  # a node at either end would have channels on one side only
            self._centres = np.linspace(self._labels[0], self._labels[-1], int(span / self.spacing) + 1)[1:-1]
        self.x = self._centres if self.stand_alone else (self._centres[1:] + self._centres[:-1]) / 2

    @property
    def nearest_independent(self) -> int:
        """How many nodes apart two must be to share neither a gauge length nor channels."""
        return int(np.ceil(self.gauge / self.spacing)) + (2 if self._averaged else 1)

    def averages(self, line: Line, good_coarse: Array, good_fine: Array) -> Averages:
        """The fine side is first read at the coarse side's channels, and then both are averaged alike."""
        from scipy.sparse import csr_array, diags_array, vstack

        reads = [
            _gaussian_averages(line(self._labels) + offset, self._fine.labels, self._blur, good_fine)
            for offset in (-self.probe, 0.0, self.probe)
        ]
        # Each row of a read sums to 1, or to 0 where the fine side has a gap.
        good = good_coarse[self._rows] & np.all([read.sum(axis=1) > 0.5 for read in reads], axis=0)
        if self._averaged:
            average = _gaussian_averages(self._centres, self._labels, _NODE_BLUR * self.spacing, good)
        else:
            average = diags_array(good.astype(np.float32)).tocsr()
        count = len(self._rows)
        pick = csr_array((np.ones(count, np.float32), self._rows, np.arange(count + 1)), (count, len(good_coarse)))
        return Averages(average @ pick, vstack([average @ read for read in reads], format="csr"))


def _gaussian_averages(centres: Array, labels: Array, deviation: float, good: Array) -> csr_array:
    """Sparse rows that average the good channels round each centre, with their centre of weight exactly there."""
    from scipy.sparse import csr_array

    reach = _GAUSSIAN_REACH * deviation
    first, last = np.searchsorted(labels, [centres - reach, centres + reach])
    channels = first[:, None] + np.arange(max(int((last - first).max()), 1))
    within_reach = channels < last[:, None]
    channels = np.minimum(channels, len(labels) - 1)
    distance = (labels[channels] - centres[:, None]) / deviation
    # Lowered to zero at its ends, so that a channel enters smoothly as the line moves.
    bell = np.maximum(np.exp(-(distance**2) / 2) - np.exp(-(_GAUSSIAN_REACH**2) / 2), 0)
    weights = np.where(within_reach & good[channels], bell, 0)
    weights = ratio(weights, weights.sum(axis=1, keepdims=True))
    # A linear tilt undoes the pull of missing channels. More than one deviation of it would be extrapolation.
    pull = row_dot(weights, distance)[:, None]
    variance = row_dot(weights, (distance - pull) ** 2)[:, None]
    weights *= np.where(np.abs(pull) < 1, 1 - ratio(pull * (distance - pull), variance), 0)
    row_starts = np.arange(len(centres) + 1) * channels.shape[1]
    return csr_array((weights.astype(np.float32).ravel(), channels.ravel(), row_starts), (len(centres), len(labels)))

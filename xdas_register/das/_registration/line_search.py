"""Finding, by RANSAC, the line along which two gathers correlate."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from xdas_register._core.names import Array
from xdas_register.das._labels import channel_step
from xdas_register.das._registration.pairing import Direction
from xdas_register.signal._arrays import ratio

LEAST_RISE = 2  # channels of y; a line that crosses fewer matches everything to one place

_TRIALS = 1500  # lines drawn; more would find a shorter overlap, and take longer
_CLOSEST_PAIR = 40  # the two rows that define a trial line are at least one part in so many of all rows apart
_CREST = 1.2  # widths of the ridge, on each side of a line, that count as its own crest
_AGREES = 0.7  # a row whose correlation on the line is this share of its best rival's is an inlier
_OUTLIER_COST = 0.6  # against 1 gained for an inlier; below 1, so that noisy stretches stay in
_LONE_ROWS = 3  # length of the median filter that removes a single outlier or inlier
_PROFILE_POINTS = 50  # distances from the crest, in geometric steps, at which the ridge's height is read


@dataclass(frozen=True)
class Line:
    """``y = slope * x + intercept`` for ``first <= x <= last``; y records an arrival ``shift`` seconds after x."""

    slope: float
    intercept: float
    first: float
    last: float
    width: float  # in x, from the crest of the ridge to half its height
    shift: float = 0.0
    polarity: int = 1

    def __call__(self, x: Array | float) -> Array:
        return self.slope * np.asarray(x) + self.intercept

    @property
    def length(self) -> float:
        return self.last - self.first

    @property
    def width_in_y(self) -> float:
        return self.width * abs(self.slope)

    def covers(self, x: Array) -> Array:
        return (x >= self.first) & (x <= self.last)

    def inverse(self) -> Line:
        """The same line from y to x."""
        first, last = sorted((float(self(self.first)), float(self(self.last))))
        intercept = -self.intercept / self.slope
        return Line(1 / self.slope, intercept, first, last, self.width_in_y, -self.shift, self.polarity)


@dataclass(frozen=True, eq=False)
class Ridge:
    """Correlations, averaged over shots, of some channels ``x`` of one gather with every channel ``y`` of the other."""

    x: Array
    y: Array
    values: Array  # (time shift, x, y): planes of rows and columns
    shifts: Array  # seconds
    noise: float  # the standard deviation of one value, were the gathers unrelated noise
    direction: Direction

    def plane(self, line: Line) -> Array:
        """The correlations at the line's time shift, in its polarity."""
        return line.polarity * self._recorded_plane(line)

    def along(self, line: Line) -> Array:
        """The correlation of each row with the channel that the line gives it; 0 where there is none."""
        return self.read(self.plane(line), line(self.x))

    def read(self, plane: Array, y: Array) -> Array:
        """Each row of a plane at the column nearest its own ``y``; 0 beyond the columns."""
        column = np.interp(y, self.y, np.arange(len(self.y)), left=-1, right=-1).round().astype(np.intp)
        return np.where(column >= 0, plane[np.arange(len(self.x)), column], 0)

    def agreement(self, line: Line) -> Array:
        """For each row, its correlation on the line, allowing for noise, over the best of that row or column."""
        plane = self.plane(line)
        on_line = self.along(line)
        best_of_column = self.read(np.broadcast_to(plane.max(axis=0), plane.shape), line(self.x))
        rival = np.maximum(plane.max(axis=1), best_of_column)
        return np.where(on_line != 0, np.clip(ratio(on_line + 2 * self.noise, rival), 0, 1), 0)

    def without(self, line: Line) -> Ridge:
        """The plane of a line with its crest taken out, so that the next best line can be sought."""
        crest = np.abs(self.y - line(self.x)[:, None]) < _CREST * line.width_in_y
        crest &= line.covers(self.x)[:, None]
        return replace(self, values=np.where(crest, 0, self._recorded_plane(line))[None], shifts=np.array([line.shift]))

    def part(self, line: Line, rows: Array, columns: Array) -> Ridge:
        """Some rows and columns of the plane of a line."""
        values = self._recorded_plane(line)[np.ix_(rows, columns)]
        return replace(self, x=self.x[rows], y=self.y[columns], values=values[None], shifts=np.array([line.shift]))

    def _recorded_plane(self, line: Line) -> Array:
        return self.values[np.argmin(np.abs(self.shifts - line.shift))]


def ransac_line(ridge: Ridge, polarity: int | None = None) -> Line | None:
    """The line on which the most rows find a channel that is their best match, and theirs alone.

    Each trial line joins the best matches of two random rows, and every row votes on it. All time shifts are tried,
    and both polarities unless one is given.
    """
    pairs = _random_pairs(len(ridge.x))
    best_of_row = np.abs(ridge.values).max(axis=(0, 2))
    best = None
    best_score = 0.0
    for plane, shift in zip(ridge.values, ridge.shifts, strict=True):
        # A correlation counts for much less if its row or its column has a better one elsewhere.
        rival = np.maximum(best_of_row[:, None], np.abs(plane).max(axis=0))
        votes = plane * np.square(np.square(ratio(plane, rival)))
        for sign in (polarity,) if polarity else (1, -1):
            line, score = _best_trial(ridge, pairs, sign * plane, np.maximum(sign * votes, 0))
            if score > best_score:
                best = replace(line, shift=float(shift), polarity=sign)
                best_score = score
    if best is None:
        return None
    inliers = _inlier_stretch(ridge, best)
    width = _half_width(ridge, best, inliers)
    return replace(best, first=ridge.x[inliers.start], last=ridge.x[inliers.stop - 1], width=width)


def _random_pairs(rows: int) -> Array:
    """(2, trial) row numbers at every scale of separation, so that a short overlap is tried as well as a long one."""
    rng = np.random.default_rng(0)
    first = rng.integers(rows, size=_TRIALS)
    separation = np.exp(rng.uniform(np.log(max(rows / _CLOSEST_PAIR, 1)), np.log(rows), _TRIALS)).astype(int)
    second = (first + separation) % rows
    return np.unique(np.sort([first, second], axis=0)[:, first != second], axis=1)


def _best_trial(ridge: Ridge, pairs: Array, plane: Array, votes: Array) -> tuple[Line, float]:
    """The trial line that passes through the most votes, and their sum."""
    x = ridge.x
    first, second = pairs
    peaks = ridge.y[np.argmax(plane, axis=1)]
    slopes = (peaks[second] - peaks[first]) / (x[second] - x[first])
    intercepts = peaks[first] - slopes * x[first]
    scores = ridge.read(votes, slopes[:, None] * x + intercepts[:, None]).sum(axis=1)
    scores[np.abs(slopes) * np.ptp(x) < LEAST_RISE * np.ptp(ridge.y) / len(ridge.y)] = 0
    best = int(np.argmax(scores))
    return Line(slopes[best], intercepts[best], x[0], x[-1], width=0.0), scores[best]


def _inlier_stretch(ridge: Ridge, line: Line) -> slice:
    """The rows over which the line holds. They bridge a few bad channels, but not a long mismatch."""
    from scipy.ndimage import median_filter

    inlier = median_filter(ridge.agreement(line), _LONE_ROWS, mode="nearest") > _AGREES
    alive = np.abs(ridge.plane(line)).max(axis=1) > 0
    gain = np.where(alive, np.where(inlier, 1.0, -_OUTLIER_COST), 0)
    # The stretch with the largest sum runs from a low of the running total to the high furthest above it.
    total = np.concatenate([[0], np.cumsum(gain)])
    stop = max(int(np.argmax(total - np.minimum.accumulate(total))), 1)
    start = int(np.flatnonzero(total[:stop] == total[:stop].min())[-1])
    return slice(start, stop)


def _half_width(ridge: Ridge, line: Line, rows: slice) -> float:
    """The distance in x from the crest at which the mean correlation first falls to half; half a channel at least."""
    step = channel_step(ridge.y)
    plane = ridge.plane(line)
    crest = line(ridge.x)
    offsets = step * np.unique(np.round(np.geomspace(1, len(ridge.y), _PROFILE_POINTS)))
    flanks = [ridge.read(plane, crest + sign * offsets[:, None])[:, rows].mean(axis=1) for sign in (-1, 1)]
    height = ridge.along(line)[rows].mean()
    profile = np.minimum.accumulate(np.concatenate([[height], np.mean(flanks, axis=0)]))
    width_in_y = np.interp(-profile[0] / 2, -profile, [0, *offsets])
    return float(max(width_in_y, 0.5 * step) / abs(line.slope))

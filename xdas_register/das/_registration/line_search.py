"""Finding, by consensus, the line along which two gathers correlate."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from xdas_register._core.names import Array
from xdas_register.das._registration.spectra import Spectra, real, without_common_mode
from xdas_register.signal._arrays import ratio

MOST_CORRELATIONS = 2**28  # time shifts times rows times columns: 1 GiB
_TRIALS = 1500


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

    def inverse(self) -> Line:
        first, last = sorted((float(self(self.first)), float(self(self.last))))
        m = self.slope
        return Line(1 / m, -self.intercept / m, first, last, self.width * abs(m), -self.shift, self.polarity)


@dataclass(frozen=True, eq=False)
class Ridge:
    """Correlations, averaged over shots, of some channels ``x`` of one gather with every channel ``y`` of the other."""

    x: Array
    y: Array
    values: Array  # (time shift, x, y)
    shifts: Array
    noise: float  # the standard deviation of one value, were the gathers unrelated noise

    def along(self, line: Line, offset: float = 0.0) -> Array:
        """The correlation of each row with the channel that the line gives it; 0 where there is none."""
        return self._read(self.plane(line), line(self.x) + offset)

    def plane(self, line: Line) -> Array:
        return line.polarity * self.values[np.argmin(np.abs(self.shifts - line.shift))]

    def _read(self, plane: Array, y: Array) -> Array:
        column = np.interp(y, self.y, np.arange(len(self.y)), left=-1, right=-1).round().astype(np.intp)
        return np.where(column >= 0, plane[np.arange(len(self.x)), column], 0)

    def agreement(self, line: Line) -> Array:
        """For each row, its correlation on the line, allowing for noise, over the best of that row or column."""
        plane = self.plane(line)
        rival = np.maximum(plane.max(axis=1), self._read(np.broadcast_to(plane.max(axis=0), plane.shape), line(self.x)))
        return np.clip(ratio(self.along(line) + 2 * self.noise, rival), 0, 1) * (self.along(line) != 0)

    def without(self, line: Line) -> Ridge:
        """The ridge with a line's crest taken out, so that the next best line can be sought."""
        near = np.abs(self.y - line(self.x)[:, None]) < 1.2 * line.width * abs(line.slope)
        near &= ((self.x >= line.first) & (self.x <= line.last))[:, None]
        return replace(
            self, values=np.where(near, 0, self.plane(line) * line.polarity)[None], shifts=np.array([line.shift])
        )


def correlate(spectra: Spectra, rows_side: int, max_shift: float) -> Ridge:
    """Pool the correlations of all shots."""
    x, y = spectra.sides[rows_side].labels, spectra.sides[1 - rows_side].labels
    f, shifts = spectra.frequencies, np.zeros(1)
    if max_shift > 0:
        power = sum((np.abs(pair[rows_side]) ** 2).sum(axis=0) for pair in spectra.shots(spectra.sample[:2]))
        power = np.maximum(power - np.median(power), 0) + 1e-30
        steps = int(np.ceil(max_shift * 12 * np.sqrt(power @ f**2 / power.sum())))
        shifts = np.linspace(-max_shift, max_shift, 2 * steps + 1)
    rows = np.unique(np.linspace(0, len(x) - 1, 96 if len(shifts) > 1 else 256).round().astype(int))
    if len(shifts) * len(rows) * len(y) > MOST_CORRELATIONS:
        raise ValueError(
            f"Searching {len(shifts)} time shifts over {len(y)} channels needs more than 1 GiB of correlations. "
            "Lower max_time_shift (it is in seconds), or select fewer channels."
        )
    total, used, variance = np.zeros((len(shifts), len(rows), len(y)), np.float32), 0, 0.0
    for pair in spectra.shots():
        few, many = real(pair[rows_side]), real(pair[1 - rows_side])
        if not (few.any() and many.any()):
            continue
        # The mean of a handful of sensors is mostly their signal, and they have no interrogator to shake.
        own, other = ([side.mean(axis=0)] if len(side) > 12 else [] for side in (few, many))
        chosen = pair[rows_side][rows]
        for plane, shift in zip(total, shifts, strict=True):
            delay = np.exp(-2j * np.pi * f * shift).astype(np.complex64)
            moved = [real(mean.view(np.complex64) * delay) for mean in own]
            few, cleaned = without_common_mode([real(chosen * delay), many], moved + other)
            plane += few @ cleaned.T
        used += 1
        variance += float((few**2).mean(axis=0) @ (cleaned[:: max(len(many) // 64, 1)] ** 2).mean(axis=0))
    return Ridge(x[rows], y, total / max(used, 1), shifts, np.sqrt(variance) / max(used, 1))


def best_line(ridge: Ridge, polarity: int | None = None) -> Line | None:
    """The line on which the most rows find a channel that is their best match, and theirs alone."""
    rng, x, n = np.random.default_rng(0), ridge.x, len(ridge.x)
    # Pairs of rows at every scale of separation, so that a short overlap is tried as well as a long one.
    one = rng.integers(n, size=_TRIALS)
    two = (one + np.exp(rng.uniform(np.log(max(n / 40, 1)), np.log(n), _TRIALS)).astype(int)) % n
    one, two = np.unique(np.sort([one, two], axis=0)[:, one != two], axis=1)
    row_best = np.abs(ridge.values).max(axis=(0, 2))
    best, best_score = None, 0.0
    for values, shift in zip(ridge.values, ridge.shifts, strict=True):
        rival = np.maximum(row_best[:, None], np.abs(values).max(axis=0))
        merit = values * np.square(np.square(ratio(values, rival)))
        for sign in (polarity,) if polarity else (1, -1):
            peaks = ridge.y[np.argmax(sign * values, axis=1)]
            slope = (peaks[two] - peaks[one]) / (x[two] - x[one])
            intercept = peaks[one] - slope * x[one]
            score = ridge._read(np.maximum(sign * merit, 0), slope[:, None] * x + intercept[:, None]).sum(axis=1)
            score[np.abs(slope) * np.ptp(x) < 2 * np.ptp(ridge.y) / len(ridge.y)] = 0
            k = int(np.argmax(score))
            if score[k] > best_score:
                best, best_score = Line(slope[k], intercept[k], x[0], x[-1], 0.0, float(shift), sign), score[k]
    return None if best is None else _measured(ridge, best)


def _measured(ridge: Ridge, line: Line) -> Line:
    """The line with the stretch over which it holds, and the width of its ridge."""
    from scipy.ndimage import median_filter

    agreement = ridge.agreement(line)
    alive = np.abs(ridge.plane(line)).max(axis=1) > 0
    gain = np.where(alive, np.where(median_filter(agreement, 3, mode="nearest") > 0.7, 1.0, -0.6), 0)
    # The stretch with the largest sum: it bridges a few bad channels, but not a long mismatch.
    total = np.concatenate([[0], np.cumsum(gain)])
    stop = max(int(np.argmax(total - np.minimum.accumulate(total))), 1)
    start = int(np.flatnonzero(total[:stop] == total[:stop].min())[-1])
    step = float(np.median(np.diff(ridge.y)))
    plane, y = ridge.plane(line), line(ridge.x)
    offsets = step * np.unique(np.round(np.geomspace(1, len(ridge.y), 50)))
    sides = [ridge._read(plane, y + sign * offsets[:, None])[:, start:stop].mean(axis=1) for sign in (-1, 1)]
    profile = np.minimum.accumulate(np.concatenate([[ridge.along(line)[start:stop].mean()], np.mean(sides, axis=0)]))
    width = np.interp(-profile[0] / 2, -profile, [0, *offsets]) / abs(line.slope)
    return replace(
        line, first=ridge.x[start], last=ridge.x[stop - 1], width=max(float(width), 0.5 * step / abs(line.slope))
    )


def support(ridge: Ridge, line: Line) -> tuple[float, float]:
    """How far above chance the line stands, in standard deviations, and the sum of its correlations."""
    rows = (ridge.x >= line.first) & (ridge.x <= line.last)
    values = ridge.along(line)[rows]
    independent = min(len(values), (line.last - line.first) / (2 * line.width) + 1)
    return float(values.mean() * np.sqrt(independent) / max(ridge.noise, 1e-9)), float(values.sum())

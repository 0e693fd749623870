"""Registration as Hall, Lawton and Innanen published it: best matches, a robust line a shot, and their mean."""

from __future__ import annotations

import numpy as np

from xdas_register._core.errors import NoMatchError
from xdas_register._core.names import Array
from xdas_register.das._registration.least_squares import Fit
from xdas_register.das._registration.line_search import Line
from xdas_register.das._registration.spectra import Spectra, real
from xdas_register.signal._arrays import spread

_BLOCK = 2**24  # correlations held at once


def published_fit(spectra: Spectra, max_shift: float) -> tuple[Fit, Array]:
    """The combined line from the first side to the second, and which shots the one-deviation rule kept."""
    x, y = (side.labels for side in spectra.sides)
    reach = int(max_shift / spectra.dt + 1e-6)
    lags = np.arange(-reach, reach + 1) * spectra.dt
    table, matches = np.full((len(spectra.indices), 7), np.nan), np.full((len(spectra.indices), len(x)), np.nan)
    for row, match, (a, b) in zip(table, matches, spectra.shots(), strict=True):
        if np.count_nonzero(good := a.any(axis=1)) < 3 or not b.any():
            continue
        value, column, lag, sign = _best_matches(a[good], b, lags, spectra.frequencies)
        chance = np.sqrt((real(a[good]) ** 2).mean(axis=0) @ (real(b) ** 2).mean(axis=0))
        if np.median(value) > chance * (1 + np.sqrt(2 * np.log(2 * len(y) * len(lags)))):
            match[good] = y[column]
            row[:] = (*_robust_line(x[good], y[column]), value.mean(), np.median(lag), sign)
    if not (fitted := np.isfinite(table[:, 0])).any():
        raise NoMatchError("No channel of one gather correlates with the other beyond chance, in any shot.")
    slopes = table[fitted, 0]
    kept = fitted & (np.abs(table[:, 0] - np.median(slopes)) <= (slopes.std(ddof=1) if len(slopes) > 1 else 0) + 1e-12)
    slope, intercept, _, _, correlation, shift, sign = table[kept].mean(axis=0)
    if abs(slope) * np.ptp(x) < 2 * spectra.sides[1].step:
        raise NoMatchError("Every channel matches the same place best, so the windows do not overlap.")
    centre, covariance = float(x.mean()), np.zeros((3, 3))
    if kept.sum() > 1:
        lines = np.array([table[kept, 0] * centre + table[kept, 1], table[kept, 0], table[kept, 5]])
        covariance = np.cov(lines) / kept.sum()
    else:
        covariance[:2, :2] = np.diag(table[kept][0, 2:4])
    line = Line(slope, intercept, x[0], x[-1], spectra.sides[0].step, shift, 1 if sign >= 0 else -1)
    residual = np.ma.median(np.ma.masked_invalid(matches[kept]), axis=0).filled(np.nan) - line(x)
    ones, shots = np.ones(len(x)), table[:, [0, 1, 4]]
    return Fit(line, centre, covariance, x, residual, ones, ones, correlation, np.nan, np.nan, shots, True, False), kept


def _best_matches(a: Array, b: Array, lags: Array, frequencies: Array) -> tuple[Array, Array, Array, int]:
    """For each row of a, the largest correlation over b's rows and the lags, in the polarity that does better."""
    best = np.full((2, 3, len(a)), -np.inf)
    for start in range(0, len(a), size := max(_BLOCK // len(b), 1)):
        rows = slice(start, start + size)
        for lag in lags:
            values = real(a[rows] * np.exp(-2j * np.pi * frequencies * lag).astype(np.complex64)) @ real(b).T
            for found, signed in zip(best, (values, -values), strict=True):
                trial = np.array([signed.max(axis=1), signed.argmax(axis=1), np.full(len(signed), lag)])
                found[:, rows] = np.where(trial[0] > found[0, rows], trial, found[:, rows])
    reverse = int(best[1, 0].mean() > best[0, 0].mean())
    return best[reverse, 0], best[reverse, 1].astype(int), best[reverse, 2], 1 - 2 * reverse


def _robust_line(x: Array, y: Array) -> tuple[float, float, float, float]:
    """Slope and intercept with Tukey's bisquare weights, and the variances of the middle value and the slope."""
    weight, rounding = np.ones(len(x)), float(np.ptp(y)) / len(y) / np.sqrt(12) + 1e-12
    for _ in range(30):
        slope, intercept = np.polyfit(x, y, 1, w=np.sqrt(weight))
        residual = y - slope * x - intercept
        scale = max(spread(residual), float(np.median(np.abs(residual))), rounding)
        weight = np.maximum(1 - (residual / (4.685 * scale)) ** 2, 0) ** 2
    return slope, intercept, scale**2 / weight.sum(), scale**2 / (weight @ (x - x.mean()) ** 2)

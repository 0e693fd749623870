"""Cutting a match into the fewest straight pieces that explain it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from xdas_register._core.names import Array
from xdas_register.das._labels import channel_step
from xdas_register.das._registration.least_squares import Fit
from xdas_register.das._registration.line_search import Line
from xdas_register.signal._arrays import running_line, runs, spread

SHORTEST_PIECE = 3  # widths of the ridge; the slope of a shorter piece cannot be told from a smeared jump

_SENSOR_MISMATCH = 0.2  # of the ridge's width: twice the tenth by which unlike sensors disagree
_NOISY_QUANTILE = 0.9  # of the residuals' size, so that the noisier parts set the tolerance
_NORMAL_QUANTILE = 1.645  # the same quantile of Gaussian noise, in standard deviations
_NOISE_DEVIATIONS = 3  # that a departure must exceed
_ASTRAY_DEVIATIONS = 5  # likewise for a stretch that the robust fit set aside
_DESPIKE = 2  # nodes on each side, of the running median line that removes lone outliers
_TREND = 12  # likewise, of the one that leaves only noise behind

_MOST_POINTS = 400  # the partition takes time as their square
_FEWEST_POINTS = 4  # in a piece
_BIC_FACTOR = 12  # a piece costs this times log(points) noise variances; well above the BIC's 3, as nodes share noise

# A jump is smeared over about four widths, and the larger it is the steeper the piece that bridges it.
_TILTED = 0.05  # relative difference from the main slope, from which a short piece may be such a bridge
_STEEP = 0.15  # likewise, from which it may be a longer one
_SMEARED_JUMP = 4.2  # widths of the ridge
_SMEARED_LARGE_JUMP = 6
_ONE_LINE = 0.6  # of the tolerance; two pieces that lie this close to one line are joined


def noiseless_tolerance(line: Line, step: float) -> float:
    """The least departure in y that is reported even without noise; ``step`` is that of the channels in y."""
    return max(_SENSOR_MISMATCH * line.width_in_y, step / 2)


def tolerance(fits: list[Fit], step: float) -> float:
    """The least departure in y that is reported."""
    scatter = np.concatenate([_detrended(fit.residual[np.isfinite(fit.residual)]) for fit in fits])
    noise = np.quantile(np.abs(scatter), _NOISY_QUANTILE) / _NORMAL_QUANTILE
    return max(noiseless_tolerance(fits[0].line, step), _NOISE_DEVIATIONS * float(noise))


def is_bent(fit: Fit, step: float) -> bool:
    """Whether the match strays from its line for long, or bends, by more than noise explains."""
    known = np.isfinite(fit.residual)
    x = fit.x[known]
    residual = fit.residual[known]
    # The robust fit may have set a whole stretch aside; that must not pass for noise.
    furthest = max(fit.line.width_in_y / 2, _ASTRAY_DEVIATIONS * spread(residual), step)
    astray = runs(np.abs(running_line(residual, _DESPIKE)) > furthest)
    if any(x[run.stop - 1] - x[run.start] > SHORTEST_PIECE * fit.line.width for run in astray):
        return True
    return len(straight_pieces([fit], tolerance([fit], step))) > 1


def straight_pieces(fits: list[Fit], least: float) -> list[Line]:
    """The fewest straight pieces that explain where the nodes of some fits really match, to within ``least``."""
    line = fits[0].line
    x, y = _matching_points(fits)
    fewest = len(x)
    if len(x) > 2 * _FEWEST_POINTS:
        fewest = max(int(np.ceil(SHORTEST_PIECE * line.width / channel_step(x))), _FEWEST_POINTS)
    noise = spread(np.concatenate([_detrended(_credible_residual(fit, line)) for fit in fits]))
    # A cut must save more than noise would, and more than an error of half the tolerance on half a shortest piece.
    penalty = max(fewest / 2 * (least / 2) ** 2, _BIC_FACTOR * np.log(len(x)) * noise**2)
    pieces = []
    for points in _optimal_partition((x - x.mean()) / np.ptp(x), y - line(x), fewest, penalty):
        slope, intercept = np.polyfit(x[points], y[points], 1)
        pieces.append(replace(line, slope=slope, intercept=intercept, first=x[points][0], last=x[points][-1]))
    return _merged(pieces, least)


def _detrended(residual: Array) -> Array:
    return residual - running_line(residual, _TREND)


def _credible_residual(fit: Fit, line: Line) -> Array:
    """The known residuals, clipped to the width of the line's ridge, beyond which they measure nothing."""
    return np.clip(fit.residual[np.isfinite(fit.residual)], -line.width_in_y, line.width_in_y)


def _matching_points(fits: list[Fit]) -> tuple[Array, Array]:
    """Ascending x of the nodes of all fits, and the y that each really matches."""
    xs = []
    ys = []
    for fit in fits:
        x = fit.x[np.isfinite(fit.residual)]
        xs.append(x)
        ys.append(fit.line(x) + running_line(_credible_residual(fit, fits[0].line), _DESPIKE))
    x = np.concatenate(xs)
    order = np.argsort(x)[:: len(x) // _MOST_POINTS + 1]
    return x[order], np.concatenate(ys)[order]


def _optimal_partition(x: Array, y: Array, fewest: int, penalty: float) -> list[slice]:
    """Segmented least squares, by dynamic programming.

    The runs of ``fewest`` or more points for which the squared misfits to a line each, plus ``penalty`` for each line,
    sum to the least.
    """
    count = len(x)
    running_sums = np.cumsum(np.pad([np.ones(count), x, y, x * x, x * y, y * y], ((0, 0), (1, 0))), axis=1)
    # For the points before each stop: the least cost, and where the last run of that partition starts.
    cost = np.concatenate([[0], np.full(count, np.inf)])
    last_start = np.zeros(count + 1, int)
    for stop in range(fewest, count + 1):
        starts = slice(stop - fewest + 1)
        n, sum_x, sum_y, sum_xx, sum_xy, sum_yy = running_sums[:, stop, None] - running_sums[:, starts]
        explained_by_slope = (sum_xy - sum_x * sum_y / n) ** 2 / (sum_xx - sum_x**2 / n)
        total = cost[starts] + penalty + sum_yy - sum_y**2 / n - explained_by_slope
        last_start[stop] = np.argmin(total)
        cost[stop] = total[last_start[stop]]
    partition: list[slice] = []
    stop = count
    while stop:
        partition.insert(0, slice(last_start[stop], stop))
        stop = last_start[stop]
    return partition


def _merged(pieces: list[Line], least: float) -> list[Line]:
    """Join neighbours that one line explains, and drop short pieces that only bridge a jump."""
    main = max(pieces, key=lambda piece: piece.length)
    merged: list[Line] = []
    for piece in pieces:
        if _is_smeared_jump(piece, main):
            continue
        joined = _as_one_line(merged[-1], piece, least) if merged else None
        if joined is None:
            merged.append(piece)
        else:
            merged[-1] = joined
    return merged


def _is_smeared_jump(piece: Line, main: Line) -> bool:
    tilt = abs(piece.slope / main.slope - 1)
    widths = _SMEARED_JUMP if tilt < _STEEP else _SMEARED_LARGE_JUMP
    return tilt > _TILTED and piece.length < widths * piece.width


def _as_one_line(left: Line, right: Line, least: float) -> Line | None:
    """The line through two pieces, if both lie close to it."""
    x = np.concatenate([np.linspace(one.first, one.last, 2 + int(one.length / one.width)) for one in (left, right)])
    y = np.where(x >= right.first, right(x), left(x))
    slope, intercept = np.polyfit(x, y, 1)
    if np.abs(y - slope * x - intercept).max() < _ONE_LINE * least:
        return replace(left, slope=slope, intercept=intercept, last=right.last)
    return None

"""Splitting a match into straight pieces, with slack coils and stretches between them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from xdas_register._core.errors import NoMatchError
from xdas_register._core.names import Array
from xdas_register.das._registration.least_squares import SLOPE, Fit
from xdas_register.das._registration.line_search import Line, Ridge, best_line, support
from xdas_register.signal._arrays import peak_position, running_line, runs, spread

Match = Callable[[Line], tuple[Array, Array]]  # the places along a line, and the correlation at each
Anomaly = tuple[str, float, float, float, float, float]  # kind, start and end in x, start and end in y, extra y


def parallel_lines(ridge: Ridge, line: Line, least: float) -> list[Line]:
    """The line, and those that carry on from it after a jump, from the rows and columns that it leaves."""
    plane, way = ridge.plane(line) * line.polarity, np.sign(line.slope)

    def between(before: Line | None, after: Line | None) -> list[Line]:
        rows, columns = np.ones(len(ridge.x), bool), np.ones(len(ridge.y), bool)
        for piece, sign in ((before, 1), (after, -1)):
            if piece is not None:
                end = piece.last if sign > 0 else piece.first
                rows &= sign * (ridge.x - end) > 0
                columns &= sign * way * (ridge.y - piece(end)) > -line.width * abs(line.slope)
        if min(rows.sum(), columns.sum()) < 6:
            return []
        rest = replace(ridge, x=ridge.x[rows], y=ridge.y[columns], values=plane[np.ix_(rows, columns)][None])
        found = best_line(replace(rest, shifts=np.array([line.shift])), line.polarity)
        if found is None or abs(found.slope / line.slope - 1) > 0.2 or found.last - found.first < 3 * line.width:
            return []
        found = replace(found, width=line.width)
        own = (ridge.x >= found.first) & (ridge.x <= found.last)
        if support(ridge, found)[0] < least or ridge.agreement(found)[own].mean() < 0.85:
            return []
        return [*between(before, found), found, *between(found, after)]

    return [*between(None, line), line, *between(line, None)]


def tolerance(fits: list[Fit], step: float) -> float:
    """The least departure in y that is reported. Unlike sensors disagree by about a tenth of the ridge's width."""
    residuals = [fit.residual[np.isfinite(fit.residual)] for fit in fits]
    scatter = np.concatenate([residual - running_line(residual, 12) for residual in residuals])
    noise = np.quantile(np.abs(scatter), 0.9) / 1.645  # of the noisier parts
    return max(0.2 * fits[0].line.width * abs(fits[0].line.slope), 0.5 * step, 3 * float(noise))


def is_bent(fit: Fit, step: float) -> bool:
    """Whether the match strays from its line for long, or bends, by more than noise explains."""
    known = np.isfinite(fit.residual)
    x, residual = fit.x[known], fit.residual[known]
    # The robust fit may have set a whole stretch aside; that must not pass for noise.
    far = np.abs(running_line(residual, 2)) > max(
        0.5 * fit.line.width * abs(fit.line.slope), 5 * spread(residual), step
    )
    astray = any(x[run.stop - 1] - x[run.start] > 3 * fit.line.width for run in runs(far))
    return astray or len(straight_pieces([fit], tolerance([fit], step))) > 1


def straight_pieces(fits: list[Fit], least: float) -> list[Line]:
    """The fewest straight pieces that explain where the nodes of some fits really match."""
    line, parts, noise = fits[0].line, [], []
    reach = line.width * abs(line.slope)
    for fit in fits:
        known = np.isfinite(fit.residual)
        residual = np.clip(fit.residual[known], -reach, reach)
        smooth = running_line(residual, 2)
        noise.append(residual - running_line(residual, 12))
        parts.append((fit.x[known], fit.line(fit.x[known]) + smooth))
    x, y = (np.concatenate(values) for values in zip(*parts, strict=True))
    order = np.argsort(x)[:: len(x) // 400 + 1]
    x, y = x[order], y[order]
    fewest = max(int(np.ceil(3 * line.width / np.median(np.diff(x)))), 4) if len(x) > 8 else len(x)
    u, v = (x - x.mean()) / np.ptp(x), y - line(x)
    sums = np.cumsum(np.pad([np.ones(len(x)), u, v, u * u, u * v, v * v], ((0, 0), (1, 0))), axis=1)
    penalty = max(fewest * least**2 / 8, 12 * np.log(len(x)) * spread(np.concatenate(noise)) ** 2)
    cost, before = np.concatenate([[0], np.full(len(x), np.inf)]), np.zeros(len(x) + 1, int)
    for stop in range(fewest, len(x) + 1):
        n, su, sv, suu, suv, svv = sums[:, stop, None] - sums[:, : stop - fewest + 1]
        total = cost[: len(n)] + penalty + svv - sv**2 / n - (suv - su * sv / n) ** 2 / (suu - su**2 / n)
        before[stop] = np.argmin(total)
        cost[stop] = total[before[stop]]
    pieces: list[Line] = []
    stop = len(x)
    while stop:
        rows = slice(before[stop], stop)
        slope, intercept = np.polyfit(x[rows], y[rows], 1)
        pieces.insert(0, replace(line, slope=slope, intercept=intercept, first=x[rows][0], last=x[rows][-1]))
        stop = rows.start
    return _merged(pieces, least)


def _merged(pieces: list[Line], least: float) -> list[Line]:
    """Join neighbours that one line explains, and drop short pieces that only bridge a jump."""
    main = max(pieces, key=lambda piece: piece.last - piece.first)
    merged: list[Line] = []
    for piece in pieces:
        # A jump is smeared over about four widths, and the larger it is the steeper the bridge.
        tilt = abs(piece.slope / main.slope - 1)
        if piece is not main and tilt > 0.05 and piece.last - piece.first < (4.2 if tilt < 0.15 else 6) * piece.width:
            continue
        if merged:
            x = np.concatenate(
                [np.linspace(p.first, p.last, 2 + int((p.last - p.first) / p.width)) for p in (merged[-1], piece)]
            )
            y = np.where(x >= piece.first, piece(x), merged[-1](x))
            slope, intercept = np.polyfit(x, y, 1)
            if np.abs(y - slope * x - intercept).max() < 0.6 * least:
                merged[-1] = replace(merged[-1], slope=slope, intercept=intercept, last=piece.last)
                continue
        merged.append(piece)
    return merged


def piecewise(
    lines: list[Line], refine: Callable[[Line], Fit], match: Match, step: float
) -> tuple[list[Fit], Array, list[Anomaly]]:
    """Refine the pieces and join them: their fits, the knots (x, y) of the map, and what lies between.

    ``step`` is that of the channels in y.
    """
    extent = lines[0].first, lines[-1].last

    def refined(pieces: list[Line]) -> list[Fit]:
        fits, failure = [], NoMatchError("No straight piece matches.")
        for piece in pieces:
            try:
                fits.append(refine(piece))
            except NoMatchError as error:  # too short to stand alone; its neighbours will meet across it
                failure = error
        if not fits:
            raise failure
        return fits

    fits = refined(lines)
    for attempt in range(4):
        # A line across a jump scatters widely and would hide it, so the first cut takes no heed of the scatter.
        least = tolerance(fits, step) if attempt else max(0.2 * lines[0].width * abs(lines[0].slope), 0.5 * step)
        pieces = straight_pieces(fits, least)
        pieces[0] = replace(pieces[0], first=extent[0])
        pieces[-1] = replace(pieces[-1], last=extent[1])
        fits = refined(pieces)
    pieces = [fits[0].line]
    for before, fit in pairwise(fits):
        pieces += [*_bridge(before.line, fit.line, match), fit.line]
    knots, anomalies = [(extent[0], float(pieces[0](extent[0])))], []
    spans = [[piece.first, piece.last] for piece in pieces]
    for k, (left, right) in enumerate(pairwise(pieces)):
        x, jump = _junction(left, right, match, least)
        sign = np.sign(left.slope)
        # A coil in y leaves x standing still, and the other way round.
        end = x if jump * sign >= 0 else float((left(x) - right.intercept) / right.slope)
        knots += [(x, float(left(x))), (end, float(right(end)))] if jump else [(x, float(left(x)))]
        spans[k][1], spans[k + 1][0] = x, end
        if jump:
            anomalies.append(("coil", x, end, float(left(x)), float(right(end)), jump * sign))
    knots.append((extent[1], float(pieces[-1](extent[1]))))
    main = main_piece(fits).line
    for piece, (first, last) in zip(pieces, spans, strict=True):
        if abs(extra := (abs(piece.slope) - abs(main.slope)) * (last - first)) > least:
            anomalies.append(("stretch", first, last, float(piece(first)), float(piece(last)), extra))
    table = np.array(knots)
    sign = np.sign(main.slope)
    table = np.column_stack([np.maximum.accumulate(table[:, 0]), sign * np.maximum.accumulate(sign * table[:, 1])])
    return fits, table, sorted(anomalies, key=lambda anomaly: anomaly[1])


def main_piece(fits: list[Fit]) -> Fit:
    """The longest piece among those with the slope that most of the cable has."""
    slopes, lengths = np.array([(fit.line.slope, fit.line.last - fit.line.first) for fit in fits]).T
    shared = (np.abs(slopes[:, None] / slopes - 1) < 0.008) @ lengths
    return fits[np.lexsort([lengths, shared])[-1]]


def _bridge(left: Line, right: Line, match: Match) -> list[Line]:
    """The line that joins two pieces, if the match passes from one to the other gradually and not in a jump."""
    low, high, shares = left.last - left.width, right.first + left.width, np.linspace(0, 1, 5)
    lines = [
        replace(left, slope=m, intercept=c, first=low, last=high)
        for m, c in np.linspace((left.slope, left.intercept), (right.slope, right.intercept), len(shares))
    ]
    readings = [match(line) for line in lines] if high - low > 4.5 * left.width else []
    if not readings or min(len(at) for at, _ in readings) < 6:
        return []
    x = readings[2][0][:: len(readings[2][0]) // 100 + 1]
    share = peak_position(np.column_stack([np.interp(x, *reading) for reading in readings])) / (len(shares) - 1)
    starts, ends = x[np.array(np.triu_indices(len(x), 1))]
    best = np.argmin(np.abs(np.clip((x - starts[:, None]) / (ends - starts)[:, None], 0, 1) - share).sum(axis=1))
    first, last = float(starts[best]), float(ends[best])
    slope = float(right(last) - left(first)) / (last - first)
    if last - first < 3 * left.width or abs(slope / left.slope - 1) > 0.25:
        return []
    return [replace(left, slope=slope, intercept=float(left(first)) - slope * first, first=first, last=last)]


def _junction(left: Line, right: Line, match: Match, least: float) -> tuple[float, float]:
    """The x at which the left line ends, and the jump in y there; zero at a mere bend."""
    middle = (left.last + right.first) / 2
    jump = float(right(middle) - left(middle))
    if abs(jump) < least:
        crossing = middle - jump / (right.slope - left.slope + 1e-30)
        return (crossing if (left.first + middle) / 2 < crossing < (middle + right.last) / 2 else middle), 0.0
    skipped = max(-jump * np.sign(left.slope), 0) / abs(left.slope)
    low = max(left.first, min(left.last, right.first - skipped) - 4 * left.width)
    high = min(right.last - skipped, max(left.last, right.first - skipped) + 4 * left.width)
    x, before = match(replace(left, first=low, last=high))
    x_after, after = match(replace(right, first=low + skipped, last=high + skipped))
    if min(len(x), len(x_after)) < 2:
        return middle - skipped / 2, jump
    best = int(np.argmax(np.cumsum(before - np.interp(x + skipped, x_after, after))))
    place = float(x[best] + (x[1] - x[0]) / 2)
    return place, float(right(place) - left(place))


def pooled(fits: list[Fit], anomalies: list[Anomaly], main: Fit) -> Fit:
    """The main piece with the slope of all that are not stretched, and everyone's residuals."""
    stretched = [(first, last) for kind, first, last, *_ in anomalies if kind == "stretch"]
    others = [fit for fit in fits if not any(first <= fit.centre <= last for first, last in stretched)]
    others = [main, *(fit for fit in others if not main.line.first <= fit.centre <= main.line.last)]
    weights = np.array([1 / max(fit.covariance[SLOPE, SLOPE], 1e-30) for fit in others])
    slope = float(weights @ [fit.line.slope for fit in others] / weights.sum())
    line = replace(main.line, slope=slope, intercept=float(main.line(main.centre)) - slope * main.centre)
    scale = np.where(np.arange(3) == SLOPE, np.sqrt(weights[0] / weights.sum()), 1)
    x, residual = np.concatenate([[fit.x, fit.residual] for fit in fits], axis=1)
    return replace(main, line=line, covariance=main.covariance * np.outer(scale, scale), x=x, residual=residual)

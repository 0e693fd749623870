"""A map of straight pieces, with slack coils and stretches between them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

import numpy as np

from xdas_register._core.errors import NoMatchError
from xdas_register._core.names import Array
from xdas_register.das._registration.equations import SLOPE, UNKNOWNS
from xdas_register.das._registration.joints import Joint, joint_between, ramp_between
from xdas_register.das._registration.least_squares import Fit
from xdas_register.das._registration.line_search import Line
from xdas_register.das._registration.matching import Match
from xdas_register.das._registration.segmentation import noiseless_tolerance, straight_pieces, tolerance
from xdas_register.das._registration.spectra import TINY

_RECUTS = 3  # rounds of cutting and refining after the first; each sharpens the cuts, and costs a fit a piece
_SAME_SLOPE = 0.008  # relative difference within which two pieces count as equally stretched


@dataclass(frozen=True)
class Anomaly:
    """A place where one cable is longer than the other."""

    kind: Literal["coil", "stretch"]
    x: tuple[float, float]  # where it starts and ends
    y: tuple[float, float]
    extra: float  # labels of y beyond what the main slope gives; negative if x has the extra cable


@dataclass(frozen=True, eq=False)
class Knots:
    """The corners of a map, with ``x`` ascending."""

    x: Array
    y: Array


@dataclass(frozen=True, eq=False)
class PiecewiseMap:
    fit: Fit  # the main piece, with the slope of all that are not stretched, and the residuals of all
    knots: Knots
    anomalies: list[Anomaly]


def piecewise_map(match: Match, rough: list[Line], max_shift: float) -> PiecewiseMap:
    """Refine rough pieces, cut them further where they bend or jump, and join them."""
    first = rough[0].first
    last = rough[-1].last
    fits = _refined(match, rough)
    # A line across a jump scatters widely and would hide it, so the first cut takes no heed of the scatter.
    least = noiseless_tolerance(rough[0], match.fine.step)
    fits = _recut(match, fits, least, first, last)
    for _ in range(_RECUTS):
        least = tolerance(fits, match.fine.step)
        fits = _recut(match, fits, least, first, last)

    pieces = _with_ramps(match, [fit.line for fit in fits])
    joints = [joint_between(match, left, right, least) for left, right in pairwise(pieces)]
    main = _main_piece(fits)
    stretches = _stretches(pieces, joints, main.line, least)
    anomalies = [*_coils(pieces, joints), *stretches]
    knots = _knots(pieces, joints, first, last, np.sign(main.line.slope))
    if max_shift > 0:
        main = match.refined(main.line, max_shift)
    return PiecewiseMap(_pooled(main, fits, stretches), knots, sorted(anomalies, key=lambda anomaly: anomaly.x[0]))


def _refined(match: Match, pieces: list[Line]) -> list[Fit]:
    fits = []
    failure = NoMatchError("No straight piece matches.")
    for piece in pieces:
        try:
            fits.append(match.refined(piece))
        except NoMatchError as error:  # too short to stand alone; its neighbours will meet across it
            failure = error
    if not fits:
        raise failure
    return fits


def _recut(match: Match, fits: list[Fit], least: float, first: float, last: float) -> list[Fit]:
    """Fits of the straight pieces that the residuals of earlier fits call for, from ``first`` to ``last``."""
    pieces = straight_pieces(fits, least)
    pieces[0] = replace(pieces[0], first=first)
    pieces[-1] = replace(pieces[-1], last=last)
    return _refined(match, pieces)


def _with_ramps(match: Match, lines: list[Line]) -> list[Line]:
    pieces = [lines[0]]
    for left, right in pairwise(lines):
        ramp = ramp_between(match, left, right)
        pieces += [right] if ramp is None else [ramp, right]
    return pieces


def _main_piece(fits: list[Fit]) -> Fit:
    """The longest piece among those with the slope that most of the cable has."""
    slopes = np.array([fit.line.slope for fit in fits])
    lengths = np.array([fit.line.length for fit in fits])
    length_with_same_slope = (np.abs(slopes[:, None] / slopes - 1) < _SAME_SLOPE) @ lengths
    return fits[np.lexsort([lengths, length_with_same_slope])[-1]]


def _coils(pieces: list[Line], joints: list[Joint]) -> list[Anomaly]:
    coils = []
    for (left, right), joint in zip(pairwise(pieces), joints, strict=True):
        if joint.jump:
            in_y = (float(left(joint.end)), float(right(joint.start)))
            coils.append(Anomaly("coil", (joint.end, joint.start), in_y, joint.jump * np.sign(left.slope)))
    return coils


def _stretches(pieces: list[Line], joints: list[Joint], main: Line, least: float) -> list[Anomaly]:
    """The pieces that gain or lose more than ``least`` against the main slope."""
    starts = [pieces[0].first, *(joint.start for joint in joints)]
    ends = [*(joint.end for joint in joints), pieces[-1].last]
    stretches = []
    for piece, start, end in zip(pieces, starts, ends, strict=True):
        extra = (abs(piece.slope) - abs(main.slope)) * (end - start)
        if abs(extra) > least:
            stretches.append(Anomaly("stretch", (start, end), (float(piece(start)), float(piece(end))), extra))
    return stretches


def _knots(pieces: list[Line], joints: list[Joint], first: float, last: float, sign: float) -> Knots:
    """One knot at each end and each bend, and two at a jump. ``sign`` is that of the slope."""
    corners = [(first, pieces[0](first))]
    for (left, right), joint in zip(pairwise(pieces), joints, strict=True):
        corners.append((joint.end, left(joint.end)))
        if joint.jump:
            corners.append((joint.start, right(joint.start)))
    corners.append((last, pieces[-1](last)))
    x, y = np.array(corners).T
    # The map must not run backwards, or it would have no inverse.
    return Knots(np.maximum.accumulate(x), sign * np.maximum.accumulate(sign * y))


def _pooled(main: Fit, fits: list[Fit], stretches: list[Anomaly]) -> Fit:
    """The main piece with the inverse-variance mean slope of all that are not stretched, and everyone's residuals."""
    left_out = [(main.line.first, main.line.last), *(stretch.x for stretch in stretches)]
    others = [fit for fit in fits if not any(start <= fit.centre <= end for start, end in left_out)]
    weights = np.array([1 / max(fit.covariance[SLOPE, SLOPE], TINY) for fit in (main, *others)])
    slope = float(weights @ [fit.line.slope for fit in (main, *others)] / weights.sum())
    shrinkage = np.ones(UNKNOWNS)
    shrinkage[SLOPE] = np.sqrt(weights[0] / weights.sum())
    return replace(
        main,
        line=replace(main.line, slope=slope, intercept=float(main.line(main.centre)) - slope * main.centre),
        covariance=main.covariance * np.outer(shrinkage, shrinkage),
        x=np.concatenate([fit.x for fit in fits]),
        residual=np.concatenate([fit.residual for fit in fits]),
    )

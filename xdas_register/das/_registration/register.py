"""Matching the channels of two gathers that lie side by side."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

import numpy as np
import xarray as xr

from xdas_register._core import checks
from xdas_register._core.errors import NoMatchError, warn
from xdas_register._core.gather import Gather
from xdas_register._core.names import MOTION, Array, GatherLike
from xdas_register.das._labels import unevenly_labelled
from xdas_register.das._registration.least_squares import SHIFT, SLOPE, Fit, refine
from xdas_register.das._registration.line_search import Line, Ridge, best_line, correlate, support
from xdas_register.das._registration.local_misfit import Nodes
from xdas_register.das._registration.pairing import Side, common_shots, other_gather, sides
from xdas_register.das._registration.piecewise import Anomaly, is_bent, main_piece, parallel_lines, piecewise, pooled
from xdas_register.das._registration.published import published_fit
from xdas_register.das._registration.result import Registration
from xdas_register.das._registration.spectra import Spectra

if TYPE_CHECKING:
    from obspy import Stream

_SIGNIFICANT = 8.0  # deviations above chance; the best of all lines through noise reaches about 6
_ALIKE = 0.8  # likeness below which a match is reported with a warning
_VAGUE = 0.05  # relative error of the slope beyond which a match says nothing
_NO_MATCH = "Check that they are the same shots, that the windows share some ground, and max_time_shift."


def register(
    gather: GatherLike,
    other: GatherLike | Stream,
    *,
    max_time_shift: float = 0.0,
    band: Sequence[float] | None = None,
    model: Literal["linear", "piecewise"] = "linear",
    method: Literal["pooled", "published"] = "pooled",
    data_type: str | None = None,
    other_data_type: str | None = None,
    min_likeness: float = 0.6,
) -> Registration:
    """Find which channel of ``other`` lies beside each channel of this gather, to a fraction of a channel.

    The windows need overlap only in part, and may run either way. Sampling rates, start times, record lengths,
    polarity and shot lists may differ. Motion is converted to strain, and rates to one another, as the two
    ``data_type`` attributes require.

    Parameters
    ----------
    other : DataArray, Dataset or Stream
        The same shots, or the same stretch of ambient noise, on neighbouring sensors.
    max_time_shift : float
        Seconds by which the two clocks may disagree. Above zero, the shift is solved for along with the line.
    band : (f1, f2, f3, f4), optional
        An Ormsby band in Hz. By default the frequencies are weighted by how well they agree.
    model : "linear" or "piecewise"
        "piecewise" also finds slack coils and stretched cable.
    method : "pooled" or "published"
        "published" is the recipe of Hall, Lawton and Innanen: each channel's best match (at any lag up to
        ``max_time_shift``), a robust line a shot, and the mean of the shots within one deviation of the median
        slope. It is right only if this window lies wholly inside the other.
    data_type, other_data_type : str, optional
        Override the attributes.
    min_likeness : float
        Refuse a match if the gathers resemble each other less than this, relative to how each resembles itself from
        place to place. Lower it for sensors that are poorly coupled or respond very differently.

    Raises
    ------
    NoMatchError
        If the gathers are unrelated, do not overlap, or have too few channels for a line.

    Examples
    --------
    >>> loop = xdr.examples.simulate_loop()
    >>> geophones = loop.geophones(np.arange(100, 220, 5.0), late=0.003)
    >>> fit = geophones.das.register(loop.stretch("OBS2S-down"), max_time_shift=0.008)
    >>> round(fit.slope, 2), round(fit.time_shift, 3)
    (1.0, -0.003)
    """
    checks.one_of("model", model, ("linear", "piecewise"))
    checks.one_of("method", method, ("pooled", "published"))
    if method == "published" and model == "piecewise":
        raise ValueError("The published method fits one line. Use method='pooled' for a piecewise map.")
    a, b = common_shots(Gather.of(gather), other_gather(other))
    max_shift = a.seconds("max_time_shift", max_time_shift, or_zero=True)
    types = a.data_type(data_type), b.data_type(other_data_type)
    for role, one in (("This", a), ("The other", b)):
        if one.n_traces < 4:
            raise NoMatchError(
                f"{role} gather has {one.n_traces} trace{'s' * (one.n_traces > 1)}. A single geophone or channel "
                "cannot give a line, and a line cannot be checked with fewer than 4. Give more sensors."
            )
    if types.count(None) == 1:
        warn(
            f"One gather is {types[0] or types[1]} and the other has no data_type, so they are compared as they are. "
            "If they differ, the match is off by a quarter wavelength: set data_type or other_data_type."
        )
    pair = sides(a, b, types)
    if method == "published":
        spectra = Spectra(pair, band, max_shift, whiten=0)
        fit, kept = published_fit(spectra, max_shift)
        return _result(_Match(spectra, correlate(spectra, 0, max_shift), False, fit, False), method, kept=kept)

    least = min_likeness if model == "linear" else min_likeness / 2  # one line across coils matches only in part
    try:
        match = _find_match(Spectra(pair, band, max_shift), max_shift, least)
    except NoMatchError:  # strong noise in a narrow band may have hidden it
        match = None
    match = match or _find_match(Spectra(pair, band, max_shift, whiten=1), max_shift, least)
    spectra, swap, line = match.spectra, match.swap, match.fit.line
    coarse, fine = spectra.sides[::-1] if swap else spectra.sides
    rough = parallel_lines(match.ridge, match.in_ridge(line), _SIGNIFICANT)
    rough = sorted((match.in_ridge(piece) for piece in rough), key=lambda piece: piece.first)
    bent = len(rough) > 1 or is_bent(match.fit, fine.step)
    late = _warn_of_time_zero(match, max_shift, bent or (None not in types and len({t in MOTION for t in types}) > 1))
    if model == "linear":
        _warn_of_doubts(match, types, min_likeness)
        if bent and not late:
            warn(
                "One straight line does not fit the whole overlap: a cable has a slack coil or a stretch. Use "
                "model='piecewise', and look at plot(). If the clocks may differ, set max_time_shift."
            )
        return _result(match, method)

    def along(piece: Line) -> tuple[Array, Array]:
        nodes = Nodes(coarse, fine, piece, spectra.frequencies)
        if len(nodes.x) < 2:
            return nodes.x, nodes.x
        shots = (shot[::-1] if swap else shot for shot in spectra.shots(spectra.sample))
        return nodes.x, nodes.read(shots, piece, None).correlation.mean(axis=0)

    fits, knots, anomalies = piecewise(rough, lambda piece: refine(spectra, piece, swap=swap), along, fine.step)
    main = main_piece(fits)
    if max_shift > 0:
        main = refine(spectra, main.line, swap=swap, max_shift=max_shift)
    match = replace(match, fit=pooled(fits, anomalies, main))
    _warn_of_doubts(match, types, min_likeness, straight=not anomalies)
    return _result(match, method, knots=knots, anomalies=anomalies)


@dataclass(frozen=True, eq=False)
class _Match:
    """A fit, which runs from the second side to the first if ``swap``, and its ridge, likewise if ``ridge_swap``."""

    spectra: Spectra
    ridge: Ridge
    ridge_swap: bool
    fit: Fit
    swap: bool

    def in_ridge(self, line: Line) -> Line:
        """From the fit's orientation to the ridge's, or back."""
        return line if self.swap == self.ridge_swap else line.inverse()


def _find_match(spectra: Spectra, max_shift: float, min_likeness: float) -> _Match:
    """Find the ridge, refine it, and refuse it unless it is a true match."""
    ridge_swap = len(spectra.sides[1].labels) < len(spectra.sides[0].labels)
    ridge = correlate(spectra, int(ridge_swap), max_shift)
    line = best_line(ridge)
    if line is None or support(ridge, line)[0] < _SIGNIFICANT:
        raise NoMatchError(f"The gathers do not correlate beyond chance along any line. {_NO_MATCH}")
    rows, columns = spectra.sides[::-1] if ridge_swap else spectra.sides
    turn = abs(line.slope) * rows.step < columns.step
    fit = refine(spectra, line.inverse() if turn else line, swap=ridge_swap != turn, max_shift=max_shift)
    _require_likeness(fit, min_likeness)
    vague = not fit.covariance[SLOPE, SLOPE] < (_VAGUE * fit.line.slope) ** 2
    if vague or fit.line.last - fit.line.first < 2 * fit.line.width or not np.isfinite(fit.covariance).all():
        raise NoMatchError(f"The gathers overlap by too little of a wavelength, or none, to give a slope. {_NO_MATCH}")
    return _Match(spectra, ridge, ridge_swap, fit, ridge_swap != turn)


def _require_likeness(fit: Fit, least: float) -> None:
    if fit.likeness < least:
        raise NoMatchError(
            f"The gathers correlate, but only as the same waves at different places do: their likeness is "
            f"{fit.likeness:.2f}, too low for min_likeness. {_NO_MATCH} Check both data_types too."
        )


def _warn_of_doubts(
    match: _Match, types: tuple[str | None, str | None], min_likeness: float, straight: bool = True
) -> None:
    fit, ridge, (this, other) = match.fit, match.ridge, match.spectra.sides
    line = match.in_ridge(fit.line)
    rival = best_line(ridge.without(line), line.polarity) if straight else None
    contested = rival and support(ridge, rival)[1] > 0.85 * support(ridge, line)[1] and _compete(line, rival)
    _require_likeness(fit, min_likeness * (4 / 3 if contested else 1))
    coarse, fine = (other, this) if match.swap else (this, other)
    if fit.correlation > 0.999 and max(abs(fit.line(fit.x) - fit.x)) < 0.01 and len(this.labels) != len(other.labels):
        warn("Both gathers hold the very same channels, which match themselves. Select two different cables or legs.")
    if types == (None, None) and abs(fit.line.slope) * coarse.step / fine.step > 3.5:
        warn(
            "Neither gather has a data_type, and one has far wider sensors, as geophones beside fibre do. If so, the "
            "match is off by a quarter wavelength: set data_type and other_data_type."
        )
    for side in (this, other):
        if unevenly_labelled(side.gather):
            warn(
                f"The sensors are unevenly spaced, so no straight line maps their {side.gather.trace_dim} numbers. "
                f"Label them by position: .swap_dims({side.gather.trace_dim}='depth')."
            )
    if fit.likeness < _ALIKE:
        warn(
            f"The gathers are only partly alike (likeness {fit.likeness:.2f}). They may be neighbours rather than side "
            "by side, or differ in data_type or time zero. Look at plot() before trusting the line."
        )
    if contested:
        warn(
            "Another line matches about as well, as happens when a window holds both legs of a well, a whole loop or "
            "both sides of a single source. This is one of the two; select one leg, or add shots, to choose."
        )


def _warn_of_time_zero(match: _Match, max_shift: float, suspect: bool) -> bool:
    """Warn if time zero is in doubt. True if a shift that was not solved for would move the line."""
    fit = match.fit
    if max_shift > 0 and not fit.separable:
        warn(
            "These data cannot separate a shift in time from one in position: all their waves cross the sensors at one "
            "speed. time_shift is set to 0, and the standard errors span max_time_shift. Keep later arrivals (S waves, "
            "reflections) in the window, or fix time zero by other means."
        )
    elif max_shift > 0 and abs(fit.line.shift) > 0.98 * max_shift:
        warn("The time shift lies at the end of the range searched. Raise max_time_shift.")
    elif max_shift == 0 and (fit.hints_at_shift or suspect):
        free = refine(match.spectra, fit.line, swap=match.swap, max_shift=fit.period / 3)
        moves = np.abs(free.line(fit.x) - fit.line(fit.x)).max() > match.spectra.sides[not match.swap].step
        if moves and abs(free.line.shift) > max(2 * np.sqrt(free.covariance[SHIFT, SHIFT]), 0.06 * fit.period):
            warn(
                f"The gathers match better with a time shift of about {abs(free.line.shift) * 1e3:.1f} ms, which "
                "would move the line. Set max_time_shift to solve for it."
            )
            return True
    return False


def _compete(one: Line, two: Line) -> bool:
    """Whether two lines claim mostly the same channels, of either gather."""
    pairs = (one, two), (one.inverse(), two.inverse())
    return any(min(p.last, q.last) - max(p.first, q.first) > (p.last - p.first) / 2 for p, q in pairs)


def _result(
    match: _Match,
    method: str,
    *,
    kept: Array | None = None,
    knots: Array | None = None,
    anomalies: Sequence[Anomaly] = (),
) -> Registration:
    """Say it all from the first gather to the second."""
    fit, line, (this, other) = match.fit, match.fit.line, match.spectra.sides
    # From (y at the centre, slope) to (slope, intercept), and on to the inverse line if need be.
    change = np.array([[0, 1], [1, -fit.centre]])
    slopes, intercepts, correlations = fit.shot_lines.T
    x, residual = fit.x, fit.residual
    knots = np.array([[end, line(end)] for end in (line.first, line.last)]) if knots is None else knots
    ridge = match.ridge
    image = ridge.plane(match.in_ridge(line))
    every = len(ridge.y) // 1024 + 1
    axes = ("other", "this") if match.ridge_swap else ("this", "other")
    picture = xr.DataArray(image[:, ::every], {axes[0]: ridge.x, axes[1]: ridge.y[::every]}, name="correlation")
    if match.swap:
        m = line.slope
        change = np.array([[-1 / m**2, 0], [line.intercept / m**2, -1 / m]]) @ change
        slopes, intercepts = 1 / slopes, -intercepts / slopes
        x, residual = np.interp(x, *knots.T), -residual / m
        knots, line = knots[:: 1 if m > 0 else -1, ::-1], line.inverse()
    covariance = change @ fit.covariance[:2, :2] @ change.T
    per_shot = {"slope": slopes, "intercept": intercepts, "correlation": correlations}
    per_shot["kept"] = np.isfinite(slopes) & (correlations > 0.2 * fit.correlation) if kept is None else kept
    picture.attrs = {"this": this.gather.trace_dim, "other": other.gather.trace_dim}
    return Registration(
        slope=float(line.slope),
        intercept=float(line.intercept),
        time_shift=float(line.shift) + 0.0,
        slope_std=float(np.sqrt(covariance[0, 0])),
        intercept_std=float(np.sqrt(covariance[1, 1])),
        time_shift_std=float(np.sqrt(fit.covariance[SHIFT, SHIFT])),
        covariance=float(covariance[0, 1]),
        polarity=int(line.polarity),
        correlation=float(fit.correlation),
        per_shot=this.gather.per_panel(per_shot),
        knots=xr.Dataset({"this": ("knot", knots[:, 0]), "other": ("knot", knots[:, 1])}),
        anomalies=_anomaly_table(anomalies, match.swap, abs(fit.line.slope), this, other),
        ridge=picture.transpose("this", "other"),
        residuals=xr.DataArray(residual, {"this": x}, name="residual").sortby("this"),
        method=method,
    )


def _anomaly_table(anomalies: Sequence[Anomaly], swap: bool, scale: float, this: Side, other: Side) -> xr.Dataset:
    x0, x1, y0, y1, extra = np.array([anomaly[1:] for anomaly in anomalies], float).reshape(-1, 5).T
    own, theirs = np.sort([y0, y1] if swap else [x0, x1], axis=0), np.sort([x0, x1] if swap else [y0, y1], axis=0)
    in_this, size = (extra > 0) == swap, np.where(extra > 0, extra, -extra / scale)
    metres = [side.gather.label_spacing() or np.nan for side in (this, other)]
    columns = {
        "kind": np.array([anomaly[0] for anomaly in anomalies], str),
        **dict(zip(("start", "end", "other_start", "other_end"), (*own, *theirs), strict=True)),
        "longer": np.where(in_this, "this", "other"),
        "extra": size,
        "extra_length": size * np.where(in_this, *metres),
    }
    return xr.Dataset({name: ("anomaly", values[np.argsort(own[0])]) for name, values in columns.items()})

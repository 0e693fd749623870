"""From a match, in whichever direction it was fitted, to a result that runs from this gather to the other."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import xarray as xr

from xdas_register._core.names import Array
from xdas_register.das._registration.equations import SHIFT
from xdas_register.das._registration.matching import Match
from xdas_register.das._registration.pairing import Direction
from xdas_register.das._registration.piecewise import Anomaly, Knots
from xdas_register.das._registration.relabelling import in_labels_of
from xdas_register.das._registration.result import Registration

_MOST_COLUMNS = 1024  # of the ridge that is kept for plotting: about the pixels of a figure
_HEARD = 0.2  # of the mean correlation; a shot with less has next to no weight, and is not counted as kept


def as_registration(
    match: Match,
    method: str,
    *,
    kept: Array | None = None,
    knots: Knots | None = None,
    anomalies: Sequence[Anomaly] = (),
) -> Registration:
    """The result. By default the map is the fit's own line, and the shots kept are those that correlate."""
    fit = match.fit
    line = fit.line if match.direction is Direction.FORWARD else fit.line.inverse()
    if knots is None:
        ends = np.array([fit.line.first, fit.line.last])
        knots = Knots(ends, fit.line(ends))
    covariance = _slope_and_intercept_covariance(match)
    registration = Registration(
        slope=float(line.slope),
        intercept=float(line.intercept),
        time_shift=float(line.shift) + 0.0,  # turns -0.0 into 0.0
        slope_std=float(np.sqrt(covariance[0, 0])),
        intercept_std=float(np.sqrt(covariance[1, 1])),
        time_shift_std=float(np.sqrt(fit.covariance[SHIFT, SHIFT])),
        covariance=float(covariance[0, 1]),
        polarity=int(line.polarity),
        correlation=float(fit.correlation),
        per_shot=_shot_table(match, kept),
        knots=_knot_table(match, knots),
        anomalies=_anomaly_table(match, anomalies),
        ridge=_ridge_picture(match),
        residuals=_residuals(match, knots),
        method=method,
    )
    this, other = match.spectra.sides
    return in_labels_of(registration, this.gather, other.gather)


def _slope_and_intercept_covariance(match: Match) -> Array:
    fit = match.fit
    jacobian = np.array([[0, 1], [1, -fit.centre]])  # of (slope, intercept) by (y at the centre, slope)
    if match.direction is Direction.BACKWARD:  # and on to (1 / slope, -intercept / slope)
        slope = fit.line.slope
        jacobian = np.array([[-1 / slope**2, 0], [fit.line.intercept / slope**2, -1 / slope]]) @ jacobian
    return jacobian @ fit.covariance[:SHIFT, :SHIFT] @ jacobian.T


def _shot_table(match: Match, kept: Array | None) -> xr.Dataset:
    slopes, intercepts, correlations = match.fit.shot_lines.T
    if match.direction is Direction.BACKWARD:
        intercepts = -intercepts / slopes
        slopes = 1 / slopes
    if kept is None:
        kept = np.isfinite(slopes) & (correlations > _HEARD * match.fit.correlation)
    columns = {"slope": slopes, "intercept": intercepts, "correlation": correlations, "kept": kept}
    return match.spectra.sides[0].gather.per_panel(columns)


def _knot_table(match: Match, knots: Knots) -> xr.Dataset:
    this, other = match.direction.ordered((knots.x, knots.y))
    table = xr.Dataset({"this": ("knot", this), "other": ("knot", other)})
    descends = match.direction is Direction.BACKWARD and match.fit.line.slope < 0
    return table.isel(knot=slice(None, None, -1)) if descends else table


def _anomaly_table(match: Match, anomalies: Sequence[Anomaly]) -> xr.Dataset:
    in_x = np.sort(np.reshape([anomaly.x for anomaly in anomalies], (-1, 2)))
    in_y = np.sort(np.reshape([anomaly.y for anomaly in anomalies], (-1, 2)))
    in_this, in_other = match.direction.ordered((in_x, in_y))
    start, end = in_this.T
    other_start, other_end = in_other.T
    x_name, y_name = match.direction.ordered(("this", "other"))
    extra_y = np.array([anomaly.extra for anomaly in anomalies], float)
    y_is_longer = extra_y > 0
    extra = np.where(y_is_longer, extra_y, -extra_y / abs(match.fit.line.slope))
    metres_per_x = match.coarse.gather.label_spacing() or np.nan
    metres_per_y = match.fine.gather.label_spacing() or np.nan
    columns = {
        "kind": np.array([anomaly.kind for anomaly in anomalies], str),
        "start": start,
        "end": end,
        "other_start": other_start,
        "other_end": other_end,
        "longer": np.where(y_is_longer, y_name, x_name),
        "extra": extra,
        "extra_length": extra * np.where(y_is_longer, metres_per_y, metres_per_x),
    }
    return xr.Dataset({name: ("anomaly", values[np.argsort(start)]) for name, values in columns.items()})


def _ridge_picture(match: Match) -> xr.DataArray:
    """The correlations at the fit's time shift, thinned, with the names of the two trace dimensions as attributes."""
    ridge = match.ridge
    this, other = match.spectra.sides
    x_name, y_name = ridge.direction.ordered(("this", "other"))
    every = len(ridge.y) // _MOST_COLUMNS + 1
    return xr.DataArray(
        ridge.plane(match.on_ridge(match.fit.line))[:, ::every],
        {x_name: ridge.x, y_name: ridge.y[::every]},
        name="correlation",
        attrs={"this": this.gather.trace_dim, "other": other.gather.trace_dim},
    ).transpose("this", "other")


def _residuals(match: Match, knots: Knots) -> xr.DataArray:
    """The local misfit in the other's labels, along this gather's."""
    labels = match.fit.x
    residual = match.fit.residual
    if match.direction is Direction.BACKWARD:
        labels = np.interp(labels, knots.x, knots.y)
        residual = -residual / match.fit.line.slope
    return xr.DataArray(residual, {"this": labels}, name="residual").sortby("this")

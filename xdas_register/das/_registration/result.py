"""The result of matching the channels of two gathers."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xdas_register._core.names import Array
from xdas_register._core.results import Result
from xdas_register._core.units import METRES, declared_unit, in_unit_of_labels, is_unit, unit_factor
from xdas_register.das._registration.figures import registration_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Registration(Result):
    """Which channel of the other gather lies beside each channel of this one. Made by ``das.register``.

    Attributes
    ----------
    slope, intercept : float
        Label in the other gather = ``slope`` × label in this one + ``intercept``. In a piecewise map, the line of
        the longest piece, with the slope of all that are not stretched.
    time_shift : float
        Seconds by which the other gather records an arrival later.
    slope_std, intercept_std, time_shift_std : float
        Standard errors.
    covariance : float
        Of slope and intercept.
    polarity : int
        -1 if the two record opposite signs.
    correlation : float
        Mean along the match.
    per_shot : Dataset
        ``slope``, ``intercept``, ``correlation`` and ``kept`` of each shot.
    knots : Dataset
        Labels ``this`` and ``other`` at the corners of the map, from one end of the overlap to the other. Labels
        that are lengths have their ``units`` here, so the map also serves the same sensors labelled in another unit.
    anomalies : Dataset
        What a piecewise map found: ``kind`` ("coil" or "stretch"); ``start``, ``end``, ``other_start`` and
        ``other_end`` as labels; ``longer`` ("this" or "other": which has the extra cable); ``extra``, in that
        gather's labels; and ``extra_length`` in metres as reported, where its spacing is known.
    ridge, residuals : DataArray
        The pooled correlations, thinned, and the local misfit in the other's labels; for plotting.
    method : str

    Examples
    --------
    >>> loop = xdr.examples.simulate_loop()
    >>> fit = loop.stretch("OBS2S-down").das.register(loop.stretch("OBS2S-up"))
    >>> round(fit.slope, 2), fit.polarity, fit.shots_kept
    (-1.0, 1, 4)
    """

    slope: float
    intercept: float
    time_shift: float
    slope_std: float
    intercept_std: float
    time_shift_std: float
    covariance: float
    polarity: int
    correlation: float
    per_shot: xr.Dataset
    knots: xr.Dataset
    anomalies: xr.Dataset
    ridge: xr.DataArray
    residuals: xr.DataArray
    method: str

    def __repr__(self) -> str:
        lines = [
            f"Registration ({self.method}, {self.shots_kept} of {self.per_shot['kept'].size} shots)",
            f"  slope        {self.slope:.6f} ± {self.slope_std:.2g}",
            f"  intercept    {self.intercept:.3f} ± {self.intercept_std:.2g}",
            f"  time shift   {self.time_shift * 1e3:.3f} ± {self.time_shift_std * 1e3:.2g} ms",
            f"  overlap      {self.overlap[0]:.6g} to {self.overlap[1]:.6g}",
            f"  correlation  {self.correlation:.2f}{', polarity reversed' if self.polarity < 0 else ''}",
        ]
        for row in self.anomalies.to_dataframe().itertuples():
            lines.append(f"  {row.kind:12} {row.start:.1f} to {row.end:.1f}: {row.extra:.1f} more in {row.longer}")
        return "\n".join(lines)

    @property
    def shots_kept(self) -> int:
        """How many shots went into the line."""
        return int(self.per_shot["kept"].sum())

    @property
    def overlap(self) -> tuple[float, float]:
        """The first and last label of this gather that found a match."""
        return float(self.knots["this"][0]), float(self.knots["this"][-1])

    @property
    def fold_channel(self) -> float:
        """The label that maps to itself: where a fibre turns round, if both gathers are its legs. NaN at slope 1."""
        same_place = unit_ratio(declared_unit(self.knots["this"]), declared_unit(self.knots["other"]))
        return self.intercept / (same_place - self.slope) if self.slope != same_place else float("nan")

    def to_other(self, labels: ArrayLike) -> Array:
        """Fractional labels in the other gather for labels in this one. Beyond the overlap the map runs straight on.

        Lengths that declare a unit are converted. The result is in the unit of ``knots["other"]``.

        Examples
        --------
        >>> loop = xdr.examples.simulate_loop()
        >>> fit = loop.stretch("OBS2H-down").das.register(loop.stretch("OBS2S-up"))
        >>> fit.from_other(fit.to_other([100, 200])).round(6)
        array([100., 200.])
        """
        return _through_knots(self._as_labels(labels, "this"), self.knots["this"].values, self.knots["other"].values)

    def from_other(self, labels: ArrayLike) -> Array:
        """Fractional labels in this gather for labels in the other; the inverse of ``to_other``.

        Examples
        --------
        >>> loop = xdr.examples.simulate_loop()
        >>> fit = loop.geophones(np.arange(100, 220, 5.0)).das.register(loop.stretch("OBS2S-down"))
        >>> int(fit.from_other(741).round()) == int(loop.truth.depth[741].round())
        True
        """
        knots = self.knots if self.slope > 0 else self.knots.isel(knot=slice(None, None, -1))
        return _through_knots(self._as_labels(labels, "other"), knots["other"].values, knots["this"].values)

    def std_at(self, labels: ArrayLike) -> Array:
        """The standard error of the line, in the other's labels, at labels of this gather.

        Examples
        --------
        >>> loop = xdr.examples.simulate_loop()
        >>> bool(loop.stretch("OBS2H-down").das.register(loop.stretch("OBS2S-up")).std_at(200) < 0.2)
        True
        """
        x = self._as_labels(labels, "this")
        return np.sqrt(np.maximum(self.intercept_std**2 + 2 * x * self.covariance + (x * self.slope_std) ** 2, 0))

    def plot(self) -> Figure:
        """Draw the correlation ridge with the map, the residuals, and each shot's slope.

        Examples
        --------
        >>> loop = xdr.examples.simulate_loop()
        >>> loop.stretch("OBS2H-down").das.register(loop.stretch("OBS2S-up")).plot().savefig("ridge.png")
        """
        return registration_figure(
            ridge=self.ridge,
            knots=self.knots,
            residuals=self.residuals,
            line_std=self.std_at(self.residuals["this"]),
            per_shot=self.per_shot,
            slope=self.slope,
            slope_std=self.slope_std,
        )

    def _as_labels(self, places: Any, side: str) -> Array:
        """Places as labels of one side. They already are, unless both they and the side declare a unit of length."""
        unit = declared_unit(self.knots[side])
        # A registration that was stored without its unit goes by the numbers.
        return in_unit_of_labels(places, unit or declared_unit(places), "A label")


def unit_ratio(old: str | None, new: str | None) -> float:
    """What to multiply labels by to change their unit; 1 unless both are units of length."""
    if not (is_unit(old, METRES) and is_unit(new, METRES)):
        return 1.0
    return unit_factor(old, METRES, "A label") / unit_factor(new, METRES, "A label")


def _through_knots(at: Array, x: Array, y: Array) -> Array:
    """Linear interpolation in ascending ``x``, carried on beyond the ends by the nearest piece that is no coil."""
    run = np.diff(x)
    rise = np.diff(y)
    sloping = (run > 0) & (rise != 0)
    slopes = rise[sloping] / run[sloping]
    before_first = np.minimum(at - x[0], 0)
    after_last = np.maximum(at - x[-1], 0)
    return np.interp(at, x, y) + before_first * slopes[0] + after_last * slopes[-1]

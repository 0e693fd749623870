"""The paths that cables and boreholes follow."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xdas_register._core import checks
from xdas_register._core.names import Array
from xdas_register._core.results import Result
from xdas_register.geometry._crs import WGS84, in_metres

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Outside = Literal["raise", "nan", "extend"]
_SLACK = 1e-3  # metres by which rounding may put a point off the end


def _table(path: CablePath | WellPath, along: ArrayLike, outside: Outside, name: str) -> xr.Dataset:
    checks.one_of("outside", outside, ("raise", "nan", "extend"))
    s = np.atleast_1d(np.asarray(along, float))
    if s.ndim > 1:
        raise ValueError(f"Give the {name}s as a flat list; got shape {s.shape}.")
    first, last = path._span
    off = (s < first - _SLACK) | (s > last + _SLACK)
    if off.any() and outside == "raise":
        raise ValueError(
            f"The path runs from {first:g} to {last:g} m, and {off.sum()} of the {name}s lie off it, such as "
            f"{s[off][0]:g}. Check the units; or give outside='extend' to go straight on, or outside='nan'."
        )
    xyz = np.where((off & (outside == "nan"))[:, None], np.nan, path._xyz(s))
    columns = dict(zip("xyz", xyz.T, strict=True)) | {"tvd": path._xyz(np.zeros(1))[0, 2] - xyz[:, 2]}
    table = xr.Dataset({key: (name, values, {"units": "m"}) for key, values in columns.items()}, {name: s})
    return table.assign_attrs(crs=path.crs) if path.crs else table


def _frozen(values: ArrayLike) -> Array:
    copy = np.array(values, float)
    copy.flags.writeable = False
    return copy


@dataclass(frozen=True, eq=False, repr=False)
class CablePath(Result):
    """A path in straight lines through surveyed points. Make it with ``from_points``, ``from_gps`` or ``read_points``.

    Attributes
    ----------
    points : array
        Rows of x, y, z in metres, z up.
    crs : str or None

    Examples
    --------
    >>> xdr.CablePath.from_points([(0, 0, 0), (30, 40, 0)]).length
    50.0
    """

    points: Array
    crs: str | None = None

    def __post_init__(self) -> None:
        points = _frozen(self.points)
        if points.ndim != 2 or points.shape[1] != 3 or not np.isfinite(points).all():
            raise ValueError("A path is rows of three finite numbers: x, y and z in metres.")
        points = _frozen(points[np.append(True, np.diff(points, axis=0).any(axis=1))[: len(points)]])
        if len(points) < 2:
            raise ValueError("A path needs at least two different points.")
        object.__setattr__(self, "points", points)

    def __repr__(self) -> str:
        return f"CablePath({len(self.points)} points, {self.length:.2f} m, crs={self.crs!r})"

    @classmethod
    def from_points(
        cls, points: ArrayLike, *, crs: str | int | None = None, to_crs: str | int | None = None
    ) -> CablePath:
        """A path through rows of (x, y, z), or of (x, y) at elevation zero.

        Parameters
        ----------
        points : array
            In metres, or in the units of ``crs``; elevations are always metres.
        crs, to_crs : optional
            The points' coordinate system, and a metric one to take them to. Degrees and feet go to their UTM zone
            unless ``to_crs`` says otherwise.

        Examples
        --------
        >>> xdr.CablePath.from_points([(-112.12, 50.45), (-112.11, 50.45)], crs="EPSG:4326").crs
        'EPSG:32612'
        """
        try:
            rows = np.array(points, float)
        except (TypeError, ValueError):
            rows = np.zeros(0)
        if rows.ndim != 2 or rows.shape[1] not in (2, 3) or not np.isfinite(rows).all():
            raise ValueError("points must be rows of finite numbers, all [x, y, z] or all [x, y].")
        return cls(*in_metres(np.pad(rows, ((0, 0), (0, 3 - rows.shape[1]))), crs, to_crs))

    @classmethod
    def from_gps(
        cls, *, latitude: ArrayLike, longitude: ArrayLike, elevation: ArrayLike = 0.0, to_crs: str | int | None = None
    ) -> CablePath:
        """A path through WGS 84 positions (degrees; elevation in metres), on ``to_crs`` or their UTM zone.

        Examples
        --------
        >>> round(xdr.CablePath.from_gps(latitude=[50.45, 50.46], longitude=[-112.12, -112.12]).length)
        1112
        """
        return cls.from_points(
            np.column_stack(np.broadcast_arrays(longitude, latitude, elevation)), crs=WGS84, to_crs=to_crs
        )

    @property
    def length(self) -> float:
        """Metres from the first point to the last."""
        return float(self._along[-1])

    def at(self, distances: ArrayLike, *, outside: Outside = "raise") -> xr.Dataset:
        """``x``, ``y``, ``z`` and ``tvd`` (below the first point) at metres along the path, in the order asked.

        A distance off the path is an error, unless ``outside`` is "nan" or "extend" (go straight on).

        Examples
        --------
        >>> xdr.CablePath.from_points([(0, 0, 0), (30, 40, 0)]).at([25, 5]).x.values
        array([15.,  3.])
        """
        return _table(self, distances, outside, "distance")

    def plot(self) -> Figure:
        """Draw the path in plan and in two sections.

        Examples
        --------
        >>> xdr.CablePath.from_points([(0, 0, 0), (30, 40, -2)]).plot().savefig("path.png")
        """
        from xdas_register.geometry._figures import hole_figure

        return hole_figure(self.points)

    @property
    def _along(self) -> Array:
        return np.concatenate([[0], np.cumsum(np.linalg.norm(np.diff(self.points, axis=0), axis=1))])

    @property
    def _span(self) -> tuple[float, float]:
        return 0.0, self.length

    def _xyz(self, s: Array) -> Array:
        along = self._along
        k = np.clip(np.searchsorted(along, s) - 1, 0, len(along) - 2)
        share = (s - along[k]) / (along[k + 1] - along[k])
        return self.points[k] + share[:, None] * (self.points[k + 1] - self.points[k])


@dataclass(frozen=True, eq=False, repr=False)
class WellPath(Result):
    """A borehole from its deviation survey, by minimum curvature. ``read_deviation`` makes one from a file.

    If the survey starts below depth zero, the hole is taken to start vertically.

    Parameters
    ----------
    depth : array
        Measured depths in metres, increasing.
    inclination, azimuth : array
        Degrees from the vertical, and clockwise from the y axis (north).
    wellhead : (x, y, z)
        Metres, at the ground.
    datum : float
        Metres by which depth zero, such as the kelly bushing, lies above the wellhead.
    crs : str, optional

    Examples
    --------
    >>> xdr.WellPath([0, 500], [0, 0], [0, 0], wellhead=(10, 20, 780), datum=4.9).at([334.4]).z.values
    array([450.5])
    """

    depth: Array
    inclination: Array
    azimuth: Array
    wellhead: tuple[float, float, float] = (0.0, 0.0, 0.0)
    datum: float = 0.0
    crs: str | None = None

    def __post_init__(self) -> None:
        depth, inclination, azimuth = columns = [_frozen(v) for v in (self.depth, self.inclination, self.azimuth)]
        if depth.ndim != 1 or not depth.shape == inclination.shape == azimuth.shape or not np.isfinite(columns).all():
            raise ValueError("depth, inclination and azimuth must be lists of finite numbers, all of one length.")
        if not len(depth) or depth[0] < 0 or depth[-1] == 0:
            raise ValueError("A survey needs a station below depth zero; depths are positive downwards.")
        if (back := np.flatnonzero(np.diff(depth) <= 0)).size:
            raise ValueError(
                f"Depths must increase, but {depth[back[0] + 1]:g} follows {depth[back[0]]:g}. Mend the survey."
            )
        if inclination.min() < 0 or inclination.max() > 180:
            raise ValueError("Inclinations run from 0 (down) to 180 degrees. Are inclination and azimuth swapped?")
        if np.shape(self.wellhead) != (3,):
            raise ValueError(f"wellhead is (x, y, z) in metres; got {self.wellhead!r}.")
        head, crs = in_metres(np.array([[checks.finite("wellhead", v, "metres") for v in self.wellhead]]), self.crs)
        fields = {"depth": depth, "inclination": inclination, "azimuth": azimuth, "wellhead": tuple(head[0].tolist())}
        for name, value in (fields | {"datum": checks.finite("datum", self.datum, "metres"), "crs": crs}).items():
            object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        return (
            f"WellPath({len(self.depth)} stations to {self.length:.2f} m, inclined up to {self.inclination.max():.1f}°)"
        )

    @property
    def length(self) -> float:
        """The measured depth of the last station, in metres."""
        return float(self.depth[-1])

    def at(self, depths: ArrayLike, *, outside: Outside = "raise") -> xr.Dataset:
        """``x``, ``y``, ``z`` and ``tvd`` (below depth zero) in metres at measured depths, in the order asked.

        A depth off the survey is an error, unless ``outside`` is "nan" or "extend" (go straight on).

        Examples
        --------
        >>> quarter_circle = xdr.WellPath([0, 50 * np.pi], [0, 90], [90, 90])
        >>> quarter_circle.at([50 * np.pi, 0]).tvd.values.round(6)
        array([100.,   0.])
        """
        return _table(self, depths, outside, "depth")

    def plot(self) -> Figure:
        """Draw the hole in plan and in two sections.

        Examples
        --------
        >>> xdr.WellPath([0, 900], [0, 30], [60, 60]).plot().savefig("hole.png")
        """
        from xdas_register.geometry._figures import hole_figure

        return hole_figure(self._xyz(np.linspace(0, self.length, 400)))

    @property
    def _span(self) -> tuple[float, float]:
        return 0.0, self.length

    def _xyz(self, s: Array) -> Array:
        lead = int(self.depth[0] > 0)
        depth = np.pad(self.depth, (lead, 0))
        dip, bearing = (np.radians(np.pad(angle, (lead, 0))) for angle in (self.inclination, self.azimuth))
        tangent = np.column_stack([np.sin(dip) * np.sin(bearing), np.sin(dip) * np.cos(bearing), -np.cos(dip)])
        lengths = np.diff(depth)
        bend = 2 * np.arcsin(np.minimum(np.linalg.norm(np.diff(tangent, axis=0), axis=1) / 2, 1 - 1e-12)) + 1e-12

        def arc(k: Array, share: Array) -> Array:
            """The chord of the first part of a circular arc, in a form that keeps its digits when the bend is small."""
            half = bend[k] * share / 2
            weights = np.sin(bend[k] - half), np.sin(half)
            direction = (weights[0][:, None] * tangent[k] + weights[1][:, None] * tangent[k + 1]) / np.sin(bend[k])[
                :, None
            ]
            return (2 * lengths[k] * np.sin(half) / bend[k])[:, None] * direction

        stations = np.cumsum(np.pad(arc(np.arange(len(lengths)), np.ones(len(lengths))), ((1, 0), (0, 0))), axis=0)
        inside = np.clip(s, 0, depth[-1])
        k = np.clip(np.searchsorted(depth, inside) - 1, 0, len(lengths) - 1)
        beyond = (s - inside)[:, None] * tangent[np.where(s < 0, 0, -1)]
        return (
            np.add(self.wellhead, (0, 0, self.datum)) + stations[k] + arc(k, (inside - depth[k]) / lengths[k]) + beyond
        )

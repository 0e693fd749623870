"""Straight rays in a medium of constant velocity."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from xdas_register._core import checks
from xdas_register._core.names import Array
from xdas_register._core.results import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Ray(Result):
    """Rays from sources to receivers. Made by ``direct_ray`` and ``reflected_ray``, which have examples.

    Attributes
    ----------
    length : array
        Metres, one a ray; NaN where the plane lies between source and receiver.
    time : array
        Seconds.
    source, point, receiver : array
        Rows of x, y, z. ``point`` is where the ray reflects; NaN for a direct ray.
    """

    length: Array
    time: Array
    source: Array
    point: Array
    receiver: Array

    def __repr__(self) -> str:
        known = self.length[np.isfinite(self.length)]
        lengths = f", {known.min():.1f} to {known.max():.1f} m" if len(known) else ""
        return f"Ray({len(known)} of {len(self.length)} arrive{lengths})"

    def plot(self) -> Figure:
        """Draw the receivers and some of the rays in plan and in two sections.

        Examples
        --------
        >>> xdr.direct_ray((50, 0, 0), [(0, 0, -100), (0, 0, -200)], 6000).plot().savefig("rays.png")
        """
        from xdas_register.geometry._figures import hole_figure

        return hole_figure(self.receiver, [self])


def _ends(source: ArrayLike, receiver: ArrayLike) -> list[Array]:
    ends = [np.atleast_2d(np.array(end, float)) for end in (source, receiver)]
    if any(end.ndim != 2 or end.shape[1] != 3 for end in ends) or len({len(end) for end in ends} - {1}) > 1:
        raise ValueError("source and receiver are each one (x, y, z) in metres, or equally many rows of them.")
    return [end.copy() for end in np.broadcast_arrays(*ends)]


def direct_ray(source: ArrayLike, receiver: ArrayLike, velocity: float) -> Ray:
    """The straight ray from a source to a receiver.

    Parameters
    ----------
    source, receiver : (x, y, z), or rows of them
        Metres, z up.
    velocity : float
        m/s.

    Examples
    --------
    >>> xdr.direct_ray((300, 0, 0), (0, 0, -400), 5000).time
    array([0.1])
    """
    start, end = _ends(source, receiver)
    length = np.linalg.norm(end - start, axis=1)
    return Ray(length, length / checks.positive("velocity", velocity, "m/s"), start, np.full(end.shape, np.nan), end)


def reflected_ray(
    source: ArrayLike,
    receiver: ArrayLike,
    velocity: float,
    *,
    through: ArrayLike,
    dip: float = 0.0,
    strike: float = 0.0,
) -> Ray:
    """The ray reflected once from a plane.

    Parameters
    ----------
    source, receiver, velocity
        As in ``direct_ray``.
    through : (x, y, z)
        Any point of the plane, in metres.
    dip, strike : float
        Degrees. The plane dips to the right of the strike, which is clockwise from north: strike 0 dips east.

    Examples
    --------
    >>> xdr.reflected_ray((0, 0, 0), (0, 0, -400), 5000, through=(0, 0, -700)).length
    array([1000.])
    """
    start, end = _ends(source, receiver)
    if np.shape(through) != (3,) or not 0 <= checks.finite("dip", dip, "degrees") <= 90:
        raise ValueError(f"A plane is a point (x, y, z) and a dip from 0 to 90 degrees; got {through!r} and {dip}.")
    tilt, towards = np.radians([dip, checks.finite("strike", strike, "degrees") + 90])
    normal = np.array([np.sin(tilt) * np.sin(towards), np.sin(tilt) * np.cos(towards), np.cos(tilt)])
    above, other = ((point - np.asarray(through, float)) @ normal for point in (start, end))
    image = start - 2 * above[:, None] * normal
    reach = np.where((above * other >= 0) & (above + other != 0), above + other, np.nan)
    length = np.linalg.norm(end - image, axis=1) + 0 * reach
    time = length / checks.positive("velocity", velocity, "m/s")
    return Ray(length, time, start, image + (end - image) * (above / reach)[:, None], end)

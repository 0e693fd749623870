"""Figures of holes and rays."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from xdas_register._core.names import Array
from xdas_register.plot._figure import new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_AXIS_LABELS = ("x, east (m)", "y, north (m)", "Elevation (m)")
_VIEWS = {"Plan": (0, 1), "Looking north": (0, 2), "Looking west": (1, 2)}  # which of x, y, z go across and up
_MOST_RAYS = 6  # drawn of each kind; more would hide the hole


class Rays(Protocol):
    """Rows of x, y, z for each ray. ``point`` is NaN if it does not reflect, and ``length`` if it does not arrive."""

    @property
    def length(self) -> Array: ...
    @property
    def source(self) -> Array: ...
    @property
    def point(self) -> Array: ...
    @property
    def receiver(self) -> Array: ...


def hole_figure(points: Array, rays: Sequence[Rays] = ()) -> Figure:
    """A path through rows of x, y, z, in plan and in two sections, with each set of rays in a colour of its own."""
    figure, axes = new_figure(1, len(_VIEWS), size=(12, 5))
    for ax, (title, (across, up)) in zip(axes, _VIEWS.items(), strict=True):
        ax.plot(points[:, across], points[:, up], "k", lw=2)
        ax.plot(points[0, across], points[0, up], "ko")
        for number, one_kind in enumerate(rays):
            _draw_rays(ax, one_kind, across, up, colour=f"C{number}")
        ax.set(xlabel=_AXIS_LABELS[across], ylabel=_AXIS_LABELS[up], title=title)
        ax.set_aspect("equal", "datalim")
        ax.ticklabel_format(useOffset=False, style="plain")
        ax.locator_params(axis="x", nbins=4)
    return figure


def _draw_rays(ax: Any, rays: Rays, across: int, up: int, colour: str) -> None:
    """A few of the rays, evenly chosen; and all their reflection points and sources."""
    arriving = np.flatnonzero(np.isfinite(rays.length))
    chosen = np.linspace(0, len(arriving) - 1, min(len(arriving), _MOST_RAYS)).astype(int)
    for ray in arriving[chosen]:
        corners = np.array([rays.source[ray], rays.point[ray], rays.receiver[ray]])
        corners = corners[np.isfinite(corners).all(axis=1)]
        ax.plot(corners[:, across], corners[:, up], colour, lw=0.7)
    ax.plot(rays.point[:, across], rays.point[:, up], ".", color=colour, ms=2)
    ax.plot(rays.source[:, across], rays.source[:, up], "*", color="C3", ms=11)

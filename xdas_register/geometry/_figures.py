"""Figures of holes and rays."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from xdas_register._core.names import Array
from xdas_register.plot._figure import new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from xdas_register.geometry import Ray


def hole_figure(points: Array, rays: Sequence[Ray] = ()) -> Figure:
    figure, axes = new_figure(1, 3, size=(12, 5))
    names = ("x, east (m)", "y, north (m)", "Elevation (m)")
    for ax, (i, j), title in zip(
        axes, ((0, 1), (0, 2), (1, 2)), ("Plan", "Looking north", "Looking west"), strict=True
    ):
        ax.plot(points[:, i], points[:, j], "k", lw=2)
        ax.plot(points[0, i], points[0, j], "ko")
        for colour, ray in zip(("C0", "C1"), rays, strict=False):
            arriving = np.flatnonzero(np.isfinite(ray.length))
            for k in arriving[np.linspace(0, len(arriving) - 1, min(len(arriving), 6)).astype(int)]:
                corners = np.array([p[k] for p in (ray.source, ray.point, ray.receiver) if np.isfinite(p[k]).all()])
                ax.plot(corners[:, i], corners[:, j], colour, lw=0.7)
            ax.plot(ray.point[:, i], ray.point[:, j], ".", color=colour, ms=2)
            ax.plot(ray.source[:, i], ray.source[:, j], "*", color="C3", ms=11)
        ax.set(xlabel=names[i], ylabel=names[j], title=title)
        ax.set_aspect("equal", "datalim")
        ax.ticklabel_format(useOffset=False, style="plain")
        ax.locator_params(axis="x", nbins=4)
    return figure

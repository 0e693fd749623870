"""Plots that need a VSP's own steps: corridors, the hole with its rays, and hodograms."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from xdas_register._core import checks
from xdas_register._core.gather import Gather
from xdas_register._core.names import TWO_WAY, GatherLike
from xdas_register.geometry._figures import hole_figure
from xdas_register.geometry._rays import direct_ray, reflected_ray
from xdas_register.plot._figure import literal, new_figure
from xdas_register.plot._sections import draw_corridors, one_panel
from xdas_register.vsp._geometry import along_hole, receivers
from xdas_register.vsp._stacks.corridors import (
    corridor_stack,
    corridor_stacks,
    period_after,
    strip,
    to_two_way_time,
    upgoing,
)
from xdas_register.vsp._stacks.deviation import DeviationCheck
from xdas_register.vsp._wavefields.components import direct_motion, three_components

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_corridors(
    gather: GatherLike,
    delays: Sequence[float] | None = None,
    *,
    width: float | None = None,
    traces: int | DeviationCheck | None = None,
    taper: float | None = None,
) -> Figure:
    """Draw the two-way section with its corridors outlined, beside their stacks and standard errors.

    The parameters are those of ``corridor_stacks``; without ``delays``, the one default corridor is drawn.

    Examples
    --------
    >>> xdr.examples.simulate_vsp().vertical.vsp.process().vsp.plot_corridors([0, 0.1], traces=40).savefig("c.png")
    """
    up = upgoing(one_panel(gather)[0], "auto")
    section = up if up.has(TWO_WAY) else Gather.of(to_two_way_time(up.array))
    panel, first = section.panel(), section.per_trace(TWO_WAY)
    outlines = [strip(section, delay, width, traces, taper, []) for delay in ([None] if delays is None else delays)]
    rows = np.isfinite(first) & panel.good
    period = period_after(replace(panel, data=panel.data[rows]), first[rows])
    weights = np.zeros((len(outlines), *panel.data.shape))
    weights[:, rows] = [outline(panel.times, first[rows], section.labels[rows], period) for outline in outlines]
    if delays is None:
        return draw_corridors(section, list(weights), corridor_stack(up.array, width=width, traces=traces, taper=taper))
    return draw_corridors(
        section, list(weights), corridor_stacks(up.array, delays, width=width, traces=traces, taper=taper)
    )


def plot_hole(
    gather: GatherLike, *, reflector_depth: float | None = None, dip: float = 0.0, strike: float = 0.0
) -> Figure:
    """Draw the receivers in plan and in two sections, with straight rays from the source.

    Parameters
    ----------
    reflector_depth : float, optional
        Metres below the source; the rays that reflect there are drawn too.
    dip, strike : float
        As in ``reflected_ray``.

    Examples
    --------
    >>> xdr.examples.simulate_vsp(inclination=30).record.vsp.plot_hole(reflector_depth=1200).savefig("hole.png")
    """
    checked = Gather.of(gather)
    hole, source = (rows[np.argsort(along_hole(checked))] for rows in receivers(checked, "plot_hole"))
    rays = [direct_ray(source, hole, 1.0)]
    if reflector_depth is not None:
        rays.append(
            reflected_ray(source, hole, 1.0, through=source[0] - [0, 0, reflector_depth], dip=dip, strike=strike)
        )
    return hole_figure(hole, rays)


def plot_hodogram(
    gather: GatherLike, at: float, *, components: Sequence[object] | None = None, window: float | None = None
) -> Figure:
    """Draw the particle motion of the direct wave at the level nearest to the label ``at``, in three planes.

    ``components`` and ``window`` are those of ``orient``; rotated gathers need neither.

    Examples
    --------
    >>> xdr.examples.simulate_vsp(source=(300, 0)).record.vsp.plot_hodogram(500).savefig("motion.png")
    """
    checked = Gather.of(gather)
    if set(checked.extra_dims) != {"component"}:
        raise ValueError(f"A hodogram shows the three components of one shot; the dimensions are {checked.array.dims}.")
    three = three_components(checked, components or checked.array["component"].values.tolist())
    level = int(np.argmin(np.abs(three.labels - checks.finite("at", at))))
    motion = direct_motion(three, window).isel({three.trace_dim: level}).transpose("component", "column")
    values = motion.values / (np.abs(motion.values).max() or 1)
    names = [literal(label) for label in three.array["component"].values]
    figure, axes = new_figure(1, 3, size=(11, 4))
    for ax, (i, j) in zip(axes, ((0, 1), (0, 2), (1, 2)), strict=True):
        ax.plot(values[i], values[j], "0.6", lw=0.8)
        dots = ax.scatter(values[i], values[j], c=1e3 * three.dt * np.arange(values.shape[1]), s=14, zorder=3)
        ax.set(xlabel=names[i], ylabel=names[j], xlim=(-1.1, 1.1), ylim=(-1.1, 1.1), aspect="equal")
    figure.colorbar(dots, ax=axes, label="ms after the first break", shrink=0.8)
    figure.suptitle(f"{literal(three.trace_dim)} {three.labels[level]:g}")
    return figure

"""Figures of corridors, of the deviation check and of particle motion."""

from __future__ import annotations

from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xdas_register._core.names import Array
from xdas_register.plot._figure import add_legend, literal, new_figure
from xdas_register.plot._sections import draw_shot, draw_stacks
from xdas_register.plot._shots import Shot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DECIMALS = 6  # of a metre; in a vertical hole the axis would otherwise magnify rounding errors


def corridor_figure(section: Shot, weights: Array, stacks: xr.DataArray) -> Figure:
    """A two-way section with its corridors, given as weights (corridor, trace, time), beside their stacks."""
    widths = (7, 0.6 + 0.6 * len(weights), 2)
    figure, (left, middle, right) = new_figure(1, 3, size=(sum(widths) + 1, 7), sharey=True, width_ratios=widths)
    draw_shot(left, section)
    for number, corridor in enumerate(weights):
        _draw_outline(left, section.places, section.panel.times, corridor > 0.5, f"C{number}")
    draw_stacks(middle, stacks)
    _draw_errors(right, stacks)
    fold = np.atleast_2d(stacks["fold"].transpose(..., "twt"))
    covered = stacks["twt"].values[fold.any(axis=0)]
    if len(covered):
        top = max(covered[0] - 0.1 * np.ptp(covered), 0)
        bottom = min(covered[-1] + 0.15 * np.ptp(covered), section.panel.times[-1])
        left.set_ylim(bottom, top)
    else:
        left.set_ylim(section.time_limits)
    return figure


def _draw_outline(ax: Any, places: Array, times: Array, inside: Array, colour: str) -> None:
    """Shade each trace from its first to its last sample that is ``inside``."""
    crossed = inside.any(axis=1)
    first = times[inside.argmax(axis=1)]
    last = times[-1 - inside[:, ::-1].argmax(axis=1)]
    ax.fill_between(places[crossed], first[crossed], last[crossed], facecolor=(colour, 0.15), edgecolor=colour)


def _draw_errors(ax: Any, stacks: xr.DataArray) -> None:
    """Each stack at its true size, in the colour of its corridor, within two standard errors."""
    means = np.atleast_2d(stacks.transpose(..., "twt"))
    errors = np.atleast_2d(stacks["amplitude_std"].transpose(..., "twt"))
    for number, (mean, error) in enumerate(zip(means, errors, strict=True)):
        ax.fill_betweenx(stacks["twt"], mean - 2 * error, mean + 2 * error, color=f"C{number}", alpha=0.3, lw=0)
        ax.plot(mean, stacks["twt"], f"C{number}", lw=0.8)
    ax.axvline(0, color="k", lw=0.5)
    limit = 1.3 * float(np.abs(means).max()) or 1.0
    ax.set(xlim=(-limit, limit), xlabel="Amplitude\n± 2 std")


def deviation_figure(differences: xr.Dataset, tolerance: float, traces: int) -> Figure:
    """Path differences along depth, above their mismatch over a corridor of ``traces``. All are in metres."""
    figure, (paths, mismatch) = new_figure(2, 1, size=(8, 6), sharex=True)
    for name in ("direct", "reflected"):
        paths.plot(differences["depth"], differences[name].round(_DECIMALS), label=name)
    paths.set_ylabel("Real less vertical path (m)")
    add_legend(paths)
    mismatch.plot(differences["depth"], differences["mismatch"], "k.", clip_on=False)
    mismatch.axhline(tolerance, color="C3", ls="--", label="quarter wavelength")
    mismatch.set(xlabel="Depth (m)", ylabel=f"Mismatch over {traces} traces (m)", ylim=(0, None))
    add_legend(mismatch)
    return figure


def hodogram_figure(motion: Array, components: Array, dt: float, title: str) -> Figure:
    """Motion (component, sample) from the first break on, in the plane of each pair of components."""
    motion = motion / (np.abs(motion).max() or 1)
    milliseconds = 1e3 * dt * np.arange(motion.shape[1])
    figure, axes = new_figure(1, 3, size=(11, 4))
    for ax, (across, up) in zip(axes, combinations(range(len(components)), 2), strict=True):
        ax.plot(motion[across], motion[up], "0.6", lw=0.8)
        dots = ax.scatter(motion[across], motion[up], c=milliseconds, s=14, zorder=3)
        ax.set(xlabel=literal(components[across]), ylabel=literal(components[up]))
        ax.set(xlim=(-1.1, 1.1), ylim=(-1.1, 1.1), aspect="equal")
    figure.colorbar(dots, ax=axes, label="ms after the first break", shrink=0.8)
    figure.suptitle(literal(title))
    return figure

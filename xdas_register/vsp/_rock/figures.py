"""Figures of velocities, attenuation and ties."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xdas_register.plot._figure import add_legend, draw_wiggle, literal, new_figure
from xdas_register.plot._sections import draw_stacks

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from xdas_register.vsp import QEstimate, Tie, TimeDepth, Velocity


def velocity_figure(found: Velocity) -> Figure:
    figure, (line, residual) = new_figure(2, 1, size=(7, 6), sharex=True)
    distance, time = found.picks["distance"].values, found.picks["time"].values
    fitted = found.delay + distance / found.velocity
    line.plot(distance, time, "k.", distance, fitted, "C3", ms=3)
    line.set(ylabel="Time (s)", title=f"{found.velocity:.0f} ± {found.std:.2g} m/s")
    residual.plot(distance, 1e3 * (time - fitted), "k.", ms=3)
    residual.set(xlabel="Distance from the source (m)", ylabel="Residual (ms)")
    return figure


def time_depth_figure(found: TimeDepth) -> Figure:
    figure, (time, speed) = new_figure(1, 2, size=(8, 6), sharey=True)
    table = found.table
    time.plot(table["measured_twt"], table["tvd"], "k.", table["twt"], table["tvd"], "C3", ms=3)
    time.set(xlabel="Vertical two-way time (s)", ylabel="Depth below the source (m)")
    time.invert_yaxis()
    for kind in ("interval", "average"):
        speed.plot(table[f"{kind}_velocity"], table["tvd"], label=kind)
    speed.set_xlabel("Velocity (m/s)")
    add_legend(speed)
    return figure


def attenuation_figure(found: QEstimate) -> Figure:
    figure, ax = new_figure(size=(7, 4.5))
    table = found.slopes.sortby("time")
    ax.plot(table["time"], 1e3 * table["slope"], "k.", table["time"], 1e3 * table["fitted"], "C3", ms=3)
    ax.set(
        xlabel="First break (s)",
        ylabel="Slope of the log spectral ratio (1/kHz)",
        title=f"Q = {found.q:.0f} ± {found.std:.2g}",
    )
    return figure


def tie_figure(tie: Tie, logs: xr.Dataset | None, lithology: xr.Dataset | None, stacks: xr.DataArray | None) -> Figure:
    twt, curves = (
        tie.traces["twt"].values,
        [name for name in ("velocity", "density") if logs is not None and name in logs],
    )
    if "depth" not in tie.traces.coords and (curves or lithology is not None):
        raise ValueError("Logs and lithology need a synthetic with depths, as xdr.synthetic() makes it.")
    widths = [0.7] * (lithology is not None) + [1] * len(curves) + [1.5]
    widths += [] if stacks is None else [1 + 0.3 * stacks.sizes.get("corridor", 1)]
    figure, axes = new_figure(
        1, len(widths), size=(1.5 + 2 * sum(widths), 8), sharey=True, width_ratios=widths, squeeze=False
    )
    tracks = iter(axes[0])
    if "depth" in tie.traces.coords:
        depth = tie.traces["depth"].values
        axes[0, -1].secondary_yaxis(
            "right", (lambda t: _line(t, twt, depth), lambda z: _line(z, depth, twt))
        ).set_ylabel("Depth (m)")
    if lithology is not None:
        ax, names = next(tracks), list(dict.fromkeys(lithology["lithology"].values))
        for top, base, name in zip(*(lithology[key].values for key in ("top", "base", "lithology")), strict=True):
            start, end = np.interp([top, np.nan_to_num(base, nan=np.inf)], depth, twt)
            if end > start:
                ax.axhspan(start, end, facecolor=f"C{names.index(name)}", alpha=0.4, edgecolor="k", lw=0.5)
                ax.text(0.5, (start + end) / 2, literal(name), ha="center", va="center", fontsize=8, clip_on=True)
        ax.set(xticks=[], xlabel="Lithology")
    for name in curves:
        assert logs is not None
        shown = logs[name].where((logs["depth"] >= depth[0]) & (logs["depth"] <= depth[-1]))
        ax = next(tracks)
        ax.plot(shown, np.interp(logs["depth"], depth, twt), "k", lw=0.6)
        ax.set_xlabel({"velocity": "Velocity (m/s)", "density": "Density (kg/m³)"}[name])
    ax = next(tracks)
    for first, name, colour in ((0, "synthetic", "C0"), (7, "seismic", "k")):
        for copy in range(5):
            draw_wiggle(
                ax,
                first + copy,
                twt,
                1.6 * tie.traces[name].values / np.abs(tie.traces[name].values).max(),
                colour=colour,
            )
    ax.set_xticks([2, 9], ["Synthetic", "Seismic"])
    if stacks is not None:
        draw_stacks(next(tracks), stacks.copy(data=tie.polarity * stacks.data), tie.shift)
    axes[0, 0].set(ylabel="Two-way time (s)", ylim=twt[[-1, 0]])
    figure.suptitle(repr(tie), wrap=True)
    return figure


def _line(at: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Interpolation that carries on at the mean slope, as a linked axis needs."""
    return np.interp(at, x, y) + (at - np.clip(at, x[0], x[-1])) * np.ptp(y) / np.ptp(x)

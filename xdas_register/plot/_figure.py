"""What every figure shares."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from xdas_register._core.names import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def new_figure(rows: int = 1, columns: int = 1, *, size: tuple[float, float], **options: Any) -> tuple[Figure, Any]:
    """A pyplot figure and its axes, laid out so that labels do not collide."""
    import matplotlib.pyplot as plt

    return plt.subplots(rows, columns, figsize=size, layout="constrained", **options)


def add_legend(ax: Any) -> None:
    """A legend where it hides least.

    The place is asked for by name. Left to its default, Matplotlib times the search for it, and warns if the machine
    happens to be busy.
    """
    ax.legend(loc="best")


def literal(text: object) -> str:
    """Users' text as Matplotlib shows it unchanged: never as mathematics, never hidden from a legend."""
    escaped = str(text).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def axis_label(dim: object) -> str:
    """A dimension's name with its unit."""
    known = {
        "time": "Time (s)",
        "samples": "Time (s)",
        "twt": "Two-way time (s)",
        "depth": "Depth (m)",
        "tvd": "Vertical depth (m)",
    }
    return (known | {"distance": "Distance (m)", "channel": "Channel", "trace": "Trace"}).get(str(dim), literal(dim))


def draw_image(ax: Any, x: Array, times: Array, data: Array, clip: float = 98.0) -> Any:
    """Rows at ascending ``x`` in grey, with time down and peaks black."""
    limit = float(np.percentile(np.abs(data[data != 0]), clip)) if data.any() else 1.0
    options = {"cmap": "gray_r", "vmin": -limit, "vmax": limit}
    half, steps = (times[1] - times[0]) / 2, np.diff(x) if len(x) > 1 else np.ones(1)
    if np.ptp(steps) > 0.05 * steps.mean():
        image = ax.pcolormesh(x, times, data.T, shading="nearest", rasterized=True, **options)
    else:
        extent = x[0] - steps[0] / 2, x[-1] + steps[0] / 2, times[-1] + half, times[0] - half
        image = ax.imshow(data.T, aspect="auto", extent=extent, **options)
    ax.set_ylim(times[-1], times[0])
    return image


def draw_wiggle(ax: Any, x: float, times: Array, trace: Array, *, fill: bool = True, colour: str = "k") -> None:
    """One trace about ``x``, with its peaks filled."""
    ax.plot(x + trace, times, colour, lw=0.5)
    if fill:
        ax.fill_betweenx(times, x, x + trace, where=trace > 0, interpolate=True, color=colour, lw=0)

"""What every figure shares."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from xdas_register._core.names import Array
from xdas_register._core.units import METRES, is_unit, unit_factor

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CLIP = 98.0  # the percentile of amplitude at which grey saturates, so that a few loud samples do not bleach the rest
_UNEVEN = 0.05  # of the mean step between traces; steps that differ by more cannot be drawn as pixels of one width
_AXIS_NAMES = {
    "time": "Time",
    "samples": "Time",
    "twt": "Two-way time",
    "depth": "Depth",
    "tvd": "Vertical depth",
    "distance": "Distance",
    "offset": "Offset",
    "channel": "Channel",
    "trace": "Trace",
}
_AXIS_UNITS = {"time": "s", "samples": "s", "twt": "s", "depth": "m", "tvd": "m", "distance": "m"}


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


def length_unit(unit: str | None) -> str:
    """The symbol of a unit of length, however it is spelt: "ft" for "feet". Any other unit comes back as it is."""
    if not is_unit(unit, METRES):
        return unit or ""
    size = unit_factor(unit, METRES, "The axis")
    return next(symbol for symbol, metres in METRES.items() if metres == size)


def axis_label(dim: object, unit: str | None = None) -> str:
    """A dimension's name with the unit of what is drawn along it; by default seconds or metres, where one applies."""
    name = _AXIS_NAMES.get(str(dim), str(dim))
    symbol = length_unit(unit) or _AXIS_UNITS.get(str(dim))
    return literal(f"{name} ({symbol})" if symbol else name)


def draw_image(ax: Any, x: Array, times: Array, data: Array, clip: float = CLIP) -> Any:
    """Rows at ascending ``x`` in grey, with time down and peaks black."""
    limit = float(np.percentile(np.abs(data[data != 0]), clip)) if data.any() else 1.0
    options = {"cmap": "gray_r", "vmin": -limit, "vmax": limit}
    steps = np.diff(x) if len(x) > 1 else np.ones(1)
    if np.ptp(steps) > _UNEVEN * steps.mean():
        image = ax.pcolormesh(x, times, data.T, shading="nearest", rasterized=True, **options)
    else:
        half_trace = steps[0] / 2
        half_sample = (times[1] - times[0]) / 2
        extent = (x[0] - half_trace, x[-1] + half_trace, times[-1] + half_sample, times[0] - half_sample)
        image = ax.imshow(data.T, aspect="auto", extent=extent, **options)
    ax.set_ylim(times[-1], times[0])
    return image


def draw_wiggle(ax: Any, x: float, times: Array, trace: Array, *, fill: bool = True, colour: str = "k") -> None:
    """One trace about ``x``, with its peaks filled."""
    ax.plot(x + trace, times, colour, lw=0.5)
    if fill:
        ax.fill_betweenx(times, x, x + trace, where=trace > 0, interpolate=True, color=colour, lw=0)

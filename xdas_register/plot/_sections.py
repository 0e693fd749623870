"""Gathers as pictures."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xdas_register._core import checks
from xdas_register._core.gather import Gather
from xdas_register._core.names import FLATTENED, Array, GatherLike
from xdas_register._core.panels import Panel
from xdas_register.plot._figure import axis_label, draw_image, draw_wiggle, literal, new_figure
from xdas_register.signal._arrays import ratio
from xdas_register.signal._filters import band_filter
from xdas_register.signal._gain import level_out

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PICKS = {"first_break": ("C3", "first break"), "s_break": ("C1", "S break")}


def one_panel(gather: GatherLike, role: str = "the gather") -> tuple[Gather, Panel]:
    """A gather of one shot and component, in order of its labels or, on one located well, of depth."""
    checked = Gather.of(gather, role)
    if checked.n_panels > 1:
        dim = next(dim for dim in checked.extra_dims if checked.array.sizes[dim] > 1)
        raise ValueError(f"A plot shows one shot and component. Select one first, as in .isel({dim}=0).")
    checked = checked.isel(dict.fromkeys(checked.extra_dims, 0))
    if checked.trace_dim in checked.array.dims:
        checked = checked.isel({checked.trace_dim: np.argsort(_across(checked)[0], kind="stable")})
    return checked, checked.panel()


def _across(gather: Gather) -> tuple[Array, str]:
    depth = gather.per_trace("depth" if gather.has("depth") else np.nan)
    one_hole = not gather.has("segment") or len(np.unique(gather.array["segment"])) == 1
    if one_hole and np.isfinite(depth).all() and len(np.unique(depth)) == gather.n_traces:
        return depth, "depth"
    return gather.labels, gather.trace_dim


def _scaled(data: Array, normalise: bool) -> Array:
    return ratio(data, np.sqrt((data**2).mean(axis=1, keepdims=True))) if normalise else data


def _dress(ax: Any, gather: Gather, picks: bool) -> Axes:
    x, dim = _across(gather)
    if picks and gather.time_dim != "twt" and not gather.has(FLATTENED):
        for name in filter(gather.has, _PICKS):
            ax.plot(x, gather.per_trace(name), ".", ms=2.5, color=_PICKS[name][0], label=_PICKS[name][1])
            ax.legend(loc="lower left", markerscale=3)
    # A two-way axis runs on far beyond the data.
    live = np.flatnonzero(gather.panel().data.any(axis=0) if gather.time_dim == "twt" else False)
    last = max(live[-1], 1) if len(live) else -1
    ax.set(xlabel=axis_label(dim), ylabel=axis_label(gather.time_dim), ylim=gather.times[[last, 0]])
    return ax


def plot_image(
    gather: GatherLike, *, normalise: bool = True, clip: float = 98.0, picks: bool = True, ax: Axes | None = None
) -> Axes:
    """Draw one shot in grey, peaks black, with its picks.

    Parameters
    ----------
    normalise : bool
        Scale each trace to its RMS.
    clip : float
        The percentile of amplitude at which the grey saturates.
    picks : bool
        Show ``first_break`` and ``s_break``.
    ax : Axes, optional

    Examples
    --------
    >>> xdr.examples.simulate_vsp().vertical.vsp.pick_first_breaks().vsp.plot_image().get_xlabel()
    'Depth (m)'
    """
    checked, panel = one_panel(gather)
    ax = ax or new_figure(size=(8, 6))[1]
    draw_image(ax, _across(checked)[0], panel.times, _scaled(panel.data, normalise), clip)
    return _dress(ax, checked, picks)


def plot_wiggles(
    gather: GatherLike,
    *,
    fill: bool = True,
    normalise: bool = True,
    scale: float = 1.0,
    most: int = 120,
    picks: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw one shot as wiggles, or as variable area with the peaks filled.

    Parameters
    ----------
    fill : bool
        Variable area.
    scale : float
        Trace spacings that a large swing takes up.
    most : int
        With more traces than this, only every so many are drawn.
    normalise, picks, ax
        As in ``plot_image``.

    Examples
    --------
    >>> xdr.examples.simulate_vsp().vertical.vsp.plot_wiggles(most=40).get_ylabel()
    'Time (s)'
    """
    checked, panel = one_panel(gather)
    ax, every = ax or new_figure(size=(8, 6))[1], -(-checked.n_traces // checks.count("most", most))
    x, data = _across(checked)[0][::every], _scaled(panel.data[::every], normalise)
    room = scale * (float(np.ptp(x)) / (len(x) - 1) if len(x) > 1 else 1.0)
    swing = float(np.percentile(np.abs(data), 99.5)) or float(np.abs(data).max()) or 1.0
    for place, trace in zip(x, np.clip(data / swing, -2, 2) * room, strict=True):
        draw_wiggle(ax, place, panel.times, trace, fill=fill)
    return _dress(ax, checked, picks)


def plot_bandpass_test(gather: GatherLike, bands: Sequence[Sequence[float]], *, window: float = 0.08) -> Figure:
    """Draw one shot unfiltered and through several bands (four corners in Hz), under an AGC of ``window`` seconds.

    Examples
    --------
    >>> raw = xdr.examples.simulate_vsp().vertical
    >>> len(raw.vsp.plot_bandpass_test([(30, 50, 100, 150), (50, 71, 250, 400)]).axes)
    3
    """
    checked, panel = one_panel(gather)
    pictures = {"Unfiltered": panel.data}
    for band in bands:
        filtered = band_filter(band, panel.dt)(panel.data)
        pictures[f"{', '.join(f'{corner:g}' for corner in band)} Hz"] = filtered
    figure, axes = new_figure(1, len(pictures), size=(3.4 * len(pictures) + 0.6, 6), sharey=True, squeeze=False)
    for ax, (title, data) in zip(axes[0], pictures.items(), strict=True):
        draw_image(ax, _across(checked)[0], panel.times, level_out(data, checked.seconds("window", window) / panel.dt))
        _dress(ax, checked, False).set_title(title)
        ax.label_outer()
    return figure


def draw_stacks(ax: Any, stacks: xr.DataArray, shift: float = 0.0) -> None:
    """Each stack as a group of five traces, as corridor stacks are usually shown."""
    several = "corridor" in stacks.dims
    for k, stack in enumerate(stacks.transpose("corridor", ...) if several else [stacks]):
        panel = one_panel(stack, "the stacks")[1]
        trace = 1.6 * ratio(panel.data[0], np.abs(panel.data).max())
        for copy in range(5):
            draw_wiggle(ax, 7 * k + copy, panel.times - shift, trace)
    labels = (
        [literal(f"{delay:g}" if isinstance(delay, float) else delay) for delay in stacks["corridor"].values.tolist()]
        if several
        else [""]
    )
    ax.set_xticks(7 * np.arange(len(labels)) + 2, labels)
    ax.set_xlabel("Corridor delay (s)" if several else "Stack")


def _draw_errors(ax: Any, stacks: xr.DataArray) -> None:
    """Each stack at its true size, in the colour of its corridor, within two standard errors."""
    rows, errors = (part.variable.squeeze().transpose(..., "twt").values for part in (stacks, stacks["amplitude_std"]))
    for k, (stack, error) in enumerate(zip(np.atleast_2d(rows), np.atleast_2d(errors), strict=True)):
        ax.fill_betweenx(stacks["twt"], stack - 2 * error, stack + 2 * error, color=f"C{k}", alpha=0.3, lw=0)
        ax.plot(stack, stacks["twt"], f"C{k}", lw=0.8)
    ax.axvline(0, color="k", lw=0.5)
    limit = 1.3 * float(np.abs(rows).max()) or 1.0
    ax.set(xlim=(-limit, limit), xlabel="Amplitude\n± 2 std")


def draw_corridors(section: Gather, weights: Sequence[Array], stacks: xr.DataArray) -> Figure:
    """A two-way section with the outlines of its corridors, given as weights in its own order, beside their stacks."""
    checked, panel = section, section.panel()
    widths = (7, 0.6 + 0.6 * len(weights), 2)
    figure, (left, middle, right) = new_figure(1, 3, size=(sum(widths) + 1, 7), sharey=True, width_ratios=widths)
    x = _across(checked)[0]
    draw_image(left, x, panel.times, _scaled(panel.data, True))
    for k, weight in enumerate(weights):
        inside = weight > 0.5
        live = inside.any(axis=1)
        edges = panel.times[inside.argmax(axis=1)], panel.times[::-1][inside[:, ::-1].argmax(axis=1)]
        left.fill_between(x[live], edges[0][live], edges[1][live], facecolor=(f"C{k}", 0.15), edgecolor=f"C{k}")
    draw_stacks(middle, stacks)
    _draw_errors(right, stacks)
    _dress(left, checked, False)
    covered = stacks["twt"].values[(stacks["fold"] > 0).any([dim for dim in stacks.dims if dim != "twt"]).values]
    if len(covered):
        left.set_ylim(
            min(covered[-1] + 0.15 * np.ptp(covered), panel.times[-1]), max(covered[0] - 0.1 * np.ptp(covered), 0)
        )
    return figure

"""Two-way time, and stacks in it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xdas_register._core import checks
from xdas_register._core.errors import warn
from xdas_register._core.gather import Gather
from xdas_register._core.mapping import NUMBER, Output
from xdas_register._core.names import LENGTHS, STACK_COORDS, TWO_WAY, WAVEFIELD, ZERO_PHASE, Array
from xdas_register._core.panels import Panel
from xdas_register._core.steps import noted, step
from xdas_register.signal._arrays import ratio, rise, windows
from xdas_register.signal._cleaning import gauge_in_traces
from xdas_register.signal._fourier import delay_rows, mean_frequency
from xdas_register.signal._shifts import shifted
from xdas_register.vsp._geometry import check_one_leg, in_hole_order, reach
from xdas_register.vsp._halves import warn_of_noise
from xdas_register.vsp._picking.first_breaks import pick_first_breaks
from xdas_register.vsp._stacks.averaging import stack_corridor
from xdas_register.vsp._stacks.deviation import DeviationCheck
from xdas_register.vsp._wavefields.process import process
from xdas_register.vsp._wavefields.separation import remove_event

Weights = Callable[[Array, Array, Array, float], Array]  # (two-way times, two-way first breaks, labels, period)
_CORRIDOR_PERIODS = 8


def two_way_axis(gather: Gather) -> Array:
    """Times from zero to the latest that any trace could reach. Picks may be lazy, so it does not depend on them."""
    gather.require_recorded_time("two-way time")
    picks = gather.coord("first_break", "Two-way time")
    if picks.chunks is None and picks.isnull().all():
        raise ValueError("No trace has a first break. Pick them with .vsp.pick_first_breaks().")
    return gather.dt * np.arange(max(int(np.ceil(2 * gather.times[-1] / gather.dt - 1e-6)), 1) + 1)


@step
def to_two_way_time(gather: Gather) -> xr.DataArray:
    """Delay each trace by its first break, so that reflections from flat beds line up along ``twt``.

    For a source far from the well, use ``correct_moveout``. The coordinate ``first_break_twt`` is twice the pick.

    Examples
    --------
    >>> xdr.examples.simulate_vsp().vertical.vsp.process().vsp.to_two_way_time().dims
    ('depth', 'twt')
    """
    if gather.has(TWO_WAY):
        raise ValueError("The gather is already in two-way time.")
    picks = gather.coord("first_break", "to_two_way_time")
    return shifted(gather, picks, two_way_axis(gather), "twt").assign_coords({TWO_WAY: 2 * picks.variable})


def upgoing(gather: Gather, method: str) -> Gather:
    """The gather without its downgoing wave."""
    checks.one_of("method", method, ("auto", "published"))
    wavefield = gather.array.attrs.get(WAVEFIELD)
    if gather.has(TWO_WAY):
        if wavefield != "upgoing":
            warn(
                "The section is stacked as it is, and nothing says that its downgoing wave is gone. Run process() "
                "before going to two-way time; or, if it is gone, set the attribute wavefield='upgoing'."
            )
        return gather
    if gather.has("fold") or wavefield == "downgoing" or (gather.time_dim == "twt" and wavefield is None):
        raise ValueError(
            "A corridor stack is made from a VSP in recorded time, or from to_two_way_time(); this is neither."
        )
    _check_steep_rays(gather)
    if wavefield == "upgoing":
        return gather
    if method == "auto":
        return Gather.of(process(gather.array))
    picked = gather.array if gather.has("first_break") else pick_first_breaks(gather.array)
    if not gather.is_lazy:
        first = Gather.of(picked).per_trace("first_break").reshape(-1, gather.n_traces)[0]
        check_one_leg(first[in_hole_order(gather)[0]])
    return Gather.of(remove_event(picked, "first_break", traces=11))


def _check_steep_rays(gather: Gather) -> None:
    """Warn where the geometry, if it is at hand, shows that twice the first break is far from the vertical time."""
    known = [gather.array.coords[name] for name in LENGTHS if gather.has(name)]
    placed = gather.has("depth") and (gather.has("offset") or all(map(gather.has, ("x", "y", "source_x", "source_y"))))
    if placed and not any(values.chunks for values in known):
        below, aside = reach(gather, "corridor_stack")
        if np.mean(aside > 0.5 * below) > 0.5:
            warn(
                "The source is far to the side of most receivers, so these two-way times are too late and the "
                "reflections do not line up. Use .vsp.process().vsp.correct_moveout() before stacking."
            )


def _stacked(gather: Gather, corridors: Sequence[Weights], method: str) -> xr.DataArray:
    """The mean in each corridor, along (..., corridor, twt), with its fold and its standard error."""
    there, weighted = gather.has(TWO_WAY), method == "auto"
    twt, labels = gather.times if there else two_way_axis(gather), gather.labels

    gauge = gauge_in_traces(gather)

    def kernel(panel: Panel, two_way: Array, quality: Array) -> dict[str, Any]:
        out, rows = np.zeros((3, len(corridors), len(twt))), panel.good & np.isfinite(two_way) & (quality != 0)
        agreement = np.nan
        if rows.any():
            section, recorded = _section(panel, rows, two_way[rows], twt, there)
            times, period = twt[: recorded.shape[1]], period_after(section, two_way[rows])
            for k, outline in enumerate(corridors):
                corridor = outline(times, two_way[rows], labels[rows], period)
                corridor *= recorded
                stack = stack_corridor(
                    section.data, corridor, two_way[rows] / panel.dt, period / panel.dt, gauge, weighted
                )
                out[:, k, : len(times)] = stack.mean, stack.fold, stack.error
                # A late corridor may well be empty of reflections, so each shot is judged by its best.
                agreement = np.fmax(agreement, stack.agreement)
        return {"stack": out[0], "fold": out[1], "amplitude_std": out[2], "agreement": agreement}

    picks = gather.coord(TWO_WAY) if there else 2 * gather.coord("first_break")
    quality = "first_break_quality" if gather.has("first_break_quality") else 1.0
    sizes = {"corridor": len(corridors), "twt": len(twt)}
    amplitudes = Output(sizes=sizes, amplitudes=True)
    outputs = {"stack": amplitudes, "fold": Output(sizes=sizes), "amplitude_std": amplitudes, "agreement": NUMBER}
    found = gather.map_to_outputs(kernel, outputs, two_way=picks, quality=quality)
    if not gather.is_lazy:
        warn_of_noise(found["agreement"].values.ravel())
    coords = {name: (found[name].dims, found[name].data) for name in STACK_COORDS}
    return found["stack"].assign_coords({"twt": ("twt", twt, {"units": "s"}), **coords})


def _section(panel: Panel, rows: Array, two_way: Array, twt: Array, there: bool) -> tuple[Panel, Array]:
    """Some rows in two-way time, as far as the longest reaches; and which of their samples were recorded."""
    data = panel.data if rows.all() else panel.data[rows]
    ends = twt[len(twt) - 1 - np.argmax(data[:, ::-1] != 0, axis=1)] if there else panel.times[-1] + two_way / 2
    length = min(int(np.searchsorted(twt, ends.max())) + 1, len(twt))
    data = data[:, :length] if there else delay_rows(data, (panel.t0 + two_way / 2) / panel.dt, length)
    return Panel(data, rows[rows], 1.0, panel.dt, twt[0]), twt[:length] <= ends[:, None]


def period_after(section: Panel, two_way: Array) -> float:
    """The period of a two-way section in seconds, from the stretch after its first breaks, where noise is weakest."""
    every = slice(None, None, max(len(two_way) // 64, 1))
    starts = np.round((two_way[every] - section.t0) / section.dt).astype(int)
    return 1 / mean_frequency(windows(section.data[every], starts, max(section.data.shape[1] // 4, 2)), section.dt)


def strip(
    gather: Gather,
    delay: float | None,
    width: float | None,
    traces: int | DeviationCheck | None,
    taper: float | None,
    notes: list[str],
) -> Weights:
    """A corridor that follows the first breaks."""
    if width is not None and traces is not None:
        raise ValueError("Give the corridor's width either in seconds or in traces.")
    for name, value in (("delay", delay), ("taper", taper)):
        gather.seconds(name, value or 0, or_zero=True)
    if width is not None and width != np.inf:
        gather.seconds("width", width)
    count = traces.traces if isinstance(traces, DeviationCheck) else traces
    if count is not None:
        checks.count("traces", count, least=2)
    zero_phase, every = bool(gather.array.attrs.get(ZERO_PHASE)), gather.labels

    def weights(twt: Array, first: Array, labels: Array, period: float) -> Array:
        start = delay if delay is not None else 0.0 if zero_phase else period
        if count is not None:
            # Bad traces count towards the width, so their share of the hole is made up.
            covered = np.count_nonzero((every >= labels.min()) & (every <= labels.max()))
            length = np.ptp(first) / max(covered - 1, 1) * (count - 1)
        else:
            length = width or _CORRIDOR_PERIODS * period
        edge = min(period if taper is None else taper, length / 2)
        notes.append(f"corridor from {start:.4g} to {start + length:.4g} s after the first breaks, taper {edge:.3g} s")
        opening = rise(twt, first + start, edge)
        if np.isfinite(length):
            opening *= rise(-twt, -(first + start + length), edge)
        return opening

    return weights


def _finished(stack: xr.DataArray, original: Gather, used: Gather, notes: list[str]) -> xr.DataArray:
    if not used.is_lazy and not stack["fold"].any():
        warn("The corridor holds no samples, so the stack is empty. Check its delay and width, in seconds.")
    done = [] if used is original else ["first picked as needed and removed the downgoing wave"]
    return noted(stack, "; ".join(done + notes[:1])) if done or notes else stack


@step
def corridor_stack(
    gather: Gather,
    *,
    delay: float | None = None,
    width: float | None = None,
    traces: int | DeviationCheck | None = None,
    taper: float | None = None,
    method: Literal["auto", "published"] = "auto",
) -> xr.DataArray:
    """Stack, in two-way time, the corridor just after the first breaks, where there are only primaries.

    Each trace is weighted by one over its misfit to the others, so noisy ones count for little; those whose pick has
    quality 0 are left out. A gather that still has its downgoing wave is first picked and processed.

    Parameters
    ----------
    delay : float, optional
        Seconds from the first breaks to the corridor. By default 0 for deconvolved data, else one period.
    width : float, optional
        Seconds; by default eight periods. ``np.inf`` keeps everything below.
    traces : int or DeviationCheck, optional
        The width as a number of traces, or the widest that ``check_deviation`` allows.
    taper : float, optional
        Seconds of half cosine inside each edge; by default one period.
    method : "auto" or "published"
        With "published", as in Dietiker and White (2007), all traces count alike, and a raw gather loses its downgoing
        wave by an 11-trace median along the picks and nothing else.

    Returns
    -------
    DataArray or Dataset
        The stack along ``twt``. Its coordinate ``fold`` counts the traces at each time, and the stack is zero where
        that is. ``amplitude_std`` is its standard error, from how the traces in the corridor disagree.

    Warns
    -----
    UserWarning
        If the stack is no more than noise. After ``process`` that warning comes from there, where it is judged before
        the f-k step has made the noise look alike from trace to trace.

    Examples
    --------
    >>> well = xdr.examples.simulate_vsp()
    >>> stack = well.vertical.vsp.process().vsp.corridor_stack()
    >>> peaks = stack.interp(twt=well.truth.reflector_twt[:5])
    >>> bool((np.sign(peaks) == np.sign(well.truth.coefficient[:5])).all())
    True
    """
    up, notes = upgoing(gather, method), list[str]()
    stack = _stacked(up, [strip(up, delay, width, traces, taper, notes)], method)
    return _finished(stack.isel(corridor=0), gather, up, notes)


@step
def corridor_stacks(
    gather: Gather,
    delays: Sequence[float],
    *,
    width: float | None = None,
    traces: int | DeviationCheck | None = None,
    taper: float | None = None,
    method: Literal["auto", "published"] = "auto",
) -> xr.DataArray:
    """Several corridor stacks at once, along ``corridor``. Later corridors see further from the hole.

    Parameters
    ----------
    delays : list of float
        Seconds from the first breaks to each corridor; they label the result.
    width, traces, taper, method
        As in ``corridor_stack``.

    Examples
    --------
    >>> up = xdr.examples.simulate_vsp().vertical.vsp.process()
    >>> up.vsp.corridor_stacks([0.05, 0.1, 0.15], traces=40).dims
    ('corridor', 'twt')
    """
    if np.ndim(delays) != 1 or not len(delays):
        raise ValueError(f"delays is a list of seconds; got {delays!r}.")
    up, notes = upgoing(gather, method), list[str]()
    stacks = _stacked(up, [strip(up, delay, width, traces, taper, notes) for delay in delays], method)
    return _finished(
        stacks.assign_coords(corridor=("corridor", np.asarray(delays, float), {"units": "s"})), gather, up, notes
    )


@step
def whole_stack(
    gather: Gather,
    *,
    delay: float | None = None,
    taper: float | None = None,
    method: Literal["auto", "published"] = "auto",
) -> xr.DataArray:
    """Stack everything below the first breaks, multiples included. The parameters are those of ``corridor_stack``.

    Examples
    --------
    >>> round(float(xdr.examples.simulate_vsp().vertical.vsp.whole_stack().fold.max()))
    188
    """
    up, notes = upgoing(gather, method), list[str]()
    return _finished(
        _stacked(up, [strip(up, delay, np.inf, None, taper, notes)], method).isel(corridor=0), gather, up, notes
    )


@step
def polygon_stack(
    gather: Gather, polygon: ArrayLike, *, taper: float = 0.01, method: Literal["auto", "published"] = "auto"
) -> xr.DataArray:
    """Stack what lies inside a polygon drawn on the two-way section.

    Parameters
    ----------
    polygon : rows of (trace label, two-way seconds)
        Its corners, in order round it.
    taper, method
        As in ``corridor_stack``.

    Examples
    --------
    >>> up = xdr.examples.simulate_vsp().vertical.vsp.process()
    >>> up.vsp.polygon_stack([(160, 0.06), (1115, 0.37), (1115, 0.47), (160, 0.16)]).dims
    ('twt',)
    """
    corners = np.asarray(polygon, float)
    if corners.ndim != 2 or corners.shape[1] != 2 or len(corners) < 3 or not np.isfinite(corners).all():
        raise ValueError("polygon is three or more rows of (trace label, two-way seconds).")
    edge, up = gather.seconds("taper", taper, or_zero=True), upgoing(gather, method)
    (x0, t0), (x1, t1) = corners.T, np.roll(corners, -1, axis=0).T

    def weights(twt: Array, first: Array, labels: Array, period: float) -> Array:
        out = np.zeros((len(labels), len(twt)), np.float32)
        # A trace on the polygon's last side is nudged inside it.
        for row, x in zip(out, np.where(labels == x0.max(), labels - 1e-9 * np.ptp(x0), labels), strict=True):
            crossed = (x0 <= x) != (x1 <= x)
            times = np.sort((t0 + (t1 - t0) * ratio((x - x0) * np.sign(x1 - x0), np.abs(x1 - x0)))[crossed])
            row += (rise(twt, times[::2], edge) * rise(-twt, -times[1::2], edge)).sum(axis=0)
        return out

    return _finished(_stacked(up, [weights], method).isel(corridor=0), gather, up, [])

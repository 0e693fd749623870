"""Taking waves apart by their moveout."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from xdas_register._core import checks
from xdas_register._core.errors import warn
from xdas_register._core.gather import Gather
from xdas_register._core.names import WAVEFIELD, Array, GatherLike, Picks
from xdas_register._core.panels import Panel
from xdas_register._core.steps import step, with_history
from xdas_register.signal._arrays import ramp, rise, running_line
from xdas_register.signal._fk import reject
from xdas_register.signal._fourier import delay_rows, mean_frequency
from xdas_register.signal._median import checked_width
from xdas_register.vsp._events import event_along, median_width
from xdas_register.vsp._geometry import in_hole_order

_MIRRORED_PERIODS = 6.0  # of moveout


def picked_rows(panel: Panel, picks: Array, order: slice | Array) -> tuple[Array, Array]:
    """The good rows that have a pick, in order along the hole, and their picks in samples."""
    rows = np.arange(len(picks))[order]
    rows = rows[panel.good[rows] & np.isfinite(picks[rows])]
    return rows, (picks[rows] - panel.t0) / panel.dt


@step
def remove_event(
    gather: Gather,
    along: Picks | None = None,
    *,
    velocity: float | None = None,
    traces: int = 11,
    window: tuple[float, float] | None = None,
    taper: float = 0.005,
) -> xr.DataArray:
    """Remove what runs parallel to a curve: flatten on it, subtract the median across traces, and shift back.

    Parameters
    ----------
    along : "first_break" (the default), "s_break", "horizontal", or seconds for each trace
    velocity : float, optional
        In place of ``along``: m/s, positive for a wave that goes down the hole.
    traces : int
        Width of the median; odd.
    window : (start, end), optional
        Seconds from the curve within which to subtract. A horizontal curve lies at time zero, and that of a
        velocity passes depth zero then.
    taper : float
        Seconds over which the window opens and closes, inside its ends.

    Examples
    --------
    >>> picked = xdr.examples.simulate_vsp().vertical.vsp.pick_first_breaks()
    >>> bool(picked.vsp.remove_event("first_break").std() < 0.5 * picked.std())
    True
    """
    width, (order, _) = checked_width(traces), in_hole_order(gather)
    if velocity is not None:
        if along is not None or not checks.finite("velocity", velocity, "m/s"):
            raise ValueError("Give either along, or a velocity in m/s that is not zero.")
        curve: Any = gather.positions("Removal along a velocity") / velocity
        if np.ptp(curve) > 20 * gather.n_samples * gather.dt:
            raise ValueError(f"At {velocity:g} m/s a wave takes {np.ptp(curve):.0f} s to cross the gather. Give m/s.")
    else:
        along = "first_break" if along is None else along
        curve = 0.0 if isinstance(along, str) and along == "horizontal" else gather.times_of(along, "remove_event")
    if window is not None and not (np.shape(window) == (2,) and window[0] < window[1]):
        raise ValueError(f"window is (start, end), in seconds from the curve; got {window!r}.")
    if any(np.isfinite(end) and abs(end) > 5 * np.ptp(gather.times) for end in (() if window is None else window)):
        warn(f"The window {window} is far longer than the record. Is it in ms? Give seconds.")
    taper = gather.seconds("taper", taper, or_zero=True)

    def kernel(panel: Panel, line: Array) -> Array:
        out, (rows, picks) = panel.data.copy(), picked_rows(panel, line, order)
        if len(rows):
            event = event_along(out[rows], picks, width)
            if window is not None:
                event *= rise(panel.times, line[rows] + window[0], taper) * rise(
                    -panel.times, -line[rows] - window[1], taper
                )
            out[rows] -= event
        return out

    result = gather.map(kernel, line=curve)
    return result.assign_attrs({WAVEFIELD: "upgoing"} if isinstance(along, str) and along == "first_break" else {})


def downgoing_wave(
    data: Array, first: Array, period: float, width: int | None = None, *, zero_phase: bool = False
) -> Array:
    """The downgoing P wave of good rows in hole order."""
    # Over the median's width an upgoing wave must slip by a few periods, or some of it is taken for downgoing.
    width = width or median_width(first, -first, 4 * period)
    return event_along(data, first, width, (-period, period) if zero_phase else (-period / 4, 1.5 * period))


def upgoing_wave(left: Array, first: Array, period: float) -> Array:
    """What lines up in two-way time, after the first arrival."""
    wave = event_along(left, -first, median_width(first, -first, 2 * period))
    wave *= rise(np.arange(left.shape[1]), first, period / 4)
    return wave


def upgoing_only(data: Array, first: Array, rows: Array, period: float) -> Array:
    """Good rows, at their places ``rows`` among all, without anything that moves the way the first breaks do.

    The f-k fan is laid in two-way time, where reflections are flat, so that they pass even where they are aliased.
    """
    dip = float(np.polyfit(rows, first, 1)[0])  # samples a trace
    smooth = running_line(first, 5, rows.astype(float))
    # Straight first breaks come from steep rays. Then nothing goes up more than 2.5 times as slowly but noise.
    vertical = abs(dip) > 0.8 * np.quantile(np.abs(np.gradient(smooth, rows)), 0.85)
    delays = smooth - smooth.min() + 8
    # The section is mirrored at its ends, so that reflections do not fade there. A mirror longer than the distance
    # over which the filter mixes traces would only cost time.
    count = np.ptp(rows) + 1
    mirrored = min(count - 1, max(min(count // 4, round(_MIRRORED_PERIODS * period / max(abs(dip), 1e-9))), 24))
    source = np.full(count, -1)
    source[rows - rows[0]] = np.arange(len(rows))
    source = np.pad(source, mirrored, "reflect")
    good = source >= 0
    section = delay_rows(data, delays, data.shape[1] + int(delays.max()) + 9)[source]
    section[~good] = 0

    def mask(k: Array, f: Array) -> Array:
        # What was level in recorded time now dips as the first breaks did; reject from there on.
        level = np.maximum(abs(dip) * f[:, None], 4 / len(good))
        across = np.sign(dip) * k / level
        return (1 - ramp((across - 0.6) / 0.6)) * (ramp(across + 2.5) if vertical else 1)

    reject(Panel(section, good, 1.0, 1.0, 0.0), 1.0, mask, out=section)
    section = section[mirrored + rows - rows[0]]
    return delay_rows(section, -delays, data.shape[1])


def separate(gather: GatherLike, *, traces: int | None = None) -> xr.Dataset:
    """Split a picked gather into its downgoing P wave and the rest, which add up to it.

    Parameters
    ----------
    traces : int, optional
        Width of the median; odd. By default, as many as it takes an upgoing wave to slip by four periods.

    Returns
    -------
    Dataset
        ``downgoing`` and ``upgoing``.

    Examples
    --------
    >>> waves = xdr.examples.simulate_vsp().vertical.vsp.pick_first_breaks().vsp.separate()
    >>> list(waves)
    ['downgoing', 'upgoing']
    """
    checked, width = Gather.of(gather), None if traces is None else checked_width(traces)
    order, _ = in_hole_order(checked)

    def kernel(panel: Panel, first_break: Array) -> Array:
        out, (rows, first) = np.zeros_like(panel.data), picked_rows(panel, first_break, order)
        if len(rows):
            out[rows] = downgoing_wave(panel.data[rows], first, 1 / mean_frequency(panel.data[rows], 1.0), width)
        return out

    down = checked.map(kernel, first_break=checked.times_of("first_break", "separate"))
    up = down.copy(data=checked.map(lambda panel: panel.data).data - down.data)
    waves = {"downgoing": down, "upgoing": up}
    return xr.Dataset(
        {k: with_history(v.assign_attrs({WAVEFIELD: k}), f"separate(traces={traces})") for k, v in waves.items()}
    )

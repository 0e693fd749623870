"""Picking the direct S wave."""

from __future__ import annotations

import numpy as np
import xarray as xr

from xdas_register._core.gather import Gather
from xdas_register._core.mapping import NUMBER_A_TRACE
from xdas_register._core.names import Array, Picks
from xdas_register._core.panels import Panel
from xdas_register._core.steps import step
from xdas_register.signal._arrays import fill_gaps, ratio, rise, unit_rows, windows
from xdas_register.signal._arrivals.onsets import onset_of_pulse
from xdas_register.signal._editing import bad_rows
from xdas_register.signal._fourier import delay_rows, mean_frequency
from xdas_register.signal._hum import without_hum
from xdas_register.vsp._events import event_along, median_width, strongest_event, tightened
from xdas_register.vsp._geometry import in_hole_order
from xdas_register.vsp._picking.first_breaks import checked_guide, pick_first_breaks, shared_by_components, with_picks

_VP_OVER_VS = (1.4, 3.2)
_FEWEST_TRACES = 8
_UNGUIDED_REACH = 2.5  # periods either side of the event's strongest part, within which its onset lies
_LATER_THAN_P = 1.2  # times the P time, at least; anything sooner is the P wave's coda
_NO_S_WAVE = "No S wave stands out after the P wave. Try a horizontal component or a guide, or assign your own picks."


@step
def pick_s_breaks(gather: Gather, *, guide: Picks | None = None, window: float = 0.02) -> xr.DataArray:
    """Pick the direct S wave: the clearest event at 1.4 to 3.2 times the P time. First breaks are picked if need be.

    Adds ``s_break`` and ``s_break_quality``. Components share the picks of the clearest one.

    Parameters
    ----------
    guide, window
        As in ``pick_first_breaks``; the guide gives the event's shape, for S waves that do not follow the P times.

    Raises
    ------
    NoMatchError
        If there is no such event.

    Examples
    --------
    >>> well = xdr.examples.simulate_vsp()
    >>> bool(abs(well.vertical.vsp.pick_s_breaks().s_break - well.truth.s_break).median() < 0.002)
    True
    """
    gather.require_recorded_time("picking")
    picked = gather if gather.has("first_break") else Gather.of(pick_first_breaks(gather.array))
    curve, window = checked_guide(gather, guide, window)
    order, back = in_hole_order(gather)

    def kernel(panel: Panel, first_break: Array, rough: Array) -> dict[str, Array]:
        data = without_hum(panel)[0][order]
        good = ~bad_rows(data, panel.good[order]) & np.isfinite(first_break[order])
        first = (first_break[order] - panel.t0) / panel.dt
        guided = (fill_gaps(rough[order], np.isfinite(rough[order])) - panel.t0) / panel.dt
        time, quality = np.full(len(data), np.nan), np.zeros(len(data))
        if good.sum() >= _FEWEST_TRACES and (
            found := _s_wave(data[good], first[good], guided[good], window / panel.dt)
        ):
            time[good], quality[good] = panel.t0 + found[0] * panel.dt, found[1]
            if np.median(time[good]) <= _LATER_THAN_P * np.median(first_break[order][good]):
                good[:] = False
        return {"time": fill_gaps(time, good)[back], "quality": (quality * good)[back]}

    columns = {"time": NUMBER_A_TRACE, "quality": NUMBER_A_TRACE}
    found = picked.map_to_outputs(kernel, columns, first_break="first_break", rough=curve)
    return with_picks(picked, "s_break", shared_by_components(picked, found), _NO_S_WAVE)


def _s_wave(rows: Array, first: Array, guide: Array, window: float) -> tuple[Array, Array] | None:
    """The onset and quality of the event near the guide or, where that is NaN, of the clearest at S-wave moveout."""
    period = 1 / mean_frequency(rows, 1.0)
    width = median_width(first, _VP_OVER_VS[0] * first, 1.5 * period)
    left = rows - event_along(rows, first, width, (0, 1.5 * period))
    left *= rise(np.arange(rows.shape[1]), first + period, period / 2)
    if np.isfinite(guide).all():
        curve, reach = guide, window
    elif found := strongest_event(left, first, period, _VP_OVER_VS):
        curve, reach = found[0], _UNGUIDED_REACH * period
    else:
        return None
    curve = tightened(left, curve, 1.5 * period)
    lead = round(reach + 3 * period)
    start = np.round(curve - lead).astype(int)
    cut = unit_rows(delay_rows(windows(left, start, 2 * lead), start + lead - curve))
    stack = np.median(cut, axis=0)
    onset = onset_of_pulse(stack, lead - reach, lead + reach)
    return curve + onset - lead, np.clip(ratio(cut @ stack, np.sqrt(stack @ stack)), 0, 1)

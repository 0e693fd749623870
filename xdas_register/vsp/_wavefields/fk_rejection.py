"""Rejecting, by f-k, what is left of downgoing waves. Times are in samples, and rows in order along the hole."""

from __future__ import annotations

from functools import partial

import numpy as np

from xdas_register._core.names import Array
from xdas_register._core.panels import Panel
from xdas_register.signal._arrays import ramp, running_line
from xdas_register.signal._fk import reject
from xdas_register.signal._fourier import delay_rows
from xdas_register.vsp._events import LEAST_MOVEOUT, delayed_without_loss

_SMOOTHING_ROWS = 5  # either side; jitter in the picks would roughen the reflections that they line up
_STEEPEST = 0.85  # the quantile of the first breaks' local dips that stands for their steepest
_STRAIGHT = 0.8  # of that steepest dip; first breaks whose overall dip is more than this are straight

# The fan, in dips over that of the first breaks. In two-way time reflections are at 0 and the direct wave at 2.
_FAN_START = 0.6  # rejection starts here,
_FAN_TAPER = 0.6  # and is complete this much further on
_SLOWEST_UPGOING = 2.5  # on the other side it is complete here, if rays are steep
_FINEST_WAVENUMBER = 4  # cycles across the section; at low frequencies a narrower fan would not be resolved

# The mirror at each end of the section
_MIRRORED_PERIODS = 6.0  # of moveout,
_MIRRORED_PARTS = 4  # but at most one of so many parts of the section,
_FEWEST_MIRRORED = 24  # and at least so many rows

_GAP = -1  # in place of a row's number, where a trace was left out


def upgoing_only(data: Array, first: Array, rows: Array, period: float) -> Array:
    """Good rows, at their places ``rows`` among all, without anything that moves the way the first breaks do.

    The f-k fan is laid in two-way time, where reflections are flat, so that they pass even where they are aliased.
    """
    dip = float(np.polyfit(rows, first, 1)[0])  # samples a trace
    smooth_first = running_line(first, _SMOOTHING_ROWS, rows.astype(float))
    # Straight first breaks come from steep rays. Then nothing goes up much more slowly than they go down but noise.
    steep_rays = abs(dip) > _STRAIGHT * np.quantile(np.abs(np.gradient(smooth_first, rows)), _STEEPEST)
    mirrored = _mirrored_rows(np.ptp(rows) + 1, dip, period)
    layout = np.pad(_with_gaps(rows), mirrored, "reflect")
    good = layout != _GAP

    section, delays = delayed_without_loss(data, smooth_first - smooth_first.min())
    section = section[layout]
    section[~good] = 0
    fan = partial(_fan, dip=dip, traces=len(layout), steep_rays=bool(steep_rays))
    reject(Panel(section, good, scale=1.0, dt=1.0, t0=0.0), 1.0, fan, out=section)
    section = section[mirrored + rows - rows[0]]
    return delay_rows(section, -delays, data.shape[1])


def _with_gaps(rows: Array) -> Array:
    """For each trace from the first good one to the last, its number among the good rows."""
    layout = np.full(np.ptp(rows) + 1, _GAP)
    layout[rows - rows[0]] = np.arange(len(rows))
    return layout


def _mirrored_rows(traces: int, dip: float, period: float) -> int:
    """How many rows are mirrored at each end of the section, so that reflections do not fade there.

    A mirror longer than the distance over which the filter mixes traces would only cost time.
    """
    mixed = round(_MIRRORED_PERIODS * period / max(abs(dip), LEAST_MOVEOUT))
    wanted = max(min(traces // _MIRRORED_PARTS, mixed), _FEWEST_MIRRORED)
    return min(traces - 1, wanted)


def _fan(wavenumbers: Array, frequencies: Array, *, dip: float, traces: int, steep_rays: bool) -> Array:
    """The share that is kept of each (frequency, wavenumber)."""
    # What was level in recorded time dips in two-way time as the first breaks did; reject from there on.
    first_break_wavenumber = np.maximum(abs(dip) * frequencies[:, None], _FINEST_WAVENUMBER / traces)
    relative_dip = np.sign(dip) * wavenumbers / first_break_wavenumber
    kept = 1 - ramp((relative_dip - _FAN_START) / _FAN_TAPER)
    return kept * ramp(relative_dip + _SLOWEST_UPGOING) if steep_rays else kept

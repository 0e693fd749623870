"""S and tube waves: finding them by their moveout, and subtracting them."""

from __future__ import annotations

import numpy as np
import xarray as xr

from xdas_register._core.gather import Gather
from xdas_register._core.names import WAVEFIELD, Array
from xdas_register._core.panels import Panel
from xdas_register._core.steps import map_with_note, step
from xdas_register.signal._arrays import ratio, rise, windows
from xdas_register.signal._fourier import mean_frequency
from xdas_register.vsp._events import event_along, median_width, strongest_event, tightened
from xdas_register.vsp._geometry import along_hole, in_hole_order
from xdas_register.vsp._wavefields.separation import downgoing_wave, picked_rows

_SLOWER = (1.3, 7.0)  # P velocity over that of S and tube waves
_SAME_SPEED = 0.05  # a tube wave comes back up within this share of the speed at which it went down
_MOST_WAVES = 6
_STRONG = 0.4  # of the largest swing on a trace
_WIDE_SLIP = 16.0  # periods by which two waves part over a wide median, on average; near the surface it is far fewer
_ROUNDS = 2
_LEAD = 6.0  # periods ahead of a wave's strongest part, from which it is subtracted,
_TAIL = 14.0  # and after it, until which


def slow_waves(
    left: Array, first: Array, place: Array, period: float, whole: Array | None = None, zero_phase: bool = False
) -> tuple[Array, list[Array]]:
    """The S and tube waves in data that are ``left`` without their downgoing P wave, and the curve of each.

    Where a strong one runs nearly parallel to the P wave, as near the surface, part of it has gone with that wave.
    Given the ``whole`` data, the two are then estimated in turn, by medians wide enough to tell them apart.
    """
    waves, curves = _found(left, first, place, period)
    if whole is None or not curves or np.median(ratio(np.ptp(waves, axis=1), np.ptp(whole, axis=1))) < _STRONG:
        return waves, curves
    width = max(median_width(first, curve, _WIDE_SLIP * period) for curve in curves)
    for _ in range(_ROUNDS):
        left = whole - downgoing_wave(whole - waves, first, period, width, zero_phase=zero_phase)
        waves = left.copy()
        for curve in curves:
            _subtract_along(left, curve, first, period, median_width(first, curve, _WIDE_SLIP * period))
        waves -= left
    return waves, curves


def _found(left: Array, first: Array, place: Array, period: float) -> tuple[Array, list[Array]]:
    """Find the most coherent slow wave, take it out, and go on until there is none."""
    # S waves follow the P times. Tube waves run at one speed along the hole, whatever the source's offset.
    straight = (place - place[0]) * (first[-1] - first[0]) / (place[-1] - place[0] or 1)
    searches = [(straight, _SLOWER)] + ([(first, _SLOWER)] if np.ptp(straight - first) > period / 4 else [])
    rest, curves = left.copy(), list[Array]()
    for _ in range(_MOST_WAVES):
        found = [strongest_event(rest, first, 1.5 * period, ratios, shape) for shape, ratios in searches]
        if not any(found):
            break
        curve = tightened(rest, max(filter(None, found), key=lambda event: event[1])[0], 1.5 * period)
        _subtract_along(rest, curve, first, period)
        curves.append(curve)
        # Only at the speed of a downgoing wave is an upgoing one looked for, or a reflection might be taken for it.
        if (slower := _slower_by(curve, first)) > _SLOWER[0]:
            searches.append((-straight, (slower * (1 - _SAME_SPEED), slower * (1 + _SAME_SPEED))))
    return np.subtract(left, rest, out=rest), curves


def _slower_by(curve: Array, first: Array) -> float:
    """How many times the P wave's time a wave takes to cross the rows; negative if it goes the other way."""
    return float((curve[-1] - curve[0]) / (first[-1] - first[0] or np.inf))


def _subtract_along(rest: Array, curve: Array, first: Array, period: float, least_width: int = 1) -> None:
    """Take the median along a curve out of the rows, within a window about it and at each row's own strength."""
    seen = np.flatnonzero((curve >= 0) & (curve < rest.shape[1]))
    starts = np.round(curve[seen] - _LEAD * period).astype(int)
    length = round((_LEAD + _TAIL) * period)
    width = max(median_width(curve[seen], -first[seen], 5 * period), least_width)
    wave = event_along(windows(rest[seen], starts, length), curve[seen] - starts, width, (-1.5 * period, 1.5 * period))
    wave *= rise(np.arange(length), 0.0, 2 * period) * rise(-np.arange(length), -length, 4 * period)
    for row, start, part in zip(seen, starts, wave, strict=True):
        target = rest[row, max(start, 0) : start + length]
        target -= part[max(-start, 0) :][: len(target)]


def describe(curves: list[Array], first: Array) -> str:
    """The slow waves, for ``history``."""
    ratios = [_slower_by(curve, first) for curve in curves]
    listed = ", ".join(f"{abs(slower):.2f}{' (upgoing)' * (slower < 0)}" for slower in ratios)
    return f"slow waves at {listed} times the P time" if curves else "no slow waves found"


@step
def remove_slow_waves(gather: Gather) -> xr.DataArray:
    """Find S waves, and tube waves down and up, by their moveout, and subtract them. Without any, nothing changes.

    The gather needs ``first_break``. Its downgoing P wave, if still there, stays.

    Examples
    --------
    >>> picked = xdr.examples.simulate_vsp().vertical.vsp.remove_hum().vsp.pick_first_breaks()
    >>> print(picked.vsp.remove_slow_waves().attrs["history"].splitlines()[-1])
    remove_slow_waves(): slow waves at ... times the P time
    """
    (order, _), place = in_hole_order(gather), along_hole(gather)
    separated = gather.array.attrs.get(WAVEFIELD) == "upgoing"

    def kernel(panel: Panel, first_break: Array) -> tuple[Array, str]:
        out, (rows, first) = panel.data.copy(), picked_rows(panel, first_break, order)
        if len(rows) >= 8:
            period = 1 / mean_frequency(out[rows], 1.0)
            left = out[rows] if separated else out[rows] - downgoing_wave(out[rows], first, period)
            waves, curves = slow_waves(left, first, place[rows], period, None if separated else out[rows])
            out[rows] -= waves
            return out, describe(curves, first)
        return out, ""

    return map_with_note(gather, kernel, first_break=gather.times_of("first_break", "remove_slow_waves"))

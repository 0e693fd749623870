"""Lining up the pulses of a strip with each other, and pooling what is read on them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from xdas_register._core.names import Array
from xdas_register.signal._arrays import odd_above, peak_position, ratio, row_dot, unit_rows
from xdas_register.signal._arrivals.grid import FEWEST_DENSE
from xdas_register.signal._arrivals.paths import best_path
from xdas_register.signal._arrivals.strip import MAIN_LOBES, Strip
from xdas_register.signal._median import running_median
from xdas_register.signal._smoothing import levelled, smoothed

_ALIKE = 0.9  # correlation, below which a pulse is too faint to tell its sign
_FLIP = 0.2  # half a cycle off, a pulse correlates this much less than it does turned over
_CLEAR = 30.0  # squared signal-to-noise ratio beyond which a pulse has no more say
_SHIFT_TOLL = 12.0  # for moving a period from one pulse to the next, in that same unit
_PILOT_SHARE = 1 / 8  # of the line, in the stack with which a pulse is compared
_FEWEST_IN_PILOT = 5  # pulses, so that a pulse is not compared mostly with itself
_LEAST_WEIGHT = 1e-3  # of a pulse in a pilot, so that a stretch where none is seen still has one
_WIDE_LAG = 0.6  # periods either way: just past the next lobe, which is where a pulse fits if it is turned over
_NARROW_LAG = 0.25  # the same once each pulse is on its cycle
_PEAK_DIVISOR = 6  # a correlation's peak is read within a period divided by this of the best path, so on its cycle
_LEAST_SIGNAL = 0.1  # squared signal-to-noise ratio of a pulse that is no louder than its noise
_BEND_DIVISOR = 60  # true times are taken to bend by at least a period divided by this, from pulse to pulse
_STEP_DIVISOR = 300  # the same for the steps in an offset, which are smaller once the pulses are lined up
_UNSEEN = 100  # times the variance, for a reading where the arrival was not seen
_SHAPE = (-0.5, 1)  # periods from the onset, within which shapes are compared
_PULSES_COMPARED = 5  # of which two may be odd without moving their median
_SAME_SHAPE = 0.98  # correlation with their median, at which a pulse has its onset where they have theirs
_CLEAR_ALONE = 10.0  # peak over noise, above which the odd pulse of another shape is read by itself


def lined_up(strip: Strip, window: tuple[float, float]) -> Strip:
    """The strip with its pulses moved to match their neighbours' stack within a ``window`` of periods.

    A clear pulse goes where it correlates best. A faint one keeps to the cycle, and the trend, of those beside it.
    Horizontal geophones change sign from level to level: a pulse is turned over if it then fits clearly better.
    """
    if len(strip.shift) < 2:
        return strip
    clarity = np.minimum(strip.clarity(window) ** 2, _CLEAR)
    strip = _matched_to_pilots(strip, window, clarity, _WIDE_LAG, _principal_pilots)
    strip = _matched_to_pilots(strip, window, clarity, _WIDE_LAG, _local_pilots)
    return _matched_to_pilots(strip, window, clarity, _NARROW_LAG, _local_pilots)


def _matched_to_pilots(
    strip: Strip, window: tuple[float, float], clarity: Array, lag: float, pilots_of: Callable[[Array, Array], Array]
) -> Strip:
    """One pass, which moves each pulse by up to ``lag`` periods, and may turn it over."""
    start, stop = window
    pulses = unit_rows(strip.cut(strip.narrow, start, stop))
    weight = np.where(strip.seen, clarity, 0) + _LEAST_WEIGHT
    pilots = pilots_of(pulses, pulses * weight[:, None])
    match = correlations(strip.cut(strip.narrow, start - lag, stop + lag), pilots)
    turned_over = np.where(match < -_ALIKE, -match - _FLIP, -1)
    path = best_path(np.maximum(match, turned_over) * clarity[:, None], _SHIFT_TOLL / strip.period)
    sign = np.where(match[np.arange(len(path)), path] < -_ALIKE, -1, 1)
    near_path = np.abs(np.arange(match.shape[1]) - path[:, None]) <= strip.period / _PEAK_DIVISOR
    peak = peak_position(np.where(near_path, match * sign[:, None], -1))
    move = peak + strip.count(start - lag) - strip.count(start)
    return _moved(replace(strip, sign=strip.sign * sign), move, clarity)


def _principal_pilots(pulses: Array, weighted: Array) -> Array:
    """One pilot for every pulse: their first principal component, which their signs do not cancel."""
    _, components = np.linalg.eigh(weighted.T @ pulses)
    principal = components[:, -1]
    return np.broadcast_to(principal * np.sign(weighted.sum(axis=0) @ principal or 1), pulses.shape)


def _local_pilots(pulses: Array, weighted: Array) -> Array:
    """A pilot for each pulse: the stack of those around it."""
    from scipy.ndimage import uniform_filter1d

    width = odd_above(max(int(len(pulses) * _PILOT_SHARE), _FEWEST_IN_PILOT))
    return unit_rows(uniform_filter1d(weighted, width, axis=0, mode="mirror"))


def correlations(pulses: Array, pilots: Array) -> Array:
    """The correlation coefficient of each pilot with its longer pulse, at every lag."""
    slid = np.lib.stride_tricks.sliding_window_view(pulses, pilots.shape[1], axis=1)
    return ratio(np.einsum("klt,kt->kl", slid, pilots), np.sqrt(row_dot(slid, slid)))


def _moved(strip: Strip, move: Array, clarity: Array) -> Strip:
    """The strip with measured moves applied, each as far as its noise allows."""
    # A phase error of one radian goes with a signal-to-noise ratio of one. Clear pulses are taken as exact.
    variance = (strip.period / (2 * np.pi)) ** 2 * (ratio(1, np.maximum(clarity - 1, _LEAST_SIGNAL)) - 1 / _CLEAR)
    measured = strip.times * strip.fine + move
    times = smoothed(measured, variance, strip.place, least_bend=strip.period / _BEND_DIVISOR)
    return replace(strip, shift=times - strip.origin * strip.fine)


def local_stacks(strip: Strip, pulses: Array, start: float, stop: float, wanted: float) -> tuple[Array, Array]:
    """For each pulse, the narrowest stack about it whose peak is ``wanted`` times its noise; and the pulse's clarity.

    That is the ratio reached, over the root of the number of pulses that share it.
    """
    stacks = ratio(strip.cut(pulses, start, stop), strip.noise(pulses)[:, None])
    count = len(stacks)
    running_sum = np.cumsum(np.pad(stacks, ((1, 0), (0, 0))), axis=0)
    main_lobes = slice(strip.count(MAIN_LOBES[0]) - strip.count(start), strip.count(MAIN_LOBES[1]) - strip.count(start))
    reached = np.abs(stacks[:, main_lobes]).max(axis=1)
    clarity = reached.copy()
    reach = 1
    while reach <= count * _PILOT_SHARE and (reached < wanted).any():
        faint = np.flatnonzero(reached < wanted)
        first = np.maximum(faint - reach, 0)
        last = np.minimum(faint + reach + 1, count)
        # Divided by the root of their number, the pulses' noise stays at one.
        stacks[faint] = (running_sum[last] - running_sum[first]) / np.sqrt(last - first)[:, None]
        reached[faint] = np.abs(stacks[faint, main_lobes]).max(axis=1)
        clarity[faint] = reached[faint] / np.sqrt(last - first)
        reach *= 2
    return stacks, clarity


def with_offsets(strip: Strip, offsets: Array, clarity: Array) -> Array:
    """The panel's samples that lie ``offsets`` from the lined-up pulses, as read on pulses of that ``clarity``.

    Lining up has taken out what differs from trace to trace, so faint readings give way to the clear ones about them.
    """
    shapes = unit_rows(strip.cut(strip.narrow, *_SHAPE))
    alike = row_dot(shapes, unit_rows(running_median(shapes, _PULSES_COMPARED))) > _SAME_SHAPE
    alike &= len(alike) >= FEWEST_DENSE
    alone = ~alike & (clarity > _CLEAR_ALONE) & (alike.mean() > 0.5)
    # A faint first lobe is read on one pulse and missed on the next, though the two have the same shape.
    steady = np.where(alike, running_median(offsets[:, None], _PULSES_COMPARED)[:, 0], offsets)
    variance = (strip.period / np.maximum(clarity, 1)) ** 2 * np.where(strip.seen, 1, _UNSEEN)
    steady[~alone] = levelled(steady[~alone], variance[~alone], least_step=strip.period / _STEP_DIVISOR)
    return strip.times + steady / strip.fine

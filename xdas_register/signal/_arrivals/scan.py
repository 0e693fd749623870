"""How sharply energy rises at each time: on local slant stacks where traces are dense, else on single traces."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from xdas_register._core.names import Array
from xdas_register.signal._arrays import block_power, ratio
from xdas_register.signal._arrivals.grid import DYNAMIC_RANGE, Grid, noise_and_peak

LOWEST_SCORE = np.float32(-1)  # a fall in energy says no more against an arrival than this
_SHORT_WINDOW = 0.75  # periods in the STA: the first two lobes
_LONG_WINDOW = 4.0  # periods in the LTA
_SIDE_LOBE_REACH = 12.0  # periods; further ahead they rise too slowly to pass for an onset
_SIDE_LOBE = 0.3  # a band-limited pulse is below this share of its peak, over the periods from it
_SIDE_LOBE_RISE = 30.0  # side lobes build up gradually: their STA/LTA stays below this
_QUIETEST_BLOCK = 4.0  # steady noise has about this many times the power of its quietest period
_LOUDEST_NOISE = 5.0  # the loudest period of steady noise, on any slope, over its mean power
_UNKNOWN_PAST = 20.0  # times the noise power, which the time before the record may have held
_CUT_OFF_LOBE = 3e-3  # of the peak power
_LONGEST_TAPER = 0.05  # of the record
_NODES_AT_OPENING = 11  # more than twice as many as lie right beside a source


@dataclass(frozen=True)
class Rises:
    """The ``score``, the log of STA over LTA along (node, slope, time).

    ``side_lobes``, along (node, time), is how much of it the side lobes of a later zero-phase pulse could explain.
    """

    score: Array
    side_lobes: Array


def rises(groups: Array, starts: Array, nodes: Array, grid: Grid) -> Rises:
    """Scan the nodes. ``starts`` is the step at which each group goes live."""
    power = _slant_stack_power(groups, nodes, grid)
    members = np.clip(nodes[:, None] + np.arange(-grid.reach, grid.reach + 1), 0, len(groups) - 1)
    starts = starts[members].max(axis=1)  # a stack is whole only once all of its groups are live
    level = power[:, power.shape[1] // 2]
    quiet = _quiet_power(level, starts, grid.period)
    opening = _opening_power(level, quiet, grid.period) * (starts <= 1)
    loudest, usual = np.zeros_like(level), np.ones_like(level)
    for node in np.flatnonzero(quiet > 0):
        after, before = _short_and_long_means(power[node], starts[node], quiet[node], grid.period)
        before[:, : round(grid.period)] += opening[node]
        np.maximum(before, quiet[node], out=before)
        loudest[node], usual[node] = after.max(axis=0), before.mean(axis=0)
        np.log(np.maximum(after / before, np.exp(LOWEST_SCORE)), out=power[node])
    side_lobes = (_side_lobes(loudest, grid.period) - _LOUDEST_NOISE * quiet[:, None]) / usual
    # Side lobes that the record's start cuts off begin as abruptly as any arrival.
    cut_off = np.arange(level.shape[1]) < starts[:, None] + _LONG_WINDOW * grid.period
    abrupt = np.maximum(side_lobes, _CUT_OFF_LOBE * loudest.max(axis=1, keepdims=True) / usual)
    side_lobes = np.where(cut_off, abrupt, np.minimum(side_lobes, _SIDE_LOBE_RISE))
    return Rises(power, np.log(np.maximum(side_lobes, 1)))


def _slant_stack_power(groups: Array, nodes: Array, grid: Grid) -> Array:
    times = groups.shape[1]
    padding = int(grid.slopes[-1] * grid.reach / grid.stride) + 1
    padded = np.pad(groups, ((grid.reach, grid.reach), (padding, padding)))
    stacks = np.zeros((len(nodes), len(grid.slopes) if grid.stacked else 1, times), np.float32)
    for offset in range(-grid.reach, grid.reach + 1):
        neighbours = padded[nodes + grid.reach + offset]
        for k in range(stacks.shape[1]):
            first = padding + round(grid.slopes[k] * offset / grid.stride)
            stacks[:, k] += neighbours[:, first : first + times]
    return np.square(stacks, out=stacks)


def _quiet_power(power: Array, starts: Array, period: float) -> Array:
    """Each node's noise. Where the coda fills the record, only its very quietest stretch shows it.

    That stretch may be the record's opening, ahead of an early arrival. But if most traces come alive at once, or
    swell gradually, the opening is a filter's edge or a taper, and says nothing of the noise.
    """
    amplitude = np.sqrt(power)
    noise, peak = noise_and_peak(amplitude, starts, period)
    size = max(round(period), 1)
    blocks = block_power(amplitude, size)
    since_start = np.arange(blocks.shape[1]) * size - starts[:, None]

    def quietest(beyond: float) -> Array:
        least = np.where(since_start >= beyond, blocks, np.inf).min(axis=1)
        return np.clip(_QUIETEST_BLOCK * least, DYNAMIC_RANGE * peak, noise).astype(np.float32)

    later_noise = quietest(max(_LONG_WINDOW * period, _LONGEST_TAPER * power.shape[1]))
    stirring, alive = (
        np.quantile(np.argmax(power > share * later_noise[:, None], axis=1) - starts, 0.75) for share in (0.01, 0.5)
    )
    tapered = alive < _LONGEST_TAPER * power.shape[1] and stirring < 0.6 * alive
    return later_noise if alive < 1.5 * period or tapered else quietest(0)


def _opening_power(power: Array, quiet: Array, period: float) -> Array:
    """What a stretch of nodes holds as the record opens: a trigger's crosstalk or a filter's edge, and no arrival."""
    from scipy.ndimage import median_filter

    loudness = ratio(power[:, : max(round(period / 2), 1)].max(axis=1), quiet)
    return quiet * median_filter(loudness, _NODES_AT_OPENING, mode="constant")


def _short_and_long_means(power: Array, start: int, unrecorded: float, period: float) -> tuple[Array, Array]:
    """The STA after each time and the LTA before it, for the (slope, time) power of one node.

    Before its start a trace is taken to have had the power ``unrecorded``, so the end of a mute is no onset. Little is
    known of the noise in the record's first periods, and an onset there has to be the stronger.
    """
    short, long = max(round(_SHORT_WINDOW * period), 2), round(_LONG_WINDOW * period)
    times = power.shape[1]
    whole = np.full((len(power), long + times + short), unrecorded, np.float32)
    whole[:, : long // 2] *= _UNKNOWN_PAST
    whole[:, long + start : long + times] = power[:, start:]
    return _running_mean(whole[:, long:], short)[:, :times], _running_mean(whole, long)[:, :times]


def _running_mean(rows: Array, length: int) -> Array:
    """The mean of ``length`` samples from each one on, by doubling: a running sum would lose quiet after loud."""
    count = rows.shape[1] - length + 1
    total, sums, span, used = np.zeros((len(rows), count), rows.dtype), rows, 1, 0
    while span <= length:
        if length & span:
            total += sums[:, used : used + count]
            used += span
        sums, span = sums[:, :-span] + sums[:, span:], 2 * span
    return total / length


def _side_lobes(power: Array, period: float) -> Array:
    """The most power that the side lobes of later pulses could have, along (node, time).

    They fall off as one over the time from their pulse, and are as strong behind it as ahead.
    """
    from scipy.ndimage import maximum_filter1d

    size = max(round(period / 2), 1)
    blocks = np.maximum.reduceat(power, np.arange(0, power.shape[1], size), axis=1)
    count, furthest = blocks.shape[1], int(_SIDE_LOBE_REACH * period / size)
    behind = np.pad(maximum_filter1d(blocks, 5, axis=1), ((0, 0), (0, 2 * furthest)), constant_values=np.inf)
    lobes = np.zeros_like(blocks)
    for apart in range(3, min(furthest, count)):
        falling = blocks[:, apart:] * np.float32((_SIDE_LOBE * period / (apart * size)) ** 2)
        explained = np.minimum(falling, behind[:, 2 * apart : count + apart])
        np.maximum(lobes[:, :-apart], explained, out=lobes[:, :-apart])
    return np.repeat(lobes, size, axis=1)[:, : power.shape[1]]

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
# A trace stirs, and then comes alive, where its power first passes these shares of its later noise.
_STIRRING = 0.01
_ALIVE = 0.5
_MOST_NODES = 0.75  # the share of them by which that is judged
_GRADUAL = 0.6  # of the time to come alive; a trace that stirs sooner swells as under a taper
_AT_ONCE = 1.5  # periods, within which a filter's edge brings a trace alive
_NEAREST_LOBE = 3  # half periods from a pulse; anything nearer is its main lobes
_MIRROR_LEEWAY = 5  # half periods, within which a side lobe's twin is looked for behind the pulse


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
    level = power[:, power.shape[1] // 2]  # the stacks of no slope
    quiet = _quiet_power(level, starts, grid.period)
    opening = np.where(starts <= 1, _opening_power(level, quiet, grid.period), 0)
    loudest = np.zeros_like(level)
    usual = np.ones_like(level)
    score = power  # overwritten node by node, since it is as large as the record
    for node in np.flatnonzero(quiet > 0):
        sta, lta = _short_and_long_means(power[node], starts[node], quiet[node], grid.period)
        lta[:, : round(grid.period)] += opening[node]
        np.maximum(lta, quiet[node], out=lta)
        loudest[node] = sta.max(axis=0)
        usual[node] = lta.mean(axis=0)
        np.log(np.maximum(sta / lta, np.exp(LOWEST_SCORE)), out=score[node])
    return Rises(score, _side_lobe_score(loudest, usual, quiet, starts, grid.period))


def _side_lobe_score(loudest: Array, usual: Array, quiet: Array, starts: Array, period: float) -> Array:
    """What side lobes could score along (node, time), from the greatest STA and the mean LTA over the slopes."""
    rise = (_side_lobes(loudest, period) - _LOUDEST_NOISE * quiet[:, None]) / usual
    # Side lobes that the record's start cuts off begin as abruptly as any arrival.
    cut_off = np.arange(loudest.shape[1]) < starts[:, None] + _LONG_WINDOW * period
    abrupt = np.maximum(rise, _CUT_OFF_LOBE * loudest.max(axis=1, keepdims=True) / usual)
    rise = np.where(cut_off, abrupt, np.minimum(rise, _SIDE_LOBE_RISE))
    return np.log(np.maximum(rise, 1))


def _slant_stack_power(groups: Array, nodes: Array, grid: Grid) -> Array:
    """The square of the sum of the groups about each node, along (node, slope, time)."""
    times = groups.shape[1]
    padding = int(grid.slopes[-1] * grid.reach / grid.stride) + 1
    padded = np.pad(groups, ((grid.reach, grid.reach), (padding, padding)))
    stacks = np.zeros((len(nodes), len(grid.slopes) if grid.stacked else 1, times), np.float32)
    for offset in range(-grid.reach, grid.reach + 1):
        neighbours = padded[nodes + grid.reach + offset]
        for slope in range(stacks.shape[1]):
            first = padding + round(grid.slopes[slope] * offset / grid.stride)
            stacks[:, slope] += neighbours[:, first : first + times]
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

    def steps_to_reach(share: float) -> float:
        return float(np.quantile(np.argmax(power > share * later_noise[:, None], axis=1) - starts, _MOST_NODES))

    alive = steps_to_reach(_ALIVE)
    tapered = alive < _LONGEST_TAPER * power.shape[1] and steps_to_reach(_STIRRING) < _GRADUAL * alive
    return later_noise if alive < _AT_ONCE * period or tapered else quietest(0)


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
    short = max(round(_SHORT_WINDOW * period), 2)
    long = round(_LONG_WINDOW * period)
    times = power.shape[1]
    whole = np.full((len(power), long + times + short), unrecorded, np.float32)
    whole[:, : long // 2] *= _UNKNOWN_PAST
    whole[:, long + start : long + times] = power[:, start:]
    return _running_mean(whole[:, long:], short)[:, :times], _running_mean(whole, long)[:, :times]


def _running_mean(rows: Array, length: int) -> Array:
    """The mean of ``length`` samples from each one on, by doubling: a running sum would lose quiet after loud."""
    count = rows.shape[1] - length + 1
    total = np.zeros((len(rows), count), rows.dtype)
    sums = rows  # of ``span`` samples from each one on
    span = 1
    used = 0
    while span <= length:
        if length & span:  # the spans that add up to the length are its binary digits
            total += sums[:, used : used + count]
            used += span
        sums = sums[:, :-span] + sums[:, span:]
        span *= 2
    return total / length


def _side_lobes(power: Array, period: float) -> Array:
    """The most power that the side lobes of later pulses could have, along (node, time).

    They fall off as one over the time from their pulse, and are as strong behind it as ahead.
    """
    from scipy.ndimage import maximum_filter1d

    size = max(round(period / 2), 1)
    blocks = np.maximum.reduceat(power, np.arange(0, power.shape[1], size), axis=1)
    count = blocks.shape[1]
    furthest = int(_SIDE_LOBE_REACH * period / size)
    behind = maximum_filter1d(blocks, _MIRROR_LEEWAY, axis=1)
    behind = np.pad(behind, ((0, 0), (0, 2 * furthest)), constant_values=np.inf)
    lobes = np.zeros_like(blocks)
    for apart in range(_NEAREST_LOBE, min(furthest, count)):
        falling = blocks[:, apart:] * np.float32((_SIDE_LOBE * period / (apart * size)) ** 2)
        explained = np.minimum(falling, behind[:, 2 * apart : count + apart])
        np.maximum(lobes[:, :-apart], explained, out=lobes[:, :-apart])
    return np.repeat(lobes, size, axis=1)[:, : power.shape[1]]

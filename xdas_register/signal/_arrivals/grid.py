"""Bringing a panel down to the few groups of traces, and the few samples a period, that tracking needs."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from xdas_register._core.blocks import BLOCK_SAMPLES, in_blocks
from xdas_register._core.names import Array
from xdas_register.signal._arrays import block_power, ceil_div, group_sums, noise_floor, ratio, row_dot, windows
from xdas_register.signal._arrivals.band import HIGHEST, Band
from xdas_register.signal._fourier import TINY
from xdas_register.signal._median import running_median

DYNAMIC_RANGE = 1e-5  # of a trace's peak power; filters and rounding leave this much ahead of any arrival
_STEPS_PER_PERIOD = 6  # of the grid in time and in slope: the worst misfit to it is 30 degrees of phase
_STEEPEST = 1.4  # periods from one node to the next
_LOW_CUT = 0.5  # of the mean frequency; drift and swell lie below it
_HIGH_CUT_ORDER = 4  # of the Butterworth filter: a steeper one would ring and delay for longer
_FEWEST_BLOCKS = 8  # in a record, so that some are free of arrivals
_LEAST_MOVEOUT = 1e-6  # periods a trace; stands for none, so that it can be divided by
_FEWEST_NODES = 24  # along the line, which a stride must leave
_FAINTER_TRACES = 0.25  # the quantile of the traces' clarity that must be clear alone
_OPENING_DELAY = 1 / 4  # periods after its start, for the filter to answer to a row's noise
_FEWEST_GROUPS = 48  # along the line, so that a group never spans a bend in the arrival
FEWEST_DENSE = 32  # traces; on a shorter line, neighbours differ too much to be pooled
_CLEAR_ALONE = 100.0  # peak power over noise power at which single traces need no help
_ALIASED = 0.6  # periods of moveout a trace, beyond which a slant stack mistakes one cycle for another
_GROUPS_COMPARED = 7  # a burst as wide as a gauge is still the lesser part of these
_BURST = 2.0  # times the greatest power nearby on the groups beside it
_NEARBY = 3  # periods; an arrival on the groups beside it may be this far off in time
_LONGEST_STRIDE = 3  # groups from node to node


@dataclass(frozen=True)
class Grid:
    """Where the scan looks. Traces are summed in groups, and a node lies on every ``stride``-th group.

    ``reach`` groups either side of a node go into its slant stacks. ``step`` samples make one step in time.
    """

    group: int
    stride: int
    reach: int
    step: float
    period: float  # in steps

    @property
    def stacked(self) -> bool:
        return self.reach > 0

    @property
    def slopes(self) -> Array:
        """Steps of time from one node to the next."""
        count = round(_STEEPEST * self.period)
        return np.arange(-count, count + 1)

    def nodes(self, traces: int) -> Array:
        """The group at each node."""
        groups = ceil_div(traces, self.group)
        return np.arange((groups - 1) % self.stride // 2, groups, self.stride)

    def rows(self, traces: int) -> Array:
        """The fractional row at each node."""
        return np.minimum((self.nodes(traces) + 0.5) * self.group - 0.5, traces - 1)


def _in_band(rows: Array, starts: Array, band: Band) -> Array:
    """Rows through a causal bandpass, which puts nothing ahead of an arrival. Each row is zero before its start."""
    from scipy import signal

    low_cut = signal.butter(1, _LOW_CUT / band.period, "highpass", fs=1, output="sos")
    sections = np.vstack([low_cut, signal.butter(_HIGH_CUT_ORDER, min(band.top, HIGHEST), fs=1, output="sos")])
    # The filter starts at rest, so the level at which a trace starts must not reach it as a step.
    opening = np.minimum(starts[:, None] + np.arange(int(band.period / 2)), rows.shape[1] - 1)
    level = np.median(np.take_along_axis(rows, opening, axis=1), axis=1, keepdims=True)
    out = np.empty_like(rows)

    def work(block: slice) -> None:
        live = np.arange(rows.shape[1]) >= starts[block, None]
        out[block] = signal.sosfilt(sections, (rows[block] - level[block]) * live)

    in_blocks(work, len(rows), BLOCK_SAMPLES // rows.shape[1])
    return out


def noise_block(period: float, samples: int) -> int:
    """The samples over which noise is measured: two periods, if the record is long enough."""
    return min(round(2 * period), samples // _FEWEST_BLOCKS)


def noise_and_peak(rows: Array, starts: Array, period: float) -> tuple[Array, Array]:
    """The power of each row's quieter stretches after its start, and that of its loudest."""
    size = max(noise_block(period, rows.shape[1]), 1)
    power = block_power(rows, size)
    peak = power.max(axis=1)
    live = np.arange(power.shape[1]) * size >= starts[:, None]
    return np.maximum(noise_floor(power * live), DYNAMIC_RANGE * peak), peak


def _grid_for(band: Band, noise: Array, peak: Array) -> Grid:
    """The widest stacks that the moveout allows; or single traces, where they are few, aliased or clear alone."""
    step = max(band.period / _STEPS_PER_PERIOD, 1)
    single_traces = Grid(group=1, stride=1, reach=0, step=step, period=band.period / step)
    moveout = max(band.moveout / band.period, _LEAST_MOVEOUT)  # periods a trace
    traces = len(noise)
    if traces < FEWEST_DENSE or moveout > _ALIASED:
        return single_traces
    # A group spans at most one step of moveout, and a stride half a period.
    group = int(np.clip(1 / (_STEPS_PER_PERIOD * moveout), 1, max(traces // _FEWEST_GROUPS, 1)))
    if group == 1 and _are_clear_alone(noise, peak):
        return single_traces
    longest_stride = min(_LONGEST_STRIDE, max(traces // (group * _FEWEST_NODES), 1))
    stride = int(np.clip(0.5 / (moveout * group), 1, longest_stride))
    return replace(single_traces, group=group, stride=stride, reach=max(stride, 2))


def _are_clear_alone(noise: Array, peak: Array) -> bool:
    clarity = peak / np.maximum(noise, DYNAMIC_RANGE * peak + TINY)
    return bool(np.quantile(clarity[peak > 0], _FAINTER_TRACES) > _CLEAR_ALONE)


def grouped(rows: Array, starts: Array, band: Band) -> tuple[Array, Grid]:
    """Rows filtered, balanced on their noise, summed in groups and resampled in time; and the grid that they lie on."""
    filtered = _in_band(rows, starts, band)
    noise, peak = noise_and_peak(filtered, starts, band.period)
    # Where the coda fills the record, the noise shows only ahead of the arrival.
    opening = windows(filtered, starts + round(_OPENING_DELAY * band.period), round(band.period))
    grid = _grid_for(band, np.minimum(noise, 2 * row_dot(opening, opening) / opening.shape[1]), peak)
    groups = _summed_in_steps(group_sums(filtered, grid.group, ratio(1, np.sqrt(noise))), grid.step)
    if grid.stacked:
        groups = _without_bursts(groups, grid.period)
    return groups, grid


def _summed_in_steps(rows: Array, step: float) -> Array:
    """The sum of each row over each ``step`` samples, which need be no whole number."""
    running = np.cumsum(rows, axis=1, dtype=float)
    edges, share = np.divmod(np.arange(0, rows.shape[1] - 1, step), 1)
    del rows  # as large as the record, if traces are not grouped
    edges = edges.astype(int)
    return np.diff(running[:, edges] * (1 - share) + running[:, edges + 1] * share).astype(np.float32)


def _without_bursts(groups: Array, period: float) -> Array:
    """Turn down whatever is far louder on one group than on those beside it, or it would show on every slope."""
    from scipy.ndimage import maximum_filter1d, uniform_filter1d

    power = uniform_filter1d(groups**2, round(period), axis=1)
    nearby = maximum_filter1d(power, round(_NEARBY * period), axis=1)
    beside = running_median(nearby, _GROUPS_COMPARED, np.asarray(groups.any(axis=1)))
    return groups * np.sqrt(np.clip(ratio(_BURST * beside, power), 0, 1))

"""Recognising the wave in uncemented casing, which rings ahead of the rock's own arrival."""

from __future__ import annotations

import numpy as np

from xdas_register._core.names import Array
from xdas_register.signal._arrays import median_slope, repetition, windows

STEEL_VELOCITY = 5400.0  # m/s, of the extensional wave along a pipe
_VELOCITY_TOLERANCE = 0.15  # collars, the fluid and a partial bond slow it
_FEWEST_NODES = 5  # in a row, over which a speed is measured
_STRETCHES = 3  # of the line, any one of which may be the cased one
_TIMING_ERROR = 1 / 4  # periods, of a rough onset
_SHARE_RINGING = 0.25  # of the nodes; on the others noise may hide it
_RING_PERIODS = 3.0  # of the seismic signal, over which the ringing is judged
_RINGS = 0.7  # correlation from one cycle to the next; a pulse and its coda stay below 0.5
_ROCK_IS_STRONGER = 1.5  # times, at least


def as_fast_as_steel(times: Array, in_steel: Array) -> bool:
    """Whether an event crosses a good stretch of the traces at the speed of a wave in casing."""
    stretches = zip(np.array_split(in_steel, _STRETCHES), np.array_split(times, _STRETCHES), strict=True)
    return any(abs(median_slope(*stretch) - 1) < _VELOCITY_TOLERANCE for stretch in stretches)


def _in_step_with_steel(times: Array, in_steel: Array, period: float) -> Array:
    """The nodes that lie in some run which an event crosses at the speed of a wave in casing."""
    if len(times) < _FEWEST_NODES:
        return np.zeros(len(times), bool)

    def change_over_run(values: Array) -> Array:
        return np.abs(values[_FEWEST_NODES - 1 :] - values[: 1 - _FEWEST_NODES])

    allowed = _VELOCITY_TOLERANCE * change_over_run(in_steel) + _TIMING_ERROR * period
    return np.convolve(change_over_run(times - in_steel) < allowed, np.ones(_FEWEST_NODES)) > 0


def casing_times(traces: Array, times: Array, seen: Array, in_steel: Array, period: float) -> Array:
    """The time of the casing wave on each trace, where an event is that wave; minus infinity elsewhere.

    It crosses the traces as the times ``in_steel`` do, goes on ringing at one frequency, and is weaker than what
    follows. A direct wave in hard rock may be as fast, but does not ring.
    """
    found = np.full(len(times), -np.inf)
    nodes = np.flatnonzero(seen & _in_step_with_steel(times, in_steel, period))
    if len(nodes) < _FEWEST_NODES or np.ptp(in_steel[nodes]) < period:
        return found
    ring = windows(traces[nodes], np.round(times[nodes] + period / 2).astype(int), round(_RING_PERIODS * period))
    weaker = np.abs(traces[nodes]).max(axis=1) > _ROCK_IS_STRONGER * np.abs(ring).max(axis=1)
    ringing = weaker & (repetition(ring) > _RINGS)
    if ringing.sum() >= max(_FEWEST_NODES, _SHARE_RINGING * len(nodes)):
        cased = slice(max(nodes[0] - _FEWEST_NODES, 0), nodes[-1] + 1 + _FEWEST_NODES)
        found[cased] = np.polyval(np.polyfit(in_steel[nodes[ringing]], times[nodes[ringing]], 1), in_steel[cased])
    return found

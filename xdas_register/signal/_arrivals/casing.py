"""Recognising the wave in uncemented casing, which rings ahead of the rock's own arrival."""

from __future__ import annotations

import numpy as np

from xdas_register._core.names import Array
from xdas_register.signal._arrays import median_slope, repetition, windows

STEEL_VELOCITY = 5400.0  # m/s, of the extensional wave along a pipe
_VELOCITY_TOLERANCE = 0.15  # collars, the fluid and a partial bond slow it
_FEWEST_NODES = 5
_SHARE_RINGING = 0.25  # of the nodes; on the others noise may hide it
_RING_PERIODS = 3.0  # of the seismic signal, over which the ringing is judged
_RINGS = 0.7  # correlation from one cycle to the next; a pulse and its coda stay below 0.5
_ROCK_IS_STRONGER = 1.5  # times, at least


def as_fast_as_steel(times: Array, in_steel: Array) -> bool:
    """Whether an event crosses a good stretch of the traces at the speed of a wave in casing."""
    thirds = zip(np.array_split(in_steel, 3), np.array_split(times, 3), strict=True)
    return any(abs(median_slope(*third) - 1) < _VELOCITY_TOLERANCE for third in thirds)


def casing_times(traces: Array, times: Array, seen: Array, in_steel: Array, period: float) -> Array:
    """The time of the casing wave on each trace, where an event is that wave; minus infinity elsewhere.

    It crosses the traces as the times ``in_steel`` do, goes on ringing at one frequency, and is weaker than what
    follows. A direct wave in hard rock may be as fast, but does not ring.
    """
    found = np.full(len(times), -np.inf)
    delay = times - in_steel
    first, last = np.arange(len(times) - _FEWEST_NODES + 1), np.arange(_FEWEST_NODES - 1, len(times))
    travel = np.abs(in_steel[last] - in_steel[first])
    as_steel = np.abs(delay[last] - delay[first]) < _VELOCITY_TOLERANCE * travel + period / 4
    nodes = np.flatnonzero(seen & (np.convolve(as_steel, np.ones(_FEWEST_NODES)) > 0)) if len(first) else first
    if len(nodes) < _FEWEST_NODES or np.ptp(in_steel[nodes]) < period:
        return found
    ring = windows(traces[nodes], np.round(times[nodes] + period / 2).astype(int), round(_RING_PERIODS * period))
    weaker = np.abs(traces[nodes]).max(axis=1) > _ROCK_IS_STRONGER * np.abs(ring).max(axis=1)
    ringing = weaker & (repetition(ring) > _RINGS)
    if ringing.sum() >= max(_FEWEST_NODES, _SHARE_RINGING * len(nodes)):
        cased = slice(max(nodes[0] - _FEWEST_NODES, 0), nodes[-1] + 1 + _FEWEST_NODES)
        found[cased] = np.polyval(np.polyfit(in_steel[nodes[ringing]], times[nodes[ringing]], 1), in_steel[cased])
    return found

"""Best paths across the traces, by dynamic programming."""

from __future__ import annotations

import numpy as np

from xdas_register._core.names import Array


def best_path(merit: Array, toll: float, jump: float = np.inf) -> Array:
    """The column in each row that gives the most merit, when a move costs ``toll`` a column but at most ``jump``."""
    ramp = toll * np.arange(merit.shape[1])
    total = np.empty(merit.shape)
    total[0] = merit[0]
    for row in range(1, len(merit)):
        last = total[row - 1]
        from_left = np.maximum.accumulate(last + ramp) - ramp
        from_right = np.maximum.accumulate((last - ramp)[::-1])[::-1] + ramp
        total[row] = merit[row] + np.maximum(np.maximum(from_left, from_right), last.max() - jump)
    path = np.full(len(merit), np.argmax(total[-1]))
    for row in range(len(merit) - 2, -1, -1):
        path[row] = np.argmax(total[row] - np.minimum(np.abs(ramp - ramp[path[row + 1]]), jump))
    return path


def best_curve(merit: Array, slopes: Array, bend: float, jump: float) -> tuple[Array, Array]:
    """The smooth curve of most merit through (node, slope, time): its slope's index and its time at each node.

    From node to node the curve moves by its slope, for nothing, so a steep event is followed as readily as a flat
    one. It pays ``bend`` to take the next slope or to slip by one time step, and ``jump`` to go anywhere. The running
    totals overwrite ``merit``, which is as large as the record.
    """
    total = merit
    nodes, _, times = total.shape
    margin = int(np.abs(slopes).max()) + 1
    bent = np.full((len(slopes), times + 2 * margin), -np.inf, np.float32)
    inner = bent[:, margin:-margin]
    paid = np.empty_like(total[0])
    origin = np.arange(len(slopes))[:, None] * bent.shape[1] + margin + np.arange(times) - slopes[:, None]
    for node in range(1, nodes):
        last = total[node - 1]
        np.subtract(last, np.float32(bend), out=paid)
        inner[:] = last
        np.maximum(inner[1:], paid[:-1], out=inner[1:])
        np.maximum(inner[:-1], paid[1:], out=inner[:-1])
        np.maximum(inner[:, 1:], paid[:, :-1], out=inner[:, 1:])
        np.maximum(inner[:, :-1], paid[:, 1:], out=inner[:, :-1])
        total[node] += np.maximum(bent.take(origin, mode="clip"), last.max() - np.float32(jump))
    return _traced_back(total, slopes, bend, jump)


def _traced_back(total: Array, slopes: Array, bend: float, jump: float) -> tuple[Array, Array]:
    """Follow the choices that led to the best total at the last node."""
    shape = total.shape[1:]
    states = [np.unravel_index(total[-1].argmax(), shape)]
    for last in total[-2::-1]:
        slope, time = states[-1]
        time = time - slopes[slope]
        best = np.unravel_index(last.argmax(), shape)
        value = last[best] - jump
        for turn, slip in ((1, 0), (-1, 0), (0, 1), (0, -1), (0, 0)):
            state = (slope + turn, time + slip)
            if 0 <= state[0] < shape[0] and 0 <= state[1] < shape[1]:
                offer = last[state] - (bend if turn or slip else 0)
                if offer >= value:
                    best, value = state, offer
        states.append(best)
    slope_index, time_index = np.array(states[::-1]).T
    return slope_index, time_index

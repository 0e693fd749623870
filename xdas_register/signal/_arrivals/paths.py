"""Best paths across the traces, by dynamic programming."""

from __future__ import annotations

import numpy as np

from xdas_register._core.names import Array

_MOVES = ((1, 0), (-1, 0), (0, 1), (0, -1), (0, 0))  # (change of slope, slip in time); of equal offers, the last wins


def best_path(merit: Array, toll: float, jump: float = np.inf) -> Array:
    """The column in each row that gives the most merit, when a move costs ``toll`` a column but at most ``jump``."""
    # With a toll in proportion to distance, the best way in from either side is a running maximum.
    tolls = toll * np.arange(merit.shape[1])
    total = np.empty(merit.shape)
    total[0] = merit[0]
    for row in range(1, len(merit)):
        last = total[row - 1]
        from_left = np.maximum.accumulate(last + tolls) - tolls
        from_right = np.maximum.accumulate((last - tolls)[::-1])[::-1] + tolls
        total[row] = merit[row] + np.maximum(np.maximum(from_left, from_right), last.max() - jump)
    path = np.full(len(merit), np.argmax(total[-1]))
    for row in range(len(merit) - 2, -1, -1):
        path[row] = np.argmax(total[row] - np.minimum(np.abs(tolls - tolls[path[row + 1]]), jump))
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
    # The best total from which each state is reached with at most one bend; no curve comes in from the margins.
    bent = np.full((len(slopes), times + 2 * margin), -np.inf, np.float32)
    inner = bent[:, margin:-margin]
    paid = np.empty_like(total[0])
    # For each state, where in ``bent`` its slope leads back to.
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
    slope_index = np.empty(len(total), int)
    time_index = np.empty(len(total), int)
    slope_index[-1], time_index[-1] = np.unravel_index(total[-1].argmax(), total.shape[1:])
    for node in range(len(total) - 2, -1, -1):
        slope = slope_index[node + 1]
        time = time_index[node + 1] - slopes[slope]
        slope_index[node], time_index[node] = _best_origin(total[node], slope, time, bend, jump)
    return slope_index, time_index


def _best_origin(total: Array, slope: int, time: int, bend: float, jump: float) -> tuple[int, ...]:
    """The (slope, time) at one node from which it paid best to carry on with that slope from that time."""
    best = divmod(int(total.argmax()), total.shape[1])
    best_offer = total[best] - jump
    for turn, slip in _MOVES:
        state = (slope + turn, time + slip)
        if 0 <= state[0] < total.shape[0] and 0 <= state[1] < total.shape[1]:
            offer = total[state] - (bend if turn or slip else 0)
            if offer >= best_offer:
                best = state
                best_offer = offer
    return best

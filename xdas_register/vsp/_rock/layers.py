"""Rays through flat layers, from a source at depth zero."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from xdas_register._core.names import Array

_MOST_LAYERS = 120


@dataclass(frozen=True, eq=False)
class Layers:
    """``velocity[k]`` holds from ``depth[k]`` to the next depth, and the last one without end. Times are two-way."""

    depth: Array
    twt: Array
    velocity: Array

    @classmethod
    def through(cls, depth: Array, twt: Array) -> Layers:
        below = depth > 0
        depth, twt = np.append(0, depth[below]), np.append(0, twt[below])
        if len(depth) < 2 or not ((np.diff(depth) > 0) & (np.diff(twt) > 0)).all():
            raise ValueError(
                "In a time-depth table, time and vertical depth must both grow from row to row, from zero."
            )
        back = max(len(depth) - 1 - max(len(depth) // 10, 1), 0)
        deep = 2 * (depth[-1] - depth[back]) / (twt[-1] - twt[back])
        return cls(depth, twt, np.append(2 * np.diff(depth) / np.diff(twt), deep))

    def time_at(self, depth: Array) -> Array:
        return np.interp(depth, self.depth, self.twt) + 2 * np.maximum(depth - self.depth[-1], 0) / self.velocity[-1]

    def depth_at(self, twt: Array) -> Array:
        return np.interp(twt, self.twt, self.depth) + np.maximum(twt - self.twt[-1], 0) * self.velocity[-1] / 2

    def thinned(self) -> Layers:
        keep = np.unique(np.linspace(0, len(self.depth) - 1, _MOST_LAYERS).astype(int))
        return self if len(keep) == len(self.depth) else Layers.through(self.depth[keep], self.twt[keep])

    def _thickness(self, depth: Array) -> Array:
        """How much of each layer lies above each depth."""
        return np.clip(depth[:, None] - self.depth, 0, np.diff(self.depth, append=np.inf))

    def _shoot(self, thickness: Array, across: Array) -> tuple[Array, Array]:
        """The time, and the tangent in each layer, of rays that cross those thicknesses while going ``across``."""
        relative = np.where(thickness > 0, self.velocity, 0)
        fastest = np.maximum(relative.max(axis=1, keepdims=True), 1e-9)
        relative = relative / fastest
        # Newton's method on the tangent in the fastest layer, in which the distance is concave: it cannot overshoot.
        tangent, slack = np.zeros((len(thickness), 1)), 1 - relative**2
        for _ in range(8):
            root = np.sqrt(1 + tangent**2 * slack)
            share = thickness * relative / root
            tangent = tangent + (across[:, None] - tangent * share.sum(1, keepdims=True)) / (
                (share / root**2).sum(1, keepdims=True) + 1e-12
            )
        tangents = tangent * relative / np.sqrt(1 + tangent**2 * slack)
        return (thickness * np.sqrt(1 + tangents**2) / self.velocity).sum(axis=1), tangents

    def direct(self, across: Array, depth: Array) -> Array:
        """Seconds to receivers."""
        layers = self.thinned()
        blocks = np.array_split(np.arange(len(depth)), len(depth) // 20_000 + 1)
        return np.concatenate([layers._shoot(layers._thickness(depth[rows]), across[rows])[0] for rows in blocks])

    def reflected(self, across: float, depth: float, mirrors: Array) -> tuple[Array, Array]:
        """Seconds to one receiver by way of each reflector below it, and the reflection's distance from the source."""
        down = self._thickness(mirrors)
        time, tangents = self._shoot(2 * down - self._thickness(np.array([depth])), np.full(len(mirrors), across))
        return time, (down * tangents).sum(axis=1)

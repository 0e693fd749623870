"""Measuring, at points along a line, how far two gathers are from matching there.

Both gathers are averaged into the same overlapping nodes. If the line is right, node k of one correlates with node
k + 1 of the other exactly as node k + 1 does with node k, whatever the waves, gains and noise levels. The difference
of those two correlations measures the error in position; correlation with the time derivative, the error in time.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from xdas_register._core.names import Array
from xdas_register.das._registration.line_search import Line
from xdas_register.das._registration.pairing import Side
from xdas_register.das._registration.spectra import real, without_common_mode
from xdas_register.signal._arrays import ratio, row_dot, unit_rows

_MOST_NODES = 2000
_CLEAR = 0.8  # correlation above which noise between the arrivals does no harm


@dataclass(frozen=True, eq=False)
class Readings:
    """What the nodes say. The first axis is the shot; derivatives are per unit of y and per second."""

    x: Array  # (node)
    correlation: Array  # (shot, node)
    errors: Array  # (shot, node, [position, time]): zero at a match
    gradients: Array  # (shot, node, [position, time], [y, shift])
    powers: Array  # ([cross, first, second], frequency), before the spectral weights
    period: float  # seconds, of the waves that the two sides share
    likeness: float  # 1 if the gathers resemble each other as each resembles itself; NaN if that cannot be told


def _gaussian(centres: Array, labels: Array, sigma: float, good: Array) -> Any:
    """Sparse rows that average the good channels round each centre, with their centre of weight exactly there."""
    from scipy.sparse import csr_array

    first, last = np.searchsorted(labels, [centres - 3 * sigma, centres + 3 * sigma])
    index = first[:, None] + np.arange(max(int((last - first).max()), 1))
    inside, index = index < last[:, None], np.minimum(index, len(labels) - 1)
    d = (labels[index] - centres[:, None]) / sigma
    weight = np.maximum(np.exp(-(d**2) / 2) - np.exp(-4.5), 0) * inside * good[index]
    weight = ratio(weight, weight.sum(axis=1, keepdims=True))
    mean = row_dot(weight, d)[:, None]
    variance = row_dot(weight, (d - mean) ** 2)[:, None]
    weight *= (1 - ratio(mean * (d - mean), variance)) * (np.abs(mean) < 1)
    pointers = np.arange(len(centres) + 1) * index.shape[1]
    return csr_array((weight.astype(np.float32).ravel(), index.ravel(), pointers), (len(centres), len(labels)))


class Nodes:
    """Nodes along a line from the side with the wider channels, ``coarse``, to the other, ``fine``."""

    def __init__(self, coarse: Side, fine: Side, line: Line, frequencies: Array) -> None:
        self.coarse, self.fine, self.frequencies = coarse, fine, frequencies
        y, margin = line(coarse.labels), 0.5 * fine.step
        usable = (coarse.labels >= line.first) & (coarse.labels <= line.last)
        self.rows = np.flatnonzero(usable & (y >= fine.labels[0] + margin) & (y <= fine.labels[-1] - margin))
        self.at = coarse.labels[self.rows]
        scale = abs(line.slope)
        self.sigma = max(0.6 * fine.step, min(0.4 * coarse.step, line.width / 5) * scale)
        self.probe = max(0.5 * fine.step, line.width * scale / 6)
        # Sensors further apart than the ridge is wide say nothing about their neighbours, so each stands alone.
        self.sparse = len(self.rows) < 6 or coarse.step > max(line.width, 1.6 * fine.step / scale)
        span = float(np.ptp(self.at)) if len(self.rows) else 0.0
        self.spacing = max(min(line.width / 2.5, span / 12), coarse.step, span / _MOST_NODES)
        self.averaged = not self.sparse and self.spacing > 1.3 * coarse.step
        self.centres = (
            np.linspace(self.at[0], self.at[-1], int(span / self.spacing) + 1)[1:-1] if self.averaged else self.at
        )
        self.x = self.centres if self.sparse else (self.centres[1:] + self.centres[:-1]) / 2
        self.gauge = max(coarse.gauge, fine.gauge / scale)

    def read(self, shots: Any, line: Line, weights: Array | None) -> Readings:
        """Measure the line on pairs of (coarse, fine) spectra, weighted by frequency."""
        omega = (2 * np.pi * self.frequencies).astype(np.float32)
        undo = (line.polarity * np.exp(1j * omega * line.shift)).astype(np.complex64)
        weights = np.ones(len(omega), np.float32) if weights is None else weights
        band = np.flatnonzero(weights > 0.01 * weights.max())
        keep = slice(band[0], band[-1] + 1)
        tick = float(0.002 / omega[keep][-1])
        nudge = np.exp(1j * omega[keep] * tick).astype(np.complex64)
        rows, powers, alike = [], np.zeros((3, len(omega))), np.zeros(4)
        operators: dict[bytes, list[Any]] = {}
        for first, second in shots:
            good = [spectra[:, :: max(len(omega) // 8, 1)].any(axis=1) for spectra in (first, second)]
            if (key := b"".join(mask.tobytes() for mask in good)) not in operators:
                operators = {key: self._operators(line, *good)}
            a = (operators[key][0] @ real(first)).view(np.complex64)[:, keep]
            b = (operators[key][1] @ real(second)).view(np.complex64)[:, keep] * (undo * weights)[keep]
            a = a * weights[keep]
            groups = [real(a), *np.split(real(b), 3), real(a * nudge.conj()), real(b[len(a) : 2 * len(a)] * nudge)]
            # The means of the same stretch of ground hold the same signal, so taking both out biases neither side.
            means = [groups[0].mean(axis=0), groups[2].mean(axis=0)] if len(a) > 8 else []
            groups = without_common_mode(groups, means)
            a, b = groups[0], groups[2]
            if np.median(row_dot(a, b)) < _CLEAR:
                groups = _gate(groups, keep.start, self.sparse)
            rows.append(self._errors(groups, tick))
            power = np.array([np.einsum("kt,kt->t", p, q) for p, q in ((a, b), (a, a), (b, b))])
            powers[:, keep] += ratio(power.reshape(3, -1, 2).sum(axis=2), weights[keep] ** 2)
            alike += self._likeness(a, b)
        table = np.array(rows, float)
        likeness = alike[0] / np.sqrt(alike[1] * alike[2]) if alike[1:3].min() > 0.005 * alike[3] > 0 else np.nan
        gradients = table[..., 3:].reshape(*table.shape[:2], 2, 2)
        shared = np.maximum(powers[0], 0) * weights**2 + 1e-30
        period = float(np.sqrt(shared.sum() / (shared @ self.frequencies**2)))
        return Readings(self.x, table[..., 0], table[..., 1:3], gradients, powers, period, float(likeness))

    def _operators(self, line: Line, good_coarse: Array, good_fine: Array) -> list[Any]:
        """Matrices from channels to nodes. The fine side is first read at the coarse side's channels."""
        from scipy.sparse import csr_array, diags_array, vstack

        offsets = (-self.probe, 0.0, self.probe)
        reads = [_gaussian(line(self.at) + offset, self.fine.labels, self.sigma, good_fine) for offset in offsets]
        good = good_coarse[self.rows] & np.all([read.sum(axis=1) > 0.5 for read in reads], axis=0)
        if self.averaged:
            average = _gaussian(self.centres, self.at, 0.55 * self.spacing, good)
        else:
            average = diags_array(good.astype(np.float32)).tocsr()
        n = len(self.rows)
        pick = csr_array((np.ones(n, np.float32), self.rows, np.arange(n + 1)), (n, len(good_coarse)))
        return [average @ pick, vstack([average @ read for read in reads], format="csr")]

    def _errors(self, groups: list[Array], tick: float) -> Array:
        """Per node: correlation, the two errors, and their gradients.

        Derivatives are differences of traces that went through the same filters, so that a shift in time and one in
        position cancel exactly for a wave that cannot tell them apart.
        """
        a, below, b, above, a_late, b_early = groups
        a_rate, b_rate, across = (a_late - a) / tick, (b_early - b) / tick, (above - below) / (2 * self.probe)
        a_rate -= a * row_dot(a, a_rate)[:, None]
        if self.sparse:
            bend, mixed = row_dot(a, above + below - 2 * b) / self.probe**2, row_dot(a_rate, across)
            table = [row_dot(a, b), row_dot(a, across), row_dot(a_rate, b), bend, mixed, mixed, row_dot(a_rate, b_rate)]
            return np.column_stack(table)

        def skew(p: Array, q: Array) -> Array:
            return (row_dot(p[:-1], q[1:]) - row_dot(p[1:], q[:-1])) / 2

        def mean(p: Array, q: Array) -> Array:
            both = row_dot(p, q)
            return (both[:-1] + both[1:]) / 2

        table = [mean(a, b), skew(a, b), mean(a_rate, b), skew(a, across), skew(a, b_rate)]
        alive = row_dot(a, a) > 0
        return np.column_stack([*table, mean(a_rate, across), mean(a_rate, b_rate)]) * (alive[:-1] & alive[1:])[:, None]

    def _likeness(self, a: Array, b: Array) -> Array:
        """Correlations between the sides against those within each, at distances too long to share noise."""
        total, nearest = np.zeros(4), int(np.ceil(self.gauge / self.spacing)) + (2 if self.averaged else 1)
        every = max(len(a) // 48, 1)
        chance = [((side[::every] ** 2).mean(axis=0) ** 2).sum() for side in (a, b)]
        for lag in range(nearest, min(nearest + 5, len(a) // 2), 2):
            a0, a1, b0, b1 = a[:-lag:every], a[lag::every], b[:-lag:every], b[lag::every]
            within = row_dot(a0, a1), row_dot(b0, b1)
            powers = [own @ own - len(own) * noise for own, noise in zip(within, chance, strict=True)]
            total += ((row_dot(a0, b1) + row_dot(a1, b0)) @ sum(within) / 4, *powers, len(a0))
        return total


def _gate(groups: list[Array], first_bin: int, sparse: bool) -> list[Array]:
    """Go to time, and weight each moment of each node by the share of it that is signal, alike on both sides."""
    from scipy import fft
    from scipy.ndimage import gaussian_filter

    traces = [fft.irfft(np.pad(rows.view(np.complex64), ((0, 0), (first_bin + 1, 1)))) for rows in groups]
    a, b = traces[0], traces[2]
    # Half a period of the waves that the two share.
    rate = np.sqrt(max(np.sum(np.diff(a) * np.diff(b)), 1e-30) / max(np.sum(a * b), 1e-30))
    sigma = min(2.0 / rate, a.shape[1] / 8)
    size = max(int(sigma / 2.5), 1)  # the weights change slowly, so they are worked out for blocks of samples
    starts = np.arange(0, a.shape[1], size)
    power = np.add.reduceat((a + b) ** 2, starts, axis=1) / np.diff(starts, append=a.shape[1]).astype(a.dtype)
    total = gaussian_filter(power, (0 if sparse else 2, sigma / size), mode=("nearest", "wrap"))
    noise = ((a - b) ** 2).mean(axis=1, keepdims=True)
    gate = np.sqrt(np.clip(1 - 1.3 * ratio(noise, total), 0.02, 1))
    gate = np.repeat(gate, size, axis=1)[:, : a.shape[1]]
    return [unit_rows(rows * gate) for rows in traces]


def spectral_weights(powers: Array, count: float) -> Array | None:
    """The weighting that makes the match most likely: each frequency by its coherence over its noise."""
    from scipy.ndimage import uniform_filter1d

    width = max(powers.shape[1] // 40, 3)
    cross, first, second = uniform_filter1d(powers, width, axis=1)
    power = np.sqrt(np.maximum(first, 0) * np.maximum(second, 0))
    coherence = np.clip(ratio(cross, power) - 2 / np.sqrt(count * width), 0, 0.95)
    weights = np.sqrt(ratio(coherence, (1 - coherence**2) * np.maximum(power, 1e-3 * power.max())))
    return (weights / weights.max()).astype(np.float32) if np.count_nonzero(weights) > 2 else None

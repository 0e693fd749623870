"""Measuring, at nodes along a line, how far two gathers are from matching there.

Both gathers are averaged into the same overlapping nodes. If the line is right, node k of one correlates with node
k + 1 of the other exactly as node k + 1 does with node k, whatever the waves, gains and noise levels. The difference
of those two correlations, the skew, measures the error in position; correlation with the time derivative, the error in
time.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xdas_register._core.names import Array
from xdas_register.das._registration.chance import Resemblance, resemblance
from xdas_register.das._registration.line_search import Line
from xdas_register.das._registration.nodes import Averages, Nodes
from xdas_register.das._registration.spectra import TINY, real, without_common_mode
from xdas_register.das._registration.weighting import Powers, time_gate
from xdas_register.signal._arrays import ratio, row_dot, unit_rows

POSITION, TIME = range(2)  # the two errors of a node, and the two things that they change with

_CLEAR = 0.8  # correlation above which noise between the arrivals does no harm
_LEAST_WEIGHT = 0.01  # of the largest; frequencies beyond the last that has this much are left out, to save work
_TICK_RADIANS = 0.002  # of the highest frequency: a step in time small enough for a derivative, yet above rounding
_FREQUENCIES_CHECKED = 8  # about so many tell whether a channel is dead, which is zero at all of them
_HANDFUL = 8  # nodes; the mean of so few is mostly their signal, and is not taken out


@dataclass(frozen=True, eq=False)
class Readings:
    """What the nodes say. Derivatives are per unit of y and per second."""

    correlation: Array  # (shot, node)
    errors: Array  # (shot, node, [position, time]): zero at a match
    gradients: Array  # (shot, node, error, [position, time])
    powers: Powers  # before the spectral weights
    period: float  # seconds, of the waves that the two sides share
    likeness: float  # 1 if the gathers resemble each other as each resembles itself; NaN if that cannot be told


@dataclass(frozen=True, eq=False)
class _ShotReading:
    correlation: Array  # (node)
    errors: Array  # ([position, time], node)
    gradients: Array  # (error, [position, time], node)


class _Traces(NamedTuple):
    """One shot at the nodes, as unit rows, with the neighbours in position and time that give derivatives."""

    coarse: Array
    fine: Array
    fine_below: Array
    fine_above: Array
    coarse_later: Array
    fine_earlier: Array


class _Band:
    """The frequencies that have weight, and the filters on them that line the two sides up."""

    def __init__(self, frequencies: Array, weights: Array, line: Line) -> None:
        used = np.flatnonzero(weights > _LEAST_WEIGHT * weights.max())
        self.bins = slice(used[0], used[-1] + 1)
        omega = (2 * np.pi * frequencies).astype(np.float32)
        undo_shift_and_polarity = (line.polarity * np.exp(1j * omega * line.shift)).astype(np.complex64)
        self.weights = weights[self.bins]
        self.fine_filter = (undo_shift_and_polarity * weights)[self.bins]
        self.tick = float(_TICK_RADIANS / omega[self.bins][-1])
        self.a_tick_earlier = np.exp(1j * omega[self.bins] * self.tick).astype(np.complex64)


def read_nodes(
    nodes: Nodes, shots: Iterable[tuple[Array, Array]], line: Line, frequencies: Array, weights: Array | None = None
) -> Readings:
    """Measure the line on pairs of (coarse, fine) spectra, weighted by frequency."""
    weights = np.ones(len(frequencies), np.float32) if weights is None else weights
    band = _Band(frequencies, weights, line)
    powers = Powers(np.zeros(len(frequencies)), np.zeros(len(frequencies)), np.zeros(len(frequencies)))
    alike = Resemblance()
    by_shot = []
    for traces in _traces_by_shot(nodes, shots, line, band):
        powers.cross[band.bins] += _unweighted_power(traces.coarse, traces.fine, band)
        powers.coarse[band.bins] += _unweighted_power(traces.coarse, traces.coarse, band)
        powers.fine[band.bins] += _unweighted_power(traces.fine, traces.fine, band)
        alike += resemblance(traces.coarse, traces.fine, nodes.nearest_independent)
        if np.median(row_dot(traces.coarse, traces.fine)) < _CLEAR:
            traces = _gated(traces, band, nodes)
        by_shot.append(_measured(traces, band, nodes))
        del traces  # or it stays in memory while the next shot is read
    shared = np.maximum(powers.cross, 0) * weights**2 + TINY
    return Readings(
        correlation=np.array([shot.correlation for shot in by_shot], float),
        errors=np.array([np.moveaxis(shot.errors, -1, 0) for shot in by_shot], float),
        gradients=np.array([np.moveaxis(shot.gradients, -1, 0) for shot in by_shot], float),
        powers=powers,
        period=float(np.sqrt(shared.sum() / (shared @ frequencies**2))),
        likeness=alike.likeness,
    )


def _traces_by_shot(nodes: Nodes, shots: Iterable[tuple[Array, Array]], line: Line, band: _Band) -> Iterator[_Traces]:
    """Each shot at the nodes. The averaging matrices are built again only if other channels are dead."""
    averages: Averages | None = None
    built_for = b""
    for coarse, fine in shots:
        good_coarse = _live_channels(coarse)
        good_fine = _live_channels(fine)
        good = good_coarse.tobytes() + good_fine.tobytes()
        if averages is None or good != built_for:
            averages = nodes.averages(line, good_coarse, good_fine)
            built_for = good
        yield _traces(coarse, fine, averages, band)


def _live_channels(spectra: Array) -> Array:
    some = spectra[:, :: max(spectra.shape[1] // _FREQUENCIES_CHECKED, 1)]
    return np.asarray(some.any(axis=1))


def _traces(coarse: Array, fine: Array, averages: Averages, band: _Band) -> _Traces:
    """A shot's spectra averaged into the nodes, weighted, lined up, and without their common mode."""
    coarse = (averages.coarse @ real(coarse)).view(np.complex64)[:, band.bins] * band.weights
    fine = (averages.fine @ real(fine)).view(np.complex64)[:, band.bins] * band.fine_filter
    below, on_line, above = np.split(fine, 3)
    traces = _Traces(
        coarse=real(coarse),
        fine=real(on_line),
        fine_below=real(below),
        fine_above=real(above),
        coarse_later=real(coarse * band.a_tick_earlier.conj()),
        fine_earlier=real(on_line * band.a_tick_earlier),
    )
    # The means of the same stretch of ground hold the same signal, so taking both out biases neither side.
    means = [traces.coarse.mean(axis=0), traces.fine.mean(axis=0)] if len(coarse) > _HANDFUL else []
    return _Traces(*without_common_mode(traces, means))


def _unweighted_power(first: Array, second: Array, band: _Band) -> Array:
    """The real part of the cross spectrum, summed over the nodes, with the band's weights taken off again."""
    real_and_imaginary = np.einsum("kt,kt->t", first, second).reshape(-1, 2)
    return ratio(real_and_imaginary.sum(axis=1), band.weights**2)


def _gated(spectra: _Traces, band: _Band, nodes: Nodes) -> _Traces:
    """Go to time, and weight each moment of each node by the share of it that is signal, alike on both sides."""
    from scipy import fft

    padding = ((0, 0), (band.bins.start + 1, 1))
    traces = _Traces(*(fft.irfft(np.pad(rows.view(np.complex64), padding)) for rows in spectra))
    gate = time_gate(traces.coarse, traces.fine, smooth_along_line=not nodes.stand_alone)
    return _Traces(*(unit_rows(rows * gate) for rows in traces))


def _measured(traces: _Traces, band: _Band, nodes: Nodes) -> _ShotReading:
    """The correlation at each node, the two errors, and their gradients.

    Derivatives are differences of traces that went through the same filters, so that a shift in time and one in
    position cancel exactly for a wave that cannot tell them apart.
    """
    coarse = traces.coarse
    fine = traces.fine
    coarse_rate = (traces.coarse_later - coarse) / band.tick
    coarse_rate -= coarse * row_dot(coarse, coarse_rate)[:, None]  # a unit row can only turn, not grow
    fine_rate = (traces.fine_earlier - fine) / band.tick
    fine_gradient = (traces.fine_above - traces.fine_below) / (2 * nodes.probe)
    if nodes.stand_alone:  # the errors are the derivatives of each node's own correlation
        curvature = row_dot(coarse, traces.fine_above + traces.fine_below - 2 * fine) / nodes.probe**2
        mixed = row_dot(coarse_rate, fine_gradient)
        errors = [row_dot(coarse, fine_gradient), row_dot(coarse_rate, fine)]
        gradients = [[curvature, mixed], [mixed, row_dot(coarse_rate, fine_rate)]]
        return _ShotReading(row_dot(coarse, fine), np.array(errors), np.array(gradients))
    errors = [_skew(coarse, fine), _midway(coarse_rate, fine)]
    gradients = [
        [_skew(coarse, fine_gradient), _skew(coarse, fine_rate)],
        [_midway(coarse_rate, fine_gradient), _midway(coarse_rate, fine_rate)],
    ]
    alive = row_dot(coarse, coarse) > 0
    both = alive[:-1] & alive[1:]
    return _ShotReading(
        np.where(both, _midway(coarse, fine), 0), np.where(both, errors, 0), np.where(both, gradients, 0)
    )


def _skew(first: Array, second: Array) -> Array:
    """For each two neighbouring nodes, half the difference between their correlations one way and the other."""
    return (row_dot(first[:-1], second[1:]) - row_dot(first[1:], second[:-1])) / 2


def _midway(first: Array, second: Array) -> Array:
    """For each two neighbouring nodes, the mean of their own correlations."""
    at_nodes = row_dot(first, second)
    return (at_nodes[:-1] + at_nodes[1:]) / 2

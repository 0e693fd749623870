"""The stages of ``process`` on one edited and picked panel. Times are in samples, and rows in order along the hole."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from xdas_register._core.blocks import BLOCK_SAMPLES, in_blocks
from xdas_register._core.names import Array
from xdas_register._core.panels import Panel
from xdas_register.signal._arrays import ratio, rise, row_dot, windows
from xdas_register.signal._fourier import Corners, apply_response, delay_rows, ringing, trapezoid
from xdas_register.vsp._halves import halves_correlation, in_long_blocks, in_short_blocks
from xdas_register.vsp._picking.panels import Line
from xdas_register.vsp._wavefields.band import direct_period, reflection_band, usable_band
from xdas_register.vsp._wavefields.deconvolution import deconvolved, operator_length
from xdas_register.vsp._wavefields.separation import downgoing_wave, upgoing_only, upgoing_wave
from xdas_register.vsp._wavefields.slow_waves import describe, slow_waves

_SAMPLES_AT_TOP = 4  # in a period of the band's highest frequency, which leaves medians room to work in
_CORRIDOR_PERIODS = 8  # after the first break, over which a trace's strength is judged
_LOUDEST = 2.0  # times the usual rms, to which louder traces are turned down while they pass the f-k filter
_IMPOSSIBLE = 0.5  # rms of reflection coefficients; no beds send back so much of the direct wave


@dataclass(frozen=True)
class Settings:
    """The arguments of ``process`` that shape the flow."""

    band: Sequence[float] | None
    gain: float
    traces: int | None
    slow_waves: bool
    fk: bool
    deconvolve: bool
    length: float | None
    water_level: float


@dataclass(frozen=True)
class Outcome:
    """The ``waves`` asked for, on the rows used; which rows are ``swamped`` by noise; and ``notes`` for the history.

    ``agreement`` is the correlation between the corridor stacks of independent halves of the rows.
    """

    waves: dict[str, Array]
    swamped: Array
    agreement: float
    notes: list[str]


@dataclass(frozen=True)
class _Resampler:
    """Between the recorded rate and the lowest that carries the band, by transforms of ``size`` and ``short``."""

    samples: int
    size: int
    short: int

    @classmethod
    def for_band(cls, samples: int, top: float) -> _Resampler:
        from scipy import fft

        size = fft.next_fast_len(samples + 64, real=True)
        return cls(samples, size, min(fft.next_fast_len(int(size * _SAMPLES_AT_TOP * top), real=True), size))

    @property
    def rate(self) -> float:
        return self.short / self.size

    def down(self, rows: Array) -> Array:
        from scipy import fft

        if self.short == self.size:
            return rows
        gain = self.rate * trapezoid(fft.rfftfreq(self.short), (0, 0, 0.3, 0.5))
        return _resampled(rows, self.size, self.short, gain, int(np.ceil(self.samples * self.rate)))

    def up(self, rows: Array) -> Array:
        if self.short == self.size:
            return rows
        return _resampled(rows, self.short, self.size, np.full(self.short // 2 + 1, 1 / self.rate), self.samples)


def _resampled(rows: Array, before: int, after: int, gain: Array, length: int) -> Array:
    from scipy import fft

    out, gain = np.empty((len(rows), length), rows.dtype), gain.astype(rows.dtype)

    def work(block: slice) -> None:
        out[block] = fft.irfft(fft.rfft(rows[block], before)[:, : len(gain)] * gain, after)[:, :length]

    in_blocks(work, len(rows), BLOCK_SAMPLES // (2 * before))
    return out


def run_flow(
    edited: Panel,
    used: Array,
    picks: Array,
    zero_phase: bool,
    line: Line,
    settings: Settings,
    sign: int,
    wanted: Sequence[str],
) -> Outcome:
    """Separate and deconvolve the ``used`` rows, whose first breaks are ``picks`` in seconds.

    ``sign`` makes an increase in impedance a peak.
    """
    data, first = edited.data[used], (picks - edited.t0) / edited.dt
    data -= np.median(data[:, :: max(data.shape[1] // 256, 1)], axis=1, keepdims=True)
    period = direct_period(data, first)
    band = usable_band(data, first, period) if settings.band is None else np.multiply(settings.band, edited.dt)
    if settings.gain:
        data *= (np.maximum(edited.times, max(picks.min(), edited.dt)) ** settings.gain).astype(data.dtype)

    resampler = _Resampler.for_band(data.shape[1], band[3])
    data, first, dt = resampler.down(data), first * resampler.rate, edited.dt / resampler.rate
    corners: Corners = tuple(np.divide(band, resampler.rate))
    period = max(period * resampler.rate, 2 / (corners[1] + corners[2]))
    down, slow, found = _separated(data, first, line.place[used], period, zero_phase, settings)
    data -= down
    data -= slow
    stages = {"downgoing": down, "slow_waves": slow, "upgoing": data}
    waves = {name: resampler.up(wave) * edited.scale for name, wave in stages.items() if name in wanted}
    del stages, slow

    if settings.deconvolve:
        data, corners = _reflectivity(data, down, first, corners, dt, line.gauge, settings)
        data *= sign
    else:
        data = apply_response(data, 1.0, lambda f: trapezoid(f, corners), ringing(corners)) * edited.scale
    del down
    agreement = _agreement_of_halves(data, first, period, partial(in_short_blocks, gauge=line.gauge))
    if settings.fk and np.ptp(first) > period / 2:
        data = _without_downgoing_residue(data, first, np.flatnonzero(used), period)
        # Until the f-k step, what is left of slow waves can hide reflections that the stack will show.
        agreement = np.fmax(agreement, _agreement_of_halves(data, first, period, in_long_blocks))
    data *= rise(np.arange(data.shape[1]), first - period, period / 2)
    swamped = settings.deconvolve & (_corridor_rms(data, first, period) > _IMPOSSIBLE)
    data[swamped] = 0
    waves["processed"] = resampler.up(data)
    return Outcome(
        waves, swamped, agreement, [f"band {', '.join(f'{corner / dt:.3g}' for corner in corners)} Hz", *found]
    )


def _separated(
    data: Array, first: Array, place: Array, period: float, zero_phase: bool, settings: Settings
) -> tuple[Array, Array, list[str]]:
    """The downgoing P wave, the S and tube waves, and a note of the latter."""
    left = data - downgoing_wave(data, first, period, settings.traces, zero_phase=zero_phase)
    slow, curves = slow_waves(left, first, place, period, data, zero_phase) if settings.slow_waves else (0 * data, [])
    if curves:
        left = data - slow
        left -= downgoing_wave(left, first, period, settings.traces, zero_phase=zero_phase)
    # With the other waves known, the downgoing one can be estimated free of them.
    np.subtract(data, upgoing_wave(left, first, period), out=left)
    left -= slow
    down = downgoing_wave(left, first, period, settings.traces, zero_phase=zero_phase)
    return down, slow, [describe(curves, first)] if settings.slow_waves else []


def _reflectivity(
    up: Array, down: Array, first: Array, band: Corners, dt: float, gauge: float, settings: Settings
) -> tuple[Array, Corners]:
    """The upgoing wave deconvolved, and its band: by default narrowed to where reflections stand out."""
    length = settings.length / dt if settings.length else operator_length(band)
    result = deconvolved(up, down, first, band, length, settings.water_level)
    if settings.band is None and (narrower := reflection_band(result, first, band, gauge)) != band:
        return _narrowed(result, band, narrower), narrower
    return result, band


def _narrowed(data: Array, band: Corners, narrower: Corners) -> Array:
    """Pulses of one band as pulses of the same height in a narrower one."""

    def response(frequencies: Array) -> Array:
        old, new = trapezoid(frequencies, band), trapezoid(frequencies, narrower)
        return np.minimum(ratio(new, old), 1) * old.sum() / new.sum()

    return apply_response(data, 1.0, response, 2 / (narrower[3] - narrower[2]))


def _without_downgoing_residue(data: Array, first: Array, rows: Array, period: float) -> Array:
    """The f-k step. A trace deconvolved by a weak direct wave is loud, and must not spread to its neighbours."""
    rms = _corridor_rms(data, first, period)
    excess = np.maximum(ratio(rms, _LOUDEST * np.median(rms)), 1).astype(data.dtype)[:, None]
    data /= excess
    data = upgoing_only(data, first, rows, period)
    data *= excess
    return data


def _agreement_of_halves(data: Array, first: Array, period: float, split: Callable[[Array], Array]) -> float:
    """The correlation of the corridor stacks of the halves that ``split`` makes of a corridor."""
    starts, length = np.ceil(first).astype(int), round(_CORRIDOR_PERIODS * period)
    two_way = first + starts - (first + starts).min()
    inside = delay_rows(windows(data, starts, length), two_way, length + int(two_way.max()))
    since = np.arange(inside.shape[1]) - np.round(two_way).astype(int)[:, None]
    corridor = (since >= 0) & (since < length)
    return halves_correlation(inside, corridor, split(corridor))


def _corridor_rms(data: Array, first: Array, period: float) -> Array:
    corridor = windows(data, np.round(first).astype(int), round(_CORRIDOR_PERIODS * period))
    return np.sqrt(row_dot(corridor, corridor) / corridor.shape[1])

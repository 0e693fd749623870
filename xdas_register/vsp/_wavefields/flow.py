"""The stages of ``process`` on one edited and picked panel. Times are in samples, and rows in order along the hole."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from xdas_register._core.names import Array
from xdas_register._core.panels import Panel
from xdas_register.signal._arrays import ratio, rise, row_dot, windows
from xdas_register.signal._fourier import Corners, apply_response, delay_rows, ring_time, trapezoid
from xdas_register.vsp._halves import halves_correlation, in_long_blocks, in_short_blocks
from xdas_register.vsp._picking.panels import Line, PanelPicks
from xdas_register.vsp._wavefields.band import central_period, direct_period, reflection_band, usable_band
from xdas_register.vsp._wavefields.deconvolution import deconvolved, operator_length
from xdas_register.vsp._wavefields.fk_rejection import upgoing_only
from xdas_register.vsp._wavefields.resampling import Resampler
from xdas_register.vsp._wavefields.separation import downgoing_wave, upgoing_wave
from xdas_register.vsp._wavefields.slow_waves import describe, slow_waves

_OFFSET_SAMPLES = 256  # of each row, whose median is taken as its offset; more would only cost time
_CORRIDOR_PERIODS = 8  # after the first break, over which a trace's strength is judged
_LOUDEST = 2.0  # times the usual rms, to which louder traces are turned down while they pass the f-k filter
_IMPOSSIBLE = 0.5  # rms of reflection coefficients; no beds send back so much of the direct wave


@dataclass(frozen=True)
class Settings:
    """The arguments of ``process`` that shape the flow, in Hz and seconds; and the ``stages`` that are wanted."""

    band: Sequence[float] | None
    gain: float
    traces: int | None
    slow_waves: bool
    fk: bool
    deconvolve: bool
    length: float | None
    water_level: float
    stages: tuple[str, ...]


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
class _DirectWave:
    """The ``first`` breaks, ``period`` and ``band`` of the direct wave, in the samples, ``dt`` apart, of the flow."""

    first: Array
    period: float
    band: Corners
    zero_phase: bool
    dt: float


def run_flow(edited: Panel, used: Array, picks: PanelPicks, line: Line, settings: Settings, sign: int) -> Outcome:
    """Separate and deconvolve the ``used`` rows. ``sign`` makes an increase in impedance a peak.

    Each wavefield is as large as the record, so they are changed in place and let go as soon as they have served.
    """
    zero_phase = bool(picks.zero_phase or line.zero_phase)
    data, direct, resampler = _gained_and_resampled(edited, used, picks.time[used], zero_phase, settings)

    down, slow, notes = _downgoing_and_slow_waves(data, direct, line.place[used], settings)
    data -= down
    data -= slow
    separated = {"downgoing": down, "slow_waves": slow, "upgoing": data}
    waves = {name: resampler.up(wave) * edited.scale for name, wave in separated.items() if name in settings.stages}
    del separated, slow

    if settings.deconvolve:
        data, band = _reflectivity(data, down, direct, line.gauge, settings)
        data *= sign
    else:
        band = direct.band
        data = apply_response(data, 1.0, partial(trapezoid, corners=band), ring_time(band)) * edited.scale
    del down

    agreement = _agreement_of_halves(data, direct, partial(in_short_blocks, gauge=line.gauge))
    if settings.fk and np.ptp(direct.first) > direct.period / 2:
        data = _without_downgoing_residue(data, direct, np.flatnonzero(used))
        # Until the f-k step, what is left of slow waves can hide reflections that the stack will show.
        agreement = np.fmax(agreement, _agreement_of_halves(data, direct, in_long_blocks))
    swamped = _mute_in_place(data, direct, is_reflectivity=settings.deconvolve)
    waves["processed"] = resampler.up(data)
    hertz = ", ".join(f"{corner / direct.dt:.3g}" for corner in band)
    return Outcome(waves, swamped, agreement, [f"band {hertz} Hz", *notes])


def _gained_and_resampled(
    edited: Panel, used: Array, picks: Array, zero_phase: bool, settings: Settings
) -> tuple[Array, _DirectWave, Resampler]:
    """The used rows at the rate of the flow, their direct wave at that rate, and the way back. Picks are in seconds."""
    data = edited.data[used]
    data -= np.median(data[:, :: max(data.shape[1] // _OFFSET_SAMPLES, 1)], axis=1, keepdims=True)
    first = (picks - edited.t0) / edited.dt
    period = direct_period(data, first)
    band = usable_band(data, first, period) if settings.band is None else np.multiply(settings.band, edited.dt)
    if settings.gain:
        # Before the earliest arrival the gain is held, since a power of time is zero or undefined from the shot back.
        data *= (np.maximum(edited.times, max(picks.min(), edited.dt)) ** settings.gain).astype(data.dtype)

    resampler = Resampler.for_band(data.shape[1], top=band[-1])
    corners: Corners = tuple(np.divide(band, resampler.rate))
    direct = _DirectWave(
        first=first * resampler.rate,
        period=max(period * resampler.rate, central_period(corners)),
        band=corners,
        zero_phase=zero_phase,
        dt=edited.dt / resampler.rate,
    )
    return resampler.down(data), direct, resampler


def _downgoing_and_slow_waves(
    data: Array, direct: _DirectWave, place: Array, settings: Settings
) -> tuple[Array, Array, list[str]]:
    """The downgoing P wave, the S and tube waves, and a note of the latter."""

    def downgoing_in(rows: Array) -> Array:
        return downgoing_wave(rows, direct.first, direct.period, settings.traces, zero_phase=direct.zero_phase)

    rest = data - downgoing_in(data)
    if settings.slow_waves:
        slow, curves = slow_waves(rest, direct.first, place, direct.period, data, direct.zero_phase)
        notes = [describe(curves, direct.first)]
        if curves:
            rest = data - slow
            rest -= downgoing_in(rest)
    else:
        slow = np.zeros_like(data)
        notes = []
    # With the other waves known, the downgoing one can be estimated free of them.
    np.subtract(data, upgoing_wave(rest, direct.first, direct.period), out=rest)
    rest -= slow
    return downgoing_in(rest), slow, notes


def _reflectivity(
    up: Array, down: Array, direct: _DirectWave, gauge: float, settings: Settings
) -> tuple[Array, Corners]:
    """The upgoing wave deconvolved, and its band: by default narrowed to where reflections stand out."""
    length = settings.length / direct.dt if settings.length else operator_length(direct.band)
    result = deconvolved(up, down, direct.first, direct.band, length, settings.water_level)
    if settings.band is None:
        narrower = reflection_band(result, direct.first, direct.band, gauge)
        if narrower != direct.band:
            return _narrowed(result, direct.band, narrower), narrower
    return result, direct.band


def _narrowed(data: Array, band: Corners, narrower: Corners) -> Array:
    """Pulses of one band as pulses of the same height in a narrower one."""

    def response(frequencies: Array) -> Array:
        old = trapezoid(frequencies, band)
        new = trapezoid(frequencies, narrower)
        return np.minimum(ratio(new, old), 1) * old.sum() / new.sum()

    *_, f3, f4 = narrower
    return apply_response(data, 1.0, response, pad=2 / (f4 - f3))


def _without_downgoing_residue(data: Array, direct: _DirectWave, rows: Array) -> Array:
    """The f-k step. A trace deconvolved by a weak direct wave is loud, and must not spread to its neighbours."""
    rms = _corridor_rms(data, direct)
    excess = np.maximum(ratio(rms, _LOUDEST * np.median(rms)), 1).astype(data.dtype)[:, None]
    data /= excess
    data = upgoing_only(data, direct.first, rows, direct.period)
    data *= excess
    return data


def _mute_in_place(data: Array, direct: _DirectWave, *, is_reflectivity: bool) -> Array:
    """Zero what precedes the direct wave, and the rows that noise has swamped, which are returned as a mask."""
    data *= rise(np.arange(data.shape[1]), direct.first - direct.period, direct.period / 2)
    if not is_reflectivity:
        return np.zeros(len(data), bool)
    swamped = _corridor_rms(data, direct) > _IMPOSSIBLE
    data[swamped] = 0
    return swamped


def _agreement_of_halves(data: Array, direct: _DirectWave, split: Callable[[Array], Array]) -> float:
    """The correlation of the corridor stacks of the halves that ``split`` makes of a corridor."""
    starts = np.ceil(direct.first).astype(int)
    length = round(_CORRIDOR_PERIODS * direct.period)
    two_way = direct.first + starts
    two_way -= two_way.min()
    inside = delay_rows(windows(data, starts, length), two_way, length + int(two_way.max()))
    since_start = np.arange(inside.shape[1]) - np.round(two_way).astype(int)[:, None]
    corridor = (since_start >= 0) & (since_start < length)
    return halves_correlation(inside, corridor, split(corridor))


def _corridor_rms(data: Array, direct: _DirectWave) -> Array:
    corridor = windows(data, np.round(direct.first).astype(int), round(_CORRIDOR_PERIODS * direct.period))
    return np.sqrt(row_dot(corridor, corridor) / corridor.shape[1])

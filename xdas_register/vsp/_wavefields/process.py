"""From a raw VSP to its deconvolved upgoing wavefield, with settings taken from the data."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xdas_register import _checks
from xdas_register._errors import NoMatchError
from xdas_register._steps import noted, step, with_history
from xdas_register.gather import Array, Gather, GatherLike, Panel
from xdas_register.signal._arrays import rise
from xdas_register.signal._editing import bad_rows
from xdas_register.signal._fourier import Corners, apply_response, checked_corners, mean_frequency, ringing, trapezoid
from xdas_register.signal._hum import without_hum
from xdas_register.signal._median import checked_width
from xdas_register.signal._onsets import pick_onsets
from xdas_register.vsp._geometry import along_hole, check_one_leg, in_hole_order
from xdas_register.vsp._picking.picks import NO_ARRIVAL, pick_first_breaks
from xdas_register.vsp._wavefields.deconvolution import (
    ZERO_PHASE,
    coherent_band,
    deconvolved,
    operator_length,
    reflection_sign,
    usable_band,
)
from xdas_register.vsp._wavefields.separation import (
    WAVEFIELD,
    describe,
    downgoing_wave,
    slow_waves,
    upgoing_only,
    upgoing_wave,
)

STAGES = ("edited", "downgoing", "slow_waves", "upgoing", "processed")
_FEWEST_TRACES = 5


@dataclass(frozen=True)
class _Settings:
    band: Sequence[float] | None
    edit: bool
    hum: bool
    gain: float
    traces: int | None
    slow_waves: bool
    fk: bool
    deconvolve: bool
    length: float | None
    water_level: float
    data_type: str | None


@step
def process(
    gather: Gather,
    band: Sequence[float] | None = None,
    *,
    edit: bool = True,
    hum: bool = True,
    gain: float = 1.0,
    traces: int | None = None,
    slow_waves: bool = True,
    fk: bool = True,
    deconvolve: bool = True,
    length: float | None = None,
    water_level: float = 0.001,
    data_type: str | None = None,
) -> xr.DataArray:
    """Take a raw VSP to its upgoing wavefield in recorded time, deconvolved to zero phase.

    In order: remove hum, kill bad traces, pick (unless the gather has ``first_break``), gain, remove the downgoing
    P wave and any S and tube waves, deconvolve, and reject by f-k what still goes down. An increase in impedance
    comes out as a peak as high as its reflection coefficient, whatever the sensor. ``history`` records the choices.

    Parameters
    ----------
    band : (f1, f2, f3, f4), optional
        Hz of the result; by default where the direct wave is strong and reflections agree from level to level.
    edit, hum, slow_waves, deconvolve : bool
        Switch off ``find_bad_traces``, ``remove_hum``, ``remove_slow_waves`` or ``deconvolve``. Without deconvolution
        the result is only filtered to the band, in the sensor's own phase and polarity.
    fk : bool
        Switch off the f-k rejection, which also takes reflections from beds so steep that they go down the hole.
    gain : float
        The power of time; 0 switches it off.
    traces : int, optional
        As in ``separate``.
    length, water_level, data_type
        As in ``deconvolve``.

    Examples
    --------
    >>> up = xdr.examples.simulate_vsp().vertical.vsp.process()
    >>> print(up.attrs["history"])
    process(): hum: 60.0... Hz, harmonics 1, 3, 5, 7, 9; 4 bad traces; band ... Hz; slow waves at ...
    """
    settings = _Settings(band, edit, hum, gain, traces, slow_waves, fk, deconvolve, length, water_level, data_type)
    stages, note = _run(gather, settings, STAGES[-1:])
    return noted(stages[0], note) if note else stages[0]


def process_stages(
    gather: GatherLike,
    band: Sequence[float] | None = None,
    *,
    edit: bool = True,
    hum: bool = True,
    gain: float = 1.0,
    traces: int | None = None,
    slow_waves: bool = True,
    fk: bool = True,
    deconvolve: bool = True,
    length: float | None = None,
    water_level: float = 0.001,
    data_type: str | None = None,
) -> xr.Dataset:
    """Run ``process``, with the same parameters, and return each stage for inspection.

    Returns
    -------
    Dataset
        ``edited`` (without hum and bad traces); after gain, its ``downgoing`` P wave, ``slow_waves`` and what is left,
        ``upgoing``; and ``processed``, which is what ``process`` returns.

    Examples
    --------
    >>> list(xdr.examples.simulate_vsp().vertical.vsp.process_stages())
    ['edited', 'downgoing', 'slow_waves', 'upgoing', 'processed']
    """
    settings = _Settings(band, edit, hum, gain, traces, slow_waves, fk, deconvolve, length, water_level, data_type)
    stages, note = _run(Gather.of(gather), settings, STAGES)
    line = f"process_stages(): {note}" if note else "process_stages()"
    return xr.Dataset({name: with_history(stage, line) for name, stage in zip(STAGES, stages, strict=True)})


def _check(gather: Gather, settings: _Settings) -> None:
    along_hole(gather)
    gather.require_recorded_time("process")
    if gather.array.attrs.get(WAVEFIELD) == "upgoing" or gather.time_dim == "twt":
        raise ValueError(
            "process needs a raw gather in recorded time, with its downgoing wave. This one has been processed."
        )
    if gather.n_traces < _FEWEST_TRACES or gather.n_samples < 40:
        raise ValueError(
            f"Separating waves takes {_FEWEST_TRACES} traces of 40 samples or more; the gather has "
            f"{gather.n_traces} of {gather.n_samples}."
        )
    if settings.band is not None:
        checked_corners(settings.band, gather.dt, "band")
    if settings.traces is not None:
        checked_width(settings.traces)
    if settings.length is not None:
        gather.seconds("length", settings.length)
    _checks.positive("gain", settings.gain, or_zero=True)
    _checks.positive("water_level", settings.water_level)


def _run(gather: Gather, settings: _Settings, wanted: Sequence[str]) -> tuple[list[xr.DataArray], str]:
    """One pass over each panel gives the stages, end to end along time, and after them its picks and bad traces."""
    _check(gather, settings)
    sign = reflection_sign(gather, settings.data_type) if settings.deconvolve else 1
    if "component" in gather.extra_dims and not gather.has("first_break"):
        gather = Gather.of(pick_first_breaks(gather.array))
    (order, back), n, notes = in_hole_order(gather), gather.n_samples, []
    place, picked = along_hole(gather)[order], gather.has("first_break")
    way = -1 if gather.time_descends else 1

    def kernel(panel: Panel, first_break: Array) -> Array:
        sorted_panel = Panel(panel.data[order], panel.good[order], panel.scale, panel.dt, panel.t0)
        stages, table, note = _flow(sorted_panel, first_break[order], place, settings, sign)
        notes.append(note)
        # Two numbers for each pick keep its digits in single precision.
        coarse = table[:, :1].astype(panel.data.dtype)
        extras = np.hstack([coarse, table[:, :1] - coarse, table[:, 1:]], dtype=panel.data.dtype)
        return np.hstack([*(stages[name][:, ::way] for name in wanted), extras])[back]

    sizes = {gather.trace_dim: gather.n_traces, gather.time_dim: len(wanted) * n + 4}
    packed = gather.map_to_shape(kernel, sizes, dtype=gather.dtype, first_break="first_break" if picked else np.nan)
    table = packed.variable.transpose(*gather.array.dims)
    coarse, fine, quality, dead = (table.isel({gather.time_dim: k}).copy() for k in range(-4, 0))
    if not gather.is_lazy and (dead > 0).all():
        raise NoMatchError(NO_ARRIVAL)
    coords: dict[str, Any] = {"dead": (dead.dims, dead.data > 0)}
    if not picked:
        coords["first_break"] = (coarse.dims, (coarse.astype(float) + fine).data, {"units": "s"})
        coords["first_break_quality"] = (quality.dims, quality.data)
    marks = {"downgoing": {WAVEFIELD: "downgoing"}, "upgoing": {WAVEFIELD: "upgoing"}}
    marks["processed"] = {WAVEFIELD: "upgoing", **({ZERO_PHASE: 1} if settings.deconvolve else {})}  # type: ignore[dict-item]
    stages = [
        gather.array.copy(deep=False, data=table.isel({gather.time_dim: slice(k * n, (k + 1) * n)}).data)
        .assign_coords(coords)
        .assign_attrs(marks.get(name, {}))
        for k, name in enumerate(wanted)
    ]
    if gather.is_lazy:
        return stages, "settings are chosen for each shot as it is computed"
    return stages, " | ".join(notes[:6]) + " | ..." * (len(notes) > 6)


def _flow(
    panel: Panel, first_break: Array, place: Array, settings: _Settings, sign: int
) -> tuple[dict[str, Array], Array, str]:
    """The stages of one panel in hole order; its picks, their quality and its dead traces; and what was chosen."""
    from scipy import fft

    dt, (count, n) = panel.dt, panel.data.shape
    edited, found = without_hum(panel) if settings.hum else (panel.data.copy(), "left in")
    good = ~bad_rows(edited, panel.good) if settings.edit else panel.good
    quality = np.zeros(count)
    if np.isnan(first_break).all():
        samples, quality = pick_onsets(edited, good, dt)
        first_break = panel.t0 + samples * dt
    good = good & (first_break >= panel.t0 - dt) & (first_break < panel.times[-1])
    edited[~good] = 0
    stages = {name: np.zeros_like(edited) for name in STAGES} | {"edited": edited * panel.scale}
    if good.sum() < _FEWEST_TRACES:
        return stages, np.column_stack([first_break, quality, np.ones(count)]), "no arrival"
    data, first = edited[good], (first_break[good] - panel.t0) / dt
    check_one_leg(first)
    data -= np.median(data[:, :: max(n // 256, 1)], axis=1, keepdims=True)
    band = np.array(usable_band(data, first)) if settings.band is None else np.multiply(settings.band, dt)
    if settings.gain:
        data *= (np.maximum(panel.times, max(first_break[good].min(), dt)) ** settings.gain).astype(data.dtype)

    # The rest runs at the lowest rate that carries the band with room for medians to work in.
    size = fft.next_fast_len(n + 64, real=True)
    short = min(fft.next_fast_len(int(size * 4 * band[3]), real=True), size)
    rate = short / size

    def resampled(rows: Array, before: int, after: int) -> Array:
        if before == after:
            return rows
        spectra = fft.rfft(rows, before)[:, : short // 2 + 1]
        if after < before:
            spectra *= trapezoid(fft.rfftfreq(short), (0, 0, 0.3, 0.5)).astype(rows.dtype)
        return fft.irfft(spectra, after)[:, : int(np.ceil(n * after / size))] * (after / before)

    data, first = resampled(data, size, short), first * rate
    corners: Corners = tuple(band / rate)
    period = max(1 / mean_frequency(data, 1.0), 2 / (corners[1] + corners[2]))
    down = downgoing_wave(data, first, period, settings.traces)
    slow, curves = slow_waves(data - down, first, place[good], period) if settings.slow_waves else (0 * data, [])
    # With the other waves known, the downgoing one can be estimated free of them.
    down = downgoing_wave(data, first, period, settings.traces, slow + upgoing_wave(data - down - slow, first, period))
    up = data - down - slow
    if settings.deconvolve:
        length = settings.length / dt * rate if settings.length else operator_length(corners)
        final = sign * deconvolved(up, down, first, corners, length, settings.water_level)
        if settings.band is None and (narrower := coherent_band(final, first, corners)) != corners:
            corners, final = narrower, sign * deconvolved(up, down, first, narrower, length, settings.water_level)
    else:
        final = apply_response(up, 1.0, lambda f: trapezoid(f, corners), ringing(corners)) * panel.scale
    if settings.fk and np.ptp(first) > period / 2:
        final = upgoing_only(final, first, np.flatnonzero(good))
    final *= rise(np.arange(final.shape[1]), first - period, period / 2)
    stages["processed"][good] = resampled(final, short, size)[:, :n]
    for name, wave in {"downgoing": down, "slow_waves": slow, "upgoing": up}.items():
        stages[name][good] = resampled(wave, short, size)[:, :n] * panel.scale
    hertz = ", ".join(f"{corner * rate / dt:.3g}" for corner in corners)
    note = f"hum: {found}; {count - good.sum()} bad traces; band {hertz} Hz"
    note += f"; {describe(curves, first)}" if settings.slow_waves else ""
    return stages, np.column_stack([first_break, quality, ~good]), note

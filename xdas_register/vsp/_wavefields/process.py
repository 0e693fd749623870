"""From a raw VSP to its deconvolved upgoing wavefield, with settings taken from the data."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import xarray as xr

from xdas_register._core import checks
from xdas_register._core.errors import NoMatchError, warn
from xdas_register._core.gather import Gather
from xdas_register._core.mapping import FLAG_A_TRACE, NUMBER_A_TRACE, Output
from xdas_register._core.names import WAVEFIELD, ZERO_PHASE, Array, GatherLike
from xdas_register._core.panels import Panel
from xdas_register._core.steps import noted, step, with_history
from xdas_register.signal._arrivals.picker import FEWEST_SAMPLES
from xdas_register.signal._fourier import checked_corners
from xdas_register.signal._median import checked_width
from xdas_register.vsp._geometry import along_hole, check_one_leg
from xdas_register.vsp._halves import warn_of_noise
from xdas_register.vsp._picking.checking import check_picks, left_out, warn_of_strays
from xdas_register.vsp._picking.first_breaks import NO_ARRIVAL, pick_first_breaks, report_picks
from xdas_register.vsp._picking.panels import PICK_COLUMNS, Edited, Line, pick_columns
from xdas_register.vsp._wavefields.deconvolution import reflection_sign
from xdas_register.vsp._wavefields.flow import Settings, run_flow

STAGES = ("edited", "downgoing", "slow_waves", "upgoing", "processed")
_FEWEST_TRACES = 5
_SHOTS_NOTED = 6  # in history
_SHARE_SWAMPED = 0.25  # of the traces; the top of any well may have a few
_SWAMPED = (
    "On {} the direct wave is too weak to deconvolve by: what follows it comes out as strong as itself. Look at the "
    "picks with .vsp.plot_image(); stack more shots, or give a narrower band."
)
_COLUMNS = PICK_COLUMNS | {"agreement": NUMBER_A_TRACE} | dict.fromkeys(("dead", "astray", "swamped"), FLAG_A_TRACE)


@dataclass(frozen=True)
class _Editing:
    """The arguments of ``process`` that act before the flow."""

    bad_traces: bool
    hum: bool
    fibre_noise: bool
    wavelet: Literal["impulse", "zero_phase"] | None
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
    fibre_noise: bool = True,
    wavelet: Literal["impulse", "zero_phase"] | None = None,
) -> xr.DataArray:
    """Take a raw VSP to its upgoing wavefield in recorded time, deconvolved to zero phase.

    In order: remove hum and fibre's own noise, kill bad traces, pick (or check the gather's ``first_break``), gain,
    remove the downgoing P wave and any S and tube waves, deconvolve, and reject residual downgoing energy by f-k. An
    increase in impedance comes out as a peak as high as its reflection coefficient, whatever the sensor.

    Parameters
    ----------
    band : (f1, f2, f3, f4), optional
        Hz of the result; by default where the direct wave is strong and reflections agree from level to level.
    edit, hum, slow_waves, deconvolve : bool
        Whether to run ``find_bad_traces``, ``remove_hum``, ``remove_slow_waves`` and ``deconvolve``. Without
        deconvolution the result is only filtered to the band, in the sensor's own phase and polarity.
    fibre_noise : bool
        Whether to run ``remove_common_mode`` and ``remove_spikes`` and, on fibre, ``remove_fading`` and
        ``remove_ringing``.
    fk : bool
        Whether to run the f-k rejection, which also takes reflections from beds so steep that they go down the hole.
    gain : float
        The power of time; 0 switches it off.
    traces : int, optional
        As in ``separate``.
    length, water_level, data_type
        As in ``deconvolve``.
    wavelet
        As in ``pick_first_breaks``.

    Returns
    -------
    DataArray or Dataset
        The upgoing wavefield, with ``first_break`` and its quality. Traces that are bad, whose arrival is lost, or
        whose direct wave is too weak to deconvolve by, are zero and marked ``dead``. ``history`` records the choices.

    Raises
    ------
    NoMatchError
        If there is no direct wave to work from.

    Warns
    -----
    UserWarning
        If the gather's own picks do not follow the direct wave. Those that have no ``first_break_quality`` are then
        left out, unless they are the majority; to have them used all the same, assign that coordinate as 1. Also as in
        ``pick_first_breaks``; and if the corridor stack would be no more than noise.

    Examples
    --------
    >>> up = xdr.examples.simulate_vsp().vertical.vsp.process()
    >>> print(up.attrs["history"])
    process(): hum: 60.0... Hz, harmonics 1, 3, 5, 7, 9; ...; 4 bad traces; band ... Hz; slow waves at ...
    """
    editing = _Editing(edit, hum, fibre_noise, wavelet, data_type)
    settings = Settings(band, gain, traces, slow_waves, fk, deconvolve, length, water_level)
    stages, note = _run(gather, editing, settings, STAGES[-1:])
    return noted(stages[0], note)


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
    fibre_noise: bool = True,
    wavelet: Literal["impulse", "zero_phase"] | None = None,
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
    editing = _Editing(edit, hum, fibre_noise, wavelet, data_type)
    settings = Settings(band, gain, traces, slow_waves, fk, deconvolve, length, water_level)
    stages, note = _run(Gather.of(gather), editing, settings, STAGES)
    line = f"process_stages(): {note}"
    return xr.Dataset({name: with_history(stage, line) for name, stage in zip(STAGES, stages, strict=True)})


def _check(gather: Gather, settings: Settings) -> None:
    along_hole(gather)
    gather.require_recorded_time("process")
    if gather.array.attrs.get(WAVEFIELD) == "upgoing" or gather.time_dim == "twt":
        raise ValueError(
            "process needs a raw gather in recorded time, with its downgoing wave. This one has been processed."
        )
    if gather.n_traces < _FEWEST_TRACES or gather.n_samples < FEWEST_SAMPLES:
        raise ValueError(
            f"Separating waves takes {_FEWEST_TRACES} traces of {FEWEST_SAMPLES} samples or more; the gather has "
            f"{gather.n_traces} of {gather.n_samples}."
        )
    if settings.band is not None:
        checked_corners(settings.band, gather.dt, "band")
    if settings.traces is not None:
        checked_width(settings.traces)
    if settings.length is not None:
        gather.seconds("length", settings.length)
    checks.positive("gain", settings.gain, or_zero=True)
    checks.positive("water_level", settings.water_level)


def _run(
    gather: Gather, editing: _Editing, settings: Settings, wanted: Sequence[str]
) -> tuple[list[xr.DataArray], str]:
    """The stages wanted, from one pass over each panel; and what was chosen."""
    _check(gather, settings)
    sign = reflection_sign(gather, editing.data_type) if settings.deconvolve else 1
    several_components = "component" in gather.extra_dims
    if several_components and not gather.has("first_break"):
        gather = Gather.of(pick_first_breaks(gather.array, wavelet=editing.wavelet))
    line, picked, notes = Line.of(gather, editing.wavelet, editing.data_type), gather.has("first_break"), []

    def kernel(panel: Panel, first_break: Array, quality: Array) -> dict[str, Array]:
        edited = line.edited(panel, hum=editing.hum, fibre_noise=editing.fibre_noise, bad_traces=editing.bad_traces)
        if picked:
            columns = _given_picks(line, edited, first_break[line.order], quality[line.order], not several_components)
        else:
            columns = pick_columns(edited, line.pick(edited, first_break, 0)) | {"astray": np.zeros(len(quality), bool)}
        outputs, chosen = _stages(edited, columns, line, settings, sign, wanted)
        notes.append("; ".join(edited.notes + chosen))
        return {name: values[line.back] for name, values in outputs.items()}

    given = {"first_break": "first_break" if picked else np.nan}
    given["quality"] = "first_break_quality" if picked and gather.has("first_break_quality") else np.nan
    outputs = dict.fromkeys(wanted, Output(per_trace=True, per_sample=True)) | _COLUMNS
    found = {name: values.variable for name, values in gather.map_to_outputs(kernel, outputs, **given).items()}  # type: ignore[arg-type]
    stages = [_as_stage(gather, found, name, settings.deconvolve) for name in wanted]
    if gather.is_lazy:
        return stages, "settings are chosen for each shot as it is computed"
    note = " | ".join(notes[:_SHOTS_NOTED]) + " | ..." * (len(notes) > _SHOTS_NOTED)
    return stages, "; ".join([note, *_report(gather, found, line)])


def _given_picks(line: Line, edited: Edited, picks: Array, quality: Array, check: bool) -> dict[str, Array]:
    """The columns for picks that the gather has. Their ``quality`` is NaN if they have none: then strays get 0."""
    usable = edited.good & (picks >= edited.t0 - edited.dt) & (picks < edited.times[-1]) & (quality != 0)
    checked = check_picks(line, edited, np.where(usable, picks, np.nan)) if check and usable.any() else None
    astray = checked.astray if checked else np.zeros(len(picks), bool)
    quality = np.where(np.isnan(quality), ~left_out(astray, usable), quality) * usable
    return pick_columns(edited, checked.arrivals if checked else None) | {
        "time": picks,
        "quality": quality,
        "astray": astray,
    }


def _stages(
    edited: Edited, picks: dict[str, Array], line: Line, settings: Settings, sign: int, wanted: Sequence[str]
) -> tuple[dict[str, Array], list[str]]:
    """The stages and columns of one edited panel, in hole order; and notes for its history."""
    used = edited.good & (picks["quality"] > 0)
    swamped, waves, notes, agreement = np.zeros(len(used), bool), {}, ["no arrival"], np.nan
    if used.sum() >= _FEWEST_TRACES:
        check_one_leg(picks["time"][used])
        zero_phase = bool(picks["zero_phase"][0] or line.zero_phase)
        outcome = run_flow(edited, used, picks["time"][used], zero_phase, line, settings, sign, wanted)
        swamped[used], waves, notes = outcome.swamped, outcome.waves, outcome.notes
        agreement = outcome.agreement
    else:
        used[:] = False
    stages = {name: np.zeros_like(edited.data) for name in wanted}
    for name in wanted:
        stages[name][used] = edited.data[used] * edited.scale if name == "edited" else waves.get(name, 0)
    columns = picks | {"dead": ~used | swamped, "swamped": swamped, "agreement": np.full(len(used), agreement)}
    return stages | columns, [f"{(~edited.good).sum()} bad traces", *notes]


def _as_stage(gather: Gather, found: dict[str, xr.Variable], name: str, deconvolved: bool) -> xr.DataArray:
    """One of the stages, with the picks and the marks that say what it is."""
    stage = gather.array.copy(deep=False, data=found[name].data).assign_coords(dead=found["dead"])
    if not gather.has("first_break"):
        time = found["time"]
        stage = stage.assign_coords(first_break=(time.dims, time.data, {"units": "s"}))
    if not gather.has("first_break_quality"):
        stage = stage.assign_coords(first_break_quality=found["quality"])
    if name in ("downgoing", "upgoing", "processed"):
        stage = stage.assign_attrs({WAVEFIELD: "downgoing" if name == "downgoing" else "upgoing"})
    return stage.assign_attrs({ZERO_PHASE: 1}) if name == "processed" and deconvolved else stage


def _report(gather: Gather, found: dict[str, xr.Variable], line: Line) -> list[str]:
    """Refuse or warn where the result cannot be trusted; and give further notes for the history."""
    swamped, measured = int(found["swamped"].sum()), int((found["quality"] > 0).sum())
    if found["dead"].all():
        raise NoMatchError(_SWAMPED.format("every trace") if swamped else NO_ARRIVAL)
    notes = []
    if gather.has("first_break"):
        astray = gather.per_trace(found["astray"])
        warn_of_strays(gather, astray, int((astray | (gather.per_trace(found["quality"]) > 0)).sum()))
        notes += [f"{astray.sum()} picks off the direct wave"] if astray.any() else []
    else:
        notes.append(report_picks(gather, found, line.zero_phase is not None))
    if "component" not in gather.extra_dims:  # horizontal components need hold no reflections
        warn_of_noise(found["agreement"].isel({gather.trace_dim: 0}).values)
    if swamped > _SHARE_SWAMPED * measured:
        warn(f"{_SWAMPED.format(f'{swamped} of {measured} traces')} They are marked dead.")
    return notes + ([f"{swamped} traces with too weak a direct wave"] if swamped else [])

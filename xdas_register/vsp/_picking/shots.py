"""Stacking repeated shots to one trace a level."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from xdas_register._core.errors import NoMatchError, warn
from xdas_register._core.gather import Gather
from xdas_register._core.mapping import TEXT, Output
from xdas_register._core.names import Array, GatherLike
from xdas_register._core.panels import Panel
from xdas_register._core.steps import noted, step
from xdas_register.signal._arrivals.picker import pick_arrivals
from xdas_register.signal._arrivals.timing import Clues
from xdas_register.signal._cleaning import gauge_in_traces
from xdas_register.signal._fibre_noise.common_mode import subtract_common_mode
from xdas_register.signal._fibre_noise.spikes import subtract_spikes
from xdas_register.vsp._picking.levels import Levels
from xdas_register.vsp._picking.repeats import Firing, compare_shots, weighted_stack

_QUIET_LEAD = 64  # samples of silence put ahead of the monitor's pulse, which may lie at the very start of its record


@step
def stack_shots(gather: Gather, *, monitor: GatherLike | None = None, monitor_delay: float = 0.0) -> xr.DataArray:
    """Stack repeated shots to one trace for each receiver position.

    It takes repeats along a dimension ``shot``, such as sweeps on a fibre; or a wireline survey in field order, with
    ``depth`` (or ``z``) for each trace, as one list or as ``read`` delivers it. Each shot's firing time and strength
    are corrected, and misfires dropped. Traces are then weighted by one over their noise variance, and bursts of noise
    by less for as long as they last. Fibre first loses its common mode and spikes, which differ from shot to shot.

    Parameters
    ----------
    monitor : DataArray or Dataset, optional
        The source's own record along (shot, time), matched to the gather's ``shot`` by label. It gives each shot's
        strength and its true time zero. Without it, the shots at each level are brought to their mean time and
        strength, so their mean error in timing stays.
    monitor_delay : float
        Seconds that the wave takes from the source to the monitor.

    Returns
    -------
    DataArray or Dataset
        One trace a level, with the geometry and components. A moving tool's levels lie along ``depth``, from the top.
        A level without a sound shot is zero. Picks are dropped. Chunked input stays lazy, but is stacked in one task.

    Raises
    ------
    ValueError
        If the shots at one level come from different places.

    Examples
    --------
    >>> survey = xdr.examples.simulate_survey(tool=4, shots=5)
    >>> stacked = survey.record.vsp.stack_shots(monitor=survey.monitor, monitor_delay=0.004)
    >>> survey.record.shape, stacked.shape, stacked.dims
    ((420, 800), (84, 800), ('depth', 'time'))
    """
    gather.require_recorded_time("stack_shots")
    travel = gather.seconds("monitor_delay", monitor_delay, or_zero=True)
    if monitor is None and travel:
        raise ValueError("monitor_delay is the travel time to a monitor. Give the monitor too, or leave both out.")
    levels = Levels.of(gather)
    dim = "depth" if levels.by_position and gather.has("depth") else gather.trace_dim
    coords = levels.coordinates(gather, dim)
    given = None if monitor is None else _monitored(Gather.of(monitor, "the monitor"), gather, levels, travel)
    others = [name for name in gather.extra_dims if name not in levels.dims]
    shape = [gather.array.sizes[name] for name in others]
    stacked, notes = _stacked(gather, levels, others, given)
    variable = xr.Variable((*others, dim, gather.time_dim), stacked.reshape(*shape, levels.count, gather.n_samples))
    variable = variable.transpose(
        *(dim if name == gather.trace_dim else name for name in gather.array.dims if name != "shot")
    )
    result = xr.DataArray(variable.data, coords, variable.dims, gather.array.name, gather.array.attrs)
    return noted(result, "; ".join([f"{levels.count} levels from {levels.shot.max() + 1} shots", *notes]))


def _stacked(gather: Gather, levels: Levels, others: list[str], given: Firing | None) -> tuple[Array, list[str]]:
    """The stack along (component and level, time). All records pass through the kernel as one panel."""
    components, shots = math.prod(gather.array.sizes[name] for name in others), int(levels.shot.max()) + 1
    component = np.repeat(np.arange(components), len(levels.level))
    level = component * levels.count + np.tile(np.maximum(levels.level, 0), components)
    shot, count = np.tile(levels.shot, components), components * levels.count
    fibre = gather.is_fibre() and "shot" in levels.dims
    gauge, strain = gauge_in_traces(gather), gather.data_type() == "strain"
    channels = gather.n_traces

    def kernel(panel: Panel) -> dict[str, Any]:
        data = _without_fibre_noise(panel, channels, gauge, strain) if fibre else panel.data
        if not panel.good.any():
            return {"stack": np.zeros((count, data.shape[1])), "notes": ""}
        firing = given or compare_shots(data, level, shot, shots)
        stack = weighted_stack(data, level, count, firing.delay[shot], firing.strength[shot])
        return {"stack": stack, "notes": "; ".join(_described(firing, panel.dt, empty=int((~stack.any(axis=1)).sum())))}

    listed = _as_one_list(gather, (*others, *levels.dims), np.tile(levels.level < 0, components))
    stack = Output(sizes={"level": count}, per_sample=True, amplitudes=True)
    found = listed.map_to_outputs(kernel, {"stack": stack, "notes": TEXT})
    return found["stack"].data, [] if gather.is_lazy else list(filter(None, [found["notes"].item()]))


def _without_fibre_noise(panel: Panel, channels: int, gauge: float, strain: bool) -> Array:
    """The samples less common mode and spikes, record by record: each is ``channels`` consecutive rows."""
    data = panel.data.copy()
    for start in range(0, len(data), channels):
        rows = slice(start, start + channels)
        record = replace(panel, data=panel.data[rows], good=panel.good[rows])
        subtract_common_mode(data[rows], record)
        subtract_spikes(data[rows], record, gauge, strain)
    return data


def _as_one_list(gather: Gather, dims: tuple[str, ...], unplaced: Array) -> Gather:
    samples = gather.array.variable.transpose(*dims, gather.time_dim).data.reshape(-1, gather.n_samples)
    dead = gather.array["dead"].variable if gather.has("dead") else xr.Variable((), False)
    dead = dead.set_dims({dim: gather.array.sizes[dim] for dim in dims}).data.ravel().astype(bool) | unplaced
    coords = {gather.time_dim: gather.array[gather.time_dim].variable, "dead": ("trace", dead)}
    return Gather.of(xr.DataArray(samples, coords, ("trace", gather.time_dim)))


def _described(firing: Firing, dt: float, empty: int) -> list[str]:
    fired = firing.strength > 0
    latest = np.abs(firing.delay[fired]).max(initial=0) * dt
    notes = [f"{(~fired).sum()} misfires", f"times corrected by up to {latest * 1e3:.1f} ms"]
    return notes + ([f"{empty} traces without a sound shot"] if empty else [])


def _monitored(monitor: Gather, gather: Gather, levels: Levels, travel: float) -> Firing:
    """Each shot's firing time, in the gather's samples, and its strength."""
    panel = _monitor_of_each_shot(monitor, levels).panel()
    shots, one_level = np.arange(len(panel.data)), np.zeros(len(panel.data), int)
    if not panel.good.any():
        raise NoMatchError(
            "The monitor is dead on every shot. Leave it out, and the traces are lined up with each other."
        )
    firing = compare_shots(panel.data, one_level, shots, len(shots))
    strength = firing.strength * panel.good
    pulse = weighted_stack(panel.data, one_level, 1, firing.delay, strength)
    kind = monitor.wavelet() or gather.wavelet()
    clues = Clues(zero_phase=None if kind is None else kind == "zero_phase")
    arrivals = pick_arrivals(np.pad(pulse, ((0, 0), (_QUIET_LEAD, 0))), np.ones(1, bool), clues)
    if arrivals is None:
        raise NoMatchError("The monitor shows no pulse. Check that it is the source's record, or leave it out.")
    if (strength == 0).mean() > 0.5:
        warn(f"By the monitor, {(strength == 0).sum()} of {len(shots)} shots misfired. Check that it was recording.")
    seconds = panel.t0 + (arrivals.time[0] - _QUIET_LEAD + firing.delay) * panel.dt - travel
    return Firing(seconds / gather.dt, strength)


def _monitor_of_each_shot(monitor: Gather, levels: Levels) -> Gather:
    """The monitor's traces in the order of the gather's shots."""
    array = monitor.array.squeeze([dim for dim, size in monitor.array.sizes.items() if size == 1 and dim != "shot"])
    name = next((name for name in ("shot", "record") if name in array.dims or name in array.coords), None)
    if array.ndim != 2 or name is None or array[name].ndim != 1:
        raise ValueError(
            f"The monitor must have one trace a shot, along ('shot', 'time'); its sizes are {dict(array.sizes)}."
        )
    if levels.shot_labels is None:
        raise ValueError("To use a monitor, each trace must say which shot it is from. Assign the coordinate 'shot'.")
    own = {label: row for row, label in enumerate(array[name].values.tolist())}
    if len(own) < array[name].size:
        raise ValueError("The monitor has several traces for one shot. Select one.")
    if missing := [label for label in levels.shot_labels.tolist() if label not in own]:
        raise ValueError(
            f"The monitor has no trace for {len(missing)} of the shots, such as {missing[0]!r}. Check its labels."
        )
    return Gather.of(array.isel({array[name].dims[0]: [own[label] for label in levels.shot_labels.tolist()]}))

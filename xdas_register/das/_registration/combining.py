"""Using a registration: one gather on the other's channels, the two interleaved, and their stack."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xdas_register._core.errors import NoMatchError
from xdas_register._core.gather import Gather
from xdas_register._core.mapping import NUMBER, Output
from xdas_register._core.names import Array, GatherLike
from xdas_register._core.panels import Panel
from xdas_register._core.steps import step
from xdas_register.das._convert import convert
from xdas_register.das._labels import ascending, channel_step
from xdas_register.das._registration.pairing import clock_offset, common_shots, other_gather
from xdas_register.das._registration.register import register
from xdas_register.das._registration.result import Registration
from xdas_register.signal._arrays import row_dot
from xdas_register.signal._filters import band_filter
from xdas_register.signal._fourier import delay_rows, sample_at

if TYPE_CHECKING:
    from obspy import Stream


def read_between(data: Array, good: Array, labels: Array, at: Array) -> Array:
    """Rows with ascending labels, read at other labels by a cubic spline through the good ones."""
    from scipy.interpolate import make_interp_spline

    out, known = np.zeros((len(at), data.shape[1]), data.dtype), labels[good]
    if len(known) > 1:
        # Two bad channels in a row are bridged; a longer gap stays empty.
        after = np.clip(np.searchsorted(known, at), 1, len(known) - 1)
        reach = 3.5 * channel_step(labels)
        near = (known[after] - known[after - 1] < reach) | (
            np.abs(known[[after - 1, after]] - at).min(axis=0) < reach / 7
        )
        near &= (at > known[0] - reach / 7) & (at < known[-1] + reach / 7)
        out[near] = make_interp_spline(known, data[good], k=min(3, len(known) - 1))(at[near])
    return out


def registration_of(a: Gather, b: Gather, given: Registration | None) -> Registration:
    """The user's registration, if it is from a to b; or a new one."""
    if given is None:
        return register(a.array, b.array)
    if not isinstance(given, Registration):
        raise TypeError(f"registration must come from this.das.register(other); got {type(given).__name__}.")
    fitted = np.array([given.ridge[side].values[[0, -1]] for side in ("this", "other")])
    held = np.array([(one.labels.min(), one.labels.max()) for one in (a, b)])
    swapped = np.abs(fitted[::-1] - held).sum() < 0.2 * np.abs(fitted - held).sum()
    if swapped or fitted[0, 1] < held[0, 0] or fitted[0, 0] > held[0, 1]:
        raise ValueError(
            "The registration is for other channels. It must come from this.das.register(other), this way round."
        )
    return given


def _prepared(
    gather: Gather, other: object, fit: Registration | None, alike: bool
) -> tuple[Gather, Gather, Registration]:
    b = other_gather(other)
    a, b = common_shots(gather, b)
    fit = registration_of(a, b, fit)
    if alike and None not in (a.data_type(), b.data_type()) and a.data_type() != b.data_type():
        a = Gather.of(
            convert(a.array, b.data_type(), gauge_length=a.measure("gauge_length") or b.measure("gauge_length"))  # type: ignore[arg-type]
        )
    return a, b, fit


def _moved(a: Gather, b: Gather, fit: Registration, at: Array | None) -> xr.DataArray:
    """a, at some of its own fractional labels or as it is, on b's time axis and in b's polarity."""
    order, times = ascending(a), b.times + clock_offset(a, b) - fit.time_shift
    smooth = band_filter((0, 0, 0.4 / b.dt, 0.5 / b.dt), a.dt) if b.dt > 1.01 * a.dt else np.asarray
    labels, same_rate = a.labels[order], abs(b.dt / a.dt - 1) * len(times) < 1e-3
    polarity = fit.polarity

    def kernel(panel: Panel) -> dict[str, Array]:
        data = panel.data if at is None else read_between(panel.data[order], panel.good[order], labels, at)
        if same_rate:
            data = delay_rows(data, np.full(len(data), (panel.t0 - times[0]) / panel.dt), len(times))
        else:
            data = sample_at(smooth(data), (times - panel.t0) / panel.dt)
        return {"moved": data * polarity}

    sizes = {"moved": a.n_traces if at is None else len(at), "moved_time": len(times)}
    moved = a.map_to_outputs(kernel, {"moved": Output(sizes=sizes, amplitudes=True)})["moved"]
    moved = moved.drop_vars([name for name in moved.coords if name in (b.trace_dim, b.time_dim)])
    return b.in_stored_order(moved.rename(moved=b.trace_dim, moved_time=b.time_dim)).assign_coords(
        {b.time_dim: b.array[b.time_dim].variable}
    )


def _resampled(a: Gather, b: Gather, fit: Registration) -> tuple[xr.DataArray, Gather]:
    at = fit.from_other(b.labels)
    low, high = max(fit.overlap[0], a.labels.min()), min(fit.overlap[1], a.labels.max())
    slack = 0.5 * channel_step(np.sort(a.labels))
    if not (inside := (at >= low - slack) & (at <= high + slack)).any():
        raise NoMatchError("No channel of the other gather lies within the registered overlap.")
    b = b.isel({b.trace_dim: inside})
    places = {n: c.variable for n, c in b.array.coords.items() if b.trace_dim in c.dims and n != "dead"}
    moved = _moved(a, b, fit, at[inside]).assign_coords(places).transpose(*b.array.dims)
    moved.attrs.pop("channel_spacing", None)
    return moved.assign_attrs({k: v for k, v in b.array.attrs.items() if k == "channel_spacing"}), b


def _level(array: xr.DataArray) -> xr.DataArray:
    """The median RMS of the good traces of each shot."""

    def kernel(panel: Panel) -> Any:
        power = row_dot(panel.data, panel.data)[panel.good] / panel.data.shape[1]
        return {"level": float(np.sqrt(np.median(power))) * panel.scale if len(power) else np.nan}

    return Gather.of(array).map_to_outputs(kernel, {"level": NUMBER})["level"].reset_coords(drop=True)


def _scaled(array: xr.DataArray, factor: xr.DataArray) -> xr.DataArray:
    return array.copy(data=(array.variable * factor.fillna(1).variable.astype(array.dtype)).data)


@step
def resample_onto(gather: Gather, other: GatherLike | Stream, registration: Registration | None = None) -> xr.DataArray:
    """This gather at the other's channels and times, in the other's polarity, where the two overlap.

    Parameters
    ----------
    other : DataArray, Dataset or Stream
    registration : Registration, optional
        From ``this.das.register(other)``, which is run if it is not given.

    Examples
    --------
    >>> loop = xdr.examples.simulate_loop()
    >>> straight = loop.stretch("OBS2S-up")
    >>> moved = loop.stretch("OBS2H-down").das.resample_onto(straight)
    >>> bool(xr.corr(moved, straight) > 0.8)
    True
    """
    return _resampled(*_prepared(gather, other, registration, False))[0]


@step
def stack_with(gather: Gather, other: GatherLike | Stream, registration: Registration | None = None) -> xr.DataArray:
    """The mean of two gathers on the other's channels, after this one is brought to its quantity and level.

    Where one has a bad trace, the other's stands alone.

    Parameters
    ----------
    other, registration
        As in ``resample_onto``.

    Examples
    --------
    >>> loop = xdr.examples.simulate_loop()
    >>> loop.stretch("OBS2H-down").das.stack_with(loop.stretch("OBS2S-up")).dims
    ('shot', 'channel', 'time')
    """
    moved, b = _resampled(*_prepared(gather, other, registration, True))
    own = b.map(lambda panel: panel.data)
    moved = _scaled(moved, _level(own) / _level(moved))
    fold = sum((array != 0).any(b.time_dim).variable.astype(np.int8) for array in (own, moved))
    total = (moved.variable + own.variable) / fold.clip(min=1)  # type: ignore[union-attr]
    return moved.copy(data=total.transpose(*moved.dims).data)


@step
def interleave(gather: Gather, other: GatherLike | Stream, registration: Registration | None = None) -> xr.DataArray:
    """The traces of both gathers in the order in which they lie: a right registration shows no jitter.

    Labels are the other's, fractional for this gather's traces, which are brought to the other's quantity, times,
    polarity and level. The coordinates ``origin`` ("this" or "other") and ``original_label`` say where each came from.

    Parameters
    ----------
    other, registration
        As in ``resample_onto``.

    Examples
    --------
    >>> loop = xdr.examples.simulate_loop()
    >>> both = loop.stretch("OBS2H-down").das.interleave(loop.stretch("OBS2S-up"))
    >>> np.unique(both.origin).tolist()
    ['other', 'this']
    """
    a, b, fit = _prepared(gather, other, registration, True)
    dim, overlap = b.trace_dim, _resampled(a, b, fit)
    moved = _scaled(_moved(a, b, fit, None), _level(overlap[1].array) / _level(overlap[0]))
    own = b.map(lambda panel: panel.data).reset_coords(drop=True).drop_vars(dim, errors="ignore")
    both = xr.concat([moved.reset_coords(drop=True), own], dim, join="override").assign_coords(moved.coords)
    both = both.assign_coords(
        {
            dim: np.concatenate([fit.to_other(a.labels), b.labels]),
            "origin": (dim, np.repeat(["this", "other"], [a.n_traces, b.n_traces])),
            "original_label": (dim, np.concatenate([a.labels, b.labels])),
        }
    )
    return both.sortby(dim).transpose(*b.array.dims).rename(a.array.name)

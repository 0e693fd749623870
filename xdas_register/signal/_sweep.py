"""Vibroseis correlation."""

from __future__ import annotations

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xdas_register._core.blocks import BLOCK_SAMPLES, in_blocks
from xdas_register._core.gather import Gather
from xdas_register._core.names import STANDARD_ERROR, WAVELET, Array
from xdas_register._core.panels import Panel
from xdas_register._core.steps import step

_SAME_RATE = 1e-4  # of the time step; a sweep of 10 000 samples then drifts by at most one


@step
def correlate_sweep(gather: Gather, sweep: ArrayLike, *, length: float | None = None) -> xr.DataArray:
    """Correlate raw vibroseis records with the pilot sweep, so that each copy of it becomes a pulse of its height.

    The result has the attribute ``wavelet="zero_phase"``, which tells the picker to take the centre of that pulse.
    Coordinates along time are cut to the samples that are kept.

    Parameters
    ----------
    sweep : array or DataArray
        One trace at the gather's sampling rate, starting when the vibrator starts.
    length : float, optional
        Seconds to keep; by default the listening time, which is the record less the sweep.

    Examples
    --------
    >>> loop = xdr.examples.simulate_loop(shots=1, uncorrelated=True)
    >>> loop.record.das.correlate_sweep(loop.sweep).sizes["time"]
    400
    """
    from scipy import fft

    pilot = _pilot(sweep, gather)
    listening = gather.n_samples - len(pilot) + 1
    kept = listening if length is None else round(gather.seconds("length", length) / gather.dt)
    if kept < 2:
        raise ValueError("The record is no longer than the sweep. If it is not already correlated, give length.")
    size = fft.next_fast_len(max(gather.n_samples, kept + len(pilot)), real=True)
    matched = (fft.rfft(pilot, size).conj() / (pilot @ pilot)).astype(np.result_type(gather.dtype, np.complex64))

    def kernel(panel: Panel) -> Array:
        out = np.empty((len(panel.data), kept), panel.data.dtype)

        def work(rows: slice) -> None:
            out[rows] = fft.irfft(fft.rfft(panel.data[rows], size) * matched, size)[:, :kept]

        in_blocks(work, len(out), BLOCK_SAMPLES // size)
        return out

    result = gather.map(kernel, by_trace=True, times=gather.times[:kept])
    # The times that are kept are the gather's own, so their coordinates hold; an error of the raw samples does not.
    cut = gather.cut(slice(0, kept)).drop_vars([*result.coords, STANDARD_ERROR], errors="ignore")
    along_time = {name: coord.variable for name, coord in cut.coords.items()}
    return result.assign_coords(along_time).assign_attrs({WAVELET: "zero_phase"})


def _pilot(sweep: ArrayLike, gather: Gather) -> Array:
    """The sweep's samples with time ascending, checked against the gather."""
    pilot = np.asarray(sweep, float)
    if pilot.ndim != 1 or not np.isfinite(pilot).all() or not pilot.any():
        raise ValueError(f"sweep must be one trace of finite samples, not all zero; got shape {pilot.shape}.")
    if isinstance(sweep, xr.DataArray) and sweep.dims[0] in sweep.coords:
        timed = Gather.of(sweep, "the sweep")
        if abs(timed.dt / gather.dt - 1) > _SAME_RATE:
            raise ValueError(f"The sweep is sampled at {timed.dt:g} s and the gather at {gather.dt:g} s. Resample it.")
        pilot = timed.in_stored_order(pilot)
    # A pilot trace is often as long as the record, with zeros after the sweep.
    return np.trim_zeros(pilot, "b") if len(pilot) >= gather.n_samples else pilot

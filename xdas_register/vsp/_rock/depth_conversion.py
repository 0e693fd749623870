"""Taking a stack or a section from two-way time to vertical depth, and back."""

from __future__ import annotations

import numpy as np
import xarray as xr

from xdas_register._core import checks
from xdas_register._core.gather import Gather
from xdas_register._core.moving import carried_coords
from xdas_register._core.names import STACK_COORDS, Array, GatherLike
from xdas_register._core.steps import step, with_history
from xdas_register._core.units import METRES, converted
from xdas_register.signal._fourier import sample_at
from xdas_register.vsp._rock.time_depth import Model, layers_of

_AT_THE_END = 1e-9  # of a step; rounding, as from ms or feet, must not decide whether an axis has one more sample


@step
def to_depth(gather: Gather, time_depth: Model, *, spacing: float | None = None) -> xr.DataArray:
    """Convert a stack or section from ``twt`` to ``tvd``: metres below the source.

    Coordinates along ``twt``, such as a stack's ``fold``, are converted with it.

    Parameters
    ----------
    time_depth : TimeDepth, Dataset or float
        From ``time_depth``, ``read_checkshots`` or ``sonic_time``; or one velocity in m/s.
    spacing : float, optional
        Metres between samples; by default fine enough to lose nothing.

    Examples
    --------
    >>> up = xdr.examples.simulate_vsp().vertical.vsp.process()
    >>> up.vsp.corridor_stack().vsp.to_depth(up.vsp.time_depth()).dims
    ('tvd',)
    """
    if gather.time_dim != "twt":
        raise ValueError("to_depth converts what lies along 'twt'. Stack first, or use to_two_way_time().")
    gather.require_unflattened("to_depth")
    layers = layers_of(time_depth)
    if spacing is None:  # one sample of time, in the slowest layer
        spacing = layers.velocity.min() * gather.dt / 2
    tvd = _axis_up_to(float(layers.depth_at(gather.times[-1])), checks.positive("spacing", spacing, "metres"))
    twt = layers.time_at(tvd)
    samples = (twt - gather.t0) / gather.dt
    source = Gather.of(gather.array.drop_vars("tvd", errors="ignore"))  # the receivers' tvd gives way to the axis
    result = source.map(lambda panel: sample_at(panel.data, samples), by_trace=True, times=twt, time_dim="tvd")
    return result.assign_coords(tvd=("tvd", tvd, {"units": "m"})).assign_coords(carried_coords(source, twt, "tvd"))


def to_time(gather: GatherLike, time_depth: Model, *, dt: float) -> GatherLike:
    """Convert a stack or section from ``tvd`` to ``twt``; the inverse of ``to_depth``.

    Parameters
    ----------
    time_depth : TimeDepth, Dataset or float
        As in ``to_depth``.
    dt : float
        Seconds between samples.

    Examples
    --------
    >>> stack = xdr.examples.simulate_vsp().vertical.vsp.corridor_stack()
    >>> stack.vsp.to_depth(6200).vsp.to_time(6200, dt=0.0005).dims
    ('twt',)
    """
    if "tvd" not in gather.dims:
        raise ValueError(f"to_time converts what lies along 'tvd'; the dimensions are {tuple(gather.dims)}.")
    if "tvd" not in gather.coords:
        raise ValueError("The dimension 'tvd' has no depths. Give them in metres: .assign_coords(tvd=depths).")
    layers = layers_of(time_depth)
    dt = checks.positive("dt", dt, "seconds")
    gather = gather.assign_coords(tvd=converted(gather["tvd"], METRES, "The axis 'tvd'"))
    twt = _axis_up_to(float(layers.time_at(gather["tvd"].values.max())), dt)
    if len(twt) < 2:
        raise ValueError(f"dt={dt:g} is longer than the whole stack. Give seconds.")
    call = f"to_time(dt={dt:g})"

    def in_time(array: xr.DataArray) -> xr.DataArray:
        return with_history(_resampled(array, layers.depth_at(twt), twt), call) if "tvd" in array.dims else array

    if isinstance(gather, xr.DataArray):
        return in_time(gather)
    variables = {name: in_time(array) for name, array in gather.data_vars.items()}
    return with_history(xr.Dataset(variables, attrs=gather.attrs), call)


def _axis_up_to(end: float, spacing: float) -> Array:
    """From zero to just short of ``end``."""
    return np.arange(0, end - _AT_THE_END * spacing, spacing)


def _resampled(array: xr.DataArray, tvd: Array, twt: Array) -> xr.DataArray:
    """An array read at the depths ``tvd`` by cubic splines, along their times ``twt``. It is zero beyond its ends."""
    carried = [
        str(name)
        for name, coord in array.coords.items()
        if "tvd" in coord.dims and name != "tvd" and coord.dtype.kind in "iuf"
    ]
    samples = array.drop_vars(carried).fillna(0).interp(tvd=tvd, method="cubic", kwargs={"fill_value": 0})
    result = samples.astype(np.result_type(array.dtype, np.float32))
    for name in carried:  # linearly, since a spline would take a fold below zero beside a step
        outside = 0 if name in STACK_COORDS else np.nan
        coord = array[name].reset_coords(drop=True).interp(tvd=tvd, kwargs={"fill_value": outside})
        result = result.assign_coords({name: coord.variable})
    result = result.drop_vars("twt", errors="ignore").rename(tvd="twt")
    return result.assign_coords(twt=("twt", twt, {"units": "s"}))

"""Between acceleration, velocity, strain and strain rate."""

from __future__ import annotations

from typing import Literal

import numpy as np
import xarray as xr

from xdas_register._core import checks
from xdas_register._core.gather import Gather
from xdas_register._core.names import DATA_TYPES, MOTION, TIME_DERIVATIVES, Array
from xdas_register._core.panels import Panel
from xdas_register._core.steps import step


@step
def convert(
    gather: Gather,
    to: Literal["strain", "strain_rate", "velocity", "acceleration"],
    *,
    data_type: str | None = None,
    gauge_length: float | None = None,
    damping: float = 0.01,
) -> xr.DataArray:
    """Convert between particle motion and strain along the line of sensors, and between a quantity and its rate.

    Motion is positive towards greater depth or distance; extension is positive strain. The sensors may be unevenly
    spaced. Integrals start from zero, so filter out any offset first.

    Parameters
    ----------
    to : "strain", "strain_rate", "velocity" or "acceleration"
    data_type : str, optional
        What the gather is now; overrides the attribute.
    gauge_length : float, optional
        Metres; overrides the attribute. Without either, motion becomes the strain at a point. At the ends of the
        line the gauge is cut short.
    damping : float
        For strain to motion, which is solved by least squares. Strain says nothing of motion that is the same all
        along, so waves longer than about ``π × gauge_length / damping`` fade. More damping lets less noise through.

    Examples
    --------
    >>> geophones = xdr.examples.simulate_loop().geophones(np.arange(100, 200, 2.0))
    >>> geophones.das.convert("strain_rate", gauge_length=10).attrs["data_type"]
    'strain_rate'
    """
    target, source = gather.data_type(to), gather.data_type(data_type)
    if source is None or target is None:
        found = gather.array.attrs.get("data_type")
        raise ValueError(
            f"convert needs to know what the gather is, but data_type is {found!r}. Give one of {DATA_TYPES}."
        )
    derivatives, gauge = (
        TIME_DERIVATIVES[target] - TIME_DERIVATIVES[source],
        gather.measure("gauge_length", gauge_length),
    )
    spatial = (source in MOTION) != (target in MOTION)
    if gather.n_samples < 6:
        raise ValueError(f"convert needs at least 6 samples in time; the gather has {gather.n_samples}.")
    if spatial:
        x, damping = gather.positions("Converting between motion and strain"), checks.positive("damping", damping)
        if len(np.unique(x)) < max(len(x), 2):
            raise ValueError("Strain needs two or more sensors, each at a place of its own. Select one leg.")
        if target in MOTION and gauge is None:
            raise ValueError("Converting strain to motion needs the gauge length. Give gauge_length, in metres.")

    def kernel(panel: Panel) -> Array:
        data = _in_time(panel.data, panel.dt, derivatives)
        if not spatial:
            return data
        out, rows = np.zeros_like(panel.data), np.flatnonzero(panel.good)[np.argsort(x[panel.good])]
        if len(rows) > 1:
            out[rows] = (
                _motion(data[rows], x[rows], gauge or 0, damping)
                if target in MOTION
                else _strain(data[rows], x[rows], gauge)
            )
        return out

    result = gather.map(kernel, by_trace=not spatial).assign_attrs(data_type=target)
    if target != source:
        result.attrs = {k: v for k, v in result.attrs.items() if k not in ("units", "data_units", "long_name")}
    return result.assign_attrs(gauge_length=gauge) if spatial and gauge else result


def _in_time(data: Array, dt: float, derivatives: int) -> Array:
    from scipy.interpolate import make_interp_spline

    if not derivatives:
        return data
    t = np.arange(data.shape[1])
    spline = make_interp_spline(t, data, k=5, axis=1)
    return (spline.derivative(derivatives) if derivatives > 0 else spline.antiderivative(-derivatives))(
        t
    ) / dt**derivatives


def _strain(motion: Array, x: Array, gauge: float | None) -> Array:
    from scipy.interpolate import CubicSpline

    spline = CubicSpline(x, motion)
    if gauge is None:
        return spline(x, 1)
    low, high = np.maximum(x - gauge / 2, x[0]), np.minimum(x + gauge / 2, x[-1])
    return (spline(high) - spline(low)) / (high - low)[:, None]


def _motion(strain: Array, x: Array, gauge: float, damping: float) -> Array:
    """The smallest and smoothest motion whose differences over the gauge are the strain."""
    from scipy import sparse
    from scipy.interpolate import BSpline
    from scipy.sparse.linalg import splu

    pitch = max(float(np.median(np.diff(x))), gauge / 10)
    count = int(np.ceil((np.ptp(x) + gauge) / pitch)) + 1
    knots = x[0] - gauge / 2 + pitch * np.arange(-4, count + 4)

    def at(points: Array) -> sparse.csr_array:
        return BSpline.design_matrix(points, knots, 3)

    forward, size = at(x + gauge / 2) - at(x - gauge / 2), len(knots) - 4
    # A wave as long as the gauge leaves no strain either; the roughness term keeps those out.
    rough = (
        sparse.diags_array([1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(size - 2, size)) * (gauge / pitch / np.pi) ** 2
    )
    normal = forward.T @ forward + (2 * damping) ** 2 * len(x) / size * (sparse.eye_array(size) + rough.T @ rough)
    return at(x) @ splu(normal.tocsc()).solve(forward.T @ (strain.astype(float) * gauge))

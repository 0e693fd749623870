"""How wide a corridor a crooked hole allows (Dietiker and White, 2007)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xdas_register._core import checks
from xdas_register._core.errors import NoMatchError
from xdas_register._core.gather import Gather
from xdas_register._core.names import GatherLike
from xdas_register._core.results import Result
from xdas_register.geometry._rays import direct_ray, reflected_ray
from xdas_register.vsp._geometry import receivers

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class DeviationCheck(Result):
    """The widest corridor that a deviated hole allows. Made by ``vsp.check_deviation``, which has an example.

    Attributes
    ----------
    traces : int
        The width, for ``corridor_stack(traces=...)``.
    violations : int
        How many receivers pass the tolerance at that width.
    tolerance : float
        A quarter wavelength, in metres.
    differences : Dataset
        Along ``depth``, in metres: by how much the ``direct`` and the ``reflected`` path are longer in the real hole
        than in a vertical one, and the ``mismatch`` left when the latter is extrapolated over that width.
    """

    traces: int
    violations: int
    tolerance: float
    differences: xr.Dataset

    def __repr__(self) -> str:
        return f"DeviationCheck: {self.traces} traces within {self.tolerance:.1f} m, {self.violations} violations"

    def plot(self) -> Figure:
        """Draw the path differences, and the mismatch against the tolerance.

        Examples
        --------
        >>> raw = xdr.examples.simulate_vsp(inclination=40).vertical
        >>> raw.vsp.check_deviation(velocity=6000, frequency=100).plot().savefig("check.png")
        """
        from xdas_register.vsp._stacks.figures import deviation_figure

        return deviation_figure(self)


def check_deviation(
    gather: GatherLike,
    *,
    velocity: float,
    frequency: float,
    violations: int = 0,
    reflector_depth: float | None = None,
    dip: float = 0.0,
    strike: float = 0.0,
) -> DeviationCheck:
    """Find how many traces of a deviated hole can be stacked with less than a quarter wavelength of error.

    Ray paths to the real receivers are compared with those to receivers at the same depths in a vertical hole. The
    difference in the reflected path is extrapolated along its gradient from each receiver, and the corridor may be as
    wide as that stays within tolerance. The gather needs ``depth``, and receiver and source positions.

    Parameters
    ----------
    velocity, frequency : float
        m/s and Hz; they set the wavelength.
    violations : int
        How many receivers may pass the tolerance.
    reflector_depth : float, optional
        Metres below the top of the hole; by default just below the last receiver of the vertical hole.
    dip, strike : float
        Of the reflector, as in ``reflected_ray``.

    Examples
    --------
    >>> raw = xdr.examples.simulate_vsp(inclination=40).vertical
    >>> check = raw.vsp.check_deviation(velocity=6000, frequency=100)
    >>> 20 < check.traces < 100
    True
    """
    checked = Gather.of(gather)
    tolerance = checks.velocity("velocity", velocity) / checks.positive("frequency", frequency, "Hz") / 4
    allowed = checks.count("violations", violations, least=0)
    depth = checked.coord("depth", "check_deviation").values
    order = np.argsort(depth)
    depth, (real, source) = depth[order], (rows[order] for rows in receivers(checked, "check_deviation"))
    # Above the first receiver the hole is not known, so the vertical one passes through that receiver.
    top = real[0] + [0, 0, depth[0]]
    vertical = top - np.outer(depth, [0, 0, 1])
    below = (
        1.01 * depth[-1] if reflector_depth is None else checks.positive("reflector_depth", reflector_depth, "metres")
    )
    direct, reflected = (
        np.subtract(*(ray(hole).length for hole in (real, vertical)))
        for ray in (
            lambda hole: direct_ray(source, hole, velocity),
            lambda hole: reflected_ray(source, hole, velocity, through=top - [0, 0, below], dip=dip, strike=strike),
        )
    )
    if np.isfinite(reflected).sum() < 3:
        raise NoMatchError("Fewer than three receivers lie above the reflector. Give a larger reflector_depth.")
    gradient, width, mismatch = np.gradient(reflected), 1, np.zeros(len(depth))
    for trial in range(2, int(np.isfinite(reflected).sum()) + 1):
        ahead = np.append(reflected[trial - 1 :], np.full(trial - 1, np.nan))
        error = np.abs(reflected + gradient * (trial - 1) - ahead)
        if np.count_nonzero(error > tolerance) > allowed:
            break
        width, mismatch = trial, error
    columns = {"direct": direct, "reflected": reflected, "mismatch": mismatch}
    table = xr.Dataset({name: ("depth", values, {"units": "m"}) for name, values in columns.items()}, {"depth": depth})
    return DeviationCheck(width, int(np.count_nonzero(mismatch > tolerance)), tolerance, table)

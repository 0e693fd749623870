"""The average velocity of the rock, from picks."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
import xarray as xr

from xdas_register._core import checks
from xdas_register._core.errors import NoMatchError
from xdas_register._core.gather import Gather
from xdas_register._core.names import PICKS, GatherLike
from xdas_register._core.results import Result
from xdas_register.signal._arrays import ratio
from xdas_register.vsp._geometry import reach
from xdas_register.vsp._picking.checking import sound_picks

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Velocity(Result):
    """An average velocity from picks. Made by ``vsp.average_velocity``, which has an example.

    Attributes
    ----------
    velocity, std : float
        m/s.
    delay : float
        Seconds at which the fitted line passes zero distance.
    picks : Dataset
        The ``distance`` from the source and ``time`` of each pick used.
    """

    velocity: float
    std: float
    delay: float
    picks: xr.Dataset

    def __repr__(self) -> str:
        return f"Velocity {self.velocity:.0f} ± {self.std:.2g} m/s from {self.picks['time'].size} picks"

    def plot(self) -> Figure:
        """Draw the picks with the line, and their residuals.

        Examples
        --------
        >>> xdr.examples.simulate_vsp().vertical.vsp.pick_first_breaks().vsp.average_velocity().plot().savefig("v.png")
        """
        from xdas_register.vsp._rock.figures import velocity_figure

        return velocity_figure(self)


def average_velocity(gather: GatherLike, wave: Literal["P", "S"] = "P", *, pick_error: float | None = None) -> Velocity:
    """The velocity of the line through the picks against straight-ray distance from the source.

    Parameters
    ----------
    wave : "P" or "S"
    pick_error : float, optional
        Seconds by which the first and last pick may be off relative to each other; the Flin Flon report takes half
        a period. By default the error comes from the residuals, allowing for their running in streaks; it
        leaves out any drift of the picks as the pulse broadens.

    Examples
    --------
    >>> picked = xdr.examples.simulate_vsp(velocity=6200).vertical.vsp.pick_first_breaks()
    >>> bool(abs(picked.vsp.average_velocity().velocity - 6200) < 30)
    True
    """
    checks.one_of("wave", wave, ("P", "S"))
    checked = Gather.of(gather)
    time = sound_picks(checked, PICKS[wave == "S"], "average_velocity")
    distance = np.hypot(*reach(checked, "average_velocity"))
    known = np.isfinite(time + distance)
    distance, time = np.unique([distance[known], time[known]], axis=1)
    if len(np.unique(distance)) < 3:
        raise NoMatchError("A velocity needs picks at three distances or more.")
    (slowness, delay), covariance = np.polyfit(distance, time, 1, cov=True)
    if slowness <= 0:
        raise NoMatchError("The picks get earlier with distance from the source. Check the depths and their order.")
    residual = time - slowness * distance - delay
    streak = float(np.clip(ratio(residual[1:] @ residual[:-1], residual @ residual), 0, 1 - 6 / (len(time) + 6)))
    error = np.sqrt(covariance[0, 0] * (1 + streak) / (1 - streak))
    if pick_error is not None:
        error = checked.seconds("pick_error", pick_error) / np.ptp(distance)
    picks = xr.Dataset({"distance": ("pick", distance), "time": ("pick", time)})
    return Velocity(float(1 / slowness), float(error / slowness**2), float(delay), picks)

"""The quality factor, from spectral ratios of the direct wave."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xdas_register._core.errors import NoMatchError
from xdas_register._core.gather import Gather
from xdas_register._core.names import WAVEFIELD, GatherLike
from xdas_register._core.results import Result
from xdas_register.signal._arrays import ramp, spread, windows
from xdas_register.signal._editing import bad_rows
from xdas_register.signal._fourier import mean_frequency
from xdas_register.signal._hum import without_hum
from xdas_register.vsp._geometry import in_hole_order
from xdas_register.vsp._picking.checking import sound_picks
from xdas_register.vsp._picking.first_breaks import pick_first_breaks
from xdas_register.vsp._wavefields.band import direct_period, usable_band
from xdas_register.vsp._wavefields.separation import downgoing_wave, picked_rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BLOCKS = 8


@dataclass(frozen=True, eq=False, repr=False)
class QEstimate(Result):
    """Attenuation over the depths of a gather. Made by ``vsp.estimate_q``, which has an example.

    Attributes
    ----------
    q, std : float
        The quality factor and its standard error. Scattering by thin beds counts as attenuation.
    band : (low, high)
        Hz used.
    slopes : Dataset
        For each trace, its ``time`` and the ``slope`` of its log spectral ratio in seconds, with the ``fitted`` one.
    """

    q: float
    std: float
    band: tuple[float, float]
    slopes: xr.Dataset

    def __repr__(self) -> str:
        return f"QEstimate {self.q:.0f} ± {self.std:.2g} ({self.band[0]:.0f} to {self.band[1]:.0f} Hz)"

    def plot(self) -> Figure:
        """Draw the slopes of the spectral ratios against travel time, with the line.

        Examples
        --------
        >>> xdr.examples.simulate_vsp().vertical.vsp.estimate_q().plot().savefig("q.png")
        """
        from xdas_register.vsp._rock.figures import attenuation_figure

        return attenuation_figure(self)


def estimate_q(
    gather: GatherLike, *, band: tuple[float, float] | None = None, window: float | None = None
) -> QEstimate:
    """Estimate Q from how the spectrum of the downgoing wave tilts with travel time.

    The source must be the same at every level. Give one raw component; it is picked if need be. Shots are pooled.
    For the Q of an interval, select its depths first.

    Parameters
    ----------
    band : (low, high), optional
        Hz; by default where the direct wave is strong.
    window : float, optional
        Seconds of the direct wave; by default five periods.

    Raises
    ------
    NoMatchError
        If the data show no attenuation beyond their error.

    Examples
    --------
    >>> bool(abs(xdr.examples.simulate_vsp(q=80).vertical.vsp.estimate_q().q - 80) < 12)
    True
    """
    checked = Gather.of(gather)
    if checked.array.attrs.get(WAVEFIELD) == "upgoing" or "component" in checked.extra_dims:
        raise ValueError(
            "estimate_q needs the downgoing wave on one component. Give the raw vertical, or L from rotate()."
        )
    if band is not None and not (np.shape(band) == (2,) and 0 <= band[0] < band[1] <= 0.5 / checked.dt):
        raise ValueError(f"band is (low, high) in Hz, up to {0.5 / checked.dt:g}; got {band!r}.")
    checked = checked if checked.has("first_break") else Gather.of(pick_first_breaks(checked.array))
    picks, (order, _), dt, points = (
        sound_picks(checked, "first_break", "estimate_q"),
        in_hole_order(checked),
        checked.dt,
        [],
    )
    for index, panel in checked.panels():
        data, (rows, first) = without_hum(panel)[0], picked_rows(panel, picks[index], order)
        sound = ~bad_rows(data[rows], np.ones(len(rows), bool))
        data, first = data[rows[sound]], first[sound]
        if len(data) < _BLOCKS:
            continue
        period = 1 / mean_frequency(data, 1.0)
        if band is None:
            corners = usable_band(data, first, direct_period(data, first))
            band = (
                (1.5 * corners[1] / dt, corners[2] / dt)
                if corners[2] > 3 * corners[1]
                else (corners[0] / dt, corners[3] / dt)
            )
        length = round(5 * period if window is None else checked.seconds("window", window) / dt)
        lead = max(length // 6, 2)
        at = np.arange(-lead, length) - (first - np.round(first))[:, None]
        down = data if checked.array.attrs.get(WAVEFIELD) else downgoing_wave(data, first, period)
        pulses = (
            windows(down, np.round(first).astype(int) - lead, lead + length)
            * ramp(2 * (at + lead) / lead)
            * ramp(2.5 * (1 - at / length))
        )
        f = np.linspace(*band, 40)
        spectra = np.log(np.abs(pulses @ np.exp(-2j * np.pi * dt * np.arange(lead + length)[:, None] * f)) + 1e-30)
        mean = spectra.mean(axis=0)
        slope = np.polyfit(f, (spectra - mean).T, 1, w=np.exp((mean - mean.max()) / 2))[0]
        points.append([(first - first.mean()) * dt, slope, first * dt + panel.t0])
    if not points or band is None:
        raise NoMatchError(f"Q needs {_BLOCKS} good traces or more with a direct wave.")
    lag, slope, time = np.hstack(points)
    residual = slope - np.polyval(np.polyfit(lag, slope, 1), lag)
    sound = np.abs(residual) <= 4 * spread(residual) + 1e-12
    # Neighbouring levels share their multiples, so the error is judged from blocks of depth.
    block = np.argsort(np.argsort(lag)) * _BLOCKS // len(lag)
    tilt = np.polyfit(lag[sound], slope[sound], 1)
    others = [np.polyfit(lag[sound & (block != k)], slope[sound & (block != k)], 1)[0] for k in range(_BLOCKS)]
    error = float(np.std(others) * np.sqrt(_BLOCKS - 1))
    if -tilt[0] < max(2 * error, np.pi / 5000):
        bound = np.pi / max(2 * error - tilt[0], np.pi / 5000)
        raise NoMatchError(
            f"The spectra show no loss beyond their scatter: Q is above about {bound:.0f}. Use more depths."
        )
    table = xr.Dataset({"time": ("trace", time), "slope": ("trace", slope), "fitted": ("trace", np.polyval(tilt, lag))})
    return QEstimate(
        float(-np.pi / tilt[0]), float(np.pi * error / tilt[0] ** 2), (float(band[0]), float(band[1])), table
    )

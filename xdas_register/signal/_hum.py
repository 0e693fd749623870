"""Finding mains hum and subtracting it."""

from __future__ import annotations

import numpy as np
import xarray as xr

from xdas_register._core import checks
from xdas_register._core.errors import warn
from xdas_register._core.gather import Gather
from xdas_register._core.names import Array
from xdas_register._core.panels import Panel
from xdas_register._core.steps import map_with_note, step
from xdas_register.signal._arrays import block_power, ramp, ratio, row_dot

_MAINS = (50.0, 60.0)
_DRIFT = 0.015  # how far the mains may be from its nominal frequency, as a fraction
_STEADY = 2.0  # seconds over which a line is taken as one sinusoid
_MOST_LINES = 20


@step
def remove_hum(gather: Gather, *, frequency: float | None = None) -> xr.DataArray:
    """Find the mains frequency and its harmonics, and subtract them from each trace.

    Sinusoids are fitted where a trace is quiet, with the arrivals weighted down, so no notch is cut in the signal.
    Only lines that stand out of the spectrum are touched: a gather without hum comes back as it was.

    Parameters
    ----------
    frequency : float, optional
        The nominal frequency in Hz, where it is neither 50 nor 60.

    Examples
    --------
    >>> print(xdr.examples.simulate_vsp().vertical.vsp.remove_hum().attrs["history"].splitlines()[-1])
    remove_hum(): 60.0... Hz, harmonics 1, 3, 5, 7, 9
    """
    nominal = _MAINS if frequency is None else (checks.positive("frequency", frequency, "Hz"),)
    if frequency is not None and frequency >= 0.5 / gather.dt:
        raise ValueError(f"frequency is above the Nyquist frequency of {0.5 / gather.dt:g} Hz. Give it in Hz.")
    if gather.dt > 0.5 / min(nominal):
        warn(f"No hum can show at a time step of {gather.dt:g} s. If the axis is in ms, set its 'units' attribute.")
    return map_with_note(gather, lambda panel: without_hum(panel, nominal))


def without_hum(panel: Panel, nominal: tuple[float, ...] = _MAINS) -> tuple[Array, str]:
    """A new array with the hum gone, and a description of what was found."""
    out, n, found = panel.data.copy(), panel.data.shape[1], "no hum found"
    if not panel.good.any() or n * panel.dt * min(nominal) < 8:
        return out, found
    # A long record is fitted in overlapping windows, blended, because the mains wanders.
    count = int(np.ceil(2 * n * panel.dt / _STEADY)) - 1 if n * panel.dt > 1.5 * _STEADY else 1
    edges = np.linspace(0, n, count + 2).round().astype(int)
    for k, (first, middle, last) in enumerate(zip(edges, edges[1:], edges[2:], strict=False)):
        part = panel.data[panel.good, first:last]
        part = part - part.mean(axis=1, keepdims=True)
        if (lines := _find_lines(part, panel.dt, nominal)) is None:
            continue
        mains, harmonics = lines
        hum, mains = _fit(part, panel.dt, mains, harmonics)
        at = np.arange(first, last)
        if k > 0:
            hum *= ramp((at - first) / (middle - first))
        if k < count - 1:
            hum *= 1 - ramp((at - middle) / (last - middle))
        out[panel.good, first:last] -= hum
        found = f"{mains:.3f} Hz, harmonics {', '.join(map(str, harmonics))}"
    return out, found


def _quietness(data: Array, block: int) -> Array:
    """Weights from 0 to 1, inverse to the local power, so that arrivals count for little."""
    from scipy.ndimage import maximum_filter1d, uniform_filter1d

    power = block_power(data, block)
    live = power > 1e-12 * power.max(axis=1, keepdims=True)  # a mute is not a quiet stretch
    floor = np.sort(np.where(live, power, power.max(axis=1, keepdims=True)), axis=1)[:, [power.shape[1] // 4]]
    weight = ratio(floor, np.maximum(maximum_filter1d(power, 3, axis=1), floor)) * live
    weight = np.repeat(weight, block, axis=1)
    return uniform_filter1d(np.pad(weight, ((0, 0), (0, data.shape[1] - weight.shape[1])), "edge"), block, axis=1)


def _find_lines(data: Array, dt: float, nominal: tuple[float, ...]) -> tuple[float, Array] | None:
    """The mains frequency and the harmonics that stand clear of the pooled spectrum."""
    from scipy import fft

    rows = data[:: max(len(data) // 48, 1)]
    n = rows.shape[1]
    weight = _quietness(rows, max(round(1 / (min(nominal) * dt)), 2))
    weight *= ramp(np.minimum(np.arange(n), np.arange(n)[::-1]) / (0.1 * n)).astype(rows.dtype)
    size = fft.next_fast_len(4 * n, real=True)
    power = np.abs(fft.rfft(rows * weight, size)) ** 2
    df = 1 / (size * dt)
    # The weights shorten the record, and so widen each line.
    resolution = float(np.median(ratio(row_dot(weight, weight), weight.sum(axis=1) ** 2))) / dt
    flank = np.unique(np.round(np.linspace(1.5, 5, 8) * resolution / df).astype(int))
    # Background is exponentially distributed in each trace; capping keeps one ringing trace from making a line.
    threshold = 1.8 + 9 / np.sqrt(len(rows))
    best, best_score = None, 0.0
    for centre in nominal:
        trial = centre * np.linspace(1 - _DRIFT, 1 + _DRIFT, 181)
        orders = np.arange(1, min(int((0.5 / dt - 2 * resolution) / trial[-1]), 40) + 1)
        if not len(orders):
            continue
        bins = np.round(orders[:, None] * trial / df).astype(int)
        middle = bins[:, len(trial) // 2, None]
        sides = [power[:, np.clip(middle + sign * flank, 0, power.shape[1] - 1)] for sign in (-1, 1)]
        background = np.maximum(*(np.median(side, axis=2) for side in sides)) / np.log(2)
        background = np.maximum(background, 1e-10 * power.max(axis=1, keepdims=True))
        contrast = ratio(power[:, bins], background[:, :, None])
        excess = np.minimum(contrast, 40).mean(axis=0)
        score = (np.log1p(contrast).mean(axis=0) * (excess > threshold)).sum(axis=0)
        at = int(np.argmax(score))
        if score[at] > best_score:
            strong = np.flatnonzero(excess[:, at] > threshold)
            strong = np.sort(strong[np.argsort(-excess[strong, at])[:_MOST_LINES]])
            best, best_score = (float(trial[at]), orders[strong]), score[at]
    return best


def _fit(data: Array, dt: float, mains: float, harmonics: Array) -> tuple[Array, float]:
    """Weighted least squares for every line of every trace, with the frequency refined on the way."""
    n, lines = data.shape[1], len(harmonics)
    t, block = (np.arange(n) - n / 2) * dt, max(round(1 / (mains * dt)), 2)
    weight, rate = _quietness(data, block), 2 * np.pi * harmonics
    for attempt in range(3):
        angle = (rate * mains)[:, None] * t
        basis = np.concatenate([np.cos(angle), np.sin(angle)]).astype(data.dtype)
        normal = (weight @ (basis[:, None] * basis).reshape(-1, n).T).reshape(-1, 2 * lines, 2 * lines).astype(float)
        normal += (1e-6 * normal[:, :1, :1] + 1e-30) * np.eye(2 * lines)
        amplitude = np.linalg.solve(normal, ((weight * data) @ basis.T)[..., None])[..., 0]
        hum = amplitude.astype(data.dtype) @ basis
        left = data - hum
        # How the hum would change with the frequency, less what the amplitudes already absorb.
        turned = np.hstack([amplitude[:, lines:] * rate, -amplitude[:, :lines] * rate]).astype(data.dtype)
        change = (turned @ basis) * t.astype(data.dtype)
        change -= np.linalg.solve(normal, ((weight * change) @ basis.T)[..., None])[..., 0].astype(data.dtype) @ basis
        weighted = weight * change
        information = row_dot(weighted, change)
        offset = ratio(row_dot(weighted, left), information)
        if attempt == 2:
            break
        mains += float(np.median(offset))
        if attempt == 0:
            weight = _quietness(left, block)
    # In a VSP each level is another shot, at a mains frequency of its own. Follow it as far as the data demand.
    noise = ratio(row_dot(weight * left, left), weight.sum(axis=1))
    gained = ratio(offset**2 * information, noise * n / np.maximum(weight.sum(axis=1), 1))
    return hum + change * (offset * ratio(gained, gained + 30)).astype(data.dtype)[:, None], mains

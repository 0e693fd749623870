"""Rejection in the frequency-wavenumber plane."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xdas_register._core import checks
from xdas_register._core.blocks import BLOCK_SAMPLES, in_blocks
from xdas_register._core.errors import warn
from xdas_register._core.gather import Gather
from xdas_register._core.names import Array
from xdas_register._core.panels import Panel
from xdas_register._core.steps import step
from xdas_register.signal._arrays import ramp

Mask = Callable[[Array, Array], Array]  # (wavenumbers, frequencies) to the share kept, (frequency, wavenumber)


@step
def fk_filter(
    gather: Gather,
    *,
    velocities: Sequence[float] | Sequence[Sequence[float]] | None = None,
    polygons: ArrayLike | Sequence[ArrayLike] | None = None,
    taper: float = 0.2,
) -> xr.DataArray:
    """Reject fans of apparent velocity, or polygons in the f-k plane.

    Velocity and wavenumber are positive for waves that travel towards greater depth (or distance, or channel),
    however the traces are stored. The traces must be evenly spaced; bad ones are bridged for the transform.

    Parameters
    ----------
    velocities : (slowest, fastest), or a list of such fans
        m/s, both of one sign. ``(0, np.inf)`` rejects all downgoing waves and ``(0, -np.inf)`` all upgoing ones.
    polygons : list of (wavenumber, frequency) corners, or a list of such polygons
        Cycles per metre and Hz.
    taper : float
        The width of the flank outside each zone: a fraction of a fan's limiting slowness, or of a polygon's size.

    Examples
    --------
    >>> raw = xdr.examples.simulate_vsp().vertical
    >>> bool(raw.vsp.fk_filter(velocities=(3000, 8000)).std() < 0.6 * raw.std())
    True
    """
    spacing, mask = even_spacing(gather), reject_mask(velocities, polygons, taper)
    if polygons is None and np.abs(velocities).max() * np.ptp(gather.times) < 2 * abs(spacing):  # type: ignore[arg-type]
        warn("A wave so slow would not pass two traces in the whole record. Are the velocities in km/s? Give m/s.")
    return gather.map(lambda panel: reject(panel, spacing, mask))


def even_spacing(gather: Gather) -> float:
    """Metres from one stored trace to the next, with its sign."""
    x = gather.positions("An f-k transform")
    if len(x) < 4:
        raise ValueError(f"An f-k transform needs at least 4 traces; the gather has {len(x)}.")
    steps, spacing = np.diff(x), (x[-1] - x[0]) / (len(x) - 1)
    if not np.abs(x - x[0] - spacing * np.arange(len(x))).max() < 0.1 * abs(spacing):
        raise ValueError(
            f"An f-k transform needs evenly spaced traces, but the steps run from {steps.min():g} to "
            f"{steps.max():g} m. Sort the traces, kill bad ones instead of dropping them, or interpolate to even steps."
        )
    return float(spacing)


def reject_mask(velocities: ArrayLike | None, polygons: ArrayLike | Sequence[ArrayLike] | None, taper: float) -> Mask:
    """What the zones together let through."""
    taper = checks.positive("taper", taper, or_zero=True) + 1e-6
    zones = [_fan(fan, taper) for fan in np.atleast_2d(velocities)] if velocities is not None else []
    if polygons is not None:
        listed: list[ArrayLike] = list(polygons)  # type: ignore[arg-type]
        zones += [_polygon(p, taper) for p in (listed if listed and np.ndim(listed[0]) == 2 else [listed])]  # type: ignore[arg-type]
    if not zones:
        raise ValueError("Give what to reject: velocities=(slowest, fastest) in m/s, or polygons of (k, f) corners.")

    def mask(k: Array, f: Array) -> Array:
        kept = zones[0](k, f)
        for zone in zones[1:]:
            kept *= zone(k, f)
        return kept

    return mask


def _fan(fan: Array, taper: float) -> Mask:
    if fan.shape != (2,) or np.isnan(fan).any() or fan[0] == fan[1] or np.sign(fan).prod() < 0:
        raise ValueError(f"A fan is two different velocities of one sign, in m/s; got {fan}. List each side apart.")
    sign, (slow, fast) = float(np.sign(fan).sum() > 0) * 2 - 1, np.sort(np.abs(fan)).tolist()

    def mask(k: Array, f: Array) -> Array:
        along, hertz = sign * k, np.maximum(f, 1e-9)[:, None]
        # A flank is never narrower than a wavenumber or two, or it would ring across the whole gather.
        finest = 2 * abs(float(k[1] - k[0]))
        outside = (hertz / fast - along) / np.maximum(taper * hertz / fast, finest)
        if slow > 0:
            np.maximum(outside, (along - hertz / slow) / np.maximum(taper * hertz / slow, finest), out=outside)
        return ramp(outside)

    return mask


def _polygon(corners: ArrayLike, taper: float) -> Mask:
    points = np.asarray(corners, float)
    if points.ndim != 2 or points.shape[1] != 2 or len(points) < 3 or not (np.ptp(points, axis=0) > 0).all():
        raise ValueError(f"A polygon is three or more (wavenumber, frequency) corners round an area; got {corners!r}.")
    low, size = points.min(axis=0), np.ptp(points, axis=0)
    unit = (points - low) / size

    def mask(k: Array, f: Array) -> Array:
        kept = np.ones((len(f), len(k)), k.dtype)
        x, y = (k - low[0]) / size[0], (f - low[1]) / size[1]
        near_x, near_y = np.abs(x - 0.5) < 0.5 + taper, np.abs(y - 0.5) < 0.5 + taper
        x, y = x[near_x], y[near_y, None]
        inside, distance = np.zeros((len(y), len(x)), bool), np.full((len(y), len(x)), np.inf)
        for (x0, y0), (dx, dy) in zip(unit, np.roll(unit, -1, axis=0) - unit, strict=True):
            if dy:
                inside ^= ((y0 > y) != (y0 + dy > y)) & (x < x0 + (y - y0) * dx / dy)
            t = np.clip(((x - x0) * dx + (y - y0) * dy) / (dx**2 + dy**2 + 1e-30), 0, 1)
            distance = np.minimum(distance, np.hypot(x - x0 - t * dx, y - y0 - t * dy))
        kept[np.ix_(near_y, near_x)] = np.where(inside, 0, ramp(distance / taper))
        return kept

    return mask


def reject(panel: Panel, spacing: float, mask: Mask, out: Array | None = None) -> Array:
    """A panel through an f-k mask, into ``out`` if given, which may be the panel's own samples."""
    from scipy import fft

    data, (traces, samples) = panel.data, panel.data.shape
    n_time = fft.next_fast_len(samples + min(max(samples // 16, 256), samples), real=True)
    n_space = fft.next_fast_len(traces + min(max(traces // 16, 32), traces))
    k = (-fft.fftfreq(n_space, spacing)).astype(data.dtype)
    f = fft.rfftfreq(n_time, panel.dt).astype(data.dtype)
    spectra = np.empty((traces, len(f)), np.result_type(data.dtype, np.complex64))
    result = np.empty_like(data) if out is None else out

    def forward(rows: slice) -> None:
        spectra[rows] = fft.rfft(data[rows], n_time)

    def across(band: slice) -> None:
        plane = fft.fft(spectra[:, band].T, n_space)
        plane *= mask(k, f[band])
        spectra[:, band] = fft.ifft(plane, overwrite_x=True)[:, :traces].T

    def back(rows: slice) -> None:
        result[rows] = fft.irfft(spectra[rows], n_time)[:, :samples]

    in_blocks(forward, traces, BLOCK_SAMPLES // n_time)
    good = np.flatnonzero(panel.good)
    for row in np.flatnonzero(~panel.good) if len(good) else ():
        place = float(np.interp(row, good, np.arange(len(good))))
        before, share = int(place), place % 1
        spectra[row] = (1 - share) * spectra[good[before]] + share * spectra[good[min(before + 1, len(good) - 1)]]
    in_blocks(across, len(f), BLOCK_SAMPLES // (2 * n_space))
    in_blocks(back, traces, BLOCK_SAMPLES // n_time)
    return result

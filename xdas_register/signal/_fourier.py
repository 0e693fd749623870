"""Filtering and shifting plain arrays in the frequency domain."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from xdas_register._core import checks
from xdas_register._core.blocks import BLOCK_SAMPLES, in_blocks
from xdas_register._core.names import Array
from xdas_register.signal._arrays import ramp, row_dot

Corners = tuple[float, float, float, float]


def checked_corners(corners: Sequence[float], dt: float | None, name: str = "corners") -> Corners:
    """Four ascending frequencies that the sampling can carry."""
    if np.shape(corners) != (4,):
        raise ValueError(f"{name} must be four frequencies in Hz, (f1, f2, f3, f4); got {corners!r}.")
    f1, f2, f3, f4 = (checks.positive(name, corner, "Hz", or_zero=True) for corner in corners)
    if not (f1 <= f2 <= f3 <= f4 and f1 < f4):
        raise ValueError(f"{name} must ascend, f1 <= f2 <= f3 <= f4; got {(f1, f2, f3, f4)}.")
    if dt is not None and f2 >= 0.5 / dt:
        raise ValueError(
            f"{name} {(f1, f2, f3, f4)} lie above the Nyquist frequency of {0.5 / dt:g} Hz. Lower them; or, if the "
            f"time step of {dt:g} is not in seconds, set the time axis's 'units' attribute."
        )
    return f1, f2, f3, f4


def trapezoid(frequencies: Array, corners: Corners, flanks: str = "cosine") -> Array:
    """0 outside f1 to f4, 1 from f2 to f3, with cosine or straight (Ormsby) flanks."""
    checks.one_of("flanks", flanks, ("cosine", "ormsby"))
    f1, f2, f3, f4 = corners
    up = np.clip((frequencies - f1) / (f2 - f1), 0, 1) if f2 > f1 else frequencies >= f1
    down = np.clip((f4 - frequencies) / (f4 - f3), 0, 1) if f4 > f3 else frequencies <= f4
    straight = np.minimum(up, down).astype(float)
    return ramp(straight) if flanks == "cosine" else straight


def ringing(*bands: Corners) -> float:
    """Seconds for which the sharpest flank rings, and so how far a trace must be padded against wrap-around."""
    widths = [width for f1, f2, f3, f4 in bands for width in ((f2 - f1,) if f2 else ()) + (f4 - f3,)]
    return 2 / min(widths) if min(widths) > 0 else np.inf


def apply_response(data: Array, dt: float, response: Callable[[Array], Array], pad: float) -> Array:
    """Multiply the spectrum of each row by a real ``response(frequencies)``, with ``pad`` seconds of zeros after it."""
    from scipy import fft, fftpack  # only fftpack transforms real rows in place, which saves a fifth of the time

    n = data.shape[1]
    size = fft.next_fast_len(n + int(min(pad / dt, n)), real=True)
    gain = response(fftpack.rfftfreq(size, dt)).astype(data.dtype)
    out = np.empty_like(data)

    def work(rows: slice) -> None:
        # An offset would turn into a step where the padding begins, so it goes round the transform.
        mean = data[rows].mean(axis=1, keepdims=True)
        padded = np.empty((len(mean), size), data.dtype)
        padded[:, n:] = 0
        np.subtract(data[rows], mean, out=padded[:, :n])
        spectrum = fftpack.rfft(padded, overwrite_x=True)
        spectrum *= gain
        np.add(fftpack.irfft(spectrum, overwrite_x=True)[:, :n], mean * gain[0], out=out[rows])

    # The transform works on eight rows at once; any left over go one by one.
    in_blocks(work, len(data), -(-BLOCK_SAMPLES // (8 * size)) * 8)
    return out


def phasors(angle: Array, like: Array) -> Array:
    """``exp(1j * angle)`` in the precision of ``like``; several times faster than the complex exponential."""
    angle = angle.astype(like.real.dtype, copy=False)
    out = np.empty(angle.shape, np.result_type(angle.dtype, np.complex64))
    np.cos(angle, out=out.real)
    np.sin(angle, out=out.imag)
    return out


def delay_rows(data: Array, samples: Array, length: int | None = None) -> Array:
    """Delay each row by its own, fractional, number of samples, into rows of ``length``. Nothing wraps round."""
    from scipy import fft

    n = data.shape[1]
    length = n if length is None else length
    whole = np.round(samples).astype(int)
    part = (samples - whole).astype(data.dtype)
    guard = 16
    size = fft.next_fast_len(n + 2 * guard, real=True)
    omega = (-2 * np.pi * fft.rfftfreq(size)).astype(data.dtype)
    out = np.zeros((len(data), length), data.dtype)

    def work(rows: slice) -> None:
        moved, lead = data[rows], 0
        if np.abs(part[rows]).max() > 1e-6:
            padded = np.zeros((len(moved), size), data.dtype)
            padded[:, guard : guard + n] = moved
            moved, lead = fft.irfft(fft.rfft(padded) * phasors(part[rows, None] * omega, data), size), guard
        for target, row, start in zip(out[rows], moved, whole[rows] - lead, strict=True):
            first, last = max(start, 0), min(start + n + 2 * lead, length)
            if first < last:
                target[first:last] = row[first - start : last - start]

    in_blocks(work, len(data), BLOCK_SAMPLES // size)
    return out


def sample_at(data: Array, index: Array) -> Array:
    """Rows read at fractional sample numbers (one set for all, or one a row), by cubic splines; zero outside."""
    from scipy.ndimage import map_coordinates

    index = np.broadcast_to(index, (len(data), np.shape(index)[-1]))
    index = np.where(np.isfinite(index), index, -9.0)
    return np.array([map_coordinates(row, at[None], order=3) for row, at in zip(data, index, strict=True)])


def mean_frequency(data: Array, dt: float) -> float:
    """The centre of the rows' amplitude spectrum above its floor, weighted by power; rows count equally."""
    from scipy import fft

    rows = data[:: max(len(data) // 64, 1)]
    rows = rows - rows.mean(axis=1, keepdims=True)
    size = fft.next_fast_len(max(rows.shape[1], 64), real=True)
    power = (np.abs(fft.rfft(rows, size)) ** 2 / (row_dot(rows, rows)[:, None] + np.finfo(rows.dtype).tiny)).mean(0)
    power = np.maximum(power - 2 * np.median(power), 0) + 1e-9 * power + 1e-30
    return max(float(power @ fft.rfftfreq(size, dt) / power.sum()), 1 / (size * dt))


def minimum_phase(amplitude: Array) -> Array:
    """The spectrum of the causal pulse that has these amplitudes, all above zero, with its energy earliest."""
    from scipy import fft

    cepstrum = fft.irfft(np.log(amplitude))
    half = cepstrum.shape[-1] // 2
    cepstrum[..., 1:half] *= 2
    cepstrum[..., half + 1 :] = 0
    return np.exp(fft.rfft(cepstrum))

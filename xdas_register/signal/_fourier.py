"""Filtering and shifting plain arrays in the frequency domain."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from xdas_register._core import checks
from xdas_register._core.blocks import BLOCK_SAMPLES, in_blocks
from xdas_register._core.names import Array
from xdas_register._core.units import HERTZ, converted
from xdas_register.signal._arrays import ceil_div, ramp, row_dot, thinned

Corners = tuple[float, float, float, float]
FLANKS = ("cosine", "ormsby")

_RING_CYCLES = 2  # a flank that is w Hz wide rings for about this many times 1 / w seconds
_ROWS_AT_ONCE = 8  # that the transform works on; any left over go one by one
_GUARD = 16  # samples either side of a row, which hold the tails that a fractional delay gives it
WHOLE_SAMPLE = 1e-6  # of a sample; a delay this near a whole number is that number
_OFF_THE_ROW = -9.0  # a sample number at which the spline is zero
_SPECTRUM_ROWS = 64  # enough for a mean spectrum
_SHORTEST_TRANSFORM = 64  # samples, so that a short window still has frequencies to average
_KEPT_OF_FLOOR = 1e-9  # of the power, so that a white spectrum, which is all floor, still has a centre
TINY = 1e-30  # keeps a divisor above zero; negligible beside any power, even in float32


def checked_corners(corners: Sequence[float], dt: float | None, name: str = "corners") -> Corners:
    """Four ascending frequencies that the sampling can carry."""
    hertz = converted(corners, HERTZ, name)
    if hertz.shape != (4,):
        raise ValueError(f"{name} must be four frequencies in Hz, (f1, f2, f3, f4); got {corners!r}.")
    f1, f2, f3, f4 = (checks.positive(name, corner, "Hz", or_zero=True) for corner in hertz)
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
    checks.one_of("flanks", flanks, FLANKS)
    f1, f2, f3, f4 = corners
    up = np.clip((frequencies - f1) / (f2 - f1), 0, 1) if f2 > f1 else frequencies >= f1
    down = np.clip((f4 - frequencies) / (f4 - f3), 0, 1) if f4 > f3 else frequencies <= f4
    straight = np.minimum(up, down).astype(float)
    return ramp(straight) if flanks == "cosine" else straight


def ring_time(*bands: Corners) -> float:
    """Seconds for which the sharpest flank rings, and so how far a trace must be padded against wrap-around."""
    widths = [f4 - f3 for _, _, f3, f4 in bands]
    widths += [f2 - f1 for f1, f2, _, _ in bands if f2 > 0]  # a low-pass has no lower flank
    return _RING_CYCLES / min(widths) if min(widths) > 0 else np.inf


def apply_response(data: Array, dt: float, response: Callable[[Array], Array], pad: float) -> Array:
    """Multiply the spectrum of each row by a real ``response(frequencies)``, with ``pad`` seconds of zeros after it."""
    from scipy import fft, fftpack  # only fftpack transforms real rows in place, which saves a fifth of the time

    samples = data.shape[1]
    size = fft.next_fast_len(samples + int(min(pad / dt, samples)), real=True)
    gain = response(fftpack.rfftfreq(size, dt)).astype(data.dtype)
    out = np.empty_like(data)

    def work(rows: slice) -> None:
        # An offset would turn into a step where the padding begins, so it goes round the transform.
        mean = data[rows].mean(axis=1, keepdims=True)
        padded = np.empty((len(mean), size), data.dtype)
        padded[:, samples:] = 0
        np.subtract(data[rows], mean, out=padded[:, :samples])
        spectrum = fftpack.rfft(padded, overwrite_x=True)
        spectrum *= gain
        np.add(fftpack.irfft(spectrum, overwrite_x=True)[:, :samples], mean * gain[0], out=out[rows])

    in_blocks(work, len(data), ceil_div(BLOCK_SAMPLES, _ROWS_AT_ONCE * size) * _ROWS_AT_ONCE)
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

    recorded = data.shape[1]
    whole = np.round(samples).astype(int)
    fraction = (samples - whole).astype(data.dtype)
    size = fft.next_fast_len(recorded + 2 * _GUARD, real=True)
    omega = (-2 * np.pi * fft.rfftfreq(size)).astype(data.dtype)
    out = np.zeros((len(data), recorded if length is None else length), data.dtype)

    def work(rows: slice) -> None:
        if np.abs(fraction[rows]).max() > WHOLE_SAMPLE:
            padded = np.zeros((len(data[rows]), size), data.dtype)
            padded[:, _GUARD : _GUARD + recorded] = data[rows]
            moved = fft.irfft(fft.rfft(padded) * phasors(fraction[rows, None] * omega, data), size)
            _paste(moved[:, : recorded + 2 * _GUARD], whole[rows] - _GUARD, out[rows])
        else:
            _paste(data[rows], whole[rows], out[rows])

    in_blocks(work, len(data), BLOCK_SAMPLES // size)
    return out


def _paste(rows: Array, starts: Array, out: Array) -> None:
    """Copy each row into the same row of ``out`` from its own start, as far as it fits."""
    for row, start, target in zip(rows, starts, out, strict=True):
        first = max(start, 0)
        last = min(start + len(row), len(target))
        if first < last:
            target[first:last] = row[first - start : last - start]


def sample_at(data: Array, index: Array) -> Array:
    """Rows read at fractional sample numbers (one set for all, or one a row), by cubic splines; zero outside."""
    from scipy.ndimage import map_coordinates

    index = np.broadcast_to(index, (len(data), np.shape(index)[-1]))
    index = np.where(np.isfinite(index), index, _OFF_THE_ROW)
    return np.array([map_coordinates(row, at[None], order=3) for row, at in zip(data, index, strict=True)])


def mean_frequency(data: Array, dt: float) -> float:
    """The centre of the rows' amplitude spectrum above its floor, weighted by power; rows count equally."""
    from scipy import fft

    rows = thinned(data, _SPECTRUM_ROWS)
    rows = rows - rows.mean(axis=1, keepdims=True)
    size = fft.next_fast_len(max(rows.shape[1], _SHORTEST_TRANSFORM), real=True)
    energy = row_dot(rows, rows)[:, None] + np.finfo(rows.dtype).tiny
    power = (np.abs(fft.rfft(rows, size)) ** 2 / energy).mean(axis=0)
    floor = 2 * np.median(power)
    power = np.maximum(power - floor, 0) + _KEPT_OF_FLOOR * power + TINY
    lowest = 1 / (size * dt)
    return max(float(power @ fft.rfftfreq(size, dt) / power.sum()), lowest)


def minimum_phase(amplitude: Array) -> Array:
    """The spectrum of the causal pulse that has these amplitudes, all above zero, with its energy earliest."""
    from scipy import fft

    # Kolmogorov's method: fold the cepstrum's negative times onto its positive ones.
    cepstrum = fft.irfft(np.log(amplitude))
    half = cepstrum.shape[-1] // 2
    cepstrum[..., 1:half] *= 2
    cepstrum[..., half + 1 :] = 0
    return np.exp(fft.rfft(cepstrum))

"""Writing SEG-Y."""

from __future__ import annotations

import json
import textwrap

import numpy as np

from xdas_register._core.errors import warn
from xdas_register._core.files import PathLike, replacing
from xdas_register._core.gather import Gather
from xdas_register._core.names import WAVELET, Array, GatherLike
from xdas_register.io._segy_headers import COMPONENTS, CORRELATED, DEPTH, FIRST_BREAK, FORMAT_VERSION, MARK, NO_VALUE

_KEPT = ("data_type", "channel_spacing", "gauge_length", "refractive_index", "crs", "wavefield", "zero_phase", WAVELET)
_PLACES = {"source_x": 73, "source_y": 77, "x": 81, "y": 85}
_HEIGHTS = {"z": 41, "source_z": 45, "depth": DEPTH}


def to_segy(gather: GatherLike, path: PathLike) -> None:
    """Write big-endian SEG-Y with IEEE samples, whole or not at all, one shot at a time.

    Shots, channels, positions, offsets and the delay go in their standard headers. The standard has no place for
    picks or depth along the hole: ``first_break`` goes in the mute end time (bytes 113-114, to the millisecond) and in
    microseconds in bytes 233-236, and ``depth`` in bytes 237-240. Whatever has to be rounded is named in a warning.

    Examples
    --------
    >>> xdr.examples.simulate_vsp().record.vsp.pick_first_breaks().vsp.to_segy("vsp.sgy")
    >>> xdr.read("vsp.sgy").dims
    ('component', 'channel', 'time')
    """
    checked = Gather.of(gather)
    if unknown := set(checked.extra_dims) - {"shot", "component"}:
        raise ValueError(
            f"SEG-Y has a place for shots and components, but not for {unknown}. Select one, or rename it."
        )
    n, micro = checked.n_samples, checked.dt * 1e6
    exact = abs(micro - round(micro)) < 1e-6 * micro and 1 <= round(micro) <= 32767
    if not exact or n > 32767:
        warn(
            f"{n} samples at {micro:g} µs need SEG-Y revision 2, whose extended fields hold them exactly. Older "
            "readers will round the interval or refuse the file; resample or trim the gather for them."
        )
    interval, short = int(np.clip(round(micro), 1, 65535)), n if n <= 65535 else 0
    headers = _trace_headers(checked) | {115: (short, "u2"), 117: (interval, "u2")}
    binary = {3213: (min(checked.n_traces, 32767), "i2"), 3217: (interval, "u2"), 3221: (short, "u2"), 3225: (5, "i2")}
    binary |= {3255: (1, "i2"), 3501: (1, "u1"), 3503: (1, "i2")}
    if checked.array.attrs.get(WAVELET) == "zero_phase":
        binary[3249] = CORRELATED, "i2"
    if not exact or n > 32767:
        binary |= {3269: (n, "u4"), 3273: (micro, "f8"), 3297: (16909060, "u4"), 3501: (2, "u1")}  # type: ignore[dict-item]
    with replacing(path) as scratch, scratch.open("wb") as file:
        file.write(_text_header(checked))
        file.write(_packed({byte - 3200: entry for byte, entry in binary.items()}, 1, 400).tobytes())
        for index in np.ndindex(checked.extra_shape):
            own = {byte: (checked.per_trace(values)[index], kind) for byte, (values, kind) in headers.items()}
            samples = checked.stored(index)
            if np.nanmax(np.abs(samples[np.isfinite(samples)]), initial=0) > np.finfo("f4").max:
                raise ValueError("Some samples are too large for SEG-Y's 4-byte floats. Scale the gather down.")
            file.write(
                np.hstack(
                    [_packed(own, checked.n_traces, 240), np.ascontiguousarray(samples, ">f4").view("u1")]  # type: ignore[arg-type]
                ).tobytes()
            )


def _packed(fields: dict[int, tuple[object, str]], rows: int, size: int) -> Array:
    block = np.zeros((rows, size), "u1")
    for byte, (values, kind) in fields.items():
        raw = np.array(np.broadcast_to(np.asarray(values), rows), f">{kind}").view("u1").reshape(rows, -1)
        block[:, byte - 1 : byte - 1 + raw.shape[1]] = raw
    return block


def _scaled(gather: Gather, names: dict[str, int], scalar_byte: int) -> dict[int, tuple[object, str]]:
    """Lengths as whole numbers under the finest scalar that holds them all."""
    values = {name: gather.per_trace(name) for name in names if gather.has(name)}
    largest = max((np.nanmax(np.abs(v), initial=0) for v in values.values()), default=0)
    if not (divisor := next((d for d in (10000, 1000, 100, 10, 1) if largest * d < 2**31 - 1), 0)):
        raise ValueError(f"A coordinate of {largest:g} m does not fit a SEG-Y header. Check its units.")
    fields: dict[int, tuple[object, str]] = {scalar_byte: (-divisor, "i2")}
    for name, metres in values.items():
        if (lost := np.nanmax(np.abs(np.round(metres * divisor) / divisor - metres), initial=0)) > 1e-4:
            warn(f"SEG-Y holds {name} only to {1 / divisor:g} m here, so it is rounded by up to {lost * 1e3:.1f} mm.")
        fields[names[name]] = np.nan_to_num(np.round(metres * divisor), nan=NO_VALUE if name == "depth" else 0), "i4"
    return fields


def _whole_numbers(gather: Gather, dim: str) -> Array:
    """A dimension's labels if a header can hold them, else their positions from 1."""
    size = gather.array.sizes.get(dim, 1)
    labels = np.atleast_1d(gather.array[dim].values) if gather.has(dim) else np.arange(size) + 1
    if labels.shape != (size,) or labels.dtype.kind not in "iuf" or (labels % 1).any() or np.abs(labels).max() >= 2**31:
        if dim != "depth":
            warn(f"The labels of {dim!r} are not whole numbers, so SEG-Y gets their positions, from 1.")
        labels = np.arange(size) + 1
    return _along(gather, dim, labels)


def _along(gather: Gather, dim: str, values: Array) -> Array:
    return values.reshape([-1 if name == dim else 1 for name in (*gather.extra_dims, gather.trace_dim)])


def _trace_headers(gather: Gather) -> dict[int, tuple[object, str]]:
    count = np.arange(gather.n_panels * gather.n_traces).reshape(*gather.extra_shape, -1) + 1
    fields = {
        1: (count, "i4"),
        5: (count, "i4"),
        89: (1, "i2"),
        **_scaled(gather, _PLACES, 71),
        **_scaled(gather, _HEIGHTS, 69),
    }
    fields |= {9: (_whole_numbers(gather, "shot"), "i4"), 13: (_whole_numbers(gather, gather.trace_dim), "i4")}
    code: Array = np.ones((), int)
    if "component" in gather.extra_dims:
        codes = {name: number for number, name in COMPONENTS.items()}
        labels = gather.array["component"].values
        code = _along(gather, "component", np.array([codes.get(str(label), 1) for label in labels]))
        fields[25] = _along(gather, "component", np.arange(len(labels)) + 1), "i4"
    fields[29] = np.where(gather.per_trace("dead" if gather.has("dead") else False), 2, code), "i2"
    # Zero is a place too, so positions that are not known are flagged.
    unknown = [
        sum((np.isnan(gather.per_trace(who + a)) for a in "xyz" if gather.has(who + a)), 0) for who in ("", "source_")
    ]
    fields[181] = (np.asarray(unknown[0]) > 0) + 2 * (np.asarray(unknown[1]) > 0), "i4"
    if gather.has("offset"):
        offset = np.nan_to_num(gather.per_trace("offset"))
        if np.abs(offset - offset.round()).max() > 1e-3 and not (gather.has("x") and gather.has("source_x")):
            warn(
                "SEG-Y holds offset in whole metres, so it is rounded. Give the gather x and source_x to keep it exact."
            )
        fields[37] = offset.round(), "i4"
    delay = gather.t0 * 1e3
    scalar = next((s for s in (1, -10, -100, -1000, 10, 100) if _holds(delay / s if s > 0 else -delay * s)), None)
    if scalar is None:
        raise ValueError(
            f"The first sample, at {gather.t0:g} s, does not fit SEG-Y's delay. Trim the gather to a rounder time."
        )
    per_ms = 1 / scalar if scalar > 0 else -scalar
    fields |= {109: (round(delay * per_ms), "i2"), 215: (scalar, "i2")}
    if gather.has("first_break"):
        picks = gather.per_trace("first_break")
        if np.nanmax(np.abs(picks), initial=0) > 2147:
            raise ValueError("Picks later than 2147 s do not fit a SEG-Y header. Drop first_break, or trim the gather.")
        mute = np.nan_to_num(np.round(picks * 1e3 * per_ms))
        fields[113] = np.where(np.abs(mute) <= 32767, mute, 0), "i2"
        fields[FIRST_BREAK] = np.nan_to_num(np.round(picks * 1e6), nan=NO_VALUE), "i4"
    if gather.start is not None:
        clock = gather.start.astype("datetime64[s]")
        if clock != gather.start:
            warn(f"SEG-Y holds the clock time only to the second, so {gather.start} is written as {clock}.")
        parts = clock.item().timetuple()
        fields |= {157 + 2 * k: (v, "i2") for k, v in enumerate((parts.tm_year, parts.tm_yday, *parts[3:6], 4))}
    return fields


def _holds(number: float) -> bool:
    return abs(number - round(number)) < 1e-6 and abs(number) <= 32767


def _text_header(gather: Gather) -> bytes:
    """Forty cards. What has no header goes in as JSON, whose escapes keep any text to plain characters."""
    attrs = {name: np.asarray(gather.array.attrs[name]).item() for name in _KEPT if name in gather.array.attrs}
    stored: dict[str, object] = {
        "attrs": attrs,
        "coords": [n for n in (*_PLACES, *_HEIGHTS, "offset", "first_break") if gather.has(n)],
    }
    if "component" in gather.extra_dims:
        stored["components"] = gather.array["component"].values.tolist()
    if len(packed := json.dumps(stored)) > 32 * 76:
        raise ValueError("The attributes do not fit SEG-Y's text header. Shorten them; give crs as an EPSG code.")
    notes = (
        "LENGTHS IN METRES. SHOT IN BYTES 9-12, CHANNEL 13-16, COMPONENT NUMBER 25-28. FIRST BREAK IN 233-236 "
        "(MICROSECONDS) AND 113-114. DEPTH ALONG THE HOLE IN 237-240, SCALED BY 69-70. 181-184 IS 1 IF THE RECEIVER "
        "POSITION IS UNKNOWN, PLUS 2 IF THE SOURCE POSITION IS."
    )
    cards = [
        *[f"{MARK} {FORMAT_VERSION}", *textwrap.wrap(notes, 76), "", ""][:6],
        *(packed[k : k + 76] for k in range(0, 32 * 76, 76)),
    ]
    return "".join(
        f"C{k:2} {card:76}" for k, card in enumerate([*cards, "SEG Y REV1", "END TEXTUAL HEADER"], 1)
    ).encode("cp037")

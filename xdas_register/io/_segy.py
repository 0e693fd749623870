"""Reading SEG-Y."""

from __future__ import annotations

import json
import re
import uuid
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xdas_register._core import checks
from xdas_register._core.names import Array
from xdas_register.io._assemble import aligned, assemble
from xdas_register.io._segy_headers import (
    CORRELATED,
    DEPTH,
    FIRST_BREAK,
    FORMAT_VERSION,
    MARK,
    NO_VALUE,
    declared_wavelet,
    delays,
    scale,
    standard_table,
)

Headers = Mapping[str, int | tuple[int, str] | tuple[int, str, float] | None]
Rows = slice | Array
_SAMPLES = {1: "u4", 2: "i4", 3: "i2", 5: "f4", 6: "f8", 8: "i1", 9: "i8", 10: "u4", 11: "u2", 12: "u8", 16: "u1"}
_CHUNK_BYTES = 2**24  # small enough that a stretch of fibre is read without the rest of its shot


def byte_order(head: bytes) -> str | None:
    """Whichever order makes the sample format a known one; None if the file is not SEG-Y."""
    codes = {order: int.from_bytes(head[3224:3226], name) for order, name in ((">", "big"), ("<", "little"))}  # type: ignore[arg-type]
    return next((order for order, code in codes.items() if 1 <= code <= 16), None) if len(head) >= 3600 else None


@dataclass(frozen=True)
class _File:
    path: Path
    order: str
    code: int
    start: int
    traces: int
    samples: int
    interval: float
    feet: bool
    text: str
    revision: int
    correlated: bool

    def _mapped(self) -> Array:
        record = [("header", "u1", 240), ("data", self.order + _SAMPLES[self.code], self.samples)]
        return np.memmap(self.path, record, "r", self.start, (self.traces,))

    def headers(self) -> Array:
        size = 240 + self.samples * np.dtype(_SAMPLES[self.code]).itemsize
        with self.path.open("rb", buffering=0) as file:
            rows = [file.read(240) for k in range(self.traces) if file.seek(self.start + k * size)]
        return np.frombuffer(b"".join(rows), "u1").reshape(-1, 240)

    @property
    def dtype(self) -> Any:
        return np.dtype("f4") if self.code == 1 else np.result_type(_SAMPLES[self.code], np.float32)

    def read(self, rows: Rows, weight: Array) -> Array:
        raw = self._mapped()["data"][rows]
        data = _from_ibm(np.array(raw, "u4")) if self.code == 1 else np.array(raw, self.dtype)
        return data * weight[:, None].astype(data.dtype) if (weight != 1).any() else data


def _from_ibm(words: Array) -> Array:
    """IBM floats. segyio's conversion misreads those that are not normalised, which some recorders write."""
    with np.errstate(over="ignore"):
        size = np.ldexp((words & 0xFFFFFF).astype("f4"), (words >> 22 & 0x1FC).astype("i2") - 280)
    return np.negative(size, where=words >> 31 == 1, out=size)


def _open(path: Path) -> _File:
    path = path.absolute()  # a worker may have another working folder
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(3600)
        order = byte_order(head) or ">"

        def number(byte: int, kind: str, source: bytes = head) -> Any:
            return np.frombuffer(source, order + kind, 1, byte - 1)[0].item()

        if (code := number(3225, "i2")) not in _SAMPLES:
            raise ValueError(
                f"{path.name} has SEG-Y sample format {code}, which is obsolete or rare. Rewrite it as IEEE floats."
            )
        revised, extended = max(head[3500:3502]) == 2, number(3505, "i2")
        if extended == -1:  # as many text headers as it takes, up to an end stanza
            blocks = enumerate(iter(lambda: file.read(3200), b""), 1)
            extended = next((k for k, block in blocks if "endtext" in _text(block).lower()), 0)
        # Files from before revision 1 may hold anything in that count, so none is tried as well.
        tried = []
        for start in dict.fromkeys((3600 + 3200 * max(extended, 0), 3600)):
            file.seek(start)
            if len(first := file.read(240)) < 240:
                continue
            for samples in filter(None, (number(3269, "u4") * revised, number(3221, "u2"), number(115, "u2", first))):
                traces, rest = divmod(size - start, 240 + samples * np.dtype(_SAMPLES[code]).itemsize)
                tried.append((traces, samples))
                if traces and not rest:
                    intervals = {number(3217, "u2"), number(117, "u2", first)} - {0}
                    interval = (number(3273, "f8") if revised else 0) or (intervals.pop() if len(intervals) == 1 else 0)
                    return _File(
                        path,
                        order,
                        code,
                        start,
                        traces,
                        samples,
                        interval * 1e-6,
                        number(3255, "i2") == 2,
                        _text(head[:3200]),
                        max(head[3500:3502]),
                        number(3249, "i2") == CORRELATED,
                    )
    claim = (
        f"its headers promise traces of {tried[0][1]} samples, and it ends inside trace {tried[0][0] + 1}"
        if tried
        else "it holds no trace"
    )
    raise ValueError(f"{path.name} is truncated, or its traces differ in length: {claim}. Copy or export it again.")


def _text(block: bytes) -> str:
    return block.decode("cp037" if block.count(0x40) > block.count(0x20) else "latin-1")


def _fields(headers: Array, order: str) -> tuple[Callable[..., Array], dict[str, int]]:
    from segyio.tracefield import keys

    starts = sorted(keys.values())
    sizes = dict(zip(starts, np.diff(starts, append=241).tolist(), strict=True))

    def read(byte: int, kind: str | None = None) -> Array:
        dtype = np.dtype(order + (kind or f"i{sizes.get(byte, 4)}"))
        if not 1 <= byte <= 241 - dtype.itemsize:
            raise ValueError(f"A trace header has bytes 1 to 240; {dtype.itemsize} from byte {byte} do not fit.")
        values = np.ascontiguousarray(headers[:, byte - 1 : byte - 1 + dtype.itemsize]).view(dtype)[:, 0]
        return values.astype(float if dtype.kind == "f" else np.int64)

    return read, keys


def _table(file: _File, mapping: Headers, raw: bool) -> tuple[dict[str, Array], Array, dict[str, Any]]:
    field, names = _fields(file.headers(), file.order)
    table, attrs = standard_table(field, file.feet), declared_wavelet(field, file.correlated, file.revision)
    if ours := re.search(rf"{MARK} (\d+)", file.text):
        if int(ours[1]) > FORMAT_VERSION:
            raise ValueError(
                f"{file.path.name} was written by a later xdas-register (SEG-Y version {ours[1]}). Upgrade it."
            )
        stored = json.JSONDecoder().raw_decode("".join(file.text[k + 4 : k + 80] for k in range(480, 3040, 80)))[0]
        attrs = stored["attrs"]
        for name, byte, factor in (("first_break", FIRST_BREAK, 1e-6), ("depth", DEPTH, scale(field(69)))):
            table[name] = np.where(field(byte) == NO_VALUE, np.nan, field(byte) * factor)
        table["channel"] = field(13)
        if "components" in stored:
            table["component"] = np.array(stored["components"])[field(25) - 1]
        for name in ("x", "y", "z", "source_x", "source_y", "source_z"):
            table[name] = np.where(field(181) & 1 << ("source" in name), np.nan, table.get(name, np.zeros(file.traces)))
        table = {k: v for k, v in table.items() if k in (*stored["coords"], "shot", "channel", "component", "dead")}
    for name, place in mapping.items():
        if place is None:
            table.pop(name, None)
            continue
        byte, kind, factor = (*np.atleast_1d(np.array(place, object)), None, None)[:3]
        checks.one_of(f"The type of header {name!r}", kind, (None, "i1", "i2", "i4", "u1", "u2", "u4", "f4", "f8"))
        values = field(checks.count(f"The first byte of header {name!r}", byte), kind)
        if factor is None and (41 <= byte <= 65 or 73 <= byte <= 85 or byte in (181, 185)):
            factor = scale(field(69 if byte <= 65 else 71)) * (0.3048 if file.feet else 1)
        table[name] = values if factor is None else values * factor
    if raw:
        table |= {f"segy_{name}": field(byte) for name, byte in names.items()}
        attrs["segy_text"] = "\n".join(file.text[k : k + 80].replace("\0", " ").rstrip() for k in range(0, 3200, 80))
    table["_weight"] = 2.0 ** -np.where(np.abs(field(169)) < 100, field(169), 0)
    return table, delays(field), attrs


def joined(tables: Sequence[dict[str, Array]], counts: Sequence[int]) -> dict[str, Array]:
    """The headers of several files, end to end. Files whose shot numbers clash are numbered in their order."""
    table = {}
    for name in dict.fromkeys(name for one in tables for name in one):
        like = next(one[name] for one in tables if name in one)
        blank = np.nan if like.dtype.kind == "f" else np.zeros((), like.dtype)
        table[name] = np.concatenate([one.get(name, np.full(n, blank)) for one, n in zip(tables, counts, strict=True)])
    file = np.repeat(np.arange(len(tables)), counts)
    keys = [
        np.unique(table[name], return_inverse=True)[1] for name in ("shot", "component", "channel") if name in table
    ]
    if len(tables) > 1 and (not keys or np.unique([*keys, file], axis=1).shape[1] > np.unique(keys, axis=1).shape[1]):
        table["shot"] = np.unique([file, keys[0] if "shot" in table else file], axis=1, return_inverse=True)[1].ravel()
    return table


class _OnDisk:
    """The traces of several files, end to end. Indexing it with (shot, component, channel) rows gives a Dask array."""

    def __init__(self, files: Sequence[_File], weight: Array) -> None:
        self.files, self.weight = [replace(file, text="") for file in files], weight
        self.starts = np.cumsum([0, *(file.traces for file in files)])
        self.shape, self.dtype = (len(weight), files[0].samples), np.result_type(*(file.dtype for file in files))

    def __getitem__(self, rows: Array) -> Any:
        import dask.array as da

        name, graph, n = f"segy-{uuid.uuid4().hex}", {}, self.shape[1]
        blocks = np.array_split(np.arange(rows.shape[2]), min(rows.shape[2] * n * 4 // _CHUNK_BYTES + 1, rows.shape[2]))
        for shot, component, k in np.ndindex(*rows.shape[:2], len(blocks)):
            own = rows[shot, component, blocks[k]]
            which, pieces = np.searchsorted(self.starts, own, "right") - 1, []
            for f in np.unique(which):
                places, taken = np.flatnonzero(which == f), own[which == f]
                weight = self.weight[taken] if (self.weight[taken] != 1).any() else np.ones(1)
                pieces.append((_compact(places), self.files[f], _compact(taken - self.starts[f]), weight))
            graph[name, shot, component, k, 0] = (partial(_read_block, pieces, (1, 1, len(own), n), self.dtype),)
        chunks = (1,) * rows.shape[0], (1,) * rows.shape[1], tuple(map(len, blocks)), (n,)
        return da.Array(graph, name, chunks, self.dtype)


def _compact(rows: Array) -> Rows:
    """A slice where one will do: it keeps the graph small, and reads without an extra copy."""
    return slice(int(rows[0]), int(rows[-1]) + 1) if (np.diff(rows) == 1).all() else rows


def _read_block(pieces: Sequence[tuple[Rows, _File, Rows, Array]], shape: tuple[int, ...], dtype: Any) -> Array:
    if len(pieces) == 1:
        return pieces[0][1].read(*pieces[0][2:]).astype(dtype, copy=False).reshape(shape)
    block = np.empty(shape, dtype)
    for places, file, rows, weight in pieces:
        block[0, 0, places] = file.read(rows, weight)
    return block


def read_segy(
    paths: Sequence[Path], headers: Headers, raw: bool, dt: float | None, delay: float | None, lazy: bool
) -> xr.DataArray:
    """One gather from one or many SEG-Y files."""
    files = [_open(path) for path in paths]
    for file in files if dt is None else ():
        if not file.interval:
            raise ValueError(f"{file.path.name} gives no sample interval, or two that differ. Give dt, in seconds.")
        if abs(file.interval / files[0].interval - 1) > 1e-9:
            raise ValueError(
                f"{file.path.name} is sampled at {file.interval:g} s and {paths[0].name} at {files[0].interval:g} s. "
                "Read them apart."
            )
    tables, starts, attrs = zip(*(_table(file, headers, raw) for file in files), strict=True)
    table, dt = joined(tables, [file.traces for file in files]), dt or files[0].interval
    start, weight = np.concatenate(starts) * (delay is None) + (delay or 0), table.pop("_weight")
    uniform = not np.ptp(start) and len({file.samples for file in files}) == 1
    data: Array | _OnDisk
    if lazy and not uniform:
        raise ValueError("The traces differ in length or delay, so they cannot be opened lazily. Read them whole.")
    if lazy:
        data, t0 = _OnDisk(files, weight), float(start[0])
    else:
        weights = np.split(weight, np.cumsum([file.traces for file in files]))
        parts = [file.read(slice(None), own) for file, own in zip(files, weights, strict=False)]
        whole = parts[0] if len(parts) == 1 else np.concatenate(parts) if uniform else [*chain(*parts)]
        data, t0 = aligned(whole, start, dt)
    return assemble(data, xr.Variable("time", t0 + dt * np.arange(data.shape[1]), {"units": "s"}), table, attrs[0])

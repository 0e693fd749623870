"""A SEG-Y file on disk: how its traces are laid out, and their bytes as numbers."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from xdas_register._core.names import Array
from xdas_register.io._segy.layout import (
    EBCDIC,
    FILE_HEADER_BYTES,
    IBM_FLOATS,
    IN_FEET,
    IS_CORRELATED,
    MICROSECOND,
    SAMPLE_TYPES,
    TEXT_BYTES,
    TRACE_HEADER_BYTES,
    Binary,
    Field,
    Trace,
    TraceHeaders,
)

Rows = slice | Array

_UNTIL_END_STANZA = -1  # as the count of further text headers: as many as it takes
# An IBM float is a sign bit, a power of 16 in 7 bits that is stored 64 too high, and a fraction in 24 bits.
_IBM_SIGN_BIT = 31
_IBM_FRACTION_BITS = 24
_IBM_FRACTION_MASK = 0xFFFFFF
_IBM_POWER_MASK = 0x7F << 2  # with two bits to spare, which makes it a power of 2
_IBM_POWER_BIAS = 4 * 64 + _IBM_FRACTION_BITS  # in powers of 2, for the fraction taken as a whole number


@dataclass(frozen=True)
class SegyFile:
    """What the file's headers and its size say of it. Its traces begin ``start`` bytes in."""

    path: Path
    order: str  # of bytes: ">" or "<"
    sample_format: int
    start: int
    traces: int
    samples: int
    interval: float  # seconds; zero if the headers give none, or two that differ
    feet: bool
    text: str
    revision: int
    correlated: bool

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of the samples once they are read."""
        if self.sample_format == IBM_FLOATS:
            return np.dtype("f4")
        return np.result_type(SAMPLE_TYPES[self.sample_format], np.float32)

    def trace_headers(self) -> TraceHeaders:
        """Read the header of every trace, and none of the samples."""
        stride = _trace_bytes(self.samples, self.sample_format)
        headers = []
        with self.path.open("rb", buffering=0) as file:
            for trace in range(self.traces):
                file.seek(self.start + trace * stride)
                headers.append(file.read(TRACE_HEADER_BYTES))
        return _StoredHeaders(np.frombuffer(b"".join(headers), "u1").reshape(-1, TRACE_HEADER_BYTES), self.order)

    def read(self, rows: Rows, weight: Array) -> Array:
        """The samples of some traces, each times its weight."""
        stored_type = self.order + SAMPLE_TYPES[self.sample_format]
        record = [("header", "u1", TRACE_HEADER_BYTES), ("samples", stored_type, self.samples)]
        stored = np.memmap(self.path, record, "r", self.start, (self.traces,))["samples"][rows]
        data = _from_ibm(np.array(stored, "u4")) if self.sample_format == IBM_FLOATS else np.array(stored, self.dtype)
        return data * weight[:, None].astype(data.dtype) if (weight != 1).any() else data


@dataclass(frozen=True)
class _StoredHeaders:
    """The bytes of trace headers, a row each."""

    rows: Array
    order: str

    def __call__(self, field: Field) -> Array:
        dtype = np.dtype(self.order + field.kind)
        first = field.byte - 1
        if not 0 <= first <= TRACE_HEADER_BYTES - dtype.itemsize:
            raise ValueError(f"A trace header has bytes 1 to 240; {dtype.itemsize} from byte {field.byte} do not fit.")
        values = np.ascontiguousarray(self.rows[:, first : first + dtype.itemsize]).view(dtype)[:, 0]
        return values.astype(float if dtype.kind == "f" else np.int64)


@dataclass(frozen=True)
class _Header:
    """The bytes of the file's header, or of one trace's."""

    stored: bytes
    order: str

    def __getitem__(self, field: Field) -> Any:
        return np.frombuffer(self.stored, self.order + field.kind, 1, field.byte - 1)[0].item()


@dataclass(frozen=True)
class _Arrangement:
    """One reading of where the traces start and how long they are. The true one leaves no bytes over."""

    start: int
    first_header: _Header
    samples: int
    traces: int
    spare_bytes: int


def byte_order(head: bytes) -> str | None:
    """Whichever order makes the sample format a known one; None if the file is not SEG-Y."""
    if len(head) < FILE_HEADER_BYTES:
        return None
    for order in "><":
        if 1 <= _Header(head, order)[Binary.SAMPLE_FORMAT] <= max(SAMPLE_TYPES):
            return order
    return None


def open_segy(path: Path) -> SegyFile:
    """Read a file's own headers, and check them against its size."""
    path = path.absolute()  # a worker may have another working folder
    with path.open("rb") as file:
        stored = file.read(FILE_HEADER_BYTES)
        head = _Header(stored, byte_order(stored) or ">")
        sample_format = head[Binary.SAMPLE_FORMAT]
        if sample_format not in SAMPLE_TYPES:
            raise ValueError(
                f"{path.name} has SEG-Y sample format {sample_format}, which is obsolete or rare. "
                "Rewrite it as IEEE floats."
            )
        found = _fitting(list(_arrangements(file, head, path.stat().st_size)), path.name)
    return SegyFile(
        path=path,
        order=head.order,
        sample_format=sample_format,
        start=found.start,
        traces=found.traces,
        samples=found.samples,
        interval=_microseconds_a_sample(head, found.first_header) * MICROSECOND,
        feet=head[Binary.LENGTH_UNIT] == IN_FEET,
        text=_decoded(stored[:TEXT_BYTES]),
        revision=_revision(head),
        correlated=head[Binary.CORRELATED] == IS_CORRELATED,
    )


def _revision(head: _Header) -> int:
    """Writers that take the two bytes for one number may leave the revision in the second."""
    return max(head[Binary.REVISION], head[Binary.MINOR_REVISION])


def _arrangements(file: BinaryIO, head: _Header, size: int) -> Iterator[_Arrangement]:
    """Each arrangement that the headers allow, likeliest first. The file must stand just after its binary header."""
    after_text = FILE_HEADER_BYTES + TEXT_BYTES * _extra_text_headers(file, head)
    extended_samples = head[Binary.EXTENDED_SAMPLES] if _revision(head) == 2 else 0
    # Files from before revision 1 may hold anything in the count of text headers, so none is tried as well.
    for start in dict.fromkeys((after_text, FILE_HEADER_BYTES)):
        file.seek(start)
        first_header = _Header(file.read(TRACE_HEADER_BYTES), head.order)
        if len(first_header.stored) < TRACE_HEADER_BYTES:
            continue
        for samples in filter(None, (extended_samples, head[Binary.SAMPLES], first_header[Trace.SAMPLES])):
            traces, spare_bytes = divmod(size - start, _trace_bytes(samples, head[Binary.SAMPLE_FORMAT]))
            yield _Arrangement(start, first_header, samples, traces, spare_bytes)


def _extra_text_headers(file: BinaryIO, head: _Header) -> int:
    count = head[Binary.EXTRA_TEXT_HEADERS]
    if count != _UNTIL_END_STANZA:
        return max(count, 0)
    blocks = iter(lambda: file.read(TEXT_BYTES), b"")
    return next((number for number, block in enumerate(blocks, 1) if "endtext" in _decoded(block).lower()), 0)


def _fitting(arrangements: list[_Arrangement], name: str) -> _Arrangement:
    for arrangement in arrangements:
        if arrangement.traces and not arrangement.spare_bytes:
            return arrangement
    claim = "it holds no trace"
    if arrangements:
        first = arrangements[0]
        claim = f"its headers promise traces of {first.samples} samples, and it ends inside trace {first.traces + 1}"
    raise ValueError(f"{name} is truncated, or its traces differ in length: {claim}. Copy or export it again.")


def _microseconds_a_sample(head: _Header, first_header: _Header) -> float:
    if _revision(head) == 2 and head[Binary.EXTENDED_INTERVAL]:
        return head[Binary.EXTENDED_INTERVAL]
    stated = {head[Binary.INTERVAL], first_header[Trace.INTERVAL]} - {0}
    return stated.pop() if len(stated) == 1 else 0


def _trace_bytes(samples: int, sample_format: int) -> int:
    return TRACE_HEADER_BYTES + samples * np.dtype(SAMPLE_TYPES[sample_format]).itemsize


def _decoded(text: bytes) -> str:
    """A text header is mostly spaces, which tell EBCDIC from ASCII."""
    return text.decode(EBCDIC if text.count(" ".encode(EBCDIC)) > text.count(b" ") else "latin-1")


def _from_ibm(words: Array) -> Array:
    """IBM floats. segyio's conversion misreads those that are not normalised, which some recorders write."""
    power = (words >> (_IBM_FRACTION_BITS - 2) & _IBM_POWER_MASK).astype("i2") - _IBM_POWER_BIAS
    with np.errstate(over="ignore"):
        size = np.ldexp((words & _IBM_FRACTION_MASK).astype("f4"), power)
    return np.negative(size, where=words >> _IBM_SIGN_BIT == 1, out=size)

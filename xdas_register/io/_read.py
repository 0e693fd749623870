"""Opening seismic files, whatever their format."""

from __future__ import annotations

import glob
import importlib.util
import os
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xdas_register._core import checks
from xdas_register._core.errors import warn
from xdas_register._core.gather import Gather
from xdas_register._core.steps import with_history
from xdas_register.io._assemble import aligned, assemble
from xdas_register.io._neighbours import from_neighbour
from xdas_register.io._segy import Headers, byte_order, joined, read_segy
from xdas_register.io._streams import from_stream, header_table, samples_of, whole_traces


def read(
    path: Any,
    *,
    headers: Headers | None = None,
    raw_headers: bool = False,
    dt: float | None = None,
    delay: float | None = None,
    lazy: bool = False,
) -> xr.DataArray:
    """Open one or many seismic files as one gather, with shots and components sorted out.

    Reads SEG-Y, SEG-2, netCDF, Zarr, miniSEED and SAC, and with the ``dascore`` extra, interrogator formats.

    Parameters
    ----------
    path : path, pattern or list of paths
        A pattern's files are taken in natural order. A DASCore Patch, xdas DataArray, DASPy Section or ObsPy Stream
        is converted.
    headers : dict, optional
        Where coordinates lie in the headers. For SEG-Y: a first byte, counted from 1; or (byte, type), such as
        ``(233, "f4")``; or (byte, type, factor to metres or seconds). Standard positions get their scalar unless a
        factor is given. For SEG-2: a keyword. ``shot``, ``component`` and ``channel`` sort the traces; None drops one.
    raw_headers : bool
        Also attach every trace header as it is, as ``segy_<name>`` or ``seg2_<keyword>``.
    dt, delay : float, optional
        Seconds: the sample interval and the time of the first sample, where the file has them wrong.
    lazy : bool
        Leave the samples of SEG-Y, netCDF or Zarr on disk, as a Dask array.

    Examples
    --------
    >>> xdr.examples.simulate_vsp().vertical.vsp.to_segy("vsp.sgy")
    >>> xdr.read("vsp.sgy", headers={"elevation": 41}).elevation.values[:2]
    array([-160., -165.])
    """
    dt = None if dt is None else checks.positive("dt", dt, "seconds")
    if dt is not None and dt > 0.05:
        warn(f"dt={dt:g} s is a very long sample interval. Is it in ms? Give seconds.")
    delay = None if delay is None else checks.finite("delay", delay, "seconds")
    if not isinstance(path, str | os.PathLike | list | tuple):
        return _retimed(Gather.of(from_neighbour(path), "the record"), dt, delay)
    paths = _expanded(path)
    if len(kinds := {_format(one) for one in paths}) > 1:
        raise ValueError(f"The files are of different formats ({', '.join(sorted(kinds))}). Read each kind apart.")
    kind = kinds.pop()
    if (headers or raw_headers) and kind not in ("SEG-Y", "SEG-2"):
        raise ValueError(f"headers and raw_headers are for SEG-Y and SEG-2; {paths[0].name} is neither.")
    if lazy and importlib.util.find_spec("dask") is None:
        raise ValueError("lazy=True needs Dask. Install xdas-register[dask].")
    if lazy and kind not in ("SEG-Y", "netCDF", "Zarr"):
        raise ValueError(f"Only SEG-Y, netCDF and Zarr open lazily. Convert {paths[0].name} to one of them first.")
    if kind == "SEG-Y":
        gather = read_segy(paths, headers or {}, raw_headers, dt, delay, lazy)
    elif kind == "SEG-2":
        gather = _read_seg2(paths, headers or {}, raw_headers, dt, delay)
    elif kind == "other" and all(streams := [_by_obspy(one) for one in paths]):
        gather = _retimed(Gather.of(from_stream(sum(streams[1:], streams[0]))), dt, delay)
    else:
        gather = _as_shots([_retimed(_open_array(one, kind, lazy), dt, delay) for one in paths], paths)
    return with_history(gather, f"read({paths[0].name!r}{f' and {len(paths) - 1} more' * (len(paths) > 1)})")


def _expanded(path: Any) -> list[Path]:
    paths: list[Path] = []
    for entry in path if isinstance(path, list | tuple) else [path]:
        one = Path(entry).expanduser()
        found = [str(one)] if one.exists() else glob.glob(str(one))  # noqa: PTH207
        if not found:
            raise FileNotFoundError(f"No file matches {one}.")
        paths += map(Path, sorted(found, key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(20), name)))
    if not paths:
        raise ValueError("The list of files is empty.")
    return paths


def _format(path: Path) -> str:
    if path.is_dir():
        if (path / "zarr.json").exists() or (path / ".zgroup").exists():
            return "Zarr"
        raise IsADirectoryError(f"{path} is a folder. Give a pattern for the files in it, such as {path / '*.sgy'}.")
    with path.open("rb") as file:
        head = file.read(3600)
    if head.startswith((b"\x89HDF", b"CDF")):
        return "netCDF"
    if head.startswith((b"\x55\x3a", b"\x3a\x55")):
        return "SEG-2"
    text = (
        sum(32 <= byte < 127 or byte == 0 for byte in head[:3200]),
        sum(byte >= 64 or byte == 0 for byte in head[:3200]),
    )
    named = path.suffix.lower() in (".sgy", ".segy")
    if named and not byte_order(head):
        raise ValueError(
            f"{path.name} is not SEG-Y, or is cut short: it has no binary header with a known sample format."
        )
    return "SEG-Y" if byte_order(head) and (named or max(text) > 3000) else "other"


def _by_obspy(path: Path, kind: str | None = None) -> Any:
    import obspy

    with warnings.catch_warnings(), path.open("rb") as file:
        warnings.simplefilter("ignore")  # it warns of the delay and headers that are dealt with here
        if kind is None:
            from obspy.io.mseed.core import _is_mseed
            from obspy.io.sac.core import _is_sac

            # ObsPy's own search would also try to unpickle the file.
            kind = "MSEED" if _is_mseed(str(path)) else "SAC" if _is_sac(str(path)) else None
        try:
            return obspy.read(file, format=kind) if kind else None
        except Exception as error:  # ObsPy raises many kinds
            raise ValueError(
                f"{path.name} is truncated or damaged {kind} ({error}). Copy or export it again."
            ) from None


def _read_seg2(paths: Sequence[Path], mapping: Any, raw: bool, dt: float | None, delay: float | None) -> xr.DataArray:
    streams = [_by_obspy(path, "SEG2") for path in paths]
    for path, stream in zip(paths, streams, strict=True):
        if stream[-1].stats.npts < min(trace.stats.npts for trace in stream[:-1] or stream):
            raise ValueError(f"{path.name} is truncated: its last trace is cut short. Copy or export it again.")
    traces = whole_traces(sum(streams[1:], streams[0]), False)
    tables, starts = zip(*(header_table(stream, stream.traces) for stream in streams), strict=True)
    for table, stream in zip(tables, streams, strict=True):
        for name, key in ({f"seg2_{key}": key for key in stream[0].stats.seg2} if raw else {}).items():
            table[name] = np.array([str(trace.stats.seg2.get(key, "")) for trace in stream])
        for name, key in mapping.items():
            table.pop(name, None)
            if key is not None:
                checks.one_of(f"The SEG-2 keyword for {name!r}", key, stream[0].stats.seg2)
                words = np.array([str(trace.stats.seg2.get(key, "nan")) for trace in stream])
                table[name] = (
                    words.astype(float) if all(re.fullmatch(r"[-+]?[\d.]+|nan", word) for word in words) else words
                )
    dt = dt or float(traces[0].stats.delta)
    data, t0 = aligned(samples_of(traces), np.concatenate(starts) * (delay is None) + (delay or 0), dt)
    time = xr.Variable("time", t0 + dt * np.arange(data.shape[1]), {"units": "s"})
    return assemble(data, time, joined(tables, [len(stream) for stream in streams]), {})


def _open_array(path: Path, kind: str, lazy: bool) -> Gather:
    problem = "is in no format that is known here"
    if kind != "other":
        with path.open("rb") if path.is_file() else warnings.catch_warnings() as file:
            engine = "zarr" if file is None else "scipy" if file.read(3) == b"CDF" else "h5netcdf"
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # of HDF5 that is not netCDF
                dataset = xr.open_dataset(path, engine=engine, chunks={} if lazy else None, decode_timedelta=None)
            with dataset:
                gather = Gather.of(dataset, path.name)
                shotwise = {dim: 1 if dim in gather.extra_dims else -1 for dim in gather.array.dims}
                array = gather.array.drop_encoding()
                small = {name: values.variable.compute() for name, values in array.coords.items()}
                if lazy and engine != "zarr":  # reopened, so that one shot can be read without the rest of its file
                    array = Gather.of(xr.open_dataset(path, engine=engine, chunks=shotwise)).array.drop_encoding()
                return Gather.of(array.assign_coords(small) if lazy else array.load())
        except (OSError, ValueError) as error:
            problem = f"holds no single gather, or is damaged ({error})"
    try:
        import dascore
    except ImportError:
        raise ValueError(f"{path.name} {problem}. For interrogator formats, install xdas-register[dascore].") from None
    try:
        patches = dascore.spool(path)
        patches = patches if len(patches) == 1 else patches.chunk(time=None)
    except Exception:  # DASCore raises many kinds
        raise ValueError(
            f"{path.name} {problem}, and DASCore cannot read it. Tables have readers of their own."
        ) from None
    if len(patches) != 1:
        raise ValueError(
            f"{path.name} holds {len(patches)} separate records. Choose one with dascore.spool(), and pass it."
        )
    return Gather.of(from_neighbour(patches[0]))


def _retimed(gather: Gather, dt: float | None, delay: float | None) -> xr.DataArray:
    if dt is None and delay is None:
        return gather.array
    seconds = (gather.t0 if delay is None else delay) + (dt or gather.dt) * np.arange(gather.n_samples)
    return gather.array.assign_coords(
        {gather.time_dim: (gather.time_dim, gather.in_stored_order(seconds), {"units": "s"})}
    )


def _as_shots(arrays: Sequence[xr.DataArray], paths: Sequence[Path]) -> xr.DataArray:
    """Files as the shots of one survey. Their clock times become the coordinate ``start_time``."""
    if len(arrays) == 1:
        return arrays[0]
    first, parts = Gather.of(arrays[0]), []
    for gather, path in zip(map(Gather.of, arrays), paths, strict=True):
        alike = gather.n_samples == first.n_samples and np.allclose(gather.times, first.times, 0, 0.02 * first.dt)
        if not (alike and np.array_equal(gather.labels, first.labels)):
            raise ValueError(f"{path.name} has other times or channels than {paths[0].name}. Read them apart.")
        part = gather.array
        if gather.start is not None:
            part = _retimed(gather, first.dt, None).assign_coords(start_time=gather.start)
        parts.append(part)
    survey = xr.concat(
        parts, "shot", coords="different", compat="equals", join="override", combine_attrs="drop_conflicts"
    )
    return (
        survey
        if "shot" in survey.indexes and survey.indexes["shot"].is_unique
        else survey.assign_coords(shot=np.arange(survey.sizes["shot"]))
    )

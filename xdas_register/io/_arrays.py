"""Files that hold a whole array: netCDF and Zarr, and the interrogator formats that DASCore reads."""

from __future__ import annotations

import warnings
from pathlib import Path

import xarray as xr

from xdas_register._core.gather import Gather
from xdas_register.io._neighbours import from_neighbour

# The first bytes of a file
HDF5 = b"\x89HDF"
CLASSIC_NETCDF = b"CDF"


def open_stored(path: Path, lazy: bool) -> Gather:
    """A netCDF file or a Zarr store. Many interrogators write HDF5 too, so DASCore is tried if it holds no gather."""
    engine = _engine(path)
    try:
        return _open_by_xarray(path, engine, lazy)
    except (OSError, ValueError) as error:
        problem = f"holds no single gather, or is damaged ({error})"
    return open_by_dascore(path, problem)


def _engine(path: Path) -> str:
    if not path.is_file():
        return "zarr"
    with path.open("rb") as file:
        return "scipy" if file.read(len(CLASSIC_NETCDF)) == CLASSIC_NETCDF else "h5netcdf"


def _open_by_xarray(path: Path, engine: str, lazy: bool) -> Gather:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of HDF5 that is not netCDF
        dataset = xr.open_dataset(path, engine=engine, chunks={} if lazy else None, decode_timedelta=None)
    with dataset:
        gather = Gather.of(dataset, path.name)
        array = gather.array.drop_encoding()
        if not lazy:
            return Gather.of(array.load())
        coords = {name: values.variable.compute() for name, values in array.coords.items()}
        if engine != "zarr":  # reopened, so that one shot can be read without the rest of its file
            panels = {dim: 1 if dim in gather.extra_dims else -1 for dim in array.dims}
            array = Gather.of(xr.open_dataset(path, engine=engine, chunks=panels)).array.drop_encoding()
        return Gather.of(array.assign_coords(coords))


def open_by_dascore(path: Path, problem: str) -> Gather:
    """The last resort. ``problem`` says why the file could not be read otherwise."""
    try:
        import dascore
    except ImportError:
        raise ValueError(f"{path.name} {problem}. For interrogator formats, install xdas-register[dascore].") from None
    try:
        patches = dascore.spool(path)
        if len(patches) != 1:
            patches = patches.chunk(time=None)  # joins those that follow on in time
    except Exception:  # DASCore raises many kinds
        raise ValueError(
            f"{path.name} {problem}, and DASCore cannot read it. Tables have readers of their own."
        ) from None
    if len(patches) != 1:
        raise ValueError(
            f"{path.name} holds {len(patches)} separate records. Choose one with dascore.spool(), and pass it."
        )
    return Gather.of(from_neighbour(patches[0]))

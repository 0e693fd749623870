"""Sonic and density logs, from LAS or a table."""

from __future__ import annotations

import io
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from xdas_register._core import checks
from xdas_register._core.errors import warn
from xdas_register._core.files import PathLike
from xdas_register._core.names import Array
from xdas_register._core.units import DENSITY, METRES, SPEED
from xdas_register._tables import headings as h
from xdas_register._tables.cells import decode, read_bytes
from xdas_register._tables.headings import Column
from xdas_register._tables.table import Columns, Units, read_table

_SONIC = "dtccs dtcs dtco dtc dt dtp dt4p dtcomp dtln ac sonic slowness"  # calibrated curves first
_CURVES = [
    Column("sonic", _SONIC, h.SLOWNESS, required=False, blanks=True),
    Column("velocity", "velcs vp vel velocity pvel pwavevelocity vpmod", SPEED, required=False, blanks=True),
    Column("density", "rhocs rhob rhoz rho den dens density zden bulkdensity", DENSITY, required=False, blanks=True),
    replace(h.TVD, required=False, blanks=True),
]
_NULLS = (-999.25, -999.0, -999.99, -9999.0, -9999.25, -99999.0, 9999.25, 1e30)
_PLAUSIBLE = {"velocity": (200.0, 10_000.0, "m/s"), "density": (800.0, 8000.0, "kg/m3")}


def read_logs(
    path: PathLike,
    *,
    units: Units = None,
    columns: Columns = None,
    despike: bool = True,
    decimal: str | None = None,
    encoding: str | None = None,
) -> xr.Dataset:
    """Read sonic and density logs from a LAS file or a table.

    Nulls, declared or not, and impossible values become NaN. ``history`` says which curves were taken (calibrated
    ones first) and what was removed.

    Parameters
    ----------
    columns : dict, optional
        The mnemonic or heading of ``depth``, ``sonic`` (slowness), ``velocity``, ``density`` or ``tvd``.
    units : str or dict, optional
        That of depth, or one for each of those names, such as ``{"sonic": "us/ft"}``.
    despike : bool
        Set to NaN what departs by over 30% from its seven neighbours and is no bed: cycle skips and washouts.
    path, decimal, encoding
        As in ``read_deviation``.

    Returns
    -------
    Dataset
        ``velocity`` (m/s), ``density`` (kg/m3) and ``tvd``, as far as the file has them, along ascending ``depth`` in
        metres. A LAS file's curves also come as they are, under their mnemonics.

    Examples
    --------
    >>> _ = open("logs.csv", "w").write("Depth [ft],DT [us/ft],RHOB [g/cc]\\n1000,100,2.3\\n1001,-9999,2.4")
    >>> xdr.read_logs("logs.csv").velocity.values
    array([3048.,   nan])
    """
    raw, name = read_bytes(path), Path(path).name
    text = "" if raw.startswith((b"PK", b"\xd0\xcf")) else decode(raw, name, encoding)[0]
    if re.search(r"(?im)^\s*~[VC]", text[:100_000]):
        found, extra, notes = _from_las(text, name, columns or {}, units)
    else:
        forms = [[h.DEPTH, *(replace(c, required=c is needed) for c in _CURVES)] for needed in _CURVES[:3]]
        table = read_table(
            path,
            forms,
            columns=columns,
            units=units,
            decimal=decimal,
            encoding=encoding,
            nulls=_NULLS,
            assume=("depth", "tvd"),
        )
        found, extra, notes = table.values, {}, []
    if "sonic" in found and ("velocity" not in found or "velocity" not in (columns or {})):
        found["velocity"] = 1 / np.where(found["sonic"] > 0, found["sonic"], np.nan)
    rows = np.unique(found["depth"], return_index=True)[1][: np.isfinite(np.unique(found["depth"])).sum()]
    if len(rows) < len(found["depth"]):
        warn(f"{name}: {len(found['depth']) - len(rows)} rows repeat a depth or have none, and are left out.")
    curves = {}
    for key in (key for key in _PLAUSIBLE if key in found):
        (low, high, unit), values = _PLAUSIBLE[key], found[key][rows]
        sound, given = (values >= low) & (values <= high), np.isfinite(values)
        if sound.sum() < given.sum() / 2:
            raise ValueError(
                f"{name}: {key} comes to {np.nanmedian(values):.3g} {unit}, which no rock has. Check units=."
            )
        spikes = _spikes(values, sound) if despike else np.zeros(len(rows), bool)
        notes.append(f"{key}: {(given & ~sound).sum()} impossible values and {spikes.sum()} spikes removed")
        curves[key] = ("depth", np.where(sound & ~spikes, values, np.nan), {"units": unit})
    coords = {key: ("depth", found[key][rows], {"units": "m"}) for key in ("depth", "tvd") if key in found}
    others = {
        key: ("depth", values[rows], {"units": unit})
        for key, (values, unit) in extra.items()
        if key not in (*curves, *coords)
    }
    return xr.Dataset({**curves, **others}, coords, {"history": f"read_logs({name!r}): {'; '.join(notes)}"})


def _spikes(values: Array, sound: Array) -> Array:
    from scipy.ndimage import median_filter

    spikes = np.zeros(len(values), bool)
    if sound.sum() >= 7:
        spikes[sound] = np.abs(np.log(values[sound] / median_filter(values[sound], 7, mode="mirror"))) > np.log(1.3)
    return spikes


def _from_las(
    text: str, name: str, columns: Mapping[str, str | int], units: Units
) -> tuple[dict[str, Array], dict[str, tuple[Array, str]], list[str]]:
    import lasio

    try:
        las = lasio.read(
            io.StringIO(text), mnemonic_case="preserve", engine="normal" if "," in text[-2000:] else "numpy"
        )
    except Exception as error:  # lasio raises many kinds
        raise ValueError(
            f"{name} cannot be read as LAS: {str(error).strip().splitlines()[-1:]}. Is it cut short?"
        ) from None
    if len(las.curves) < 2 or not len(las.curves[0].data):
        raise ValueError(f"{name} holds no log data: it has no rows under ~A.")
    extra = {}
    for curve in las.curves:
        if curve.data.dtype.kind in "iuf":
            values = curve.data.astype(float)
            extra[curve.mnemonic] = np.where(np.isin(values, _NULLS), np.nan, values), curve.unit
    given = {"depth": units, "tvd": units} if isinstance(units, str) else dict(units or {})
    found, notes = {}, []
    for key in (*columns, *given):
        checks.one_of("A key of columns or units", key, ["depth", *(column.name for column in _CURVES)])
    for column in (h.DEPTH, *_CURVES):
        ranks = {
            c.mnemonic: rank
            for c in las.curves
            if (rank := column.rank(c.mnemonic.split(":")[0])) is not None and rank < 100
        }
        default = min(ranks, key=ranks.__getitem__) if ranks else las.curves[0].mnemonic if column is h.DEPTH else None
        if (wish := columns.get(column.name, default)) is None:
            continue
        mnemonic = las.curves[wish].mnemonic if isinstance(wish, int) else wish
        if mnemonic not in extra:
            raise ValueError(
                f"{name} has no curve of numbers named {mnemonic!r}; it has {list(extra)}. Mend it or columns=."
            )
        values, unit = extra[mnemonic]
        unit = (
            given.get(column.name)
            or unit
            or (las.well["STRT"].unit if column is h.DEPTH and "STRT" in las.well else "")
        )
        if (factor := column.factor(f"({unit})")) is None:
            if unit or column.units is not METRES:
                raise ValueError(
                    f"{name}: the unit {unit!r} of {mnemonic} is not known. Give units={{{column.name!r}: ...}}."
                )
            warn(f"{name} states no unit for {mnemonic}; taking metres. Give units= to settle it.")
        found[column.name] = values * (factor or 1.0)
        notes.append(f"{column.name} from {mnemonic}")
    if not {"sonic", "velocity", "density"} & set(found):
        raise ValueError(
            f"{name} has no curve known as a sonic or density among {list(extra)}. Give columns={{'sonic': ...}}."
        )
    return found, {key.replace("/", "_"): curve for key, curve in extra.items()}, notes

"""Tables along a well: picks, checkshots and lithology."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import xarray as xr

from xdas_register._core import checks
from xdas_register._core.files import PathLike
from xdas_register._core.names import PICKS, Array
from xdas_register._core.units import METRES, SECONDS
from xdas_register._tables.headings import CHANNEL, DEPTH, TVD, Column
from xdas_register._tables.table import Columns, Table, Units, read_table
from xdas_register.io._assemble import unit_attrs

_ONE_WAY = (
    "firstbreak firstbreaks fb fbtime firstbreaktime firstarrival pick picks picktime ppick ptime tp p arrival "
    "arrivaltime traveltime time t"
)
_P_PICK = Column("first_break", _ONE_WAY, SECONDS, blanks=True)
_S_PICK = Column("s_break", "sbreak spick stime ts s sarrival", SECONDS, required=False, blanks=True)
_OWT = Column("owt", "owt onewaytime onewaytraveltime verticaltime owtt 1wt time traveltime", SECONDS)
_TWT = Column("twt", "twt twtt twowaytime twowaytraveltime 2wt", SECONDS)
_TOP = Column("top", "top from depthfrom fromdepth topdepth depthtop topmd mdtop start md depth", METRES)
_BASE = Column(
    "base", "base bottom to depthto todepth basedepth bottomdepth basemd bottommd end", METRES, required=False
)
_ROCK = Column("lithology", "lithology lith litho rocktype rock formation unit facies name description", text=True)


def _seconds(table: Table, name: str) -> Array:
    """A column of times. One that states no unit is refused if it is surely in milliseconds."""
    latest = np.nanmax(table[name], initial=0)
    if name in table.assumed and latest > checks.LATEST:
        raise ValueError(f"{table.name}: {name} reaches {latest:g} with no unit. Give units='ms' if so.")
    return table[name]


def read_picks(
    path: PathLike,
    *,
    units: Units = None,
    columns: Columns = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> xr.Dataset:
    """Read picks for ``vsp.assign_picks``: ``first_break``, and ``s_break`` if there, by ``depth`` or ``channel``.

    The parameters are those of ``read_deviation``; ``units`` may also be one of time. Empty picks become NaN.

    Examples
    --------
    >>> _ = open("picks.txt", "w").write("Depth(m)  Time(ms)\\n160  26.5\\n165  27.25")
    >>> xdr.read_picks("picks.txt").first_break.values
    array([0.0265 , 0.02725])
    """
    forms = [[DEPTH, _P_PICK, _S_PICK], [CHANNEL, _P_PICK, _S_PICK]]
    table = read_table(path, forms, columns=columns, units=units, decimal=decimal, encoding=encoding)
    dim = "depth" if "depth" in table else "channel"
    table = table.ascending(dim)
    picks = {name: (dim, _seconds(table, name), {"units": "s"}) for name in PICKS if name in table}
    return xr.Dataset(picks, {dim: (dim, table[dim], unit_attrs(dim))})


def read_checkshots(
    path: PathLike,
    *,
    units: Units = None,
    columns: Columns = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> xr.Dataset:
    """Read vertical times, one-way (``owt``, or plain "time") or two-way (``twt``), by ``tvd`` or ``depth``.

    The parameters are those of ``read_deviation``; ``units`` may also be one of time.

    Returns
    -------
    Dataset
        ``twt`` in seconds along ``depth``, with ``tvd`` if the table has it. It serves as a time-depth table.

    Examples
    --------
    >>> _ = open("shots.csv", "w").write("MD [m],OWT [ms]\\n500,200\\n1000,350")
    >>> xdr.read_checkshots("shots.csv").twt.values
    array([0.4, 0.7])
    """
    depth_columns = ([DEPTH, replace(TVD, required=False)], [TVD])
    forms = [[*depths, time] for depths in depth_columns for time in (_TWT, _OWT)]
    table = read_table(path, forms, columns=columns, units=units, decimal=decimal, encoding=encoding)
    along = "depth" if "depth" in table else "tvd"
    table = table.ascending(along)
    twt = _seconds(table, "twt") if "twt" in table else 2 * _seconds(table, "owt")
    coords = {"depth": ("depth", table[along], {"units": "m"})}
    if "tvd" in table:
        coords["tvd"] = ("depth", table["tvd"], {"units": "m"})
    return xr.Dataset({"twt": ("depth", twt, {"units": "s"})}, coords)


def read_lithology(
    path: PathLike,
    *,
    units: Units = None,
    columns: Columns = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> xr.Dataset:
    """Read intervals of rock: ``top``, ``base`` and ``lithology``. With tops alone, each ends where the next begins.

    The parameters are those of ``read_deviation``.

    Returns
    -------
    Dataset
        Along ``interval``, in metres. The last ``base`` of a table of tops is NaN.

    Examples
    --------
    >>> _ = open("rocks.csv", "w").write("From (m),To (m),Rock type\\n0,310,Basalt\\n310,480,Rhyolite")
    >>> xdr.read_lithology("rocks.csv").lithology.values.tolist()
    ['Basalt', 'Rhyolite']
    """
    table = read_table(path, [[_TOP, _BASE, _ROCK]], columns=columns, units=units, decimal=decimal, encoding=encoding)
    table = table.ascending("top")
    base = table["base"] if "base" in table else np.append(table["top"][1:], np.nan)
    inverted = base < table["top"]
    if inverted.any():
        raise ValueError(f"{table.name}, line {table.lines[inverted][0]}: the base lies above the top. Mend the row.")
    depths = {name: ("interval", values, {"units": "m"}) for name, values in (("top", table["top"]), ("base", base))}
    return xr.Dataset({**depths, "lithology": ("interval", table["lithology"])})

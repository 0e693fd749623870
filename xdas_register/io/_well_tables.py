"""Tables along a well: picks, checkshots and lithology."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import xarray as xr

from xdas_register._core import checks
from xdas_register._core.files import PathLike
from xdas_register._core.units import METRES, SECONDS
from xdas_register._tables import headings as h
from xdas_register._tables.headings import Column
from xdas_register._tables.table import Columns, Table, Units, read_table

_ONE_WAY = (
    "firstbreak firstbreaks fb fbtime firstbreaktime firstarrival pick picks picktime ppick ptime tp p arrival "
    "arrivaltime traveltime time t"
)
_P = Column("first_break", _ONE_WAY, SECONDS, blanks=True)
_S = Column("s_break", "sbreak spick stime ts s sarrival", SECONDS, required=False, blanks=True)
_OWT = Column("owt", "owt onewaytime onewaytraveltime verticaltime owtt 1wt time traveltime", SECONDS)
_TWT = Column("twt", "twt twtt twowaytime twowaytraveltime 2wt", SECONDS)
_TOP = Column("top", "top from depthfrom fromdepth topdepth depthtop topmd mdtop start md depth", METRES)
_BASE = Column("base", "base bottom to depthto todepth basedepth bottomdepth basemd bottommd end", METRES, False)
_ROCK = Column("lithology", "lithology lith litho rocktype rock formation unit facies name description", text=True)


def _seconds(table: Table, name: str) -> tuple[str, ...]:
    if name in table.assumed and np.nanmax(table[name], initial=0) > checks.LATEST:
        raise ValueError(
            f"{table.name}: {name} reaches {np.nanmax(table[name]):g} with no unit. Give units='ms' if so."
        )
    return (name,) if name in table else ()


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
    forms = [[h.DEPTH, _P, _S], [h.CHANNEL, _P, _S]]
    table = read_table(path, forms, columns=columns, units=units, decimal=decimal, encoding=encoding)
    dim = "depth" if "depth" in table else "channel"
    table, names = table.ascending(dim), (*_seconds(table, "first_break"), *_seconds(table, "s_break"))
    return xr.Dataset({name: (dim, table[name], {"units": "s"}) for name in names}, {dim: table[dim]})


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
    forms = [
        [*depths, time] for depths in ([h.DEPTH, replace(h.TVD, required=False)], [h.TVD]) for time in (_TWT, _OWT)
    ]
    table = read_table(path, forms, columns=columns, units=units, decimal=decimal, encoding=encoding)
    along = "depth" if "depth" in table else "tvd"
    table, (time,) = table.ascending(along), (*_seconds(table, "twt"), *_seconds(table, "owt"))
    found = {"twt": ("depth", table[time] * (2 if time == "owt" else 1), {"units": "s"})}
    vertical = {"tvd": ("depth", table["tvd"], {"units": "m"})} if "tvd" in table else {}
    return xr.Dataset(found, {"depth": table[along], **vertical})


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
    if (wrong := base < table["top"]).any():
        raise ValueError(f"{table.name}, line {table.lines[wrong][0]}: the base lies above the top. Mend the row.")
    depths = {name: ("interval", values, {"units": "m"}) for name, values in (("top", table["top"]), ("base", base))}
    return xr.Dataset({**depths, "lithology": ("interval", table["lithology"])})

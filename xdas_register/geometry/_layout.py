"""A site's paperwork: the segments of a fibre, in order."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from xdas_register._core import checks
from xdas_register._core.files import PathLike
from xdas_register._core.names import Array
from xdas_register.geometry._cable import checked_pitch, index_ratio
from xdas_register.geometry._crs import in_metres, is_metric, parse_crs
from xdas_register.geometry._paths import CablePath, WellPath
from xdas_register.geometry._surveyed import read_path

FORMAT_VERSION = 1
_NUMBERS = ("pitch", "refractive_index", "depth", "datum")
_KEYS = ("name", "kind", "points", "survey", "wellhead", "units", "columns", "crs", *_NUMBERS)


@dataclass(frozen=True, eq=False)
class Segment:
    """One run of cable in a :class:`Layout`.

    Parameters
    ----------
    name : str
    kind : "well", "borehole" or "trench"
        A well is passed down and back up, a borehole one way.
    path : CablePath or WellPath
        For a hole, from the top down; for a trench, in the order in which the layout runs.
    pitch : float
        Nominal degrees; 0 for straight fibre.
    refractive_index : float, optional
        The fibre's true index; by default the one set in the interrogator.
    depth : float, optional
        Metres along the path, from its depth zero, at which the fibre ends; by default the end of the path.

    Examples
    --------
    >>> hole = xdr.WellPath([0, 400], [0, 0], [0, 0], datum=4.9)
    >>> round(xdr.Segment("OBS2S", "well", hole, depth=334.4).length, 2)
    329.5
    """

    name: str
    kind: str
    path: CablePath | WellPath
    pitch: float = 0.0
    refractive_index: float | None = None
    depth: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise ValueError(f"name must be text, in quotes, and not empty; got {self.name!r}.")
        checks.one_of("kind", self.kind, ("well", "borehole", "trench"))
        checked_pitch(self.pitch)
        index_ratio(self.refractive_index, None)
        if (
            self.depth is not None
            and not self._top < checks.positive("depth", self.depth, "metres") <= self.path.length + 1e-3
        ):
            raise ValueError(
                f"depth is {self.depth:g} m, but the path runs to {self.path.length:g} m. Extend the path."
            )
        top, bottom = self._xyz(np.array([0, self.length]))[:, 2]
        if self.kind != "trench" and bottom > top + 1:
            raise ValueError("The hole ends above its start. List it from the top down; z is elevation, positive up.")

    @property
    def length(self) -> float:
        """Metres of cable in the ground, one way."""
        return (self.path.length if self.depth is None else self.depth) - self._top

    @property
    def _top(self) -> float:
        return self.path.datum if isinstance(self.path, WellPath) else 0.0

    def _xyz(self, along: Array) -> Array:
        return self.path._xyz(along + self._top)


@dataclass(frozen=True, eq=False, repr=False)
class Layout:
    """The segments of a fibre in order, from either end. Make it with ``from_dict`` or ``read_layout``.

    Attributes
    ----------
    crs : str or None
        The metric coordinate system of all the paths.
    segment : list of Segment

    Examples
    --------
    >>> xdr.Layout.from_dict(xdr.examples.simulate_loop().layout).segment[0].name
    'OBS2H'
    """

    crs: str | None
    segment: list[Segment]

    def __post_init__(self) -> None:
        names = [segment.name for segment in self.segment]
        if not names:
            raise ValueError("The layout lists no segment. Add a [[segment]] for each well and trench, in fibre order.")
        if repeated := {name for name in names if names.count(name) > 1}:
            raise ValueError(f"Two segments are named {repeated.pop()!r}. Give each a name of its own.")

    def __repr__(self) -> str:
        rows = [f"  {s.name}: {s.kind}, {s.length:.1f} m, pitch {s.pitch:g}°" for s in self.segment]
        return "\n".join([f"Layout (crs={self.crs!r})", *rows])

    @classmethod
    def from_dict(cls, layout: Mapping[str, Any], *, folder: PathLike = ".") -> Layout:
        """Build a layout from what a layout file holds: ``crs``, and a ``segment`` list.

        Parameters
        ----------
        layout : dict
            Each segment has ``name``, ``kind``, and ``points`` (metres) or a ``survey`` file; and may have ``pitch``,
            ``refractive_index``, ``depth``, its own ``crs``, and for a survey ``wellhead``, ``datum``, ``units`` and
            ``columns``.
        folder : path
            Where survey files with relative names lie.

        Examples
        --------
        >>> hole = {"name": "A", "kind": "well", "points": [[0, 0, 0], [0, 0, -300]], "pitch": 30}
        >>> xdr.Layout.from_dict({"segment": [hole]})
        Layout (crs=None)
          A: well, 300.0 m, pitch 30°
        """
        if not isinstance(layout, Mapping):
            raise TypeError(
                f"A layout is a Layout or a dict; got {type(layout).__name__}. Read files with read_layout()."
            )
        _only(layout, ("version", "crs", "segment"), "The layout")
        if (version := checks.count("version", layout.get("version", 1))) > FORMAT_VERSION:
            raise ValueError(
                f"The layout has version {version}; this release reads up to {FORMAT_VERSION}. Upgrade it."
            )
        entries, given = layout.get("segment", []), layout.get("crs") or None
        if not isinstance(entries, list | tuple) or not all(isinstance(entry, Mapping) for entry in entries):
            raise ValueError("segment must be a list of tables. In TOML, head each one [[segment]].")
        common, segments = parse_crs(given).to_string() if given and is_metric(given) else None, []
        for number, entry in enumerate(entries, 1):
            try:
                segments.append(_segment(entry, entry.get("crs", given), common, Path(folder)))
            except (TypeError, ValueError, OSError) as error:
                raise ValueError(f"Segment {entry.get('name', number)!r}: {error}") from None
            common = common or segments[-1].path.crs
        if common and (lost := [segment.name for segment in segments if segment.path.crs is None]):
            raise ValueError(f"Segment {lost[0]!r} has no coordinate system, and others have. Give the layout a crs.")
        return cls(common, segments)


def _only(table: Mapping[str, Any], keys: Iterable[str], what: str) -> None:
    for key in set(table) - set(keys):
        close = difflib.get_close_matches(str(key).lower(), list(keys), 1)
        fix = f"Did you mean {close[0]!r}?" if close else f"The keys are {', '.join(keys)}."
        raise ValueError(f"{what} has the unknown key {key!r}. {fix}")


def _segment(entry: Mapping[str, Any], crs: Any, common: str | None, folder: Path) -> Segment:
    _only(entry, _KEYS, "It")
    if missing := {"name", "kind"} - set(entry):
        raise ValueError(f"It has no {' and no '.join(sorted(missing))}.")
    if ("points" in entry) == ("survey" in entry):
        raise ValueError("Give its path either as points or as a survey file.")
    quoted = [key for key in _NUMBERS if re.fullmatch(r"\d+(\.\d*)?", str(entry.get(key)).strip())]
    entry = {**entry, **{key: float(entry[key]) for key in quoted}}
    path: CablePath | WellPath
    if "points" in entry:
        if unused := {"wellhead", "datum", "units", "columns"} & set(entry):
            raise ValueError(f"{unused.pop()} goes with a survey file. Points are positions in the ground, in metres.")
        path = CablePath.from_points(entry["points"], crs=crs, to_crs=common if crs else None)
    else:
        head = entry.get("wellhead")
        if head is not None and crs is not None and np.shape(head) == (3,):
            points, crs = in_metres(np.array([head], float), crs, common)
            head = tuple(points[0])
        options = {key: entry.get(key) for key in ("units", "columns")}
        path = read_path(folder / entry["survey"], head, entry.get("datum", 0.0), crs, common, **options)
    kind = entry["kind"].strip().lower() if isinstance(entry["kind"], str) else entry["kind"]
    return Segment(
        entry["name"], kind, path, entry.get("pitch", 0.0), entry.get("refractive_index"), entry.get("depth")
    )

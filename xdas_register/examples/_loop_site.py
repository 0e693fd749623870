"""The site of the simulated loop: where its cable runs, its channels lie and its sources stand."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from xdas_register._core.names import Array

CRS = "EPSG:26912"
ORIGIN = np.array([421_000.0, 5_589_000.0, 780.0])  # the head of OBS2; points here are metres from it
DOWN = np.array([0.0, 0.0, -1.0])
ALONG = np.array([0.8, 0.6, 0.0])  # the trench, towards its north end
ACROSS = np.cross(ALONG, DOWN)
SOFTWARE_INDEX = 1.5  # the refractive index set in the interrogator, which is true of the straight fibre
_WOUND_INDEX = 1.468
_NOMINAL_PITCH = 30.0  # degrees
_OBS2_DEPTH = 230.0  # metres
_OBS1_DEPTH = 255.0  # metres
_OBS1_AT = 40.0  # metres along the trench
_SOUTH_END = -280.0  # metres along the trench
_NORTH_END = 240.0  # metres along the trench
_BOX_FIBRE = (17, 25)  # metres of fibre in a junction box
_LEAD_FIBRE = (45, 60)  # metres of fibre between the interrogator and the ground
_GOLDEN_ANGLE = 2.4  # radians from one source to the next, which spreads any number of them round the well


@dataclass(frozen=True)
class Run:
    """A straight run of cable between two points; a box has no place."""

    name: str
    kind: str
    start: Array
    end: Array
    pitch: float = 0.0

    @property
    def length(self) -> float:
        return float(np.linalg.norm(self.end - self.start))


@dataclass(frozen=True, eq=False)
class Fibre:
    """Runs of cable, each with its channels' ``spacing`` in metres, between fractional channels at the ``edges``.

    Each channel has the number of its run, and its place among the ``points``.
    """

    runs: list[Run]
    spacing: Array
    edges: Array
    run_of_channel: Array
    points: Array

    @property
    def channels(self) -> Array:
        return np.arange(len(self.points))

    def rows(self, name: str) -> slice:
        """The channels of a run."""
        number = [run.name for run in self.runs].index(name)
        return slice(*np.searchsorted(self.run_of_channel, [number, number + 1]))


def lay_fibre(rng: np.random.Generator, well_pitch: float, trench_pitch: float, channel_spacing: float) -> Fibre:
    runs = _lay_cable(rng, well_pitch, trench_pitch)
    pitch = np.array([run.pitch for run in runs])
    spacing = channel_spacing * np.cos(np.radians(pitch)) * np.where(pitch > 0, SOFTWARE_INDEX / _WOUND_INDEX, 1)
    edges = np.concatenate([[0], np.cumsum([run.length for run in runs] / spacing)])
    channels = np.arange(int(edges[-1]) + 1)
    run_of_channel = np.searchsorted(edges, channels, side="right") - 1
    share = (channels - edges[run_of_channel]) / np.diff(edges)[run_of_channel]
    starts = np.array([run.start for run in runs])[run_of_channel]
    ends = np.array([run.end for run in runs])[run_of_channel]
    return Fibre(runs, spacing, edges, run_of_channel, starts + share[:, None] * (ends - starts))


def _lay_cable(rng: np.random.Generator, well_pitch: float, trench_pitch: float) -> list[Run]:
    obs2 = np.zeros(3)
    obs1 = _OBS1_AT * ALONG
    trench = 3 * ACROSS + DOWN
    south = trench + _SOUTH_END * ALONG
    north = trench + _NORTH_END * ALONG
    return [
        _box(rng, "lead-in", _LEAD_FIBRE),
        *_well("OBS2H", obs2, _OBS2_DEPTH, well_pitch),
        _box(rng, "J1"),
        *_well("OBS2S", obs2, _OBS2_DEPTH),
        _box(rng, "J2"),
        Run("link-out", "link", obs2 + DOWN, obs1 + DOWN),
        _box(rng, "J3"),
        *_well("OBS1S", obs1, _OBS1_DEPTH),
        _box(rng, "J4"),
        Run("link-back", "link", obs1 + DOWN, obs2 + DOWN),
        _box(rng, "J5"),
        Run("TrenchS1", "trench", trench, south),
        _box(rng, "J6"),
        Run("TrenchH", "trench", south, north, trench_pitch),
        _box(rng, "J7"),
        Run("TrenchS2", "trench", north, trench),
        _box(rng, "lead-out", _LEAD_FIBRE),
    ]


def _box(rng: np.random.Generator, name: str, metres: tuple[float, float] = _BOX_FIBRE) -> Run:
    return Run(name, "box", np.zeros(3), rng.uniform(*metres) * ALONG)


def _well(name: str, head: Array, depth: float, pitch: float = 0.0) -> list[Run]:
    bottom = head + depth * DOWN
    return [Run(f"{name}-down", "well", head, bottom, pitch), Run(f"{name}-up", "well", bottom, head, pitch)]


def place_sources(rng: np.random.Generator, shots: int) -> Array:
    """Points on the surface round OBS2, well clear of the trench."""
    bearing = rng.uniform(0, 2 * np.pi) + _GOLDEN_ANGLE * np.arange(shots)
    across = np.sin(bearing) * rng.uniform(10, 40, shots) + 15 * np.sign(np.sin(bearing))
    along = np.cos(bearing) * rng.uniform(30, 70, shots)
    return along[:, None] * ALONG + across[:, None] * ACROSS


def paperwork(runs: list[Run]) -> dict[str, Any]:
    """The layout as the site's owner knows it: without boxes, links or true pitches."""
    segments = [
        {
            "name": run.name.removesuffix("-down"),
            "kind": run.kind,
            "points": [(run.start + ORIGIN).tolist(), (run.end + ORIGIN).tolist()],
            "pitch": _NOMINAL_PITCH if run.pitch else 0.0,
            "refractive_index": _WOUND_INDEX if run.pitch else SOFTWARE_INDEX,
        }
        for run in runs
        if run.kind in ("well", "trench") and not run.name.endswith("-up")
    ]
    return {"crs": CRS, "segment": segments}

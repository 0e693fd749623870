"""miniSEED and SAC: the ids that a gather's traces are given, and what ids and SAC headers say of traces."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from xdas_register._core.gather import Gather
from xdas_register._core.names import Array
from xdas_register.io._assemble import HeaderTable
from xdas_register.io._traces import has_id, read_stream

if TYPE_CHECKING:
    from obspy import Stream, Trace

# In this library's network the station counts traces, the location shots, and the channel is the component.
_OWN_NETWORK = "XD"
_BASE = 36  # digits and then letters, so that short codes count far
_STATION_LENGTH = 5
_LOCATION_LENGTH = 2
_CHANNEL_LENGTH = 3
_DECIMAL_STATIONS = 10**_STATION_LENGTH
_FIRST_LETTERED_STATION = int("A0000", _BASE)
_SAC_PLACES = {"latitude": "stla", "longitude": "stlo", "z": "stel", "depth": "stdp"}


def read_seed(path: Path) -> Stream | None:
    """A miniSEED or SAC file; None for any other. ObsPy's own search would also try to unpickle the file."""
    from obspy.io.mseed.core import _is_mseed
    from obspy.io.sac.core import _is_sac

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of the headers of a file in another format
        if _is_mseed(str(path)):
            return read_stream(path, "MSEED")
        return read_stream(path, "SAC") if _is_sac(str(path)) else None


def panel_codes(gather: Gather) -> Iterator[tuple[tuple[int, ...], dict[str, str]]]:
    """The index of each panel, and the ``network``, ``location`` and ``channel`` codes of its traces."""
    components = _component_codes(gather)
    shot_numbers: dict[tuple[int, ...], int] = {}
    for index in np.ndindex(gather.extra_shape):
        place = dict(zip(gather.extra_dims, index, strict=True))
        channel = components[place.pop("component")] if components else ""
        shot = shot_numbers.setdefault(tuple(place.values()), len(shot_numbers))
        location = np.base_repr(shot, _BASE).zfill(_LOCATION_LENGTH)
        yield index, {"network": _OWN_NETWORK, "location": location, "channel": channel}


def _component_codes(gather: Gather) -> list[str]:
    """The components' labels if they can be channel codes, else their positions."""
    if "component" not in gather.extra_dims:
        return []
    labels = [str(label) for label in gather.array["component"].values]
    valid = all(label.isascii() and label.isalnum() and len(label) <= _CHANNEL_LENGTH for label in labels)
    return labels if valid and len(set(labels)) == len(labels) else [str(position) for position in range(len(labels))]


def station_code(position: int) -> str:
    if position < _DECIMAL_STATIONS:
        return str(position).zfill(_STATION_LENGTH)
    return np.base_repr(position - _DECIMAL_STATIONS + _FIRST_LETTERED_STATION, _BASE)


def seed_table(traces: Sequence[Trace]) -> HeaderTable:
    """The channels and components that the ids give, and any positions and picks in SAC headers."""
    stats = [trace.stats for trace in traces]
    table = _id_table(stats) if all(map(has_id, traces)) else {}
    sac = {name: _sac_header(stats, key) for name, key in _SAC_PLACES.items()}
    sac["first_break"] = _sac_picks(stats)
    return table | {name: values for name, values in sac.items() if np.isfinite(values).any()}


def _id_table(stats: Sequence[Any]) -> HeaderTable:
    sensors = [_sensor_name(one) for one in stats]
    numbers = [int(one.station) for one in stats if one.station.isdigit()]
    numbered = len(numbers) == len(stats) and len(set(numbers)) == len(set(sensors))
    table = {
        "channel": np.array(numbers if numbered else sensors),
        "component": np.array([one.channel if one.network == _OWN_NETWORK else one.channel[-1:] for one in stats]),
    }
    if all(one.network == _OWN_NETWORK for one in stats):
        table["shot"] = np.array([int(one.location or "0", _BASE) for one in stats])
    return table


def _sensor_name(stats: Any) -> str:
    """A trace's id without its component."""
    if stats.network == _OWN_NETWORK:
        return stats.station
    return f"{stats.network}.{stats.station}.{stats.location}.{stats.channel[:-1]}".strip(".")


def _sac_picks(stats: Sequence[Any]) -> Array:
    """Seconds after the earliest sample. SAC counts the pick ``a`` and a trace's beginning ``b`` from the same time."""
    earliest = min(one.starttime for one in stats)
    starts = np.array([one.starttime - earliest for one in stats])
    return _sac_header(stats, "a") + (starts - _sac_header(stats, "b", 0))


def _sac_header(stats: Sequence[Any], key: str, default: float = np.nan) -> Array:
    return np.array([float(one.get("sac", {}).get(key, default)) for one in stats])

"""Streams, seismic files, tables and logs."""

from xdas_register.io._layout_file import read_layout
from xdas_register.io._logs import read_logs
from xdas_register.io._read import read
from xdas_register.io._segy.writer import to_segy
from xdas_register.io._streams import from_stream, to_stream
from xdas_register.io._surveys import read_channels, read_deviation, read_points, read_taps
from xdas_register.io._well_tables import read_checkshots, read_lithology, read_picks

__all__ = [
    "from_stream",
    "read",
    "read_channels",
    "read_checkshots",
    "read_deviation",
    "read_layout",
    "read_lithology",
    "read_logs",
    "read_picks",
    "read_points",
    "read_taps",
    "to_segy",
    "to_stream",
]

"""Put DAS channels in their places and take a VSP to a corridor stack.

Importing the package adds ``.das`` and ``.vsp`` to xarray's DataArray and Dataset.
"""

from xdas_register import accessors, das, examples, geometry, io, plot, signal, vsp
from xdas_register._errors import NoMatchError
from xdas_register.das import Calibration, PitchEstimate, Registration, Turnaround, read_calibration
from xdas_register.geometry import (
    CablePath,
    Layout,
    Ray,
    Segment,
    WellPath,
    direct_ray,
    pitch_from_lay,
    pitch_from_ratio,
    pseudo_pitch,
    reflected_ray,
    trace_count,
    trace_spacing,
)
from xdas_register.io import (
    read_channels,
    read_checkshots,
    read_deviation,
    read_layout,
    read_lithology,
    read_picks,
    read_points,
    read_taps,
)
from xdas_register.vsp import DeviationCheck, Velocity

__version__ = "0.1.0"
__all__ = [
    "CablePath",
    "Calibration",
    "DeviationCheck",
    "Layout",
    "NoMatchError",
    "PitchEstimate",
    "Ray",
    "Registration",
    "Segment",
    "Turnaround",
    "Velocity",
    "WellPath",
    "accessors",
    "das",
    "direct_ray",
    "examples",
    "geometry",
    "io",
    "pitch_from_lay",
    "pitch_from_ratio",
    "plot",
    "pseudo_pitch",
    "read_calibration",
    "read_channels",
    "read_checkshots",
    "read_deviation",
    "read_layout",
    "read_lithology",
    "read_picks",
    "read_points",
    "read_taps",
    "reflected_ray",
    "signal",
    "trace_count",
    "trace_spacing",
    "vsp",
]

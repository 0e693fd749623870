"""Put DAS channels in their places and take a VSP to a corridor stack.

Importing the package adds ``.das`` and ``.vsp`` to xarray's DataArray and Dataset.
"""

from xdas_register import accessors, das, examples, geometry, io, plot, signal, vsp
from xdas_register._errors import NoMatchError
from xdas_register.das import PitchEstimate, Registration
from xdas_register.geometry import pitch_from_lay, pitch_from_ratio, pseudo_pitch, trace_count, trace_spacing

__version__ = "0.1.0"
__all__ = [
    "NoMatchError",
    "PitchEstimate",
    "Registration",
    "accessors",
    "das",
    "examples",
    "geometry",
    "io",
    "pitch_from_lay",
    "pitch_from_ratio",
    "plot",
    "pseudo_pitch",
    "signal",
    "trace_count",
    "trace_spacing",
    "vsp",
]

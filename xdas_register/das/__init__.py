"""Which channel lies where."""

from xdas_register.das._calibrate import calibrate
from xdas_register.das._calibration import Calibration, read_calibration
from xdas_register.das._combine import interleave, resample_onto, stack_with
from xdas_register.das._convert import convert
from xdas_register.das._junctions import locate_junctions
from xdas_register.das._locate import locate_along, locate_by_registration, locate_by_taps
from xdas_register.das._pitch import PitchEstimate, estimate_pitch
from xdas_register.das._register import register
from xdas_register.das._registration import Registration
from xdas_register.das._stretches import mute_junctions, select_segment, split
from xdas_register.das._turnaround import Turnaround, find_folds, find_turnaround, fold, nearest_channels

__all__ = [
    "Calibration",
    "PitchEstimate",
    "Registration",
    "Turnaround",
    "calibrate",
    "convert",
    "estimate_pitch",
    "find_folds",
    "find_turnaround",
    "fold",
    "interleave",
    "locate_along",
    "locate_by_registration",
    "locate_by_taps",
    "locate_junctions",
    "mute_junctions",
    "nearest_channels",
    "read_calibration",
    "register",
    "resample_onto",
    "select_segment",
    "split",
    "stack_with",
]

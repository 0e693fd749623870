"""Which channel lies where."""

from xdas_register.das._calibration.calibrate import calibrate
from xdas_register.das._calibration.locating import locate_along, locate_by_registration, locate_by_taps
from xdas_register.das._calibration.result import Calibration, read_calibration
from xdas_register.das._convert import convert
from xdas_register.das._landmarks.candidates import Mirrors, find_mirrors
from xdas_register.das._landmarks.folding import fold
from xdas_register.das._landmarks.junctions import locate_junctions
from xdas_register.das._landmarks.sources import nearest_channels
from xdas_register.das._landmarks.stretches import mute_junctions, select_segment, split
from xdas_register.das._landmarks.turnarounds import Turnaround, find_folds, find_turnaround
from xdas_register.das._registration.combining import interleave, resample_onto, stack_with
from xdas_register.das._registration.pitch import PitchEstimate, estimate_pitch
from xdas_register.das._registration.register import register
from xdas_register.das._registration.result import Registration

__all__ = [
    "Calibration",
    "Mirrors",
    "PitchEstimate",
    "Registration",
    "Turnaround",
    "calibrate",
    "convert",
    "estimate_pitch",
    "find_folds",
    "find_mirrors",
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

"""Which channel lies where."""

from xdas_register.das._combine import interleave, resample_onto, stack_with
from xdas_register.das._convert import convert
from xdas_register.das._pitch import PitchEstimate, estimate_pitch
from xdas_register.das._register import register
from xdas_register.das._registration import Registration

__all__ = [
    "PitchEstimate",
    "Registration",
    "convert",
    "estimate_pitch",
    "interleave",
    "register",
    "resample_onto",
    "stack_with",
]

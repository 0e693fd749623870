"""From a raw VSP to a corridor stack and a well tie."""

from xdas_register.vsp._corridors import corridor_stack, corridor_stacks, polygon_stack, to_two_way_time, whole_stack
from xdas_register.vsp._deconvolution import deconvolve
from xdas_register.vsp._deviation import DeviationCheck, check_deviation
from xdas_register.vsp._geometry import assign_geometry
from xdas_register.vsp._picks import Velocity, assign_picks, average_velocity, pick_first_breaks, pick_s_breaks
from xdas_register.vsp._process import process, process_stages
from xdas_register.vsp._separation import remove_event, remove_slow_waves, separate

__all__ = [
    "DeviationCheck",
    "Velocity",
    "assign_geometry",
    "assign_picks",
    "average_velocity",
    "check_deviation",
    "corridor_stack",
    "corridor_stacks",
    "deconvolve",
    "pick_first_breaks",
    "pick_s_breaks",
    "polygon_stack",
    "process",
    "process_stages",
    "remove_event",
    "remove_slow_waves",
    "separate",
    "to_two_way_time",
    "whole_stack",
]

"""Simulated data with known truth, and public field data."""

from xdas_register.examples._loop import SimulatedLoop, simulate_loop
from xdas_register.examples._well import SimulatedVSP, simulate_vsp

__all__ = ["SimulatedLoop", "SimulatedVSP", "simulate_loop", "simulate_vsp"]

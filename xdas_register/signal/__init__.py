"""Filters, shifts, mutes and gain, for fibre and VSP data alike."""

from xdas_register.signal._editing import drop_traces, find_bad_traces, kill_traces, sort_traces
from xdas_register.signal._fibre_noise.common_mode import remove_common_mode
from xdas_register.signal._fibre_noise.fading import remove_fading
from xdas_register.signal._fibre_noise.ringing import remove_ringing
from xdas_register.signal._fibre_noise.spikes import remove_spikes
from xdas_register.signal._filters import bandpass, notch
from xdas_register.signal._fk import fk_filter
from xdas_register.signal._gain import agc, balance, gain
from xdas_register.signal._hum import remove_hum
from xdas_register.signal._median import median_filter
from xdas_register.signal._mutes import mute
from xdas_register.signal._shifts import flatten, remove_delay, shift, trim, unflatten
from xdas_register.signal._sweep import correlate_sweep

__all__ = [
    "agc",
    "balance",
    "bandpass",
    "correlate_sweep",
    "drop_traces",
    "find_bad_traces",
    "fk_filter",
    "flatten",
    "gain",
    "kill_traces",
    "median_filter",
    "mute",
    "notch",
    "remove_common_mode",
    "remove_delay",
    "remove_fading",
    "remove_hum",
    "remove_ringing",
    "remove_spikes",
    "shift",
    "sort_traces",
    "trim",
    "unflatten",
]

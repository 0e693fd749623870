"""Time and memory of one call, and the gather that several benchmarks share."""

import timeit
import tracemalloc

import xdas_register as xdr


def noisy_fibre(spacing=1.0):
    """One raw sweep on 1650 m of fibre, with 1250 samples."""
    troubles = {"noise": 0.2, "common_mode": 0.2, "fading": 0.02, "spikes": 20}
    size = {"bottom": 1800, "samples": 1250, "spacing": spacing}
    return xdr.examples.simulate_survey(source="vibroseis", sensor="fibre", **size, **troubles).record


def measure(call, repeat=3):
    """Least seconds, and the most MiB allocated at once beyond what was there, the result included."""
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1] / 2**20
    tracemalloc.stop()
    return min(timeit.repeat(call, number=1, repeat=repeat)), peak


def report(name, seconds, peak, note=""):
    print(f"{name:28}{seconds:9.3f} s{peak:8.0f} MiB   {note}", flush=True)

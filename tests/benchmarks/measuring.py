"""Time and memory of one call."""

import timeit
import tracemalloc


def measure(call, repeat=3):
    """Least seconds, and the most MiB allocated at once beyond what was there, the result included."""
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1] / 2**20
    tracemalloc.stop()
    return min(timeit.repeat(call, number=1, repeat=repeat)), peak


def report(name, seconds, peak, note=""):
    print(f"{name:28}{seconds:9.3f} s{peak:8.0f} MiB   {note}", flush=True)

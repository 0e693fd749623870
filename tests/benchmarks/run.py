"""Time the library beside its peers, in one process: python tests/benchmarks/run.py"""

import timeit
import tracemalloc

import dascore
import daspy
import numpy as np
import xarray as xr
import xdas
import xdas.signal

import xdas_register as xdr


def measure(name, call, repeat=3):
    seconds = min(timeit.repeat(call, number=1, repeat=repeat))
    tracemalloc.start()
    call()
    print(f"{name:24}{seconds:9.3f} s{tracemalloc.get_traced_memory()[1] / 2**20:8.0f} MiB", flush=True)
    tracemalloc.stop()


data = np.random.default_rng(0).standard_normal((2000, 4000), "float32")
coords = {"distance": np.arange(2000.0), "time": np.arange(4000) * 0.001}
gather, patch = xr.DataArray(data, coords), dascore.Patch(data, coords, tuple(coords))
array, stream = xdas.DataArray(data, coords), gather.das.to_stream()
measure("bandpass", lambda: gather.das.bandpass((5, 10, 100, 110)))
measure("  DASCore", lambda: patch.pass_filter(time=(10, 100)))
measure("  xdas (low-pass only)", lambda: xdas.signal.filter(array, 100, "lowpass", zerophase=True, dim="time"))
measure("  DASPy", lambda: daspy.Section(data, 1, 1000).bandpass(10, 100), 1)
measure("  ObsPy", lambda: stream.filter("bandpass", freqmin=10, freqmax=100, zerophase=True), 1)
measure("11-trace median", lambda: gather.das.median_filter(11))
measure("  DASCore", lambda: patch.median_filter(distance=11, samples=True), 1)
measure("f-k", lambda: gather.das.fk_filter(velocities=[(1000, 3000), (-1000, -3000)]))
measure("  DASCore", lambda: patch.slope_filter([800, 1000, 3000, 3600], invert=True), 1)
loop = xdr.examples.simulate_loop(shots=27, channel_spacing=0.4, samples=2000, dt=0.001)
print(dict(loop.record.sizes), f"{loop.record.nbytes / 2**20:.0f} MiB")
measure("calibrate", lambda: loop.record.das.calibrate(loop.layout), 1)

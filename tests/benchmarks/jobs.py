"""Whole jobs, and the cost of importing the package."""

import subprocess
import sys

from measuring import measure, noisy_fibre, report
from scipy import fft, ndimage

import xdas_register as xdr

IMPORT = "import time, xarray; start = time.perf_counter(); import xdas_register; print(time.perf_counter() - start)"


def run():
    seconds = sorted(float(subprocess.check_output([sys.executable, "-c", IMPORT])) for _ in range(5))[2]
    report("import, after xarray", seconds, 0)

    loop = xdr.examples.simulate_loop(shots=6, channel_spacing=1 / 3)
    a, b = loop.stretch("TrenchH"), loop.stretch("TrenchS2")
    floor = measure(lambda: [p @ q.T for p, q in zip(a.values, b.values, strict=True)], 5)[0]
    found = measure(lambda: a.das.register(b), 5)
    report("register", *found, f"{found[0] / floor:.1f} times its bare matrix products")

    raw = xdr.examples.simulate_vsp(dt=0.00025, samples=4000).vertical
    floor = measure(lambda: ndimage.median_filter(raw.values, (11, 1)), 5)[0]
    found = measure(lambda: raw.vsp.process().vsp.corridor_stack(), 5)
    report("raw VSP to corridor stack", *found, f"{found[0] / floor:.1f} times one ndimage median")

    raw = noisy_fibre()
    floor = measure(lambda: fft.irfft(fft.rfft(raw.values)), 10)[0]
    found = measure(lambda: raw.vsp.process().vsp.corridor_stack(), 5)
    note = f"{found[0] / floor:.0f} times one FFT round trip, {found[1] * 2**20 / raw.nbytes:.1f} times its memory"
    report("raw fibre to corridor stack", *found, note)

    loop = xdr.examples.simulate_loop(shots=6, channel_spacing=0.42)
    floor = measure(lambda: fft.irfft(fft.rfft(loop.record.values)), 10)[0]
    found = measure(lambda: loop.record.das.calibrate(loop.layout), 3)
    report("calibrate", *found, f"{loop.record.shape}, {found[0] / floor:.0f} times one FFT round trip")

    loop = xdr.examples.simulate_loop(shots=27, channel_spacing=0.4, samples=2000, dt=0.001)
    found = measure(lambda: loop.record.das.calibrate(loop.layout), 1)
    report("calibrate", *found, f"{loop.record.shape}, {loop.record.nbytes / 2**20:.0f} MiB")

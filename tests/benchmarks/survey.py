"""An 8 GB survey on disk, through junctions, registration and VSP processing, on a cluster of two processes."""

import multiprocessing
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import psutil
from dask.distributed import Client
from measuring import report

import xdas_register as xdr

SHOTS = 140


def write(folder):
    """Seven source points, each shot twenty times with noise of its own."""
    loop, rng = (
        xdr.examples.simulate_loop(shots=7, channel_spacing=0.4, samples=2000, dt=0.001),
        np.random.default_rng(0),
    )
    level = 0.3 * loop.stretch("OBS2S-down")[:, -20:].std().item()
    for shot in range(SHOTS):
        record = loop.record[shot % 7].reset_coords(drop=True).assign_coords(shot=shot)
        record.copy(data=record.data + level * rng.standard_normal(record.shape, "f4")).das.to_segy(
            folder / f"shot{shot}.sgy"
        )


def work(folder):
    """The memory is that resident in this process and all its workers together, sampled ten times a second."""
    peak = [0.0]

    def watch():
        while True:
            family = [psutil.Process(), *psutil.Process().children(recursive=True)]
            peak[0] = max(peak[0], sum(one.memory_info().rss for one in family) / 2**20)
            time.sleep(0.1)

    def timed(name, call):
        start, peak[0] = time.perf_counter(), 0
        result = call()
        report(name, time.perf_counter() - start, peak[0])
        return result

    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0", silence_logs=50):
        threading.Thread(target=watch, daemon=True).start()
        survey = timed("open", lambda: xdr.read(folder / "*.sgy", lazy=True))
        boxes = timed("locate_junctions", survey.das.locate_junctions)
        parts = survey.das.split(boxes)
        fit = timed("register", lambda: parts[6].das.register(parts[7]))
        leg = parts[1][:, : parts[1].sizes["channel"] // 2]
        stacks = timed("corridor stacks", lambda: leg.vsp.process().vsp.corridor_stack().compute())
        print(f"{boxes.sizes['junction']} junctions, slope {fit.slope:.4f}, stacks {stacks.shape}")


def run():
    with tempfile.TemporaryDirectory() as name:
        for stage in (write, work):  # each in a new process, so that only its own memory counts
            process = multiprocessing.get_context("spawn").Process(target=stage, args=(Path(name),))
            process.start()
            process.join()
            if process.exitcode:
                raise SystemExit(process.exitcode)
        print(f"{sum(path.stat().st_size for path in Path(name).iterdir()) / 1e9:.1f} GB in {SHOTS} SEG-Y files")

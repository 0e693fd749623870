"""Running NumPy work in cache-sized blocks, on a few threads."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

_MOST_THREADS = 8  # beyond this, memory bandwidth is the limit
BLOCK_SAMPLES = 2**18  # a megabyte of float32, which stays in a core's cache while it is worked on


def in_blocks(work: Callable[[slice], None], length: int, size: int) -> None:
    """Call ``work`` on consecutive slices of ``range(length)``.

    Off the main thread someone else, usually Dask, is already sharing out the cores, so the work stays serial.
    """
    size = max(size, 1)
    blocks = [slice(start, min(start + size, length)) for start in range(0, length, size)]
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    threads = min(cores, _MOST_THREADS, len(blocks) // 2)
    if threads < 2 or threading.current_thread() is not threading.main_thread():
        for block in blocks:
            work(block)
        return
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(work, blocks))

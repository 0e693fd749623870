"""A progress bar for long work."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from typing import TypeVar

T = TypeVar("T")
_DELAY = 2.0  # seconds of work before a bar appears


def progress(items: Iterable[T], total: int, label: str) -> Iterable[T]:
    """Show a bar in a terminal or notebook once the work has proved long; stay quiet in a pipe."""
    if total < 2 or not ("ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())):
        return items
    from tqdm import tqdm

    return tqdm(items, total=total, desc=label, delay=_DELAY, leave=False)

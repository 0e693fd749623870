"""What the junction finders return."""

from __future__ import annotations

from typing import NamedTuple


class Zone(NamedTuple):
    """A run of traces. Its ends are fractional positions among the traces sorted by label."""

    first: float
    last: float
    score: float

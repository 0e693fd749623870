"""What the junction finders return."""

from __future__ import annotations

from dataclasses import dataclass

# What a zone sounds like.
NOISY = "noisy"
QUIET = "quiet"
# What it is.
LEAD_IN = "lead-in"
JUNCTION = "junction"
LEAD_OUT = "lead-out"
BEYOND_END = "beyond-end"


@dataclass(frozen=True)
class Zone:
    """A run of traces. Its ends, and their standard errors, are fractional positions among those sorted by label."""

    first: float
    last: float
    score: float
    first_std: float = float("nan")
    last_std: float = float("nan")
    kind: str = NOISY
    role: str = JUNCTION

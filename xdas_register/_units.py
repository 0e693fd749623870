"""Spellings of units of length and time."""

from __future__ import annotations


def _table(spellings: dict[float, str]) -> dict[str, float]:
    return {name: factor for factor, names in spellings.items() for name in names.split()}


METRES = _table(
    {
        1.0: "m metre metres meter meters",
        0.3048: "ft f foot feet",
        1200 / 3937: "usft ftus us_survey_foot survey_foot",
        1e3: "km kilometre kilometres kilometer kilometers",
        1e-2: "cm centimetre centimetres centimeter centimeters",
        1e-3: "mm millimetre millimetres millimeter millimeters",
    }
)
SECONDS = _table(
    {
        1.0: "s sec secs second seconds",
        1e-3: "ms msec millisecond milliseconds",
        1e-6: "us µs μs usec microsecond microseconds",
        1e-9: "ns nanosecond nanoseconds",
        60.0: "min minute minutes",
    }
)


def factor(unit: object, table: dict[str, float], what: str) -> float:
    """What to multiply by to go from ``unit`` to the table's base unit. No unit means the base unit."""
    words = str(unit or "").lower().split(" since ")[0].split()
    if len(words) == 2 and words[0] in ("1", "1.0"):  # pint writes "1 ft"
        words = words[1:]
    if not words:
        return 1.0
    if (name := "_".join(words)) in table:
        return table[name]
    known = ", ".join(repr(name) for name in table if len(name) <= 2 and name.isascii())
    raise ValueError(f"{what} is in {unit!r}, which is not a unit known here. Use one of {known}.")

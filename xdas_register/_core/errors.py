"""The library's own error, and the way it warns."""

from __future__ import annotations

import inspect
import warnings
from pathlib import Path

_PACKAGE = str(Path(__file__).parents[1])


class NoMatchError(ValueError):
    """The data hold no answer: nothing correlates, folds or fits.

    Examples
    --------
    >>> issubclass(xdr.NoMatchError, ValueError)
    True
    """


def warn(message: str) -> None:
    """Issue a ``UserWarning`` that points at the caller's line, however deep in the library it arises."""
    frame = inspect.currentframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame = frame.f_back
        level += 1
    warnings.warn(message, UserWarning, stacklevel=level)

"""The warnings that a table earns."""

import warnings
from collections.abc import Iterable


class TableWarning(UserWarning):
    """Something in the data, or in the model of them, needs a look."""


def warn(advice: Iterable[str]) -> None:
    """For the caller of the method that calls this."""
    for text in advice:
        warnings.warn(text, TableWarning, stacklevel=3)

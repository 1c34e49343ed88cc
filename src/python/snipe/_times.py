"""The time of each row, and the labels that may name its series."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._given import Given
from ._types import Floats


@dataclass(frozen=True)
class Times:
    name: str
    tags: Floats  # the seconds of each row, and a code for each other label
    are_dates: bool


def _of_index(index: Any) -> NDArray[Any]:
    """Dates with a zone are given in UTC, and those of another calendar in its own seconds."""
    if hasattr(index, "to_timestamp"):
        index = index.to_timestamp()
    if hasattr(index, "calendar"):
        return np.asarray(index.asi8, "timedelta64[us]")
    return np.asarray(index.tz_convert(None) if getattr(index, "tz", None) else index)


def _labels_of(given: Given) -> list[tuple[str, NDArray[Any]]]:
    """The levels of an index from the last, which has the time of stacked series; then columns."""
    X = given.original
    levels = []
    if hasattr(X, "iloc") and not (type(X.index).__name__ == "RangeIndex" and not X.index.name):
        levels = [X.index.get_level_values(k) for k in reversed(range(X.index.nlevels))]
    elif hasattr(X, "dims") and (axis := X.dims[given.time_axis]) in X.indexes:
        levels = [X.indexes[axis]]
    columns = given.frame.label_arrays() if given.frame else []
    return [(str(level.name or ""), _of_index(level)) for level in levels] + columns


def times_of(given: Given, *, insists: bool) -> Times | None:
    """From dates or durations; or from text, as the command line reads it; or from an index."""
    labels = _labels_of(given)
    if not labels:
        return None

    def taking(k: int, seconds: Floats, are_dates: bool) -> Times:
        others = (values.astype(str) for m, (_, values) in enumerate(labels) if m != k)
        codes = [np.unique(texts, return_inverse=True)[1] for texts in others]
        return Times(labels[k][0] or "time", np.column_stack([seconds, *codes]), are_dates)

    for kind, zero in (("M", np.datetime64(0, "s")), ("m", np.timedelta64(0, "s"))):
        if found := [k for k, (_, values) in enumerate(labels) if values.dtype.kind == kind]:
            # Of several, the command line's rule chooses.
            heads = (
                np.column_stack([labels[k][1][:200].astype(str) for k in found]).ravel().tolist()
            )
            chosen = _core.read_times([labels[k][0] or "time" for k in found], heads, True)[1]
            k = found[chosen[0] if chosen else 0]
            return taking(k, (labels[k][1] - zero) / np.timedelta64(1, "s"), kind == "M")
    texts = np.column_stack([values.astype(str) for _, values in labels]).ravel().tolist()
    tags, columns = _core.read_times([name for name, _ in labels], texts, insists)
    if columns:
        name, values = labels[columns[0]]
        return Times(name or "time", tags, values.dtype.kind not in "iuf")
    # An index of plain numbers counts if they run mostly one way.
    if labels[0][1].dtype.kind not in "iuf":
        return None
    numbers = labels[0][1].astype(float)
    rises, falls = np.sum(np.diff(numbers) > 0), np.sum(np.diff(numbers) < 0)
    return taking(0, numbers, False) if 10 * min(rises, falls) <= rises + falls else None

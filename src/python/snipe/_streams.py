"""The samples of a batch's trackers, and those of a sweep's own source."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._convert import doubles, numbers
from ._types import Floats

Integers = NDArray[np.int64]
Source = Callable[[int], tuple[ArrayLike | Iterable[ArrayLike], ArrayLike]]


def counts_of(counts: ArrayLike | None) -> Integers:
    """Empty for None."""
    if counts is None:
        return np.empty(0, np.int64)
    array = np.asarray(counts)
    if array.ndim != 1 or array.size == 0 or array.dtype.kind not in "iu":
        raise ValueError("counts must be whole numbers, one for each tracker")
    return np.ascontiguousarray(array, np.int64)


def padded(samples: Any, counts: ArrayLike | None, features: int) -> tuple[NDArray[Any], Integers]:
    """An array and its counts. A list of each tracker's rows is padded to the longest."""
    is_list = isinstance(samples, list | tuple) and len(samples) > 0
    if not (is_list and all(np.ndim(rows) == 2 or np.size(rows) == 0 for rows in samples)):
        return numbers(samples), counts_of(counts)
    streams = [numbers(rows) for rows in samples]
    lengths = [len(rows) for rows in streams]
    array = np.empty((len(streams), max(lengths), features), np.result_type(*streams))
    for tracker, rows in enumerate(streams):
        if len(rows) > 0 and rows.shape[1] != features:
            raise ValueError(
                f"the samples of tracker {tracker} have {rows.shape[1]} features,"
                f" but the model has {features}"
            )
        array[tracker, : len(rows)] = rows.reshape(-1, features)
    taken = counts_of(lengths if counts is None else counts)
    if len(taken) == len(lengths) and (taken > lengths).any():
        raise ValueError("a count is larger than its tracker's number of samples")
    return array, taken


def opener(source: Source) -> Callable[[int, int, int], tuple[Floats, Iterator[Floats]]]:
    """A source as the extension takes it."""

    def pieces(given: Any, features: int, samples: int) -> Iterator[Floats]:
        seen = 0
        for piece in [given] if hasattr(given, "shape") else given:
            rows = doubles(np.atleast_2d(numbers(piece)))
            if rows.shape[1] != features:
                raise ValueError(f"the source gave {rows.shape[1]} features, not {features}")
            seen += len(rows)
            yield rows
        raise ValueError(f"the source ended after {seen} of {samples} samples")

    def open_trial(trial: int, features: int, samples: int) -> tuple[Floats, Iterator[Floats]]:
        pair: list[Any] = list(islice(source(trial), 3))
        if len(pair) != 2 or np.ndim(pair[1]) != 2:
            raise ValueError(
                "a source must return (samples, truth), and the truth must have 2 axes"
            )
        return doubles(pair[1]), pieces(pair[0], features, samples)

    return open_trial

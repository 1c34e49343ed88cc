"""Independent trackers."""

from __future__ import annotations

import os
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._convert import doubles, numbers, portable_execution, settings_of
from ._dlpack import gpu_capsule, place_for_results
from ._streams import counts_of, padded
from ._types import Floats


class Counts(NamedTuple):
    """Samples, observed entries, and blocks by what became of them."""

    samples: int
    observed: int
    updated: int
    rejected: int
    degenerate: int


class Projection(NamedTuple):
    """Each sample's scores, the norm of its residual, and its standard normal anomaly score."""

    scores: Floats
    residuals: Floats
    anomalies: Floats


class Estimate:
    """What a tracker has learnt: sample = mean + scale * (basis @ scores) + noise.

    `basis` has shape (features, rank), is orthonormal, and has its strongest column first.
    `mean` and `scale` have an entry for each feature; `explained_variance`,
    `explained_variance_ratio` and `singular_values` one for each component; and `noise_variance` is
    a number. `history` has shape (samples, rank), with each sample's scores in this basis; it is
    None without the option `history`. An estimate can be pickled.
    """

    def __init__(self, core: _core.Estimate) -> None:
        self._core = core
        self.basis = core.basis()
        self.mean = core.mean()
        self.scale = core.scale()
        self.explained_variance = core.explained_variance()
        self.explained_variance_ratio = core.explained_variance_ratio()
        self.singular_values = core.singular_values()
        self.noise_variance = core.noise_variance()
        scores = core.history()
        self.history = scores if len(scores) else None

    def __getstate__(self) -> dict[str, list[float]]:
        return self._core.state()

    def __setstate__(self, state: dict[str, list[float]]) -> None:
        Estimate.__init__(self, _core.Estimate.from_state(state))

    def transform(self, samples: ArrayLike) -> Projection:
        """Fit each of (samples, features) on its observed entries.

        The scores are (samples, rank), and the rest (samples,). Raises ValueError for a wrong shape
        or an infinite value.
        """
        return Projection(*self._core.project(numbers(samples, 2)))

    def impute(self, samples: ArrayLike) -> Floats:
        """A copy of (samples, features) with its holes filled.

        Those of a feature that was never observed stay. Raises ValueError for a wrong shape or an
        infinite value.
        """
        filled = np.array(doubles(samples), order="C")
        self._core.impute(filled, np.empty((0, 0)))
        return filled

    def deviations(self, samples: ArrayLike) -> Floats:
        """The standard deviation of each fill of (samples, features), and 0 for each entry.

        Raises ValueError for a wrong shape or an infinite value.
        """
        filled = np.array(doubles(samples), order="C")
        deviations = np.empty_like(filled)
        self._core.impute(filled, deviations)
        return deviations


class Batch:
    """Trackers with the same options, by default those of the published algorithm.

    Options have the names of the command line, with underscores: ``method="refit"``, ``block=20``,
    ``center=True``, ``precision="float"``, ``backend="cuda"``, ``threads=4``.
    """

    def __init__(self, features: int, rank: int, trackers: int = 1, **options: object) -> None:
        """Make trackers that have seen nothing.

        Raises ValueError for an option that is unknown or out of range, MemoryError if they would
        not fit, and RuntimeError for a back end that cannot run here.
        """
        self._core = _core.create(
            settings_of({"features": features, "rank": rank, **options}), trackers
        )

    def __len__(self) -> int:
        return self._core.size()

    @property
    def options(self) -> dict[str, Any]:
        """All options, with the defaults and the back end in use filled in."""
        return self._core.settings()

    def update(self, samples: Any, counts: ArrayLike | None = None) -> None:
        """Take more samples.

        An array has shape (trackers, samples, features); with fewer axes, all trackers get the same
        samples. In a SciPy sparse matrix an absent entry is missing, and the rows of tracker 0 come
        first, then those of tracker 1. After Ctrl-C, `Batch.counts` tells how many were taken.

        Each tracker may take its own number of samples, or none: give a list with an array of rows
        for each, or `counts`. Tracker t then takes the first counts[t] of its samples, or the next
        counts[t] sparse rows.

        An array on a GPU (CuPy, PyTorch, JAX) is read in place, through DLPack, after the work that
        is queued on it. With ``backend="auto"`` the batch moves to that GPU.

        Raises ValueError for a wrong shape or an infinite value. The batch is then as it was.
        """
        if hasattr(samples, "tocsr"):
            self._update_sparse(samples.tocsr(), counts)
        elif capsule := gpu_capsule(samples):
            self._core.update(capsule, counts_of(counts))
        else:
            self._core.update(*padded(samples, counts, self._core.features()))

    def _update_sparse(self, rows: Any, counts: ArrayLike | None) -> None:
        features = self._core.features()
        if rows.shape[-1] != features:
            raise ValueError(
                f"the samples have {rows.shape[-1]} features, but the model has {features}"
            )
        self._core.update_csr(
            np.ascontiguousarray(rows.indptr, np.int64),
            np.ascontiguousarray(rows.indices, np.int64),
            np.ascontiguousarray(numbers(rows.data), np.float64),
            counts_of(counts),
        )

    def flush(self) -> None:
        """Use the samples of an unfinished block. Until then, only a sketch counts them."""
        self._core.flush()

    def warm_start(self, basis: ArrayLike, tracker: int = 0) -> None:
        """Start from the span of a basis of shape (features, rank), before the first sample.

        Raises RuntimeError after that, and ValueError unless the columns are independent.
        """
        self._core.warm_start(tracker, doubles(basis))

    def merge(self, other: Batch) -> None:
        """Add to each sketch the rows that the other's has seen, as if both were flushed first.

        Raises ValueError for any other method, or if their options or sizes differ.
        """
        self._core.merge(other._core)

    def transform(self, samples: Any, counts: ArrayLike | None = None) -> Floats:
        """Each tracker's scores of its own dense samples: (trackers, samples, rank).

        They are NaN for a tracker with no estimate, and beyond a tracker's count.

        Raises ValueError for a wrong shape or an infinite value.
        """
        rows, taken = padded(samples, counts, self._core.features())
        scores = self._blank(rows, self.options["rank"], np.float64)
        self._core.transform(rows, taken, scores)
        return scores

    def impute(self, samples: Any, counts: ArrayLike | None = None) -> NDArray[Any]:
        """Each tracker's samples with their holes filled: (trackers, samples, features).

        A tracker with no estimate keeps its holes. Rows beyond a tracker's count are NaN.

        Raises ValueError for a wrong shape or an infinite value.
        """
        rows, taken = padded(samples, counts, self._core.features())
        filled = self._blank(rows, np.atleast_1d(rows).shape[-1], rows.dtype)
        self._core.impute(rows, taken, filled)
        return filled

    def _blank(self, rows: NDArray[Any], width: int, dtype: Any) -> NDArray[Any]:
        trackers = len(rows) if rows.ndim > 2 else len(self)
        samples = np.atleast_2d(rows).shape[-2]
        return np.full((trackers, samples, width), np.nan, dtype)

    def estimate(self, tracker: int = 0) -> Estimate:
        """A snapshot of what a tracker has learnt.

        Raises RuntimeError before its first block. This, `status` and `counts` raise ValueError if
        there is no such tracker.
        """
        return Estimate(self._core.estimate(tracker))

    def read(self, *, bases: Any = None, means: Any = None, statuses: Any = None) -> None:
        """Write the results of all trackers into your arrays, on the host or on the batch's GPU.

        `bases` is (trackers, features, rank) and `means` (trackers, features), in the batch's
        precision, and NaN for a tracker with no estimate. `statuses` is int32: 0 for waiting, 1 for
        updated, 2 for rejected and 3 for degenerate.

        Raises ValueError for a wrong shape or type, and TypeError for what is no array.
        """
        places = {"bases": bases, "means": means, "statuses": statuses}
        arrays = [place_for_results(name, array) for name, array in places.items()]
        try:
            self._core.read(*arrays)
        except TypeError:
            raise TypeError("results need arrays, and they must not be read-only") from None

    def status(self, tracker: int = 0) -> str:
        """What became of the latest block: waiting, updated, rejected or degenerate."""
        return self._core.status(tracker)

    def counts(self, tracker: int = 0) -> Counts:
        """A tracker's samples, entries and blocks so far."""
        return Counts(*self._core.counts(tracker))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a checkpoint, atomically. A loaded batch goes on exactly as this one would.

        So it holds the latest samples. Raises RuntimeError if it cannot be written.
        """
        self._core.save(os.fspath(path))

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        *,
        backend: str = "auto",
        threads: int = 0,
        device: int = -1,
    ) -> Batch:
        """Read a model file, from any front end and onto any back end.

        Raises RuntimeError if it is missing, damaged or from a newer release.
        """
        batch = cls.__new__(cls)
        execution = {"backend": backend, "threads": threads, "device": device}
        batch._core = _core.load(os.fspath(path), settings_of(execution))
        return batch

    def __getstate__(self) -> dict[str, Any]:
        asked = self.options | ({"backend": "auto"} if self._core.is_automatic() else {})
        return {"model": self._core.to_bytes(), "execution": portable_execution(asked)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._core = _core.from_bytes(state["model"], state["execution"])

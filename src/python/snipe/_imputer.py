"""What the two imputers share."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn import get_config
from sklearn.base import OneToOneFeatureMixin

from ._advice import warn
from ._given import Given
from ._table_estimator import TableEstimator
from ._types import Floats


class Imputer(OneToOneFeatureMixin, TableEstimator):  # type: ignore[misc]
    _fills = True
    _keeps_frames = False

    def transform(self, X: ArrayLike) -> Any:
        """A copy of X with its holes filled. A frame with dates or text comes back as a frame.

        X and the result are (samples, features). Raises ValueError for an infinite value or other
        features than `fit` saw, and NotFittedError before `fit`.
        """
        given = self._checked(X)
        filled = np.empty(given.rows.shape)
        warn(self._run(given, False, filled) + self._holes_in_labels(given))
        return given.like(filled, keeps_frame=self._returns_frames())

    def deviations(self, X: ArrayLike) -> Any:
        """The standard deviation of each fill, and 0 for each observed cell.

        X and the result are (samples, features). Raises as `transform` does.
        """
        given = self._checked(X)
        deviations = self._fills_and_deviations(given)[1]
        return given.like(deviations, keeps_frame=self._keeps_frames, is_filled=False)

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[Any]:
        """All the columns that `fit` saw, with those that are carried along."""
        names: NDArray[Any] = super().get_feature_names_out(self._without_labels(input_features))
        if self._form is None or not self._form.labels:
            return names
        return np.fromiter(self._form.columns, object)

    def _fills_and_deviations(self, given: Given) -> tuple[Floats, Floats]:
        filled, deviations = np.empty((2, *given.rows.shape))
        self._run(given, False, filled, deviations)
        return filled, deviations

    def _returns_frames(self) -> bool:
        """With set_output, a frame made from an array would lose its columns' types."""
        own = getattr(self, "_sklearn_output_config", {}).get("transform")
        return self._keeps_frames or (own or get_config()["transform_output"]) != "default"

    @staticmethod
    def _holes_in_labels(given: Given) -> list[str]:
        return given.frame.holes_in_labels() if given.frame else []

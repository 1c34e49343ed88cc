"""What the two imputers share."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import OneToOneFeatureMixin

from ._advice import warn
from ._convert import Floats
from ._given import Given
from ._table_estimator import TableEstimator


class Imputer(OneToOneFeatureMixin, TableEstimator):  # type: ignore[misc]
    _fills = True
    _keeps_frames = False

    def transform(self, X: ArrayLike) -> Any:
        """A copy of X with its holes filled. A frame with dates or text comes back as a frame."""
        given = self._checked(X)
        filled = given.dense_copy()
        warn(self._impute(given, filled, np.empty((0, 0))) + self._holes_in_labels(given))
        return given.like(filled, keeps_frame=self._keeps_frames)

    def deviations(self, X: ArrayLike) -> Any:
        """The standard deviation of each fill, and 0 for each observed cell."""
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
        filled = given.dense_copy()
        deviations = np.empty_like(filled)
        self._impute(given, filled, deviations)
        return filled, deviations

    def _impute(self, given: Given, filled: Floats, deviations: Floats) -> list[str]:
        """In place. Returns the advice."""
        return self._table.impute(filled, deviations)

    @staticmethod
    def _holes_in_labels(given: Given) -> list[str]:
        return given.frame.holes_in_labels() if given.frame else []

"""Estimators for scikit-learn."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import ClassNamePrefixFeaturesOutMixin, OneToOneFeatureMixin
from sklearn.utils.validation import check_array, check_is_fitted

from ._advice import warn
from ._batch import Estimate
from ._convert import Bounds, Floats
from ._model import Model


class StreamingPCA(ClassNamePrefixFeaturesOutMixin, Model):  # type: ignore[misc]
    __doc__ = f"Principal components of data with holes, learnt in one pass.\n{Model.__doc__}"

    def transform(self, X: ArrayLike) -> Floats:
        """The scores of each sample, fitted on its observed entries."""
        return Estimate(self._fitted()).transform(self._checked(X)).scores

    def inverse_transform(self, X: ArrayLike) -> Floats:
        """The samples that have these scores."""
        samples: Floats = self.mean_ + self.scale_ * (check_array(X) @ self.components_)
        return samples

    def anomalies(self, X: ArrayLike) -> Floats:
        """How unlikely each sample is: about standard normal, however many entries it has."""
        return Estimate(self._fitted()).transform(self._checked(X)).anomalies

    @property
    def _n_features_out(self) -> int:
        return self.n_components_


class LowRankImputer(OneToOneFeatureMixin, Model):  # type: ignore[misc]
    __doc__ = f"""Fills holes by factor analysis, in which each feature has its own noise.

    `bounds` limits the fills: "auto", "none", (low, high), or a dict of those by a column's name or
    position. "auto" gives no negative fill to a column that was never negative, and keeps a column
    of 0 and 1 between them. It is the default, unless a method is named.
    {Model.__doc__}"""

    _fills = True

    def __init__(
        self,
        n_components: int | Literal["auto"] = "auto",
        *,
        method: str = "auto",
        center: bool = True,
        scale: bool = False,
        forget: float = 1.0,
        passes: int = 1,
        options: dict[str, object] | None = None,
        bounds: Bounds = None,
    ) -> None:
        super().__init__(
            n_components,
            method=method,
            center=center,
            scale=scale,
            forget=forget,
            passes=passes,
            options=options,
        )
        self.bounds = bounds

    def transform(self, X: ArrayLike) -> Floats:
        """A copy of X with its holes filled."""
        filled = np.array(self._checked(X), np.float64, order="C")
        warn(self._table.impute(filled, np.empty((0, 0))))
        return filled

    def fit_transform(self, X: ArrayLike, y: object = None) -> Floats:
        """Learn from X, and fill it. A model that forgets fills each row as it learns it."""
        with self._afresh(X) as samples:
            filled = np.array(samples, np.float64, order="C")
            if self._table.description()["forget"] < 1 and self.passes == 1:
                advice = self._table.fill_while_learning(filled)
            else:
                advice = self._table.fit(samples)
                self._table.impute(filled, np.empty((0, 0)))
        warn(advice)
        return filled

    def inverse_transform(self, X: ArrayLike) -> Floats:
        """X as it is: a filled table is already in the space of the data."""
        check_is_fitted(self)
        samples: Floats = check_array(X, dtype=np.float64, ensure_all_finite="allow-nan")
        return samples

    def deviations(self, X: ArrayLike) -> Floats:
        """The standard deviation of each fill, and 0 for each observed cell."""
        filled = np.array(self._checked(X), np.float64, order="C")
        deviations = np.empty_like(filled)
        self._table.impute(filled, deviations)
        return deviations

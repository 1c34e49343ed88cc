"""Estimators for scikit-learn."""

from __future__ import annotations

from numbers import Real
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import ClassNamePrefixFeaturesOutMixin, clone
from sklearn.utils.validation import check_array, check_is_fitted

from ._advice import warn
from ._batch import Estimate, Projection
from ._convert import doubles
from ._frames import is_frame
from ._imputer import Imputer
from ._model import Model
from ._types import Bounds, Floats


class StreamingPCA(ClassNamePrefixFeaturesOutMixin, Model):  # type: ignore[misc]
    __doc__ = f"""Principal components of data with holes, learnt in one pass.

    `n_components` may also be a share of the variance, between 0 and 1. `fit` then takes the fewest
    components that explain it, for which it reads X several times. `whiten` gives the scores a
    variance of 1. With `history`, `history_` has the scores of all samples so far.
    {Model.__doc__}"""

    def __init__(
        self,
        n_components: float | Literal["auto"] = "auto",
        *,
        method: str = "auto",
        center: bool = True,
        scale: bool = False,
        forget: float = 1.0,
        passes: int = 1,
        options: dict[str, object] | None = None,
        whiten: bool = False,
        history: bool = False,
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
        self.whiten = whiten
        self.history = history

    def fit(self, X: ArrayLike, y: object = None) -> StreamingPCA:
        """Learn from X, afresh. If that fails, the model stays as it was.

        X is (samples, features). Raises ValueError for a wrong parameter, an infinite value, or a
        table with no value.
        """
        share = self._share()
        rank = None if share is None else self._rank_for(share, X)
        with self._afresh(X, rank) as given:
            advice = self._run(given, True)
        warn(advice)
        return self

    def partial_fit(self, X: ArrayLike, y: object = None) -> StreamingPCA:
        """Learn from more samples. How a stream is cut into calls makes no difference.

        X is (samples, features). Raises as `fit` does, and for other features than before.
        """
        if self._share() is not None and not self.__sklearn_is_fitted__():
            raise ValueError(
                "n_components as a share of the variance needs fit, before partial_fit"
            )
        return super().partial_fit(X)

    def transform(self, X: ArrayLike) -> Floats:
        """The scores of each sample, fitted on its observed entries.

        X is (samples, features), and the result (samples, n_components_). Raises ValueError for an
        infinite value or other features than `fit` saw, and NotFittedError before `fit`.
        """
        return self._project(X).scores / self._score_scale()

    def inverse_transform(self, X: ArrayLike) -> Floats:
        """The samples that have these scores.

        X is (samples, n_components_), and the result (samples, features). Raises ValueError for
        another shape.
        """
        scores = check_array(X) * self._score_scale()
        samples: Floats = self.mean_ + self.scale_ * (scores @ self.components_)
        return (
            samples.reshape(-1, *self._form.field) if self._form and self._form.field else samples
        )

    def anomalies(self, X: ArrayLike) -> Floats:
        """How unlikely each sample is: about standard normal, however many entries it has.

        X is (samples, features), and the result (samples,). Raises as `transform` does.
        """
        return self._project(X).anomalies

    def score_samples(self, X: ArrayLike) -> Floats:
        """The log-likelihood of each sample's observed entries, under probabilistic PCA.

        X is (samples, features), and the result (samples,). Raises as `transform` does.
        """
        estimate, given = self._fitted(), self._checked(X)
        warn(given.advice)
        return np.concatenate([estimate.log_likelihoods(doubles(p)) for p in given.pieces()])

    def score(self, X: ArrayLike, y: object = None) -> float:
        """The mean of `score_samples`."""
        return float(np.mean(self.score_samples(X)))

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[Any]:
        """The names of the scores."""
        names: NDArray[Any] = super().get_feature_names_out(self._without_labels(input_features))
        return names

    @property
    def history_(self) -> Floats:
        scores = self._fitted().history()
        if not len(scores):
            raise AttributeError("history_ needs history=True when the model is fitted")
        return scores / self._score_scale()

    def _options(self) -> dict[str, object]:
        return super()._options() | {"history": bool(self.history)}

    @property
    def _n_features_out(self) -> int:
        return self.n_components_

    def _project(self, X: ArrayLike) -> Projection:
        estimate, given = Estimate(self._fitted()), self._checked(X)
        warn(given.advice)
        parts = [estimate.transform(piece) for piece in given.pieces()]
        return Projection(*map(np.concatenate, zip(*parts, strict=True)))

    def _score_scale(self) -> Floats | float:
        """A component with no variance beyond rounding is not blown up."""
        if not self.whiten:
            return 1.0
        spread: Floats = np.sqrt(self.explained_variance_)
        return np.where(spread > 1e-7 * spread[0], spread, spread[0] or 1.0)

    def _share(self) -> float | None:
        asked: object = self.n_components
        return float(asked) if isinstance(asked, Real) and 0 < float(asked) < 1 else None

    def _rank_for(self, share: float, X: ArrayLike) -> int:
        """The rank doubles until a fit explains the share."""
        trial = clone(self)
        highest = min(trial._checked(X, reset=True).rows.shape)
        rank = min(8, highest)
        while True:
            with trial._afresh(X, rank) as given:
                trial._run(given, True)
            so_far = np.cumsum(trial.explained_variance_ratio_)
            if so_far[-1] > share or rank == highest:
                return min(int(np.searchsorted(so_far, share, side="right")) + 1, rank)
            rank = min(2 * rank, highest)


class LowRankImputer(Imputer, Model):
    __doc__ = f"""Fills holes by factor analysis, in which each feature has its own noise.

    `bounds` limits the fills: "auto", "none", (low, high), or a dict of those by a column's name or
    position. "auto" gives no negative fill to a column that was never negative, and keeps a column
    of 0 and 1 between them. It is the default, unless a method is named.
    {Model.__doc__}"""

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

    def fit_transform(self, X: ArrayLike, y: object = None) -> Any:
        """Learn from X, and fill it. A model that forgets fills each row as it learns it.

        X and the result are (samples, features). Raises as `fit` does.
        """
        with self._afresh(X) as given:
            filled = np.empty(given.rows.shape)
            advice = self._run(given, True, filled)
        warn(advice + self._holes_in_labels(given))
        return given.like(filled, keeps_frame=self._returns_frames())

    def inverse_transform(self, X: ArrayLike) -> Any:
        """X as it is: a filled table is already in the space of the data."""
        check_is_fitted(self)
        if is_frame(X) and self._form and self._form.labels:
            return X
        return check_array(X, dtype=np.float64, ensure_all_finite="allow-nan", allow_nd=True)

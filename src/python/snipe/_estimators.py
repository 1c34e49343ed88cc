"""Estimators for scikit-learn."""

import os
import warnings
from numbers import Integral
from typing import Any, Literal, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import (
    BaseEstimator,
    ClassNamePrefixFeaturesOutMixin,
    OneToOneFeatureMixin,
    TransformerMixin,
)
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from . import _core
from ._batch import Batch, Estimate
from ._convert import Floats, unmasked
from ._experiments import validate

_Self = TypeVar("_Self", bound="_Model")
_CELLS_TO_VALIDATE = 400_000
_OWN_OPTIONS = ("method", "center", "scale", "forget")


class _Model(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """
    Parameters
    ----------
    n_components : int or "auto"
        The rank. "auto" chooses it on hidden cells of the data, or of the first `partial_fit`.
    method : str
        "auto" is refit, or snipe-memory if the table is too wide for its memory.
    center, scale : bool
        Whether to subtract each feature's mean, and divide by its standard deviation.
    forget : float
        Multiplies the weight of the past with each sample.
    passes : int
        Times that `fit` goes through the data.
    options : dict or None
        Any other options of `Batch`, such as ``{"block": 20, "precision": "float"}``.

    Attributes
    ----------
    components_ : array of shape (n_components_, n_features_in_)
    mean_, scale_, explained_variance_, explained_variance_ratio_, singular_values_ : arrays
    noise_variance_ : float
    n_components_, n_samples_seen_ : int
    method_ : str
    validation_ : dict or None
        What `snipe.validate` found, if it chose the rank.
    """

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
    ) -> None:
        self.n_components = n_components
        self.method = method
        self.center = center
        self.scale = scale
        self.forget = forget
        self.passes = passes
        self.options = options

    def fit(self: _Self, X: ArrayLike, y: object = None) -> _Self:
        """Learn from X, afresh."""
        if not isinstance(self.passes, Integral) or self.passes < 1:
            raise ValueError(f"passes must be a positive integer, not {self.passes!r}")
        vars(self).pop("_batch", None)
        samples = self._checked(X, reset=True)
        if np.isnan(samples).all():
            raise ValueError("every cell of X is missing")
        self._start(samples)
        for _ in range(self.passes):
            self._batch.update(samples)
        self.n_samples_seen_: int = len(samples)
        unseen = np.flatnonzero(~np.array(self._fitted().observed()))
        if len(unseen) > 0:
            names = getattr(self, "feature_names_in_", np.arange(samples.shape[1]))[unseen]
            warnings.warn(f"never observed, so left missing: features {names}", stacklevel=2)
        return self

    def partial_fit(self: _Self, X: ArrayLike, y: object = None) -> _Self:
        """Learn from more samples. How a stream is cut into calls makes no difference."""
        first = not self.__sklearn_is_fitted__()
        samples = self._checked(X, reset=first)
        if first:
            self._start(samples)
        self._batch.update(samples)
        self.n_samples_seen_ += len(samples)
        return self

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a model file, as ``snipe fit --save`` does."""
        check_is_fitted(self)
        self._batch.save(path)

    @classmethod
    def load(cls: type[_Self], path: str | os.PathLike[str]) -> _Self:
        """Read a model file of one tracker."""
        batch = Batch.load(path)
        if len(batch) != 1:
            raise ValueError(f"{path} holds {len(batch)} trackers, not one")
        options = batch.options
        model = cls(options["rank"], **{name: options[name] for name in _OWN_OPTIONS})
        model._adopt(batch, None)
        model.n_features_in_ = options["features"]
        if names := batch._core.feature_names():
            model.feature_names_in_ = np.array(names, dtype=object)
        return model

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_batch")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _checked(self, X: ArrayLike, reset: bool = False) -> NDArray[Any]:
        if not reset:
            check_is_fitted(self)
        dtypes = [np.float64, np.float32]
        checked: NDArray[Any] = validate_data(
            self, unmasked(X), reset=reset, dtype=dtypes, ensure_all_finite="allow-nan"
        )
        return checked

    def _start(self, samples: NDArray[Any]) -> None:
        features = samples.shape[1]
        options: dict[str, Any] = {name: getattr(self, name) for name in _OWN_OPTIONS} | (
            self.options or {}
        )
        chooses_method = options["method"] == "auto"
        if chooses_method:
            del options["method"]
        validation = None
        if self.n_components == "auto":
            count = min(len(samples), max(_CELLS_TO_VALIDATE // features, 1024))
            rows = np.sort(np.random.default_rng(0).choice(len(samples), count, replace=False))
            forget = max(options["forget"] ** (len(samples) / count), 1e-3)
            validation = validate(samples[rows], None, **options | {"forget": forget})
        rank = validation["rank"] if validation else self.n_components
        if not isinstance(rank, Integral) or not 1 <= int(rank) <= features:
            raise ValueError(
                f"n_components must be 'auto' or from 1 to n_features={features}, not {rank!r}"
            )
        if chooses_method:
            options["method"] = _core.method_for_measured_data(features, int(rank))
        batch = Batch(features, int(rank), **options)
        batch._core.set_feature_names(list(getattr(self, "feature_names_in_", [])))
        self._adopt(batch, validation)

    def _adopt(self, batch: Batch, validation: dict[str, Any] | None) -> None:
        self._batch = batch
        self.validation_ = validation
        self.method_: str = batch.options["method"]
        self.n_components_: int = batch.options["rank"]
        self.n_samples_seen_ = batch.counts().samples

    def _fitted(self) -> _core.Estimate:
        check_is_fitted(self)
        return self._batch._core.flushed_estimate()

    @property
    def components_(self) -> Floats:
        return self._fitted().basis().T

    @property
    def mean_(self) -> Floats:
        return self._fitted().mean()

    @property
    def scale_(self) -> Floats:
        return self._fitted().scale()

    @property
    def explained_variance_(self) -> Floats:
        return self._fitted().explained_variance()

    @property
    def explained_variance_ratio_(self) -> Floats:
        return self._fitted().explained_variance_ratio()

    @property
    def singular_values_(self) -> Floats:
        return self._fitted().singular_values()

    @property
    def noise_variance_(self) -> float:
        return self._fitted().noise_variance()


class StreamingPCA(ClassNamePrefixFeaturesOutMixin, _Model):  # type: ignore[misc]
    __doc__ = f"Principal components of data with holes, learnt in one pass.\n{_Model.__doc__}"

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


class LowRankImputer(OneToOneFeatureMixin, _Model):  # type: ignore[misc]
    __doc__ = f"Fills holes from a low-rank model, learnt in one pass.\n{_Model.__doc__}"

    def transform(self, X: ArrayLike) -> Floats:
        """A copy of X with its holes filled."""
        return Estimate(self._fitted()).impute(self._checked(X))

    def inverse_transform(self, X: ArrayLike) -> Floats:
        """X as it is: a filled table is already in the space of the data."""
        check_is_fitted(self)
        samples: Floats = check_array(X, dtype=np.float64, ensure_all_finite="allow-nan")
        return samples

    def deviations(self, X: ArrayLike) -> Floats:
        """The standard deviation of each fill, and 0 for each observed cell."""
        return Estimate(self._fitted()).deviations(self._checked(X))

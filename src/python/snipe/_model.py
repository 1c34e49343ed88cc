"""What the two estimators of independent rows share: learning in parts, and the components."""

from __future__ import annotations

import os
from numbers import Integral
from typing import Any, Literal, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._advice import warn
from ._table_estimator import TableEstimator
from ._types import Floats
from ._upgrade import upgraded

_Self = TypeVar("_Self", bound="Model")
_OWN_OPTIONS = ("center", "scale", "forget")


class Model(TableEstimator):
    """
    Parameters
    ----------
    n_components : int or "auto"
        The rank. "auto" chooses it on hidden cells.
    method : str
        "auto", or a method of `Batch`, which then gives the components and the fills.
    center, scale : bool
        Whether to subtract each feature's mean, and divide by its standard deviation.
    forget : float
        Multiplies the weight of the past with each sample.
    passes : int
        Times that `fit` gives the data to the method.
    options : dict or None
        Other options of `Batch`, such as ``{"block": 20, "precision": "float"}``. With
        ``{"audit": False}``, no value such as -999 is taken to mark a missing cell.

    Attributes
    ----------
    components_ : array of shape (n_components_, n_features_in_)
    mean_, scale_, explained_variance_, explained_variance_ratio_, singular_values_ : arrays
    noise_variance_ : float
    n_components_, n_samples_seen_ : int
    method_ : str
        The method behind the components.
    validation_ : dict or None
        What `snipe.validate` found, if it chose the rank.
    """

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
    ) -> None:
        self.n_components = n_components
        self.method = method
        self.center = center
        self.scale = scale
        self.forget = forget
        self.passes = passes
        self.options = options

    def fit(self: _Self, X: ArrayLike, y: object = None) -> _Self:
        """Learn from X, afresh. If that fails, the model stays as it was.

        X is (samples, features). Raises ValueError for a wrong parameter, an infinite value, or a
        table with no value.
        """
        with self._afresh(X) as given:
            advice = self._run(given, True)
        warn(advice)
        return self

    def partial_fit(self: _Self, X: ArrayLike, y: object = None) -> _Self:
        """Learn from more samples. How a stream is cut into calls makes no difference.

        X is (samples, features). Raises as `fit` does, and for other features than before.
        """
        if self.__sklearn_is_fitted__():
            given = self._checked(X, learns=True)
            self._table.partial_fit(given.for_fit())
        else:
            with self._afresh(X) as given:
                self._table.partial_fit(given.for_fit())
        warn(given.advice)
        return self

    def merge(self: _Self, other: Model) -> _Self:
        """Take in a model that has learnt from other rows, with the same options.

        Their method must be `sketch`, as "auto" is.

        Raises ValueError for any other method, or other options or features.
        """
        self._model().merge(other._model())
        if names := self._table.description()["feature_names"]:
            self.feature_names_in_ = np.array(names, dtype=object)
        return self

    @classmethod
    def load(cls: type[_Self], path: str | os.PathLike[str]) -> _Self:
        """Read a model file of one tracker.

        Raises RuntimeError if it is missing, damaged or from a newer release.
        """
        table = _core.load_table(os.fspath(path))
        saved = table.description()
        method = table.method() if saved["names_method"] else "auto"
        model = cls(table.rank(), method=method, **{name: saved[name] for name in _OWN_OPTIONS})
        if "history" in model.get_params():
            model.set_params(history=saved["history"])
        model._adopt(table)
        return model

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(upgraded(state, type(self)().get_params()))

    def _new_table(self, rank: int | None) -> _core.Table:
        if not isinstance(self.passes, Integral) or self.passes < 1:
            raise ValueError(f"passes must be a positive integer, not {self.passes!r}")
        return self._create_table(rank, self._options(), int(self.passes))

    def _options(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in ("method", *_OWN_OPTIONS)}

    def _fitted(self) -> _core.Estimate:
        return self._model().estimate()

    @property
    def n_samples_seen_(self) -> int:
        return self._model().samples()

    @property
    def method_(self) -> str:
        return self._model().method()

    @property
    def validation_(self) -> dict[str, Any] | None:
        table = self._model()
        return table.validation() if self.n_components == "auto" else None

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

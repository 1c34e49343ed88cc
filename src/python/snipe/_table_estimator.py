"""A model of the table layer, behind scikit-learn's interface."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from . import _core
from ._convert import bound_rules, portable_execution, settings_of, unmasked


class TableEstimator(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    n_components: int | Literal["auto"]
    options: dict[str, object] | None
    _fills = False

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a model file, as ``snipe fit --save`` does. Its rank is fixed."""
        self._model().save(os.fspath(path))

    @property
    def n_components_(self) -> int:
        return self._model().rank()

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_table")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())
        if "_table" in state:
            state["_table"] = self._table.to_bytes()
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_table" in state:
            execution = portable_execution(state["options"] or {})
            state = state | {"_table": _core.table_from_bytes(state["_table"], execution)}
        super().__setstate__(state)

    def _adopt(self, table: _core.Table) -> None:
        saved = table.description()
        self._table = table
        self.n_features_in_ = saved["features"]
        if names := saved["feature_names"]:
            self.feature_names_in_ = np.array(names, dtype=object)

    def _checked(self, X: ArrayLike, reset: bool = False) -> NDArray[Any]:
        if not reset:
            check_is_fitted(self)
        dtypes = [np.float64, np.float32]
        checked: NDArray[Any] = validate_data(
            self, unmasked(X), reset=reset, dtype=dtypes, ensure_all_finite="allow-nan"
        )
        return checked

    @contextmanager
    def _afresh(self, X: ArrayLike) -> Iterator[NDArray[Any]]:
        """Gives the estimator a new model for X, and the old one back if the block raises."""
        before = dict(vars(self))
        try:
            samples = self._checked(X, reset=True)
            self._table = self._new_table(samples.shape[1])
            yield samples
        except BaseException:
            self.__dict__ = before
            raise

    def _new_table(self, features: int) -> _core.Table:
        return self._create_table(features, {"method": "auto", "center": True}, 1)

    def _create_table(self, features: int, options: dict[str, object], passes: int) -> _core.Table:
        rank = None if self.n_components == "auto" else self.n_components
        if self.n_components != "auto" and not (
            isinstance(rank, Integral) and 1 <= rank <= features
        ):
            raise ValueError(
                f"n_components must be 'auto' or from 1 to n_features={features}, not {rank!r}"
            )
        options |= (self.options or {}) | {"features": features, "rank": rank}
        if options["method"] == "auto":
            del options["method"]
        return _core.create_table(
            settings_of(options),
            self._fills,
            passes,
            bound_rules(getattr(self, "bounds", None)),
            list(getattr(self, "feature_names_in_", [])),
        )

    def _model(self) -> _core.Table:
        check_is_fitted(self)
        return self._table

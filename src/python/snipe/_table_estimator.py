"""A model of the table layer, behind scikit-learn's interface."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from . import _core
from ._convert import bound_rules, portable_execution, settings_of
from ._given import Form, Given
from ._types import Floats

NOTHING: Floats = np.empty((0, 0))


class TableEstimator(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    n_components: float | Literal["auto"]
    options: dict[str, object] | None
    _fills = False
    _form: Form | None = None

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a model file, as ``snipe fit --save`` does. Its rank is fixed.

        Raises RuntimeError if it cannot be written, and NotFittedError before `fit`.
        """
        self._model().save(os.fspath(path))

    @property
    def n_components_(self) -> int:
        return self._model().rank()

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_table")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.input_tags.sparse = True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())
        if "_table" in state:
            state["_table"] = self._table.to_bytes()
        if state.get("_form"):
            state["_form"] = vars(state["_form"])
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_table" in state:
            execution = portable_execution(state["options"] or {})
            state = state | {"_table": _core.table_from_bytes(state["_table"], execution)}
        if state.get("_form"):
            state = state | {"_form": Form(**state["_form"])}
        super().__setstate__(state)

    def _adopt(self, table: _core.Table) -> None:
        saved = table.description()
        self._table = table
        self.n_features_in_ = saved["features"]
        if names := saved["feature_names"]:
            self.feature_names_in_ = np.array(names, dtype=object)

    def _names(self) -> list[str]:
        return list(getattr(self, "feature_names_in_", []))

    def _without_labels(self, columns: Any) -> Any:
        labels = self._form.labels if self._form else ()
        return None if columns is None else [name for name in columns if name not in labels]

    def _checked(self, X: ArrayLike, reset: bool = False, learns: bool = False) -> Given:
        if not reset:
            check_is_fitted(self)
        given = Given(X, None, []) if reset else Given(X, self._form, self._names())
        given.rows = validate_data(
            self,
            given.rows,
            reset=reset,
            accept_sparse="csr",
            dtype=[np.float64, np.float32],
            ensure_all_finite=False,
        )
        given.refuse_infinity(self._names())
        if isinstance(given.rows, np.ndarray):
            given.rows = np.require(given.rows, requirements="A")
        if not reset:
            self._table.check_grid(given.form.grid)
            self._audit(given, learns)
        return given

    def _audit(self, given: Given, learns: bool) -> None:
        if not (self.options or {}).get("audit", True):
            return
        markers, given.advice = self._table.audit(given.for_fit(), learns)
        given.put_holes(markers)

    def _run(
        self, given: Given, learns: bool, filled: Floats = NOTHING, deviations: Floats = NOTHING
    ) -> list[str]:
        """Learns, or fills, or both. Returns the advice."""
        rows = given.for_fit()
        return (
            given.advice
            + self._table.run(rows, learns, NOTHING, filled, deviations, False, None, None)[0]
        )

    @contextmanager
    def _afresh(self, X: ArrayLike, rank: int | None = None) -> Iterator[Given]:
        """Gives the estimator a new model for X, and the old one back if the block raises."""
        before = dict(vars(self))
        try:
            given = self._checked(X, reset=True)
            self._form = given.form
            self._table = self._new_table(rank or self._asked_rank())
            self._audit(given, True)
            yield given
        except BaseException:
            self.__dict__ = before
            raise

    def _asked_rank(self) -> int | None:
        rank: object = self.n_components
        if rank == "auto":
            return None
        if not (isinstance(rank, Integral) and 1 <= int(rank) <= self.n_features_in_):
            raise ValueError(
                f"n_components must be 'auto' or from 1 to n_features={self.n_features_in_},"
                f" not {rank!r}"
            )
        return int(rank)

    def _new_table(self, rank: int | None) -> _core.Table:
        return self._create_table(rank, {"method": "auto", "center": True}, 1)

    def _create_table(
        self, rank: int | None, options: dict[str, object], passes: int
    ) -> _core.Table:
        options |= (self.options or {}) | {"features": self.n_features_in_, "rank": rank}
        if options["method"] == "auto":
            del options["method"]
        audits = bool(options.pop("audit", True))
        return _core.create_table(
            settings_of(options),
            self._fills,
            audits,
            passes,
            bound_rules(getattr(self, "bounds", None), self._names()),
            self._names(),
            self._form.grid if self._form else "",
        )

    def _model(self) -> _core.Table:
        check_is_fitted(self)
        return self._table

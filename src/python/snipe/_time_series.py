"""Filling a table whose rows follow each other in time."""

import os
from numbers import Integral
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import OneToOneFeatureMixin

from . import _core
from ._advice import warn
from ._convert import Bounds, Floats
from ._table_estimator import TableEstimator


def times_of(X: Any) -> Floats:
    """The times in a frame's index, or none. Plain numbers count if they run mostly one way."""
    if not hasattr(X, "iloc"):
        return np.empty(0)
    index = X.index
    if index.nlevels > 1:  # stacked series, whose time is in the last level
        index = index.get_level_values(-1)
    if hasattr(index, "asi8") and index.asi8 is not None:
        ticks = index.asi8[~index.isna()]
        return np.where(index.isna(), np.nan, index.asi8 - (ticks[0] if len(ticks) else 0))
    if index.dtype.kind == "O" or index.dtype == "string":
        return _written_times(index)
    if index.dtype.kind not in "iuf" or type(index).__name__ == "RangeIndex":
        return np.empty(0)
    times: Floats = index.to_numpy(float, na_value=np.nan)
    rises, falls = np.sum(np.diff(times) > 0), np.sum(np.diff(times) < 0)
    return times if 10 * min(rises, falls) <= rises + falls else np.empty(0)


def _written_times(index: Any) -> Floats:
    """Dates as objects, or as ISO 8601 text."""
    import pandas as pd

    dates = pd.to_datetime(index.astype(str), format="ISO8601", errors="coerce", utc=True)
    return times_of(pd.Series(0, dates)) if dates.notna().mean() > 0.5 else np.empty(0)


def _count(name: str, value: object, unset: object) -> int:
    if value == unset:
        return -1
    if not isinstance(value, Integral) or int(value) < 0:
        raise ValueError(f"{name} must be {unset!r} or a number of rows, not {value!r}")
    return int(value)


class TimeSeriesImputer(OneToOneFeatureMixin, TableEstimator):  # type: ignore[misc]
    """Fills holes from the other columns and from the rows around them, as ``snipe impute`` does.

    A DataFrame comes back with its index. If that holds times, a jump or a step back in them cuts
    the series, and the newest row may come first.

    Parameters
    ----------
    n_components : int or "auto"
        The rank of the model without time.
    time : "auto" or True
        "auto" lets hidden cells choose among the mean, interpolation and the models without and
        with time, or blend them. True allows only interpolation and the model with time.
    season : int or "auto"
        The rows in a season, or 0 for none.
    max_gap : int or None
        Gaps of more rows stay empty.
    bounds, options
        As for `LowRankImputer`.

    Attributes
    ----------
    time_model_ : dict or None
        Its "season", "square_root" and "varying_shocks"; None if time is not used.
    validation_ : dict
        Each candidate's "errors" and mean "shares" on so many hidden "cells". A file omits it.
    n_components_ : int
    """

    _fills = True

    def __init__(
        self,
        n_components: int | Literal["auto"] = "auto",
        *,
        time: Literal["auto", True] = "auto",
        season: int | Literal["auto"] = "auto",
        max_gap: int | None = None,
        bounds: Bounds = None,
        options: dict[str, object] | None = None,
    ) -> None:
        self.n_components = n_components
        self.time = time
        self.season = season
        self.max_gap = max_gap
        self.bounds = bounds
        self.options = options

    def fit(self, X: ArrayLike, y: object = None) -> "TimeSeriesImputer":
        """Learn from X, afresh. If that fails, the model stays as it was."""
        if self.time not in ("auto", True):
            raise ValueError(
                f"time must be 'auto' or True, not {self.time!r}; LowRankImputer ignores time"
            )
        season = _count("season", self.season, "auto")
        _count("max_gap", self.max_gap, None)
        with self._afresh(X) as samples:
            advice, self.validation_ = self._table.fit_series(
                np.asarray(samples, np.float64), times_of(X), self.time != "auto", season
            )
        warn(advice)
        return self

    def transform(self, X: ArrayLike) -> Any:
        """A copy of X with its holes filled. X is a series of its own, with no past from `fit`."""
        filled, _, advice = self._impute(X, False)
        warn(advice)
        return self._like(X, filled)

    def deviations(self, X: ArrayLike) -> Any:
        """The standard deviation of each fill, and 0 for each observed cell."""
        return self._like(X, self._impute(X, True)[1])

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "TimeSeriesImputer":
        """Read a model file, such as ``snipe impute --save`` writes."""
        table = _core.load_table(os.fspath(path))
        model = cls(table.rank())
        model._adopt(table)
        return model

    @property
    def time_model_(self) -> dict[str, Any] | None:
        return self._model().time_model()

    def _impute(self, X: ArrayLike, with_deviations: bool) -> tuple[Floats, Floats, list[str]]:
        filled = np.array(self._checked(X), np.float64, order="C")
        deviations = np.empty_like(filled) if with_deviations else np.empty((0, 0))
        max_gap = _count("max_gap", self.max_gap, None)
        advice = self._table.impute_series(filled, deviations, times_of(X), max_gap)
        return filled, deviations, advice

    @staticmethod
    def _like(X: Any, values: Floats) -> Any:
        return type(X)(values, X.index, X.columns) if hasattr(X, "iloc") else values

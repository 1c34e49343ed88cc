"""Filling a table whose rows follow each other in time."""

from __future__ import annotations

import os
from numbers import Integral
from typing import Any, Literal

from numpy.typing import ArrayLike

from . import _core
from ._advice import warn
from ._given import Given
from ._imputer import Imputer
from ._table_estimator import NOTHING
from ._times import times_of
from ._types import Bounds, Floats


def _count(name: str, value: object, unset: object) -> int | None:
    if value == unset:
        return None
    if not isinstance(value, Integral) or int(value) < 0:
        raise ValueError(f"{name} must be {unset!r} or a number of rows, not {value!r}")
    return int(value)


class TimeSeriesImputer(Imputer):
    """Fills holes from the other columns and from the rows around them, as ``snipe impute`` does.

    A DataFrame comes back as one. If its index or a column holds times, the rows are filled in
    their order, series by series, and a jump in them cuts a series. `transform` takes X as a series
    of its own, with no past from `fit`.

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

    _keeps_frames = True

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

    def fit(self, X: ArrayLike, y: object = None) -> TimeSeriesImputer:
        """Learn from X, afresh. If that fails, the model stays as it was.

        X is (samples, features). Raises ValueError for a wrong parameter, an infinite value, or a
        table with no value.
        """
        if self.time not in ("auto", True):
            raise ValueError(
                f"time must be 'auto' or True, not {self.time!r}; LowRankImputer ignores time"
            )
        with self._afresh(X) as given:
            advice = self._run(given, True)
        warn(advice)
        return self

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> TimeSeriesImputer:
        """Read a model file, such as ``snipe impute --save`` writes.

        Raises RuntimeError if it is missing, damaged or from a newer release.
        """
        table = _core.load_table(os.fspath(path))
        model = cls(table.rank())
        model._adopt(table)
        return model

    @property
    def time_model_(self) -> dict[str, Any] | None:
        return self._model().time_model()

    def _run(
        self, given: Given, learns: bool, filled: Floats = NOTHING, deviations: Floats = NOTHING
    ) -> list[str]:
        insists = self.time != "auto"
        times = times_of(given, insists=insists)
        advice, report = self._table.run(
            given.for_fit(),
            learns,
            times.tags if times else NOTHING,
            filled,
            deviations,
            insists or None,
            _count("season", self.season, "auto"),
            _count("max_gap", self.max_gap, None),
        )
        if learns:
            self.validation_ = report
        return given.advice + advice

"""DataFrames of pandas, polars and others, whose dates and text are carried along as labels."""

import warnings
from collections.abc import Collection
from typing import Any

import narwhals as nw
import numpy as np
from numpy.typing import NDArray

from ._convert import Floats


def is_frame(X: object) -> bool:
    if nw.dependencies.is_polars_lazyframe(X):
        raise TypeError("X is a LazyFrame; collect() it first")
    return nw.dependencies.is_into_dataframe(X) and not isinstance(X, np.ndarray)


def _is_plain_number(dtype: Any) -> bool:
    """Not pandas' sparse type, whose zeros are values and would be taken for holes."""
    return dtype.kind in "fiub" and not hasattr(dtype, "fill_value")


def _is_number(cell: Any) -> bool:
    try:
        float(cell)
    except (TypeError, ValueError):
        return False
    return True


def _holds_labels(column: Any) -> bool:
    """A few words among numbers are not labels, but faults or markers of holes."""
    if column.dtype.is_numeric() or column.dtype == nw.Boolean:
        return False
    if column.dtype.is_temporal():
        return True
    cells = column.drop_nulls().head(1000).to_list()
    words = [str(cell) for cell in cells if not (_is_number(cell) or isinstance(cell, complex))]
    if len(words) == len(cells) or column.dtype in (nw.Categorical, nw.Enum):
        return len(words) > 0
    return len(set(words)) > 2 and 10 * len(words) > len(cells)


def _numbers(column: Any) -> Floats:
    values = np.full(len(column), np.nan)
    present = np.flatnonzero(~column.is_null().to_numpy())
    cells = column.drop_nulls()
    if column.dtype.is_numeric() or column.dtype == nw.Boolean:
        values[present] = cells.to_numpy()
        return values
    for row, cell in zip(present, cells.to_list(), strict=True):
        if not _is_number(cell):
            raise ValueError(
                f"column {column.name!r} has {cell!r} at position {row}, which is not a number;"
                " put NaN in its place, or make the column a category to carry it along"
            )
        values[row] = float(cell)
    return values


def _dates(column: Any) -> NDArray[np.datetime64] | None:
    """From dates, or from ISO 8601 text. Those with a zone are given in UTC."""
    if column.dtype == nw.Date:
        column = column.cast(nw.Datetime("us"))
    if column.dtype == nw.Datetime:
        dates = np.full(len(column), np.datetime64("NaT", "us"))
        dates[~column.is_null().to_numpy()] = column.drop_nulls().dt.timestamp("us").to_numpy()
        return dates
    cells = [
        None if is_null else cell
        for cell, is_null in zip(column.to_list(), column.is_null().to_list(), strict=True)
    ]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # that zones are dropped
            dates = np.array(cells, "datetime64[us]")
    except (TypeError, ValueError, OverflowError):
        return None
    return None if dates.ndim > 1 or np.isnat(dates).all() else dates


class Frame:
    def __init__(self, X: Any, features: Collection[Any], labels: Collection[Any]) -> None:
        """`features` and `labels` are columns whose kind is settled."""
        self.native = X
        self.columns = list(X.columns if hasattr(X, "iloc") else nw.from_native(X).columns)
        self.labels: list[Any] = []
        self._is_plain = hasattr(X, "iloc") and not labels and all(map(_is_plain_number, X.dtypes))
        if self._is_plain:
            return
        # Positions stand for the names, which in pandas can repeat and need not be text.
        self._keys = {name: str(k) for k, name in enumerate(self.columns)}
        if len(self._keys) < len(self.columns):
            twice = next(name for name in self.columns if self.columns.count(name) > 1)
            raise ValueError(f"column {twice!r} is there twice")
        self._table = nw.from_native(self._renamed(X, list(self._keys.values())), eager_only=True)
        self.labels = [
            name
            for name in self.columns
            if name in labels or (name not in features and _holds_labels(self._column(name)))
        ]

    @property
    def features(self) -> list[Any]:
        return [name for name in self.columns if name not in self.labels]

    def numbers(self) -> Any:
        """A frame of the features alone."""
        if self._is_plain:
            return self.native
        if self.labels and not self.features:
            raise ValueError(f"no column holds numbers: {self.labels}")
        columns = {self._keys[name]: _numbers(self._column(name)) for name in self.features}
        table = nw.from_dict(columns, backend=self._table.implementation)
        return self._renamed(table.to_native(), self.features)

    def with_features(self, values: Floats, changed: NDArray[np.bool_]) -> Any:
        """A frame like this one, with new values for the features that have changed."""
        if self._is_plain:
            return type(self.native)(values, self.native.index, self.native.columns)
        backend = self._table.implementation
        new = [
            nw.new_series(self._keys[name], values[:, i], backend=backend).fill_nan(None)
            for i, name in enumerate(self.features)
            if changed[i]
        ]
        table = self._table.with_columns(*new) if new else self._table
        names = self.native.columns if hasattr(self.native, "iloc") else self.columns
        return self._renamed(table.to_native(), names)

    def holes_in_labels(self) -> list[str]:
        """As advice."""
        counts = {name: self._column(name).null_count() for name in self.labels}
        names = ", ".join(repr(name) for name, count in counts.items() if count > 0)
        total = sum(counts.values())
        holes = f"{total} hole{'s' if total > 1 else ''}"
        return [f"{holes} stayed, since labels are not filled: in {names}"] if total else []

    def dates(self) -> tuple[Any, NDArray[np.datetime64]] | None:
        """The first column of dates, and its name."""
        for name in self.labels:
            if (dates := _dates(self._column(name))) is not None:
                return name, dates
        return None

    def _column(self, name: Any) -> Any:
        return self._table.get_column(self._keys[name]).alias(str(name))

    @staticmethod
    def _renamed(X: Any, names: Any) -> Any:
        if hasattr(X, "iloc"):
            return X.set_axis(names, axis=1)
        table = nw.from_native(X, eager_only=True)
        return table.rename(dict(zip(table.columns, names, strict=True))).to_native()

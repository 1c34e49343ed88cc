"""DataFrames of pandas, polars and others, whose dates and text are carried along as labels."""

import re
from collections.abc import Collection
from typing import Any

import narwhals as nw
import numpy as np
from numpy.typing import NDArray

from ._types import Floats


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
    if column.dtype.is_temporal() or column.dtype in (nw.Categorical, nw.Enum):
        return True
    cells = column.drop_nulls().head(1000).to_list()
    if any(isinstance(cell, str) and re.fullmatch(r"0\d+|\d{16,}", cell) for cell in cells):
        return True  # codes, which no float would give back
    words = [str(cell) for cell in cells if not (_is_number(cell) or isinstance(cell, complex))]
    if len(words) == len(cells):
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


def _array_of(column: Any) -> NDArray[Any]:
    """Dates with a zone are given in UTC."""
    if column.dtype == nw.Date:
        column = column.cast(nw.Datetime("us"))
    if column.dtype not in (nw.Datetime, nw.Duration):
        return np.where(column.is_null().to_numpy(), "", [str(cell) for cell in column.to_list()])
    is_date, known = column.dtype == nw.Datetime, column.drop_nulls().dt
    times = np.full(len(column), "NaT", "datetime64[us]" if is_date else "timedelta64[us]")
    counts = known.timestamp("us") if is_date else known.total_microseconds()
    times[~column.is_null().to_numpy()] = counts.to_numpy().astype(np.int64)
    return times


def _like(column: Any, values: Floats, backend: Any) -> Any:
    """The column with these values. It keeps its type if float64 would change what it had."""
    is_long = column.dtype.is_integer() and np.nanmax(np.abs(values), initial=0) >= 2**53
    if is_long:
        cells = zip(column.to_list(), column.is_null().to_list(), values, strict=True)
        whole = [
            (round(fill) if fill == fill else None) if is_null else cell
            for cell, is_null, fill in cells
        ]
        if hasattr(column.to_native(), "iloc"):
            return nw.from_native(
                type(column.to_native())(whole, dtype=column.to_native().dtype), series_only=True
            ).alias(column.name)
        return nw.new_series(column.name, whole, column.dtype, backend=backend)
    kind = np.float32 if column.dtype == nw.Float32 else np.float64
    return nw.new_series(column.name, values.astype(kind), backend=backend).fill_nan(None)


class Frame:
    def __init__(self, X: Any, features: Collection[Any], labels: Collection[Any]) -> None:
        """`features` and `labels` are columns whose kind is settled."""
        self.native = X
        self.columns = list(X.columns if hasattr(X, "iloc") else nw.from_native(X).columns)
        self.labels: list[Any] = []
        self._is_plain = hasattr(X, "iloc") and not labels and all(map(_is_plain_number, X.dtypes))
        if self._is_plain:
            return
        self._keys = {name: str(k) for k, name in enumerate(self.columns)}
        if len(self._keys) < len(self.columns):
            twice = next(name for name in self.columns if self.columns.count(name) > 1)
            raise ValueError(f"column {twice!r} is there twice")
        self._wrap()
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
        if (
            self._is_plain
            and len(kinds := set(self.native.dtypes)) == 1
            and kinds <= {np.dtype("f4"), np.dtype("f8")}
        ):
            return type(self.native)(values, self.native.index, self.native.columns, *kinds)
        if self._is_plain:
            self._wrap()
        new = [
            _like(self._table.get_column(str(k)), values[:, i], self._table.implementation)
            for i, k in enumerate(
                k for k, name in enumerate(self.columns) if name not in self.labels
            )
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

    def label_arrays(self) -> list[tuple[str, NDArray[Any]]]:
        return [(str(name), _array_of(self._column(name))) for name in self.labels]

    def _wrap(self) -> None:
        """Positions stand for the names, which in pandas can repeat and need not be text."""
        positions = [str(k) for k in range(len(self.columns))]
        self._table = nw.from_native(self._renamed(self.native, positions), eager_only=True)

    def _column(self, name: Any) -> Any:
        return self._table.get_column(self._keys[name]).alias(str(name))

    @staticmethod
    def _renamed(X: Any, names: Any) -> Any:
        if hasattr(X, "iloc"):
            return X.set_axis(names, axis=1)
        table = nw.from_native(X, eager_only=True)
        return table.rename(dict(zip(table.columns, names, strict=True))).to_native()

"""What an estimator is given, as rows of numbers, and the way back to the form that it had."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._convert import csr_parts, densified, unmasked
from ._frames import Frame, is_frame
from ._types import Floats


@dataclass(frozen=True)
class Form:
    """What `fit` saw beyond the features. A model file knows only its grid."""

    columns: tuple[Any, ...] = ()  # all of a frame's
    labels: tuple[Any, ...] = ()
    field: tuple[int, ...] = ()  # the shape of a sample, if it had several axes
    axes: tuple[tuple[Any, tuple[Any, ...]], ...] = ()  # its names and coordinates, in xarray

    @property
    def grid(self) -> str:
        """What tells the features apart if their names are not text, as a model file has it."""
        features = [name for name in self.columns if name not in self.labels]
        if not all(isinstance(name, str) for name in features):
            return "columns: " + " ".join(map(str, features))
        return "; ".join(
            f"{name}: " + " ".join(f"{c:.6g}" if isinstance(c, Real) else str(c) for c in places)
            for name, places in self.axes
        )


def _time_axis(X: Any) -> int:
    """The first, unless the array is of xarray or netCDF4, and another has dates or such a name."""
    names = getattr(X, "dims", None) or getattr(X, "dimensions", ())
    indexes = getattr(X, "indexes", {})

    def timeliness(k: int) -> tuple[bool, bool, bool]:
        index = indexes.get(names[k])
        has_times = index is not None and (index.dtype.kind in "Mm" or hasattr(index, "calendar"))
        word = str(names[k]).lower()
        is_time = has_times or word in ("time", "t", "date", "valid_time")
        return is_time and X.shape[k] > 1, word == "time", is_time

    return max(range(len(names)), key=timeliness, default=0)


class Given:
    """An array, masked or not; a list of rows; a frame; sparse rows; or fields through time."""

    def __init__(self, X: Any, form: Form | None, features: list[str]) -> None:
        """`form` is None for a model that was loaded, or is about to be fitted."""
        self.original = X
        self.frame: Frame | None = None
        self.form = Form()
        self.time_axis = 0
        self._fitted_dims: tuple[Any, ...] = ()
        self.advice: list[str] = []
        if hasattr(X, "data_vars"):
            raise TypeError("X is a Dataset; give one of its variables")
        if is_frame(X):
            self._take_frame(X, form, features)
        else:
            self._take_array(X, form)

    def _take_frame(self, X: Any, form: Form | None, features: list[str]) -> None:
        frame = Frame(X, features, form.labels if form else ())
        if form is None and set() < set(features) < set(frame.features):
            # The command line takes counters for labels, and its model lacks them.
            frame = Frame(X, features, set(frame.columns) - set(features))
        self.form = Form(tuple(frame.columns), tuple(frame.labels))
        # scikit-learn checks only names that are text, and set_output names labels as in fit.
        if (
            form
            and form.columns
            and (
                (form.labels and frame.labels and self.form.columns != form.columns)
                or (
                    not features
                    and repr(frame.features)
                    != repr([c for c in form.columns if c not in form.labels])
                )
            )
        ):
            raise ValueError(
                f"the columns are {frame.columns}, but in fit they were {list(form.columns)}"
            )
        self.frame = frame
        self.rows: Any = frame.numbers()

    def _take_array(self, X: Any, form: Form | None) -> None:
        self.time_axis = _time_axis(X)
        axes = tuple(
            (name, tuple(X[name].values.tolist()))
            for k, name in enumerate(getattr(X, "dims", ()))
            if k != self.time_axis
        )
        if form and form.axes and axes:
            # The axes are matched by name, and `like` puts them back.
            if dict(axes).keys() != dict(form.axes).keys() or any(
                not np.array_equal(places, known := dict(form.axes)[name])
                and repr(places) != repr(known)
                for name, places in axes
            ):
                raise ValueError(
                    f"a sample has the axes {list(dict(axes))}, "
                    "with other names or coordinates than in fit"
                )
            self._fitted_dims = (X.dims[self.time_axis], *dict(form.axes))
            X, axes = X.transpose(*self._fitted_dims), form.axes
        self.rows = unmasked(X)
        is_list = isinstance(self.rows, list | tuple) and len(self.rows) > 0
        count = 1 + np.ndim(self.rows[0]) if is_list else getattr(self.rows, "ndim", 0)
        self.form = Form(axes=axes)
        if hasattr(self.rows, "tocsr") or (count <= 2 and self.time_axis == 0):
            return
        fields = np.moveaxis(np.asarray(self.rows), 0 if self._fitted_dims else self.time_axis, 0)
        self.rows = fields.reshape(len(fields), math.prod(fields.shape[1:]))
        self.form = Form(field=fields.shape[1:] if count > 2 else (), axes=axes)
        if form and form.field and self.form.field not in ((), form.field):
            raise ValueError(
                f"a sample has the shape {self.form.field}, and had {form.field} in fit"
            )

    def put_holes(self, markers: list[list[Any]]) -> None:
        """For each column and value, in a copy of the rows."""
        if markers:
            self.rows = self.rows.astype(self.rows.dtype)
        for value in {value for _, value in markers}:
            marked = np.isin(np.arange(self.rows.shape[1]), [i for i, v in markers if v == value])
            if hasattr(self.rows, "tocsr"):
                self.rows.data[marked[self.rows.indices] & (self.rows.data == value)] = np.nan
            else:
                self.rows[marked & (self.rows == value)] = np.nan

    def refuse_infinity(self, names: list[str]) -> None:
        values = self.rows.data if hasattr(self.rows, "tocsr") else self.rows
        if not np.isinf(values).any():
            return
        first = 0
        for piece in self.pieces():
            for row, i in np.argwhere(np.isinf(piece))[:1]:
                name = self.frame.features[i] if self.frame else names[i] if names else int(i)
                raise ValueError(
                    f"column {name!r} has infinity at position {first + row};"
                    " if that marks a hole, put NaN in its place"
                )
            first += len(piece)

    def for_fit(self) -> Any:
        return csr_parts(self.rows) if hasattr(self.rows, "tocsr") else self.rows

    def pieces(self) -> Iterator[NDArray[Any]]:
        """Dense rows. Sparse ones are made so a million cells at a time."""
        if not hasattr(self.rows, "tocsr"):
            yield self.rows
            return
        step = max(1_000_000 // self.rows.shape[1], 1)
        for first in range(0, self.rows.shape[0], step):
            yield densified(self.rows[first : first + step])

    def dense_copy(self) -> Floats:
        if hasattr(self.rows, "tocsr"):
            return densified(self.rows)
        return np.array(self.rows, np.float64, order="C")

    def holes(self) -> NDArray[np.bool_]:
        """Whether each feature has any."""
        found: NDArray[np.bool_] = np.any([np.isnan(p).any(axis=0) for p in self.pieces()], axis=0)
        return found

    def like(self, values: Floats, *, keeps_frame: bool, is_filled: bool = True) -> Any:
        """New values in this form. A frame with labels always comes back as one."""
        if self.frame is not None:
            if not (keeps_frame or self.frame.labels):
                return values
            frame = self.frame.with_features(values, self.holes() | (not is_filled))
            if hasattr(frame, "iloc"):
                frame.attrs = self.original.attrs
            return frame
        shape = self.form.field or values.shape[1:]
        fields = values.astype(self.rows.dtype, copy=False).reshape(len(values), *shape)
        if self._fitted_dims:
            fields = fields.transpose(
                [self._fitted_dims.index(name) for name in self.original.dims]
            )
        else:
            fields = np.moveaxis(fields, 0, self.time_axis)
        if not hasattr(self.original, "dims"):
            return fields
        named = self.original.copy(data=fields)
        if not is_filled:  # the packing and the ranges of the values do not suit their deviations
            named.encoding = {}
            named.attrs = {key: named.attrs[key] for key in ("units",) if key in named.attrs}
        return named

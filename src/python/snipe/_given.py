"""What an estimator is given, as rows of numbers, and the way back to the form that it had."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._convert import Floats, csr_parts, densified, unmasked
from ._frames import Frame, is_frame


@dataclass(frozen=True)
class Form:
    """What `fit` saw beyond the features. A model file does not know it."""

    columns: tuple[Any, ...] = ()  # all of a frame's, if it had labels
    labels: tuple[Any, ...] = ()
    field: tuple[int, ...] = ()  # the shape of a sample, if it had several axes


class Given:
    """An array, masked or not; a list of rows; a frame; sparse rows; or fields through time."""

    def __init__(self, X: Any, form: Form | None, features: list[str]) -> None:
        """`form` is None for a model that was loaded, or is about to be fitted."""
        self.original = X
        self.frame: Frame | None = None
        self.form = Form()
        if is_frame(X):
            self._take_frame(X, form, features)
        else:
            self._take_array(X, form)

    def _take_frame(self, X: Any, form: Form | None, features: list[str]) -> None:
        frame = Frame(X, features, form.labels if form else ())
        if form is None and set() < set(features) < set(frame.features):
            # The command line takes counters for labels, and its model lacks them.
            frame = Frame(X, features, set(frame.columns) - set(features))
        if frame.labels:
            self.form = Form(tuple(frame.columns), tuple(frame.labels))
        # set_output would give them the names that they had in fit.
        if form and form.labels and frame.labels and self.form.columns != form.columns:
            raise ValueError(
                f"the columns are {frame.columns}, but in fit they were {list(form.columns)}"
            )
        self.frame = frame
        self.rows: Any = frame.numbers()

    def _take_array(self, X: Any, form: Form | None) -> None:
        self.rows = unmasked(X)
        is_list = isinstance(self.rows, list | tuple) and len(self.rows) > 0
        axes = 1 + np.ndim(self.rows[0]) if is_list else getattr(self.rows, "ndim", 0)
        if hasattr(self.rows, "tocsr") or (axes <= 2 and self._time_axis == 0):
            return
        fields = np.moveaxis(np.asarray(self.rows), self._time_axis, 0)
        self.rows = fields.reshape(len(fields), math.prod(fields.shape[1:]))
        self.form = Form(field=fields.shape[1:] if axes > 2 else ())
        if form and form.field and self.form.field not in ((), form.field):
            raise ValueError(
                f"a sample has the shape {self.form.field}, and had {form.field} in fit"
            )

    @property
    def _time_axis(self) -> int:
        """The first, unless the array is of xarray or netCDF4, and names another."""
        names = getattr(self.original, "dims", None) or getattr(self.original, "dimensions", ())
        return next((k for k, name in enumerate(names) if str(name).lower() == "time"), 0)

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
            return self.frame.with_features(values, self.holes() | (not is_filled))
        shape = self.form.field or values.shape[1:]
        fields = np.moveaxis(values.reshape(len(values), *shape), 0, self._time_axis)
        is_named = hasattr(self.original, "dims") and (keeps_frame or self.form.field)
        return self.original.copy(data=fields) if is_named else fields

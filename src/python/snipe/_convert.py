"""From what users pass to what the extension takes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._types import Bounds, Floats


def text_of(value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    return str(value)


def settings_of(options: Mapping[str, object]) -> dict[str, str]:
    """Options as text. None leaves the default."""
    return {name: text_of(value) for name, value in options.items() if value is not None}


def portable_execution(options: Mapping[str, Any]) -> dict[str, str]:
    """Where a pickle is to run. A GPU may not be there when it is read back."""
    backend = options.get("backend") or "auto"
    return settings_of(
        {"backend": None if "cuda" in backend else backend, "threads": options.get("threads")}
    )


def bound_rules(bounds: Bounds, names: list[str]) -> list[str]:
    """As the command line's --bounds. A column's position counts from 0 here, and from 1 there."""
    if bounds is None:
        return []
    if isinstance(bounds, str):
        return [bounds]
    if isinstance(bounds, Mapping):
        by_position: dict[object, str] = dict(enumerate(names))
        return [
            f"{column if isinstance(column, str) else by_position.get(column, column + 1)}={rule}"
            for column, limits in bounds.items()
            for rule in bound_rules(limits, names)
        ]
    if np.shape(np.array(bounds, object)) != (2,):
        raise ValueError(f"bounds must be 'auto', 'none', (low, high) or a dict, not {bounds!r}")
    return [":".join("" if end is None else repr(float(end)) for end in bounds)]


def unmasked(values: Any) -> Any:
    """Masked arrays, also within lists, with their holes as NaN; anything else as it is."""
    if hasattr(values, "set_auto_mask"):  # a variable of netCDF4, whose mask NumPy would drop
        values = values[...]
    if isinstance(values, np.ma.MaskedArray):
        return np.ma.filled(values if values.dtype.kind in "fc" else values.astype(float), np.nan)
    if isinstance(values, list | tuple) and len(values) > 0 and not np.isscalar(values[0]):
        return [unmasked(item) for item in values]
    return values


def csr_parts(rows: Any) -> tuple[NDArray[np.int64], NDArray[np.int64], Floats]:
    """Offsets, indices and values. SciPy sums the entries that a cell has twice."""
    if not rows.has_canonical_format:
        rows = rows.copy()
        rows.sum_duplicates()
    return (
        np.ascontiguousarray(rows.indptr, np.int64),
        np.ascontiguousarray(rows.indices, np.int64),
        np.ascontiguousarray(numbers(rows.data), np.float64),
    )


def densified(rows: Any) -> Floats:
    """Sparse rows with NaN for each absent entry. A stored 0 is a value."""
    offsets, indices, values = csr_parts(rows.tocsr())
    dense = np.full((len(offsets) - 1, rows.shape[-1]), np.nan)
    dense[np.repeat(np.arange(len(dense)), np.diff(offsets)), indices] = values
    return dense


def _without_labels(values: Any) -> Any:
    from ._frames import Frame, is_frame  # narwhals is imported only for those who have frames

    if not is_frame(values):
        return values
    frame = Frame(values, (), ())
    if frame.labels:
        raise ValueError(
            f"column {frame.labels[0]!r} does not hold numbers; only estimators carry labels"
        )
    return frame.numbers()


def numbers(values: ArrayLike, axes: int | None = None) -> NDArray[Any]:
    """An array of float32 or float64, which is a copy only if it has to be."""
    if hasattr(values, "columns"):
        values = _without_labels(values)
    if hasattr(values, "iloc"):
        values = values.to_numpy(dtype=float, na_value=np.nan)  # type: ignore[union-attr]
    elif hasattr(values, "tocsr"):
        values = densified(values)
    array = np.asarray(unmasked(values))
    if array.dtype.kind not in "fiubO":
        raise TypeError(f"expected real numbers, not {array.dtype}")
    if axes is not None and array.ndim != axes:
        raise ValueError(f"expected an array with {axes} axes, not one of shape {array.shape}")
    if array.dtype not in (np.float32, np.float64) or not array.flags.aligned:
        array = array.astype(np.float64)
    return array


def doubles(values: ArrayLike) -> Floats:
    return np.asarray(numbers(values, 2), dtype=np.float64)

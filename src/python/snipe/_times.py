"""The time of each row."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._convert import Floats
from ._given import Given


def _index_of(X: Any) -> Any:
    if not hasattr(X, "iloc"):
        return X.indexes.get("time") if hasattr(X, "dims") else None
    # Stacked series have their time in the last level.
    return X.index.get_level_values(-1) if X.index.nlevels > 1 else X.index


def _dates_in_index(index: Any) -> NDArray[np.datetime64] | None:
    """From dates, periods, or ISO 8601 text. Those with a zone are given in UTC."""
    import pandas as pd

    if hasattr(index, "to_timestamp"):
        index = index.to_timestamp()
    if index.dtype.kind == "O" or index.dtype == "string":
        index = pd.to_datetime(index.astype(str), format="ISO8601", errors="coerce", utc=True)
        if index.notna().mean() <= 0.5:
            return None
    if index.dtype.kind != "M":
        return None
    dates: NDArray[np.datetime64] = (index.tz_convert(None) if index.tz else index).to_numpy()
    return dates


def dates_of(given: Given) -> tuple[str, NDArray[np.datetime64]] | None:
    """Those of a frame's index, or else of its first column of dates; and their name."""
    index = _index_of(given.original)
    if index is not None and (dates := _dates_in_index(index)) is not None:
        return str(index.name or "time"), dates
    return given.frame.dates() if given.frame else None


def times_of(given: Given) -> Floats:
    """Empty if there are none. An index of plain numbers counts if they run mostly one way."""
    if found := dates_of(given):
        dates = found[1]
        return np.asarray((dates - dates[np.argmin(np.isnat(dates))]) / np.timedelta64(1, "s"))
    index = _index_of(given.original)
    if index is None or index.dtype.kind not in "iufm" or type(index).__name__ == "RangeIndex":
        return np.empty(0)
    if index.dtype.kind == "m":
        index = index.total_seconds()
    times: Floats = index.to_numpy(float, na_value=np.nan)
    rises, falls = np.sum(np.diff(times) > 0), np.sum(np.diff(times) < 0)
    return times if 10 * min(rises, falls) <= rises + falls else np.empty(0)

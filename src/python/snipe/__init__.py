"""Streaming PCA from incomplete data. Samples are rows, and NaN marks a missing entry."""

import importlib
from typing import TYPE_CHECKING, Any

from . import _core
from ._advice import TableWarning
from ._batch import Batch, Counts, Estimate, Projection
from ._experiments import backends, generate, sweep, validate
from ._metrics import coherence, grassmann_distance, principal_angles

if TYPE_CHECKING:
    from ._estimators import LowRankImputer, StreamingPCA
    from ._time_series import TimeSeriesImputer

__version__ = _core.version()
__all__ = [
    "Batch",
    "Counts",
    "Estimate",
    "LowRankImputer",
    "Projection",
    "StreamingPCA",
    "TableWarning",
    "TimeSeriesImputer",
    "backends",
    "coherence",
    "generate",
    "grassmann_distance",
    "principal_angles",
    "sweep",
    "validate",
]


def __getattr__(name: str) -> Any:
    """Import scikit-learn and matplotlib only for those who use them."""
    if name in ("LowRankImputer", "StreamingPCA"):
        return getattr(importlib.import_module("._estimators", __name__), name)
    if name == "TimeSeriesImputer":
        return importlib.import_module("._time_series", __name__).TimeSeriesImputer
    if name == "plot":
        return importlib.import_module(".plot", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

"""Names for the package's type annotations."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Limits = str | tuple[float | None, float | None] | None
Bounds = Limits | Mapping[str | int, Limits]

"""Measures of subspaces. Each is given by a basis of shape (features, rank)."""

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._convert import Floats, doubles


def grassmann_distance(a: ArrayLike, b: ArrayLike) -> float:
    """The root mean square of the principal angles' sines: from 0, for the same span, to 1.

    There are as many angles as the lower rank, so it is also 0 if one span holds the other.
    """
    return _core.grassmann_distance(doubles(a), doubles(b))


def principal_angles(a: ArrayLike, b: ArrayLike) -> Floats:
    """In radians, ascending."""
    return np.array(_core.principal_angles(doubles(a), doubles(b)))


def coherence(basis: ArrayLike) -> float:
    """From 1, for a subspace that is spread over all features, to features / rank."""
    return _core.coherence(doubles(basis))

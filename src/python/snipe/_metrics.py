"""Measures of subspaces. Each is given by a basis of shape (features, rank)."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._convert import doubles
from ._types import Floats


def grassmann_distance(a: ArrayLike, b: ArrayLike) -> float:
    """The root mean square of the principal angles' sines: from 0, for the same span, to 1.

    There are as many angles as the lower rank, so it is also 0 if one span holds the other.

    Each is a basis of shape (features, rank). Raises ValueError if the columns of a basis are
    dependent or not finite, or if the two differ in their features.
    """
    return _core.grassmann_distance(doubles(a), doubles(b))


def principal_angles(a: ArrayLike, b: ArrayLike) -> Floats:
    """The angles between the spans of two bases of shape (features, rank).

    There are as many as the lower rank, in radians, ascending. Raises ValueError if the columns of
    a basis are dependent or not finite, or if the two differ in their features.
    """
    return np.array(_core.principal_angles(doubles(a), doubles(b)))


def coherence(basis: ArrayLike) -> float:
    """How much a few features hold of the span of a basis of shape (features, rank).

    It is from 1, for a subspace that is spread over all features, to features / rank. Raises
    ValueError if the columns are dependent or not finite.
    """
    return _core.coherence(doubles(basis))

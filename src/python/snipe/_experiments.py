"""Made-up data, Monte-Carlo sweeps, and validation."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._convert import doubles, settings_of, text_of
from ._streams import Source, opener
from ._types import Floats


def _axes(settings: Mapping[str, object]) -> list[list[str]]:
    def listed(value: object) -> Iterable[object]:
        return value if isinstance(value, Iterable) and not isinstance(value, str) else [value]

    return [
        [name, *map(text_of, listed(value))]
        for name, value in settings.items()
        if value is not None
    ]


def _show_progress(done: int, total: int) -> None:
    print(
        f"\r{done} of {total} trials",
        end="\n" if done == total else "",
        file=sys.stderr,
        flush=True,
    )


def sweep(
    *,
    trials: int = 100,
    reach: ArrayLike = (),
    curve_points: int = 0,
    each_trial: bool = False,
    checkpoint: str | os.PathLike[str] = "",
    progress: bool | Callable[[int, int], object] = False,
    source: Source | None = None,
    **settings: object,
) -> list[dict[str, Any]]:
    """Run trials on every combination of the settings, each of which may be a list.

    `features`, `rank` and `samples` are required. The result is that of ``snipe sweep --json``.
    `reach` counts the samples until the error is below each tolerance. `progress` is True for a
    counter, or a function of the trials done and their total. Ctrl-C stops the sweep.

    `source` replaces the made-up data. `source(trial)` returns (samples, truth), as `generate`
    does: an array or any iterable of rows, and a basis of shape (features, its rank). It is called
    on another thread, once for each trial of each point. A sweep that resumes from a checkpoint
    also calls it for each point's first and last finished trial, and refuses if they have changed.

    Raises ValueError for a wrong setting, and RuntimeError if the checkpoint cannot be used.
    """
    unused = [name for name in _core.data_settings() if settings.get(name) is not None]
    if source and unused:
        raise ValueError(f"{unused[0]} describes made-up data, which the source replaces")
    if not callable(progress):
        progress = _show_progress if progress else lambda _done, _total: None
    tolerances = np.atleast_1d(np.asarray(reach, dtype=float)).tolist()
    return _core.sweep(
        _axes(settings),
        trials,
        tolerances,
        curve_points,
        each_trial,
        os.fspath(checkpoint),
        progress,
        opener(source) if source else None,
    )


def generate(
    features: int, rank: int, samples: int, trial: int = 0, **settings: float | str
) -> tuple[Floats, Floats]:
    """One trial of a sweep, and its true basis: (samples, features), (features, true rank).

    The settings are those of `sweep`, such as `observed`, `noise`, `decay` and `seed`. Raises
    ValueError for a wrong one.
    """
    named = settings_of({"features": features, "rank": rank, "samples": samples, **settings})
    return _core.generate([list(pair) for pair in named.items()], trial)


def validate(samples: ArrayLike, rank: int | None = None, **options: object) -> dict[str, Any]:
    """Hide observed cells in the shapes of the table's holes, fill them, and measure the error.

    Without a rank, the best is searched for. The keys are `rank`, `error`, `column_mean_error`,
    `cells` and `candidates`. The fills are those of `LowRankImputer` with the same options.

    `samples` is (samples, features). Raises ValueError for a wrong option or an infinite value.
    """
    table = doubles(samples)
    settings = {"features": table.shape[1], "rank": rank, "center": True, **options}
    return _core.validate(table, settings_of(settings))


def backends() -> list[dict[str, Any]]:
    """Each back end's `name`, whether it is `usable`, and in `detail` on what or why not."""
    return _core.backends()

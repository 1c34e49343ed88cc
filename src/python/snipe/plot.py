"""Pictures, with matplotlib. Each draws on the given axes or new ones, and returns them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

try:
    import matplotlib.pyplot as plt
    from matplotlib.axes import Axes
    from matplotlib.colors import LogNorm
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
except ImportError as error:
    raise ImportError("snipe.plot needs matplotlib: pip install 'snipe-pca[plot]'") from error

from ._outcomes import Outcomes, Record, curve_points, read_outcomes, varied_settings
from ._times import times_of

if TYPE_CHECKING:
    from ._estimators import LowRankImputer, StreamingPCA
    from ._time_series import TimeSeriesImputer

__all__ = ["curves", "filled", "heatmap", "loadings", "scores", "scree"]

_MOST_NAMES = 40


def _axes(ax: Axes | None, x: str, y: str) -> Axes:
    ax = ax or plt.subplots(layout="constrained")[1]
    ax.set(xlabel=_plain(x), ylabel=_plain(y))
    return ax


def _plain(text: object) -> str:
    """Text between dollar signs would be typeset as a formula."""
    return str(text).replace("$", r"\$")


def _labels(values: list[Any]) -> dict[Any, str]:
    """Numbers get three digits, or as many more as tell them apart."""
    for digits in range(3, 18):
        labels = {
            value: f"{float(f'{value:.{digits}g}'):.{max(digits, 6)}g}"
            if isinstance(value, float)
            else _plain(value)
            for value in values
        }
        if len(set(labels.values())) == len(labels):
            break
    return labels


def _in_order(records: list[Record], key: str) -> list[Record]:
    """Numbers rise, and names stay as they are."""
    values = _column(records, key)
    is_numeric = values.dtype.kind in "fiu"
    return [records[k] for k in np.argsort(values, kind="stable")] if is_numeric else records


def _column(records: list[Record], key: str) -> Any:
    if key not in records[0]:
        raise ValueError(f"the sweep has no {key!r}; it has {', '.join(records[0])}")
    return np.array([np.nan if record[key] is None else record[key] for record in records])


def curves(
    outcomes: Outcomes, x: str | None = None, y: str | None = None, ax: Axes | None = None
) -> Axes:
    """A sweep's error, with one line for each combination of the other varied settings.

    `outcomes` is what `snipe.sweep` returned, or a file that ``snipe sweep`` wrote. By default `x`
    is the samples seen if there are curves, and otherwise the last varied setting; and `y` is the
    median error, in a band from the 10th to the 90th percentile.

    Raises ValueError for a key that the outcomes lack.
    """
    records = read_outcomes(outcomes)
    varied = varied_settings(records)
    points = curve_points(records) if x in (None, "seen") else []
    prefix = "" if points else "error_"
    x = "seen" if points else x or (varied or ["samples"])[-1]
    ax = _axes(ax, "samples seen" if points else x, y or "distance from the true subspace")
    lines: dict[str, list[Record]] = {}
    texts = {name: _labels([record[name] for record in records]) for name in varied if name != x}
    for record in points or records:
        parts = (("" if n == "method" else f"{n} ") + texts[n][record[n]] for n in texts)
        lines.setdefault(", ".join(parts), []).append(record)
    for label, unsorted in lines.items():
        line = _in_order(unsorted, x)
        along = _column(line, x)
        drawn = ax.plot(
            along, _column(line, y or prefix + "median"), "-" if points else "o-", label=label
        )
        if y is None:
            low, high = _column(line, prefix + "q10"), _column(line, prefix + "q90")
            ax.fill_between(along, low, high, color=drawn[0].get_color(), alpha=0.2, linewidth=0)
    ax.set_yscale("log" if y is None or "error" in y or points else "linear")
    if len(lines) > 1:
        ax.legend()
    return ax


def heatmap(
    outcomes: Outcomes,
    x: str | None = None,
    y: str | None = None,
    value: str = "error_median",
    ax: Axes | None = None,
) -> Axes:
    """One value of a sweep over its two varied settings.

    Raises ValueError unless just two settings vary.
    """
    records = read_outcomes(outcomes)
    others = [name for name in varied_settings(records) if name not in (x, y)]
    x = x or (others.pop() if others else None)
    y = y or (others.pop() if others else None)
    if x is None or y is None or others:
        raise ValueError("a heat map needs a sweep in which exactly two settings vary")
    x_labels, y_labels = (_labels([r[name] for r in _in_order(records, name)]) for name in (x, y))
    across, up = list(x_labels), list(y_labels)
    grid = np.full((len(up), len(across)), np.nan)
    for record, number in zip(records, _column(records, value), strict=True):
        grid[up.index(record[y]), across.index(record[x])] = number
    ax = _axes(ax, x, y)
    image = ax.imshow(
        grid, origin="lower", aspect="auto", norm=LogNorm() if "error" in value else None
    )
    ax.set_xticks(range(len(across)), list(x_labels.values()))
    ax.set_yticks(range(len(up)), list(y_labels.values()))
    plt.colorbar(image, ax=ax, label=value.replace("_", " "))
    return ax


def scree(model: StreamingPCA | LowRankImputer, ax: Axes | None = None) -> Axes:
    """The share of the variance that each component explains, and the running total."""
    shares = model.explained_variance_ratio_
    numbers = np.arange(1, len(shares) + 1)
    ax = _axes(ax, "component", "share of the variance")
    ax.bar(numbers, shares, label="each")
    ax.plot(numbers, np.cumsum(shares), "o-", color="C1", label="so far")
    ax.set_xticks(numbers)
    ax.legend()
    return ax


def loadings(model: StreamingPCA | LowRankImputer, ax: Axes | None = None) -> Axes:
    """Each component across the features."""
    ax = _axes(ax, "feature", "loading")
    for k, component in enumerate(model.components_, 1):
        ax.plot(component, label=f"component {k}")
    names = getattr(model, "feature_names_in_", [])
    shown = range(0, len(names), len(names) // _MOST_NAMES + 1)
    if len(names) > 0:
        ax.set_xticks(shown, [_plain(names[i]) for i in shown], rotation=90, fontsize="small")
    ax.legend()
    return ax


def scores(
    model: StreamingPCA,
    X: ArrayLike,
    components: tuple[int, int] = (1, 2),
    ax: Axes | None = None,
) -> Axes:
    """The samples in the plane of two components, counted from 1, coloured by anomaly score.

    X is (samples, features). Raises ValueError for a component that the model lacks.
    """
    if not all(1 <= k <= model.n_components_ for k in components):
        raise ValueError(f"components must be from 1 to {model.n_components_}, not {components}")
    points = np.asarray(model.transform(X))
    first, second = components
    ax = _axes(ax, f"component {first}", f"component {second}")
    dots = ax.scatter(points[:, first - 1], points[:, second - 1], c=model.anomalies(X), s=10)
    plt.colorbar(dots, ax=ax, label="anomaly score")
    return ax


def filled(
    model: LowRankImputer | TimeSeriesImputer,
    X: ArrayLike,
    feature: int | str,
    ax: Axes | None = None,
) -> Axes:
    """One feature through the samples: what was observed, and the fills with their 95% interval.

    That is a band for a time series, and a bar on each fill for independent rows.

    X is (samples, features). Raises ValueError for a name that the model lacks, and IndexError for
    such a number.
    """
    names = list(getattr(model, "feature_names_in_", []))
    if isinstance(feature, str) and feature not in names:
        raise ValueError(f"the model has no column {feature!r}")
    i = names.index(feature) if isinstance(feature, str) else feature
    given = model._checked(X)
    filled_table, deviations = model._fills_and_deviations(given)
    x: Any
    label, x = "sample", np.arange(len(filled_table))
    if (times := times_of(given, insists=True)) and times.are_dates:
        label, x = times.name, np.round(times.tags[:, 0] * 1e6).astype("datetime64[us]")
    order = np.argsort(x, kind="stable")
    x, series = x[order], given.dense_copy()[order, i]
    fills, reach = filled_table[order, i], 1.96 * deviations[order, i]
    holes = np.isnan(series)
    ax = _axes(ax, label, names[i] if names else f"feature {i}")
    if x.dtype.kind == "M":
        dates = ConciseDateFormatter(AutoDateLocator())  # type: ignore[no-untyped-call]
        ax.xaxis.set_major_formatter(dates)
    ax.plot(x, series, ".-", markersize=4, linewidth=0.8, label="observed")
    if hasattr(model, "time_model_"):
        joined = np.convolve(holes, [1, 1, 1])[1:-1] > 0  # each gap with the values at its ends
        (line,) = ax.plot(x, np.where(joined, fills, np.nan), zorder=1.5, label="filled")
        band = {"color": line.get_color(), "alpha": 0.25, "linewidth": 0, "label": "95% interval"}
        ax.fill_between(x, fills - reach, fills + reach, where=joined.tolist(), **band)  # type: ignore[arg-type]
    else:
        ax.errorbar(x[holes], fills[holes], reach[holes], fmt=".", linewidth=0.6, label="filled")
    ax.legend()
    return ax

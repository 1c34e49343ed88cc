"""Pictures, with matplotlib. Each draws on the given axes or new ones, and returns them."""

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

from ._convert import doubles
from ._outcomes import Outcomes, Record, curve_points, read_outcomes, varied_settings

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
    """
    records = read_outcomes(outcomes)
    varied = varied_settings(records)
    points = curve_points(records) if x in (None, "seen") else []
    prefix = "" if points else "error_"
    x = "seen" if points else x or (varied or ["samples"])[-1]
    ax = _axes(ax, "samples seen" if points else x, y or "distance from the true subspace")
    lines: dict[str, list[Record]] = {}
    for record in points or records:
        names = [name for name in varied if name != x]
        label = ", ".join(str(record[n]) if n == "method" else f"{n} {record[n]}" for n in names)
        lines.setdefault(label, []).append(record)
    for label, line in lines.items():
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
    """One value of a sweep over its two varied settings."""
    records = read_outcomes(outcomes)
    others = [name for name in varied_settings(records) if name not in (x, y)]
    x = x or (others.pop() if others else None)
    y = y or (others.pop() if others else None)
    if x is None or y is None or others:
        raise ValueError("a heat map needs a sweep in which exactly two settings vary")
    across, up = (list(dict.fromkeys(_column(records, name).tolist())) for name in (x, y))
    grid = np.full((len(up), len(across)), np.nan)
    for record, number in zip(records, _column(records, value), strict=True):
        grid[up.index(record[y]), across.index(record[x])] = number
    ax = _axes(ax, x, y)
    image = ax.imshow(
        grid, origin="lower", aspect="auto", norm=LogNorm() if "error" in value else None
    )
    ax.set_xticks(range(len(across)), map(str, across))
    ax.set_yticks(range(len(up)), map(str, up))
    plt.colorbar(image, ax=ax, label=value.replace("_", " "))
    return ax


def scree(model: "StreamingPCA | LowRankImputer", ax: Axes | None = None) -> Axes:
    """The share of the variance that each component explains, and the running total."""
    shares = model.explained_variance_ratio_
    numbers = np.arange(1, len(shares) + 1)
    ax = _axes(ax, "component", "share of the variance")
    ax.bar(numbers, shares, label="each")
    ax.plot(numbers, np.cumsum(shares), "o-", color="C1", label="so far")
    ax.set_xticks(numbers)
    ax.legend()
    return ax


def loadings(model: "StreamingPCA | LowRankImputer", ax: Axes | None = None) -> Axes:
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
    model: "StreamingPCA",
    X: ArrayLike,
    components: tuple[int, int] = (1, 2),
    ax: Axes | None = None,
) -> Axes:
    """The samples in the plane of two components, counted from 1, coloured by anomaly score."""
    if not all(1 <= k <= model.n_components_ for k in components):
        raise ValueError(f"components must be from 1 to {model.n_components_}, not {components}")
    points = np.asarray(model.transform(X))
    first, second = components
    ax = _axes(ax, f"component {first}", f"component {second}")
    dots = ax.scatter(points[:, first - 1], points[:, second - 1], c=model.anomalies(X), s=10)
    plt.colorbar(dots, ax=ax, label="anomaly score")
    return ax


def _positions(X: Any) -> tuple[Any, str]:
    """Where the rows lie on the axis, and its label: a frame's dates, or else the rows' numbers."""
    index = X.index if hasattr(X, "iloc") else None
    if index is not None and hasattr(index, "to_timestamp"):
        index = index.to_timestamp()
    if index is not None and index.dtype.kind == "M":
        return index.tz_localize(None).to_numpy(), str(index.name or "time")
    return np.arange(len(X)), "sample"


def filled(
    model: "LowRankImputer | TimeSeriesImputer",
    X: ArrayLike,
    feature: int | str,
    ax: Axes | None = None,
) -> Axes:
    """One feature through the samples: what was observed, and the fills with their 95% interval.

    That is a band for a time series, and a bar on each fill for independent rows.
    """
    names = list(getattr(model, "feature_names_in_", []))
    i = names.index(feature) if isinstance(feature, str) else feature
    series = doubles(X)[:, i]
    holes = np.isnan(series)
    fills = np.asarray(model.transform(X))[:, i]
    reach = 1.96 * np.asarray(model.deviations(X))[:, i]
    x, label = _positions(X)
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

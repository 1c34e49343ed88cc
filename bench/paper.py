"""Every experiment of the paper, at its counts of trials, and some that it left open.

Usage: paper.py FOLDER. Writes the figures and tables.md there.
"""

import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import snipe
import snipe.plot

SIZE: dict[str, Any] = {"features": 100, "rank": 5}
RATES = [0.15, 0.3, 0.45, 0.6, 0.75]
TABLE_ONE = {  # mean samples to 1e-3 and to 1e-7, at each rate
    "grouse": [878.0, 1852.4, 294.9, 646.1, 181.6, 391.2, 130.2, 277.2, 105.1, 213.5],
    "petrels": [1689.0, 2853.7, 421.8, 1100.5, 262.1, 802.0, 181.8, 671.4, 133.3, 599.1],
    "snipe": [1815.7, 3946.9, 537.4, 1236.4, 282.4, 649.6, 171.4, 391.4, 105.5, 241.6],
    "snipe-overlap": [1588.3, 3319.5, 318.7, 704.6, 131.8, 296.4, 71.3, 155.6, 44.2, 91.8],
}


def table(heading: list[str], rows: list[list[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in [heading, ["---"] * len(heading), *rows])


def draw_parameters(folder: Path) -> None:
    def trials(**changes: Any) -> list[dict[str, Any]]:
        common: dict[str, Any] = SIZE | {"observed": 0.15, "samples": 2500, "trials": 50}
        return snipe.sweep(**common | changes)

    panels = {
        "observed": trials(observed=[0.05, 0.1, 0.125, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5]),
        "rank": [trials(rank=r, samples=500 * r)[0] for r in (1, 2, 3, 4, 5, 6, 8, 10)],
        "features": [
            trials(features=n, observed=15 / n)[0] for n in (50, 100, 200, 400, 700, 1000)
        ],
        "block": trials(block=[5, 8, 10, 12, 15, 20, 30, 40]),
    }
    figure, axes = plt.subplots(2, 2, figsize=(9, 6.5), layout="constrained")
    for ax, (name, outcomes) in zip(axes.flat, panels.items(), strict=True):
        snipe.plot.curves(outcomes, x=name, y="error_mean", ax=ax).set(ylabel="mean final distance")
    figure.savefig(folder / "parameters.png", dpi=90)


def draw_comparison(outcomes: list[dict[str, Any]], folder: Path) -> None:
    figure, axes = plt.subplots(1, 3, figsize=(12, 4), sharey=True, layout="constrained")
    for ax, p in zip(axes, RATES[1:4], strict=True):
        snipe.plot.curves([o for o in outcomes if o["observed"] == p], y="mean", ax=ax)
        ax.set(title=f"{p:.0%} of the entries observed", ylabel="", xlim=(0, 5000))
        if p != RATES[3]:
            ax.legend().remove()
    axes[0].set(ylabel="mean distance from the true subspace")
    figure.savefig(folder / "comparison.png", dpi=90)


def comparison(folder: Path) -> str:
    common: dict[str, Any] = SIZE | {"samples": 5000, "trials": 100, "curve_points": 200}
    methods = [*TABLE_ONE, "refit"]
    outcomes = snipe.sweep(method=methods, observed=RATES, reach=[1e-3, 1e-7], **common)
    draw_comparison(outcomes + snipe.sweep(method="power", observed=RATES[1:4], **common), folder)

    def cell(reach: dict[str, Any]) -> str:
        return f"{reach['mean']:.1f}" + (
            f" ({reach['trials']} trials)" if reach["trials"] < 100 else ""
        )

    def pairs(cells: list[str]) -> list[str]:
        return [f"{a} / {b}" for a, b in zip(cells[::2], cells[1::2], strict=True)]

    rows = []
    for method in methods:
        found = [reach for o in outcomes if o["method"] == method for reach in o["reach"]]
        rows.append([f"`{method}`", *pairs([cell(reach) for reach in found])])
        if method in TABLE_ONE:
            rows.append(["published", *pairs([str(x) for x in TABLE_ONE[method]])])
    return table(["method", *(f"p = {p}" for p in RATES)], rows)


def coherence() -> str:
    cases = [
        (300, 10, "snipe", "uniform"),
        (100, 5, "snipe", "uniform"),
        (100, 5, "snipe", "leverage"),
    ]
    cases += [(100, 5, "refit", "uniform"), (100, 5, "refit", "leverage")]
    rows = [["published", "300, 10", "uniform", "3.33", "2.8e-05", "19.18", "0.43"]]
    for n, r, method, sampling in cases:
        both = snipe.sweep(
            method=method,
            features=n,
            rank=r,
            observed=3 * r / n,
            samples=500 * r,
            trials=50,
            sampling=sampling,
            subspace=["generic", "coherent"],
        )
        cells = [
            text for o in both for text in (f"{o['coherence_mean']:.2f}", f"{o['error_mean']:.2g}")
        ]
        rows.append([f"`{method}`", f"{n}, {r}", sampling, *cells])
    return table(
        [
            "method",
            "n, r",
            "sampling",
            "generic: coherence",
            "error",
            "coherent: coherence",
            "error",
        ],
        rows,
    )


def medians(
    heading: str, variants: dict[str, dict[str, Any]], rates: list[float], **common: Any
) -> str:
    rows = [
        [
            name,
            *(
                f"{o['error_median']:.2g}"
                for o in snipe.sweep(observed=rates, trials=50, **SIZE | common | variant)
            ),
        ]
        for name, variant in variants.items()
    ]
    return table([heading, *(f"p = {p}" for p in rates)], rows)


def tables(folder: Path) -> Iterator[str]:
    yield comparison(folder)
    yield coherence()
    starts: dict[str, dict[str, Any]] = {
        "the first block of 10": {"samples": 10},
        "`--first-block 200`": {"first_block": 200, "samples": 200},
        "`--warmup 2000`": {"warmup": 2000, "samples": 2000},
    }
    yield medians("distance after the start", starts, [0.15, 0.3, 0.6])
    methods = {
        f"`{name}`": {"method": name}
        for name in ("snipe", "grouse", "petrels", "snipe-memory", "refit")
    }
    yield medians("noise of sd 0.01", methods, [0.15, 0.3, 0.6], samples=5000, noise=0.01)
    yield medians("no noise", methods, [0.1, 0.15, 0.3], samples=5000)


def main(folder: Path) -> None:
    start = time.perf_counter()
    folder.mkdir(parents=True, exist_ok=True)
    draw_parameters(folder)
    text = "\n".join(tables(folder))
    (folder / "tables.md").write_text(text)
    print(f"{text}\nWrote {folder} in {time.perf_counter() - start:.0f} s.")


if __name__ == "__main__":
    main(Path(sys.argv[1]))

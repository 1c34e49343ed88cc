"""The public tables, and the comparison of fills on a fifth of their cells."""

import os
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.io
from numpy.typing import NDArray
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer

from measure import print_heading, print_row

Table = NDArray[np.float64]
Filler = Callable[[Table], Table]
GAPS = (1, 24)


def without(table: Table, mark: float) -> Table:
    return np.where(table == mark, np.nan, table)


def load(folder: Path) -> dict[str, Table]:
    air = pd.read_csv(folder / "AirQualityUCI.csv", sep=";", decimal=",").iloc[:9357, 2:15]
    air_quality = without(air.to_numpy(float), -200)
    parking = scipy.io.loadmat(folder / "birmingham.mat")["tensor"].astype(float)
    return {
        "pm25": pd.read_csv(folder / "pm25_ground.txt", index_col=0).to_numpy(float),
        "chlorine": np.loadtxt(folder / "chlorine.txt"),
        "motes": without(np.loadtxt(folder / "q8calibLight.dat"), 0),
        "birmingham": without(parking.reshape(len(parking), -1).T, 0),
        "ngsim": np.load(folder / "ngsim.npy").T,
        "air quality, scaled": air_quality / np.nanstd(air_quality, axis=0),
    }


def column_mean(table: Table) -> Table:
    return np.where(np.isnan(table), np.nanmean(table, axis=0), table)


def iterative_imputer(table: Table) -> Table:
    return np.asarray(IterativeImputer(random_state=0).fit_transform(table))


def hide(table: Table, gap: int, shuffles: bool = False) -> tuple[Table, Table, NDArray[np.bool_]]:
    """The table without a fifth of its values, in gaps of so many rows; with them; and where."""
    random = np.random.default_rng(0)
    gaps = random.random((len(table) // gap + 1, table.shape[1])) < 0.2
    hidden = np.repeat(gaps, gap, axis=0)[: len(table)] & ~np.isnan(table)
    order = random.permutation(len(table)) if shuffles else np.arange(len(table))
    return np.where(hidden, np.nan, table)[order], table[order], hidden[order]


def processor_seconds() -> float:
    """Those of finished child processes too."""
    return sum(os.times()[:4])


def compare(fillers: dict[str, Filler], tables: dict[str, Table], shuffles: bool) -> None:
    """Prints each RMSE over that of the column mean, and the processor's seconds."""
    print_heading("data", *fillers)
    seconds = dict.fromkeys(fillers, 0.0)
    for name, table in tables.items():
        errors: dict[str, list[str]] = {method: [] for method in fillers}
        for gap in GAPS:
            given, truth, hidden = hide(table, gap, shuffles)
            mean_error = np.linalg.norm((column_mean(given) - truth)[hidden])
            for method, filler in fillers.items():
                start = processor_seconds()
                filled = filler(given)
                seconds[method] += processor_seconds() - start
                errors[method].append(
                    f"{np.linalg.norm((filled - truth)[hidden]) / mean_error:.3f}"
                )
        print_row(name, *map(" / ".join, errors.values()))
    print_row("seconds for all", *(f"{s:.1f}" for s in seconds.values()))

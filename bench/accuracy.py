"""How well each method fills hidden cells of public data sets.

Hides a fifth of the observed cells, shuffles the rows, fills, and divides the RMSE on those cells
by that of the column mean. docs/tables.md names the files that the folder must hold.
"""

import argparse
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
import scipy.io
import snipe
from numpy.typing import NDArray
from sklearn.decomposition import IncrementalPCA
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer
from statsmodels.multivariate.pca import PCA

from measure import print_heading, print_row, run

Table = NDArray[np.float64]
Filler = Callable[[Table], Table]
RANK = 5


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


def incremental_pca(table: Table) -> Table:
    model = IncrementalPCA(RANK)
    return np.asarray(model.inverse_transform(model.fit_transform(column_mean(table))))


def batch_ppca(table: Table, passes: int = 150) -> Table:
    """EM for probabilistic PCA with a mean, from the SVD of the mean-filled table."""
    seen = (~np.isnan(table)).astype(float)
    values = np.nan_to_num(table)
    mean = np.nanmean(table, axis=0)
    _, sigma, rows = np.linalg.svd(column_mean(table) - mean, full_matrices=False)
    loadings = rows[:RANK].T * sigma[:RANK] / np.sqrt(len(table))
    noise = np.sum(sigma[RANK:] ** 2) / seen.sum()
    for _ in range(passes):
        grams = np.tensordot(seen, np.einsum("ia,ib->iab", loadings, loadings), 1)
        inverses = np.linalg.inv(grams + noise * np.eye(RANK))
        scores = np.einsum("jab,jb->ja", inverses, seen * (values - mean) @ loadings)
        fit = mean + scores @ loadings.T
        z = np.column_stack([scores, np.ones(len(table))])
        moments = np.einsum("ja,jb->jab", z, z)
        moments[:, :RANK, :RANK] += noise * inverses
        solved = np.linalg.solve(np.tensordot(seen.T, moments, 1), (values.T @ z)[..., None])[
            ..., 0
        ]
        loadings, mean = solved[:, :RANK], solved[:, RANK]
        noise = (np.sum(seen * (values - fit) ** 2) + noise * np.sum(inverses * grams)) / seen.sum()
    return np.asarray(fit)


def fill_em(table: Table) -> Table:
    """It refuses rows with fewer values than the rank, so those get the column mean."""
    filled = column_mean(table)
    rows = np.isfinite(table).sum(axis=1) >= RANK
    filled[rows] = PCA(table[rows], RANK, standardize=False, missing="fill-em").projection
    return filled


def ours(rank: int | Literal["auto"], method: str) -> Filler:
    return lambda table: np.asarray(snipe.LowRankImputer(rank, method=method).fit_transform(table))


FILLERS: dict[str, Filler] = {
    "no option": ours("auto", "auto"),
    "IterativeImputer": lambda table: np.asarray(
        IterativeImputer(random_state=0).fit_transform(table)
    ),
    "`refit`": ours(RANK, "refit"),
    "`snipe-memory`": ours(RANK, "snipe-memory"),
    "batch PPCA": batch_ppca,
    "IncrementalPCA": incremental_pca,
    "`fill-em`": fill_em,
}


def measure(filler: Filler, table: Table, gap: int, seed: int = 0) -> tuple[float, float]:
    """The relative error with cells hidden in gaps of so many rows, and the processor's seconds."""
    random = np.random.default_rng(seed)
    gaps = random.random((len(table) // gap + 1, table.shape[1])) < 0.2
    hidden = np.repeat(gaps, gap, axis=0)[: len(table)] & ~np.isnan(table)
    order = random.permutation(len(table))
    table, hidden = table[order], hidden[order]
    given = np.where(hidden, np.nan, table)
    start = time.process_time()
    filled = filler(given)
    seconds = time.process_time() - start
    ours_error, mean_error = (
        np.linalg.norm((f - table)[hidden]) for f in (filled, column_mean(given))
    )
    return float(ours_error / mean_error), seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    tables = load(folder)
    warnings.simplefilter("ignore")
    measure(ours(RANK, "refit"), tables["chlorine"], 1)  # so that no import is timed
    print_heading("data", *FILLERS)
    seconds = dict.fromkeys(FILLERS, 0.0)
    for name, table in tables.items():
        cells = []
        for method, filler in FILLERS.items():
            results = [measure(filler, table, gap) for gap in (1, 24)]
            cells.append(" / ".join(f"{error:.3f}" for error, _ in results))
            seconds[method] += sum(taken for _, taken in results)
        print_row(name, *cells)
    print_row("seconds for all", *(f"{s:.1f}" for s in seconds.values()))

    print_heading("`snipe impute` on the motes", "seconds")
    program = Path(snipe.__file__).parents[2] / "bin/snipe"
    command = [program, "impute", folder / "q8calibLight.dat", "--missing=0", "-o/dev/null"]
    for threads in ("1", "2"):
        taken = min(run(command, pinned=False, OMP_NUM_THREADS=threads) for _ in range(3))
        print_row(f"--threads {threads}", f"{taken.seconds:.1f}")


if __name__ == "__main__":
    main()

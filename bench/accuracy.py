"""How well each method fills hidden cells of public data sets: as time series, and shuffled.

docs/tables.md names the files that the folder must hold.
"""

import argparse
import warnings
from pathlib import Path
from typing import Literal

import numpy as np
import snipe
from sklearn.decomposition import IncrementalPCA
from statsmodels.multivariate.pca import PCA

import time_series
from hidden_cells import Filler, Table, column_mean, compare, iterative_imputer, load
from measure import print_heading, print_row, run

RANK = 5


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
    "IterativeImputer": iterative_imputer,
    "`refit`": ours(RANK, "refit"),
    "`snipe-memory`": ours(RANK, "snipe-memory"),
    "batch PPCA": batch_ppca,
    "IncrementalPCA": incremental_pca,
    "`fill-em`": fill_em,
}


def shuffled_rows(folder: Path) -> None:
    compare(FILLERS, load(folder), shuffles=True)
    print_heading("`snipe impute --no-time` on the motes", "seconds")
    command = [time_series.PROGRAM, "impute", folder / "q8calibLight.dat", "--missing=0"]
    for threads in ("1", "2"):
        words = [*command, "--no-time", "-o/dev/null"]
        taken = min(run(words, pinned=False, OMP_NUM_THREADS=threads) for _ in range(3))
        print_row(f"--threads {threads}", f"{taken.seconds:.1f}")


PARTS = {
    "aqi": time_series.aqi,
    "series": time_series.errors,
    "coverage": time_series.coverage,
    "growth": time_series.growth,
    "picture": time_series.picture,
    "shuffled": shuffled_rows,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", choices=PARTS)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    ours(1, "refit")(np.eye(3))  # so that no import is timed
    for name, part in PARTS.items():
        if arguments.only in (None, name):
            part(arguments.folder)


if __name__ == "__main__":
    main()

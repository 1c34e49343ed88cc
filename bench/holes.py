"""Learns the subspace of a large table with holes, on one core.

Prints what a sample costs each method, and the seconds that ours and cmfrec's ALS take to reach
one error. Usage: holes.py
"""

import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.sparse
import snipe
from numpy.typing import NDArray

from measure import print_heading, print_row

SAMPLES, FEATURES, RANK = 20_000, 1000, 10
ROUNDS = 5
MOST_PASSES = 30
Floats = NDArray[np.float64]
Fit = Callable[[int], Floats]  # from the number of passes to a basis


class Table(NamedTuple):
    name: str
    entries: scipy.sparse.csr_matrix
    truth: Floats
    best_error: float  # of regressing each feature on the true scores


def make_table(observed: float, noise: float) -> Table:
    """Entries have a variance of 1, and the weakest component is 0.3 times the strongest."""
    random = np.random.default_rng(1)
    truth = np.linalg.qr(random.normal(size=(FEATURES, RANK)))[0]
    sizes = np.geomspace(1, 0.3, RANK)
    scores = random.normal(size=(SAMPLES, RANK)) * sizes * np.sqrt(FEATURES / (sizes @ sizes))
    values = scores @ truth.T + noise * random.normal(size=(SAMPLES, FEATURES))
    seen = random.random(values.shape) < observed
    best = [np.linalg.lstsq(scores[rows], values[rows, i])[0] for i, rows in enumerate(seen.T)]
    return Table(
        f"{observed:.0%}, {noise:g}",
        scipy.sparse.csr_matrix(values * seen),
        truth,
        snipe.grassmann_distance(truth, np.array(best)),
    )


def by_snipe(method: str, entries: scipy.sparse.csr_matrix, passes: int) -> Floats:
    batch = snipe.Batch(FEATURES, RANK, method=method, threads=1)
    for _ in range(passes):
        batch.update(entries)
    batch.flush()
    return np.asarray(batch.estimate().basis)


def by_als(entries: scipy.sparse.coo_matrix, penalty: float, use_cg: bool, passes: int) -> Floats:
    from cmfrec import CMF

    model = CMF(
        k=RANK,
        lambda_=penalty,
        niter=passes,
        use_cg=use_cg,
        use_float=False,
        center=False,
        user_bias=False,
        item_bias=False,
        finalize_chol=False,
        precompute_for_predictions=False,
        verbose=False,
        nthreads=1,
    )
    return np.asarray(model.fit(entries).B_)


def timed(fit: Fit, passes: int, table: Table) -> tuple[float, float]:
    """The seconds, and the error over the best one."""
    start = time.perf_counter()
    basis = fit(passes)
    seconds = time.perf_counter() - start
    return seconds, snipe.grassmann_distance(table.truth, basis) / table.best_error


def tuned(fits: list[Fit], table: Table) -> tuple[Fit, int] | None:
    """The fit that is first within 1.25 times the best error, and the passes that it takes."""
    found, least = None, np.inf
    for fit in fits:
        former = np.inf
        for passes in range(1, MOST_PASSES + 1):
            seconds, error = timed(fit, passes, table)
            if error <= 1.25 and seconds < least:
                found, least = (fit, passes), seconds
            if seconds >= least or (passes > 3 and error > 0.99 * former):
                break
            former = error
    return found


def in_turn(fits: dict[str, tuple[Fit, int]], table: Table) -> dict[str, list[float]]:
    """The median seconds and error of each."""
    rounds = [[timed(*fit, table) for fit in fits.values()] for _ in range(ROUNDS)]
    return dict(zip(fits, np.median(rounds, axis=0).tolist(), strict=True))


def compare_methods(tables: list[Table]) -> None:
    methods = ["snipe", "snipe-memory", "refit", "sketch", "grouse", "petrels"]
    print_heading("seen, noise: µs for a sample (error over the best)", *methods)
    for table in tables:
        fits = {name: (partial(by_snipe, name, table.entries), 1) for name in methods}
        found = in_turn(dict(fits), table).values()
        print_row(table.name, *(f"{t / SAMPLES * 1e6:.1f} ({error:.2f})" for t, error in found))


def compare_with_als(tables: list[Table]) -> None:
    ours = ["snipe-memory", "refit"]
    print_heading("seen, noise: seconds (passes)", *ours, "cmfrec's ALS")
    for table in tables:
        triples = table.entries.tocoo()
        sides: dict[str, list[Fit]] = {
            name: [partial(by_snipe, name, table.entries)] for name in ours
        }
        sides["ALS"] = [
            partial(by_als, triples, penalty, use_cg)
            for penalty in (0.2, 1.0, 0.04, 0.01, 5.0)
            for use_cg in (False, True)
        ]
        fits = {name: fit for name, each in sides.items() if (fit := tuned(each, table))}
        found = in_turn(fits, table)
        cells = {name: f"{found[name][0]:.2f} ({fit[1]})" for name, fit in fits.items()}
        print_row(table.name, *(cells.get(name, "not reached") for name in sides))


if __name__ == "__main__":
    made = [make_table(observed, noise) for observed in (0.05, 0.5) for noise in (0.01, 0.3)]
    compare_methods(made)
    compare_with_als(made)

"""Times the SVD of a stream of complete snapshots, with all sides held to AVX2 on one core.

Usage: snapshots.py. With the name of one side, it runs that alone.
"""

import resource
import sys
import time
from statistics import median

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from measure import print_heading, print_row, run

SNAPSHOTS, FEATURES, RANK, CALL = 500, 200_000, 20, 50
ROUNDS = 5
VALUES = 1 / np.arange(1.0, SNAPSHOTS + 1)
Floats = NDArray[np.float64]


def make_snapshots() -> Floats:
    """Each mode has its own features, so the singular values are exactly `VALUES`."""
    random = np.random.default_rng(0)
    times = np.linalg.qr(random.normal(size=(SNAPSHOTS, SNAPSHOTS)))[0] * VALUES
    modes = random.normal(size=(FEATURES // SNAPSHOTS, SNAPSHOTS))
    modes /= np.linalg.norm(modes, axis=0)
    return np.reshape(times[:, None, :] * modes, (SNAPSHOTS, FEATURES))


def by_snipe(snapshots: Floats) -> Floats:
    import snipe

    batch = snipe.Batch(FEATURES, RANK, method="sketch", threads=1)
    for first in range(0, SNAPSHOTS, CALL):
        batch.update(snapshots[first : first + CALL])
    batch.flush()
    return np.asarray(batch.estimate().basis)


def by_numpy(snapshots: Floats) -> Floats:
    """As many axes as the sketch keeps, from the Gram matrix of those and 100 more rows."""
    kept, block = 2 * RANK + 4, 100
    rows = np.zeros((kept + block, FEATURES))
    for first in range(0, SNAPSHOTS, block):
        rows[kept:] = snapshots[first : first + block]
        vectors = scipy.linalg.eigh(rows @ rows.T)[1]
        rows[:kept] = np.ascontiguousarray(vectors[:, ::-1][:, :kept].T) @ rows
    return rows[:RANK].T


def by_hapod(snapshots: Floats) -> Floats:
    from pymor.algorithms.hapod import inc_hapod
    from pymor.vectorarrays.numpy import NumpyVectorSpace

    calls = np.split(snapshots, SNAPSHOTS // CALL)
    arrays = (NumpyVectorSpace.from_numpy(rows.T) for rows in calls)
    return np.asarray(inc_hapod(len(calls), arrays, 0.012, 0.5)[0][:RANK].to_numpy())


SIDES = {"sketch": by_snipe, "NumPy": by_numpy, "HAPOD": by_hapod}


def run_side(name: str) -> None:
    """Prints the seconds, the megabytes beside the data, and the error beyond the best one's."""
    __import__({"sketch": "snipe", "NumPy": "scipy", "HAPOD": "pymor.algorithms.hapod"}[name])
    snapshots = make_snapshots()
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    start = time.perf_counter()
    basis = SIDES[name](snapshots)
    seconds = time.perf_counter() - start
    megabytes = (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) * 1024 / 1e6
    left = VALUES @ VALUES - np.sum((snapshots @ np.linalg.qr(basis)[0]) ** 2)
    print(seconds, megabytes, np.sqrt(left / (VALUES[RANK:] @ VALUES[RANK:])) - 1)


def compare() -> None:
    held = {"SNIPE_ISA": "avx2", "OPENBLAS_CORETYPE": "Haswell", "OPENBLAS_NUM_THREADS": "1"}
    found: dict[str, list[list[float]]] = {name: [] for name in SIDES}
    for _ in range(ROUNDS):
        for name, rounds in found.items():
            output = run([sys.executable, __file__, name], 1, True, **held).output
            rounds.append([float(word) for word in output.split()[-3:]])
    print_heading("", "seconds", "MB beside the data", "error beyond the best")
    for name, rounds in found.items():
        seconds, megabytes, error = (median(column) for column in zip(*rounds, strict=True))
        print_row(name, f"{seconds:.2f}", f"{megabytes:.0f}", f"{error:.3%}")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        run_side(sys.argv[1])
    else:
        compare()

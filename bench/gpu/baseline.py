"""Algorithm 1 in batched array operations, as a user of PyTorch or CuPy would write it.

Usage: baseline.py torch|cupy|numpy, and then the arguments of snipe_gpu_times, whose output it has.
"""

import importlib
import json
import statistics
import sys
import time
from typing import Any

import numpy as np

ENOUGH_SECONDS = 0.25


def track(xp: Any, samples: Any, basis: Any) -> Any:
    """The bases (trackers, n, r) after these samples (trackers, T, n), in blocks of 2r.

    The block SVD comes from the small Gram matrix, since the libraries batch only small SVDs.
    """
    trackers, features, rank = basis.shape
    for first in range(0, samples.shape[1], 2 * rank):
        block = samples[:, first : first + 2 * rank]
        seen = ~xp.isnan(block)
        known = xp.nan_to_num(block)
        products = (basis[:, :, :, None] * basis[:, :, None, :]).reshape(trackers, features, -1)
        grams = (xp.ones_like(block) * seen) @ products
        grams[:, :, :: rank + 1] += xp.finfo(block.dtype).eps  # for a sample with too few entries
        weights = xp.linalg.solve(
            grams.reshape(trackers, -1, rank, rank), (known @ basis)[:, :, :, None]
        )
        filled = xp.where(seen, known, weights[:, :, :, 0] @ basis.swapaxes(1, 2))
        squares, vectors = xp.linalg.eigh(filled @ filled.swapaxes(1, 2))
        basis = filled.swapaxes(1, 2) @ (vectors[:, :, -rank:] / squares[:, None, -rank:] ** 0.5)
    return basis


def problem(features: int, rank: int, observed: float, samples: int, trackers: int) -> list[Any]:
    """Samples with holes, and random bases to start from."""
    random = np.random.default_rng(0)
    truths, starts = np.linalg.qr(random.normal(size=(2, trackers, features, rank)))[0]
    values = random.normal(size=(trackers, samples, rank)) @ truths.swapaxes(1, 2)
    values += 1e-3 * random.normal(size=values.shape)
    return [np.where(random.random(values.shape) < observed, values, np.nan), starts]


def main(library: str, precision: str, *numbers: str) -> None:
    xp = importlib.import_module(library)
    features, rank, samples, *sizes = map(int, numbers[:2] + numbers[3:])
    where = {"device": "cuda"} if library == "torch" else {}
    dtype = xp.float32 if precision == "float" else xp.float64
    distinct = min(64, max(sizes))
    arrays = problem(features, rank, float(numbers[2]), samples, distinct)
    arrays = [xp.asarray(array, dtype=dtype, **where) for array in arrays]
    for trackers in sizes:
        values, basis = (array[xp.arange(trackers, **where) % distinct] for array in arrays)
        times: list[float] = []
        while len(times) < 2 or (len(times) < 6 and sum(times[1:]) < ENOUGH_SECONDS):
            start = time.perf_counter()
            basis = track(xp, values, basis)
            float(basis[0, 0, 0])  # waits for a GPU
            times.append(time.perf_counter() - start)
        median = statistics.median(times[1:])
        row = {"call": "device", "backend": "baseline", "trackers": trackers}
        print(json.dumps(row | {"speed": trackers * samples / median}), flush=True)
        if median > ENOUGH_SECONDS:
            break


if __name__ == "__main__":
    main(*sys.argv[1:])

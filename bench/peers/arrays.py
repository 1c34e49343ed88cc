"""The peers in Python. Each prints a result, and then the seconds it took without imports and JIT.

arrays.py numpy|jax FEATURES RANK OBSERVED SAMPLES TRIALS double|float
arrays.py pandas FILE RANK [BATCH_SIZE]
"""

import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np


def next_basis(xp: Any, basis: Any, whole: Any, seen: Any) -> Any:
    """One block of Algorithm 1, with any leading axes. Samples are rows; a zero basis starts it."""
    r = basis.shape[-1]
    outer = (basis[..., :, None] * basis[..., None, :]).reshape(*basis.shape[:-1], r * r)
    grams = (seen.astype(basis.dtype) @ outer).reshape(*seen.shape[:-1], r, r)
    ridge = xp.finfo(basis.dtype).eps * xp.eye(r, dtype=basis.dtype)
    weights = xp.linalg.solve(grams + ridge, ((seen * whole) @ basis)[..., None])[..., 0]
    filled = xp.where(seen, whole, weights @ basis.mT)
    return xp.linalg.svd(filled.mT, full_matrices=False)[0][..., :r]


def distance(xp: Any, truth: Any, basis: Any) -> Any:
    return xp.sqrt(xp.sum((basis - truth @ (truth.mT @ basis)) ** 2, (-2, -1)) / basis.shape[-1])


def with_numpy(n: int, r: int, p: float, samples: int, trials: int, kind: Any) -> Callable[[], Any]:
    def run() -> Any:
        random = np.random.default_rng(0)
        truth = np.linalg.qr(random.standard_normal((trials, n, r), kind))[0]
        basis = np.zeros_like(truth)
        for _ in range(samples // (2 * r)):
            whole = random.standard_normal((trials, 2 * r, r), kind) @ truth.mT
            basis = next_basis(np, basis, whole, random.random(whole.shape, np.float32) < p)
        return np.median(distance(np, truth, basis))

    return run


def with_jax(n: int, r: int, p: float, samples: int, trials: int, kind: Any) -> Callable[[], Any]:
    import jax

    jax.config.update("jax_enable_x64", True)
    xp, random = jax.numpy, jax.random

    def trial(key: Any) -> Any:
        keys = random.split(key, (samples // (2 * r) + 1, 2))
        truth = xp.linalg.qr(random.normal(keys[0, 0], (n, r), kind))[0]

        def step(basis: Any, pair: Any) -> Any:
            whole = random.normal(pair[0], (2 * r, r), kind) @ truth.T
            return next_basis(
                xp, basis, whole, random.uniform(pair[1], whole.shape, xp.float32) < p
            ), None

        return distance(xp, truth, jax.lax.scan(step, xp.zeros_like(truth), keys[1:])[0])

    keys = random.split(random.key(0), trials)
    compiled = jax.jit(jax.vmap(trial)).lower(keys).compile()
    return lambda: np.median(compiled(keys))


def with_pandas(path: str, rank: int, batch_size: int | None = None) -> Callable[[], Any]:
    import pandas as pd
    from sklearn.decomposition import IncrementalPCA

    def run() -> Any:
        table = pd.read_csv(path)
        return (
            IncrementalPCA(rank, batch_size=batch_size)
            .fit(table.fillna(table.mean()))
            .explained_variance_[0]
        )

    return run


def main(peer: str, *words: str) -> None:
    if peer == "pandas":
        run = with_pandas(words[0], *map(int, words[1:]))
    else:
        n, r, p, samples, trials, precision = words
        kind = np.float32 if precision == "float" else np.float64
        prepare = with_numpy if peer == "numpy" else with_jax
        run = prepare(int(n), int(r), float(p), int(samples), int(trials), kind)
    start = time.perf_counter()
    print(run(), time.perf_counter() - start)


if __name__ == "__main__":
    main(*sys.argv[1:])

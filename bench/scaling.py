"""How time and memory grow, and whether a second thread ever loses.

Usage: scaling.py BUILD_FOLDER
"""

import io
import itertools
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import snipe

from measure import Run, print_heading, print_row, run, sweep_command, write_table

Ratios = dict[tuple[int, int, int], float]  # by rank, features and trackers

WIDE_TRACKER = """
import numpy as np, scipy.sparse, snipe
batch, random = snipe.Batch(10**6, 10), np.random.default_rng(0)
for _ in range(20):
    indices = np.concatenate([random.choice(10**6, 200, replace=False) for _ in range(100)])
    rows = (random.normal(size=20_000), indices, np.arange(0, 20_001, 200))
    batch.update(scipy.sparse.csr_array(rows, (100, 10**6)))
batch.estimate()
"""


def fastest(command: list[object]) -> Run:
    return min(run(command) for _ in range(3))


def growth(build: Path) -> None:
    print_heading("ten times the", "time", "memory, MB")
    base = {"features": 100, "rank": 5, "observed": 0.15, "samples": 2500, "trials": 64}
    pairs = {
        name: [sweep_command(build, **base | {name: k * base[name]}) for k in (1, 10)]
        for name in ("trials", "samples", "features")
    }
    tables = [write_table(build / f"table{size}.csv", size) for size in (20, 200)]
    pairs["file, `snipe fit`"] = [
        [build / "bin/snipe", "fit", table, "--rank=5"] for table in tables
    ]
    pairs["file, `snipe impute`"] = [
        [build / "bin/snipe", "impute", table, "--rank=5", "-o/dev/null"] for table in tables
    ]
    for name, commands in pairs.items():
        small, large = map(fastest, commands)
        print_row(
            name,
            f"{large.seconds / small.seconds:.1f}×",
            f"{small.megabytes:.0f} to {large.megabytes:.0f}",
        )
    for table in tables:
        table.unlink()

    print_heading("job", "seconds", "memory, MB")
    jobs: dict[str, list[object]] = {
        "a million trials of 20 samples": sweep_command(
            build, features=20, rank=2, samples=20, trials=10**6
        ),
        "a million features, rank 10, 2000 sparse samples, from Python": [
            sys.executable,
            "-c",
            WIDE_TRACKER,
        ],
    }
    for name, command in jobs.items():
        taken = run(command)
        print_row(name, f"{taken.seconds:.1f}", f"{taken.megabytes:.0f}")


def least_seconds(shape: dict[str, int], *ways: int) -> list[float]:
    """Each number of threads in turn, again and again for a second."""

    def seconds(**settings: Any) -> float:
        start = time.perf_counter()
        snipe.sweep(observed=0.3, **settings)
        return time.perf_counter() - start

    rounds: list[list[float]] = []
    while len(rounds) < len(ways) or np.sum(rounds) < 1:
        rounds.append([seconds(**shape, threads=count) for count in ways])
    return list(np.min(rounds, axis=0))


def grid() -> None:
    against_one: Ratios = {}
    alone: Ratios = {}
    for r, n, trials in itertools.product(
        (1, 4, 16, 64), (10, 100, 1000, 100_000), (1, 3, 100, 10_000)
    ):
        work = trials * r * r * (n + 20 * r)
        if r > n or work * r > 3e10 or trials * n * r > 1e8:
            continue
        blocks = int(np.clip(1e7 / work / r, 2, 2000))
        shape = {"rank": r, "features": n, "trials": trials, "samples": 2 * r * blocks}
        one, two = least_seconds(shape, 1, 2)
        is_wide = n >= 8192 and n * r >= 200_000
        (against_one if trials > 1 or is_wide else alone)[r, n, trials] = one / two
    print_heading("speed of", "shapes", "median", "least", "at rank, features, trackers")
    for name, ratios in {
        "two threads over one": against_one,
        "the same for one narrow tracker, which starts no thread: the noise": alone,
    }.items():
        worst = min(ratios, key=ratios.__getitem__)
        print_row(
            name,
            len(ratios),
            f"{np.median(list(ratios.values())):.1f}×",
            f"{ratios[worst]:.2f}×",
            worst,
        )


def state_of(batch: snipe.Batch, features: int) -> dict[str, Any]:
    """The fields of a lone tracker without names, read as docs/model-format.md lays them out."""
    with tempfile.TemporaryDirectory() as folder:
        batch.save(Path(folder, "model"))
        file = io.BytesIO(Path(folder, "model").read_bytes()[24:])

    def integer() -> int:
        return int.from_bytes(file.read(8), "little")

    for _ in range(2 * integer()):
        file.read(integer())
    layout = [(file.read(integer()).decode(), integer(), integer()) for _ in range(integer())]
    file.read(8 * 12)  # the names, the clock, the trackers, the counts and the state's length
    return {
        name: np.frombuffer(file.read(8 * width * features**each)).reshape(-1, width)
        for name, width, each in layout
    }


def long_streams() -> None:
    """10⁸ samples of rank 2 in float; then the mean moves by 1, for a fiftieth as many."""
    print_heading(
        "after 10⁸ samples in float",
        "distance",
        "largest entry of ŜᵀŜ - I",
        "share of a shift that the mean takes",
    )
    samples, truth = snipe.generate(6, 2, 10**6, observed=0.9, noise=0.01)
    for method in ("snipe", "snipe-memory", "refit"):
        batch = snipe.Batch(6, 2, method=method, center=True, precision="float", block=16)
        for _ in range(100):
            batch.update(samples)
        before = batch.estimate()
        factor = state_of(batch, 6)["factor"]
        for _ in range(2):
            batch.update(samples + 1)
        skew = np.abs(factor.T @ factor - np.eye(2)).max()
        print_row(
            f"`{method}`",
            f"{snipe.grassmann_distance(truth, before.basis):.1e}",
            f"{skew:.0e}" if method == "snipe" else "",
            f"{np.mean(batch.estimate().mean - before.mean):.3f}",
        )


if __name__ == "__main__":
    growth(Path(sys.argv[1]))
    grid()
    long_streams()

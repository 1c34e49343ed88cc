"""Runs snipe and the textbook loops in turn, both held to AVX2. Usage: yardstick.py BUILD_FOLDER"""

import sys
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np

from measure import print_heading, print_row, run
from speed import CASES, Case, in_turn, ours, ratio

ROUNDS = 5


def textbook(build: Path, case: Case) -> float:
    """Seconds for each sample, on a share of the work."""
    trials, samples = (case.trials // 8, case.samples) if case.trials > 1 else (1, 50_000)
    peer, more = ("yardstick", []) if case.method == "snipe" else ("per_sample", [case.method])
    command = [build / f"bin/snipe_peer_{peer}", *case[1:4], samples, trials, *more]
    return run(command).seconds / trials / samples


def longer(case: Case) -> Case:
    """So that loading the command line's libraries is no part of its time to speak of."""
    if case.trials == 1:
        return case._replace(samples=12 * case.samples)
    return case._replace(trials=12 * case.trials)


def random_shapes() -> list[Case]:
    """Features, rank and observed share are log-uniform. A trial is 100 blocks."""
    random = np.random.default_rng(1)

    def between(low: float, high: float) -> float:
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    shapes = []
    for _ in range(20):
        n = round(between(30, 3000))
        r = round(between(2, min(32, n // 3)))
        observed = float(np.ceil(1000 * between(3 * r / n, 1)) / 1000)
        trials = 8 * max(round(2e5 / ((n + 20 * r) * r * r)), 1)
        shapes.append(Case(f"{n} × {r}, {observed:g}", n, r, observed, 200 * r, trials))
    return sorted(shapes, key=lambda case: (case.rank, case.features))


def compare(build: Path, heading: str, cases: list[Case]) -> None:
    print_heading(heading, "µs for 2r samples", "the textbook's", "ratio")
    for case in cases:
        timers = {
            "ours": partial(ours, build, longer(case), "avx2"),
            "theirs": partial(textbook, build, case),
        }
        taken = in_turn(dict(timers), ROUNDS)
        times = (f"{median(seconds) * 2e6 * case.rank:.1f}" for seconds in taken.values())
        print_row(case.name, *times, f"{ratio(taken['theirs'], taken['ours']):.1f}×")


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    rivals = [CASES[0]._replace(name=f"`{name}`", method=name) for name in ("grouse", "petrels")]
    compare(folder, "case", [*CASES, *rivals])
    compare(folder, "features × rank, observed", random_shapes())
    print(run([folder / "bin/snipe_calls"], pinned=False, SNIPE_ISA="avx2").output)

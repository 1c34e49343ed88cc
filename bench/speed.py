"""Runs snipe and its peers in turn, and prints how many times as long each takes.

Usage: speed.py BUILD_FOLDER. Writes speed.png there.
"""

import importlib.util
import re
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np

from measure import print_heading, print_row, run, sweep_command, write_table

ROUNDS = 3
ARRAYS = [sys.executable, Path(__file__).parent / "peers/arrays.py"]
PEERS = ["Eigen", "LAPACK", "NumPy", *(["JAX"] if importlib.util.find_spec("jax") else [])]
Timer = Callable[[], float]


class Case(NamedTuple):
    name: str
    features: int
    rank: int
    observed: float
    samples: int
    trials: int
    precision: str = "double"
    method: str = "snipe"


CASES = [
    Case("paper's case", 100, 5, 0.15, 2500, 256),
    Case("dense", 100, 5, 0.6, 2500, 256),
    Case("larger", 300, 10, 0.1, 5000, 32),
    Case("high rank", 1000, 20, 0.25, 1200, 16),
    Case("wide", 10000, 5, 0.02, 1000, 48),
    Case("paper's case in float", 100, 5, 0.15, 2500, 512, "float"),
    Case("one tracker alone", 100, 5, 0.15, 250_000, 1),
]


def sweep_of(build: Path, case: Case, threads: int = 1) -> list[object]:
    settings = {name: value for name, value in case._asdict().items() if name != "name"}
    return sweep_command(build, threads=threads, **settings)


def ours(build: Path, case: Case, instruction_set: str = "") -> float:
    """Seconds for each sample, of the whole process."""
    return (
        run(sweep_of(build, case), SNIPE_ISA=instruction_set).seconds / case.trials / case.samples
    )


def theirs(build: Path, case: Case, peer: str) -> float:
    """The same on a share of the work. Array libraries get many short trials, which suits them."""
    if peer in ("Eigen", "LAPACK"):
        trials, samples = (case.trials // 16, case.samples) if case.trials > 1 else (1, 50_000)
        taken = run([build / f"bin/snipe_peer_{peer.lower()}", *case[1:4], samples, trials]).seconds
    else:
        trials, samples = (case.trials // 4, case.samples // 10) if case.trials > 1 else (1, 20_000)
        taken = float(
            run(
                [*ARRAYS, peer.lower(), *case[1:4], samples, trials, case.precision]
            ).output.split()[1]
        )
    return taken / trials / samples


def in_turn(timers: dict[str, Timer], rounds: int = ROUNDS) -> dict[str, list[float]]:
    taken = [{name: timer() for name, timer in timers.items()} for _ in range(rounds)]
    return {name: [each[name] for each in taken] for name in timers}


def ratio(slow: list[float], fast: list[float]) -> float:
    return median(a / b for a, b in zip(slow, fast, strict=True))


def compare_sweeps(build: Path) -> dict[str, list[float]]:
    processor = Path("/proc/cpuinfo").read_text()
    print(
        *re.findall(r"model name\s*: (.*)", processor)[:1],
        run([build / "bin/snipe", "info"]).output.splitlines()[3],
    )
    print_heading("case", "µs a block", *PEERS)
    ratios = {}
    for case in CASES:
        timers: dict[str, Timer] = {
            "Eigen": partial(theirs, build, case, "Eigen"),
            "snipe": partial(ours, build, case),
        }
        taken = in_turn(timers | {peer: partial(theirs, build, case, peer) for peer in PEERS[1:]})
        ratios[case.name] = [ratio(taken[peer], taken["snipe"]) for peer in PEERS]
        print_row(
            case.name,
            f"{median(taken['snipe']) * 2e6 * case.rank:.1f}",
            *(f"{x:.1f}×" for x in ratios[case.name]),
        )
    return ratios


def compare_the_rest(build: Path) -> None:
    print_heading("case", "against", "ratio")
    case = CASES[0]
    taken = in_turn(
        {
            "threads": lambda: (
                run(sweep_of(build, case._replace(trials=1024), 2), pinned=False).seconds
            ),
            "processes": lambda: (
                run(sweep_of(build, case._replace(trials=512)), 2, pinned=False).seconds
            ),
        }
    )
    print_row("two threads", "two processes", f"{ratio(taken['processes'], taken['threads']):.0%}")

    table = write_table(build / "table.csv", 200)
    taken = in_turn(
        {
            "as it comes": lambda: float(run([*ARRAYS, "pandas", table, 5]).output.split()[1]),
            "snipe": lambda: run([build / "bin/snipe", "fit", table, "--rank=5"]).seconds,
            "with `batch_size=5000`": lambda: float(
                run([*ARRAYS, "pandas", table, 5, 5000]).output.split()[1]
            ),
        },
    )
    table.unlink()
    fit = taken.pop("snipe")
    for name, seconds in taken.items():
        print_row(
            f"`snipe fit`, 200 MB in {median(fit):.1f} s",
            f"pandas and IncrementalPCA {name}",
            f"{ratio(seconds, fit):.1f}×",
        )


def compare_tables() -> None:
    print_heading(
        "20,000 × 500, rank 20", "seconds", "speed, over IncrementalPCA's on the complete table"
    )
    script = [sys.executable, Path(__file__).parent / "peers/fits.py"]

    def seconds(*arguments: object) -> float:
        return float(run([*script, *arguments], OMP_NUM_THREADS="1").output)

    for spectrum in ("flat", "decaying"):
        taken = in_turn(
            {
                "peer": partial(seconds, "incremental", spectrum, 0),
                "complete": partial(seconds, "snipe", spectrum, 0),
                "a fifth missing": partial(seconds, "snipe", spectrum, 0.2),
            }
        )
        peer = taken.pop("peer")
        for name, fit in taken.items():
            print_row(f"{spectrum}, {name}", f"{median(fit):.2f}", f"{ratio(peer, fit):.1f}×")


def draw(ratios: dict[str, list[float]], path: Path) -> None:
    figure, ax = plt.subplots(figsize=(8, 4.5), layout="constrained")
    for k, peer in enumerate(PEERS):
        bars = ax.barh(
            np.arange(len(ratios)) + 0.2 * k - 0.3,
            [row[k] for row in ratios.values()],
            0.2,
            label=peer,
        )
        ax.bar_label(bars, fmt=" %.0f×", fontsize="x-small")
    ax.set_yticks(range(len(ratios)), list(ratios))
    ax.set(xlabel="time taken, as a multiple of snipe's (one core)")
    ax.invert_yaxis()
    ax.legend()
    figure.savefig(path, dpi=100)


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    draw(compare_sweeps(folder), folder / "speed.png")
    compare_the_rest(folder)
    compare_tables()

"""Runs programs for the benchmarks, and clocks them."""

import os
import subprocess
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd


class Run(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def run(command: Sequence[object], copies: int = 1, pinned: bool = True, **environment: str) -> Run:
    """Several copies run at once. A pinned program has one core, whatever threads it starts."""
    words = ["/usr/bin/time", "-f", "%M", *map(str, command)]
    if pinned:
        words = ["taskset", "-c", str(min(os.sched_getaffinity(0))), *words]
    start = time.perf_counter()
    started = [
        subprocess.Popen(
            words,
            env=os.environ | environment,
            text=True,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
        )
        for _ in range(copies)
    ]
    output, said = [process.communicate() for process in started][0]
    seconds = time.perf_counter() - start
    if any(process.returncode for process in started):
        raise RuntimeError(f"{' '.join(words)} failed: {said}")
    return Run(seconds, int(said.split()[-1]) / 1024, output)


def sweep_command(build: Path, **settings: object) -> list[object]:
    return [
        build / "bin/snipe",
        "sweep",
        *(f"--{name}={value}" for name, value in settings.items()),
    ]


def write_table(path: Path, megabytes: int) -> Path:
    """Fifty noisy sensors of rank 5, to four decimals, with a fifth of the cells empty."""
    random = np.random.default_rng(0)
    values = 50 + 10 * random.normal(size=(3075, 5)) @ random.normal(size=(5, 50))
    values += random.normal(size=values.shape)
    values[random.random(values.shape) < 0.2] = np.nan
    header, megabyte = (
        pd.DataFrame(values.round(4)).add_prefix("s").to_csv(index=False).split("\n", 1)
    )
    path.write_text(header + "\n" + megabyte * megabytes)
    return path


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_heading(*names: str) -> None:
    print()
    print_row(*names)
    print("|---" * len(names) + "|")

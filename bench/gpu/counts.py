"""The tables of docs/gpu.md, which need no GPU. Usage: counts.py BUILD_FOLDER"""

import json
import subprocess
import sys
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple


class Case(NamedTuple):
    backend: str
    method: str
    precision: str
    features: int = 100
    rank: int = 5
    observed: float = 0.15
    samples: int = 2500
    trials: int = 4


LARGER: dict[str, Any] = {
    "features": 300,
    "rank": 10,
    "observed": 0.1,
    "samples": 5000,
    "trials": 1,
}
FUSED = [
    Case("cuda-fused", method, precision, **shape)
    for method, shape in (("snipe", {}), ("snipe", LARGER), ("refit", {"trials": 1}))
    for precision in ("double", "float")
]
PIPELINED = [
    Case("cuda", "snipe", "double"),
    Case("cuda", "snipe", "float"),
    Case("cuda", "snipe", "double", features=1_000_000, samples=20, trials=1),
]
METHODS = ["SnipeMemory", "Snipe", "Grouse", "Petrels", "Power", "Refit", "Sketch"]


def print_table(names: str, rows: list[list[object]]) -> None:
    print(f"\n| {names} |\n" + "|---" * (names.count("|") + 1) + "|")
    for row in rows:
        print("|", " | ".join(map(str, row)), "|", flush=True)


def resources(build: Path) -> dict[tuple[str, str], dict[str, int]]:
    """By kernel and method: the most on any architecture, in either precision."""
    most: dict[tuple[str, str], dict[str, int]] = defaultdict(lambda: defaultdict(int))
    for path in sorted(build.rglob("*.kernels.json")):
        for kernel in json.loads(path.read_text()):
            names = ("fused", "gram", "fill", "stack", "screen", "accept", "results", "find_bad")
            name = next((name for name in names if f"{name}_" in kernel["name"]), "Thrust")
            name = name if "Work" in kernel["name"] else "Thrust"
            method = next((m for m in METHODS if f"{len(m)}{m}" in kernel["name"]), "")
            for key in ("registers", "stack", "spills"):
                most[name, method][key] = max(most[name, method][key], kernel[key])
    return dict(sorted(most.items()))


def resident_blocks(threads: int, registers: int, shared: int) -> int:
    """On a multiprocessor with 96 kB of shared memory, 65,536 registers and 2048 threads."""
    by_shared = 96 * 1024 // max(-(-shared // 256) * 256, 1)
    return min(by_shared, 65_536 // (threads * -(-registers // 8) * 8), 2048 // threads, 32)


def rows_of(build: Path, case: Case, used: dict[Any, dict[str, int]]) -> list[list[object]]:
    command = [str(word) for word in (build / "bin/snipe_gpu_counts", *case)]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    order = ["fused", "gram", "fill", "stack", "screen", "accept"]
    blocks = case.samples / (2 * case.rank)
    rows: list[list[object]] = []
    for c in sorted(map(json.loads, lines), key=lambda c: order.index(c["kernel"])):
        method = "" if c["kernel"] in ("stack", "screen") else case.method.capitalize()
        registers = used[c["kernel"], method]["registers"]
        rows.append(
            [
                f"`{case.method}` {case.features:,} × {case.rank}, {case.precision}",
                f"`{c['kernel']}`",
                f"{c['blocks']} × {c['threads']}" if c["blocks"] > 1 else c["threads"],
                f"{c['shared']:,}",
                resident_blocks(c["threads"], registers, c["shared"]),
                f"{c['path'] / blocks:,.0f}",
                f"{c['steps'] / c['lane_steps']:.0%}",
                f"{32 * c['sectors'] / blocks / case.trials / 1000:,.1f}",
                f"{c['sectors'] / c['filled_sectors']:.2f}",
                c["places"],
            ]
        )
    return rows


def main(build: Path) -> None:
    used = resources(build)
    print_table(
        "kernel | method | registers | stack, bytes | spills",
        [[f"`{name}`", method, *row.values()] for (name, method), row in used.items()],
    )
    names = "case | kernel | threads | shared, bytes | resident | path | lanes | traffic, kB"
    with ThreadPoolExecutor(2) as pool:
        for cases in (FUSED, PIPELINED):
            found = pool.map(lambda case: rows_of(build, case, used), cases)
            print_table(f"{names} | sectors | places", [row for rows in found for row in rows])
    print_table("back end | trackers | samples | precision | host's work / memcpy", [])
    sys.stdout.flush()
    subprocess.run([build / "bin/snipe_gpu_host_work"], check=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))

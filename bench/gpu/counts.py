"""The tables of docs/gpu.md, which need no GPU. Usage: counts.py BUILD_FOLDER"""

import json
import subprocess
import sys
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
CASES = [
    *(
        Case("cuda-fused", method, precision, **shape)
        for method, shape in (("snipe", {}), ("snipe", LARGER))
        for precision in ("float", "double")
    ),
    *(Case("cuda-fused", m, "float") for m in ("snipe-memory", "grouse", "petrels")),
    Case("cuda-fused", "refit", "float", trials=1),
    Case("cuda", "snipe", "float"),
    Case("cuda", "snipe", "double"),
    Case("cuda", "snipe", "double", features=1_000_000, samples=20, trials=1),
]
# The kernels, by a part of their mangled names.
KERNELS = {
    "gpu_grid12fused": "a grid's",
    "11SnipeMemory": "`snipe-memory`",
    "5Snipe": "`snipe`, `snipe-overlap`",
    **{f"{len(m)}{m}": f"`{m.lower()}`" for m in ("Grouse", "Petrels", "Power", "Refit", "Sketch")},
}


def print_table(names: str, rows: list[list[object]]) -> None:
    print(f"\n| {names} |\n" + "|---" * (names.count("|") + 1) + "|")
    for row in rows:
        print("|", " | ".join(map(str, row)), "|", flush=True)


def name_of(mangled: str) -> str:
    return next((name for part, name in KERNELS.items() if part in mangled), "the others")


def resources(build: Path) -> list[dict[str, Any]]:
    """What ptxas said of each kernel, on each architecture."""
    found = [k for path in build.rglob("*.kernels.json") for k in json.loads(path.read_text())]
    return [
        k
        | {"kernel": name_of(k["name"]), "precision": "float" if "EfEE" in k["name"] else "double"}
        for k in found
    ]


def most(kernels: list[dict[str, Any]], key: str, **wanted: str) -> int:
    return max(int(k[key]) for k in kernels if wanted.items() <= k.items())


def resident_blocks(threads: int, registers: int, shared: int) -> int:
    """On an H100's multiprocessor, whose four parts have 16,384 registers each."""
    by_shared = 228 * 1024 // (-(-shared // 128) * 128 + 1024)
    warps = 4 * (16_384 // (32 * -(-registers // 8) * 8))
    return min(by_shared, warps * 32 // threads, 32)


def row_of(build: Path, case: Case, kernels: list[dict[str, Any]]) -> list[object]:
    command = [str(word) for word in (build / "bin/snipe_gpu_counts", *case)]
    c = json.loads(subprocess.run(command, capture_output=True, text=True, check=True).stdout)
    name = next(name for name in KERNELS.values() if f"`{case.method}`" in name)
    registers = most(
        kernels, "registers", kernel=name, precision=case.precision, architecture="sm_90"
    )
    blocks = case.samples / (2 * case.rank)
    is_grid = c["blocks"] > 1
    return [
        f"`{case.backend}`",
        f"`{case.method}`",
        f"{case.features:,} × {case.rank}",
        case.precision,
        f"{c['blocks']} × {c['threads']}" if is_grid else c["threads"],
        f"{c['shared'] / 1000:.1f}",
        "–" if is_grid else resident_blocks(c["threads"], registers, c["shared"]),
        f"{c['path'] / blocks:,.0f}",
        f"{32 * c['sectors'] / blocks / case.trials / 1000:,.1f}",
    ]


def main(build: Path) -> None:
    kernels = resources(build)
    print_table(
        "kernel | registers, float | double | stack, bytes | spills",
        [
            [
                name,
                *(
                    most(kernels, "registers", kernel=name, precision=p)
                    for p in ("float", "double")
                ),
                *(most(kernels, key, kernel=name) for key in ("stack", "spills")),
            ]
            for name in KERNELS.values()
        ],
    )
    with ThreadPoolExecutor(2) as pool:
        print_table(
            "back end | method | features × rank | precision | threads | shared, kB"
            " | resident | path | traffic, kB",
            list(pool.map(lambda case: row_of(build, case, kernels), CASES)),
        )
    print_table("back end | trackers | samples | precision | host's work / memcpy", [])
    sys.stdout.flush()
    subprocess.run([build / "bin/snipe_gpu_host_work"], check=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))

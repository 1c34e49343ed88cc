"""Says from which size of batch each GPU back end beats `simd`. Usage: crossover.py TIMES_JSON"""

import json
import re
import sys
from collections import defaultdict
from pathlib import Path


def verdict(gpu: dict[int, float], cpu: dict[int, float]) -> str:
    """Both have samples a second, by the number of trackers."""
    sizes = sorted(gpu.keys() & cpu.keys())
    behind = [size for size in sizes if gpu[size] <= cpu[size]]
    last = f"{gpu[sizes[-1]] / cpu[sizes[-1]]:.2f} times simd's speed at {sizes[-1]} trackers"
    if not behind:
        return f"ahead from {sizes[0]} on; {last}"
    if behind[-1] == sizes[-1]:
        return f"still behind; {last}"
    return f"crosses between {behind[-1]} and {sizes[sizes.index(behind[-1]) + 1]}; {last}"


def main(path: Path) -> None:
    speeds: dict[tuple[str, str], dict[int, float]] = defaultdict(dict)
    for run in json.loads(path.read_text())["benchmarks"]:
        if found := re.match(r"(\w+/\w+)/([\w-]+)/trackers:(\d+)", run["name"]):
            speeds[found[1], found[2]][int(found[3])] = run["items_per_second"]
    for (work, backend), speed in speeds.items():
        if backend != "simd":
            print(f"{work:14} {backend:11} {verdict(speed, speeds[work, 'simd'])}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))

"""The kit's speeds as a table in Markdown, and where the GPU overtakes the CPU."""

import json

# Samples a second: by the call and the back end, and then by the number of trackers.
Speeds = dict[tuple[str, str], dict[int, float]]

CALLS = {"sweep": "sweep", "host": "samples on the host", "device": "samples on the GPU"}
GPUS = ("cuda", "cuda-fused")


def read_speeds(output: str) -> Speeds:
    speeds: Speeds = {}
    for line in output.splitlines():
        if line.startswith("{") and line.endswith("}"):
            row = json.loads(line)
            speeds.setdefault((row["call"], row["backend"]), {})[row["trackers"]] = row["speed"]
    return speeds


def crossing(gpu: dict[int, float], cpu: dict[int, float]) -> str:
    sizes = sorted(gpu.keys() & cpu.keys())
    if not sizes:
        return "not timed"
    behind = [size for size in sizes if gpu[size] <= cpu[size]]
    last = f"{gpu[sizes[-1]] / cpu[sizes[-1]]:.3g} times at {sizes[-1]}"
    if not behind:
        return f"ahead from {sizes[0]} on; {last}"
    if behind[-1] == sizes[-1]:
        return f"behind; {last}"
    return f"crosses between {behind[-1]} and {sizes[sizes.index(behind[-1]) + 1]}; {last}"


def _table(rows: list[list[str]]) -> str:
    lines = [rows[0], ["---"] * len(rows[0]), *rows[1:]]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def tables(speeds: Speeds, baseline: str) -> str:
    """Thousands of samples a second, and then each GPU back end against all the cores."""
    columns = dict.fromkeys(CALLS, ("simd", *GPUS)) | {"device": ("baseline", *GPUS)}

    def cell(call: str, trackers: int) -> str:
        found = (speeds.get((call, backend), {}).get(trackers) for backend in columns[call])
        return " / ".join("-" if s is None else f"{float(f'{s / 1e3:.3g}'):,g}" for s in found)

    heads = [f"{CALLS[call]}: {' / '.join(columns[call])}" for call in CALLS]
    rows = [["trackers", *(head.replace("baseline", baseline) for head in heads)]]
    for trackers in sorted({size for by_size in speeds.values() for size in by_size}):
        rows.append([str(trackers), *(cell(call, trackers) for call in CALLS)])
    crossings = [["against simd, by trackers", *GPUS]]
    for call, name in CALLS.items():
        cpu = speeds.get(("sweep" if call == "sweep" else "host", "simd"), {})
        crossings.append([name, *(crossing(speeds.get((call, gpu), {}), cpu) for gpu in GPUS)])
    return _table(rows) + "\n" + _table(crossings)

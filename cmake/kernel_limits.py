"""Runs nvcc, and fails if a kernel is beyond our limits. Usage: kernel_limits.py NVCC ARGUMENT ...

What ptxas says of each kernel goes to a JSON file beside the object.
"""

import json
import re
import subprocess
import sys
from pathlib import Path

LIMITS = {"stack": 512, "spills": 0}


def kernels_in(report: str) -> list[dict[str, str | int]]:
    """A kernel's stack and spills include those of the functions that it calls."""
    found: list[dict[str, str | int]] = []
    for part in report.split("Compiling entry function '")[1:]:
        name, _, architecture = part.split("'")[:3]
        stacks = re.findall(r"(\d+) bytes (?:stack frame|cumulative stack)", part)
        found.append(
            {
                "name": name,
                "architecture": architecture,
                "registers": int(re.findall(r"Used (\d+) registers", part)[0]),
                "stack": max(map(int, stacks)),
                "spills": sum(map(int, re.findall(r"(\d+) bytes spill stores", part))),
            }
        )
    return found


def main(command: list[str]) -> int:
    done = subprocess.run([*command, "-Xptxas=-v"], stderr=subprocess.PIPE, text=True, check=False)
    if done.returncode:
        print(
            re.sub(r"(?m)^(ptxas info|.* bytes stack frame).*\n", "", done.stderr), file=sys.stderr
        )
        return done.returncode
    kernels = kernels_in(done.stderr)
    output = Path(command[command.index("-o") + 1])
    output.with_suffix(".kernels.json").write_text(json.dumps(kernels))
    faults = [
        f"error: {kernel['name']} on {kernel['architecture']}: {key} {kernel[key]}, beyond {limit}"
        for kernel in kernels
        for key, limit in LIMITS.items()
        if int(kernel[key]) > limit
    ]
    if not kernels:
        faults.append("error: ptxas reported no kernel")
    if faults:
        print("\n".join(faults), file=sys.stderr)
        output.unlink()
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

"""Runs clang-tidy on each of our sources once. Usage: tidy.py BUILD_FOLDER JOBS

Sources that nvcc builds are read as the emulator builds them, since Clang 14 cannot parse CUDA 13.
"""

import json
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

GCC_ONLY = r" -fpeel-loops| --param=\S+"


def main(build: Path, jobs: int) -> int:
    commands = {}
    for entry in json.loads((build / "compile_commands.json").read_text()):
        source = Path(entry["file"])
        is_ours = "nanobind" not in str(source) and source.suffix != ".f90"
        if is_ours and "nvcc" not in entry["command"]:
            commands[source] = entry | {"command": re.sub(GCC_ONLY, "", entry["command"])}
    folder = build / "tidy"
    folder.mkdir(exist_ok=True)
    (folder / "compile_commands.json").write_text(json.dumps(list(commands.values())))

    def fails(source: Path) -> bool:
        command = ["clang-tidy", "--quiet", "-p", str(folder), str(source)]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        print(done.stdout or (done.stderr if done.returncode else ""), end="", flush=True)
        return done.returncode != 0

    with ThreadPoolExecutor(jobs) as pool:
        return int(any(list(pool.map(fails, commands))))


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), int(sys.argv[2])))

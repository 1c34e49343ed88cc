#!/usr/bin/env python3
"""Tests and times snipe on this node's GPU, within eight minutes, and writes a report."""

import argparse
import importlib.util
import json
import os
import platform
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple, TextIO

from speeds import GPUS, read_speeds, tables

HERE = Path(__file__).resolve().parent
SECONDS = 470
SHARES = {"suite": 10, "arrays": 3, "sanitizer": 4, "times": 7}  # Of the time that is left.
ABSENT = 77  # The exit status of arrays.py for a library that is not there.
METHODS = "snipe,snipe-overlap,snipe-memory,grouse,petrels,power,refit,sketch"
SMALL_SUITE = "*SingularSystems*:*CallersDevice*/cuda_*:*FlushUses*:Scale.TheSmallest*"


class Shape(NamedTuple):
    features: int
    rank: int
    observed: float
    samples: int
    sizes: tuple[int, ...]


SHAPES = (
    Shape(100, 5, 0.15, 50, (1, 16, 64, 256, 1024, 4096, 16384)),
    Shape(300, 10, 0.1, 40, (1, 16, 64, 256, 1024, 4096)),
    Shape(1000, 20, 0.3, 80, (1, 16, 128, 512)),
    Shape(500_000, 5, 0.15, 20, (1,)),
)
SMALL_SHAPES = (Shape(20, 2, 0.6, 8, (1, 4)),)


class Ending(NamedTuple):
    status: int | None  # None if it ran out of time.
    output: str

    def verdict(self) -> str:
        if self.status is None:
            return "FAILED: it ran out of time"
        return "passed" if self.status == 0 else f"FAILED with exit status {self.status}"


def toolkit_folders(name: str) -> list[str]:
    nvcc = shutil.which("nvcc")
    roots = [os.environ.get("CUDA_HOME"), nvcc and Path(nvcc).resolve().parents[1]]
    return [str(Path(root, name)) for root in (*roots, "/usr/local/cuda") if root]


def with_cuda_libraries(*first: str) -> dict[str, str]:
    """The environment in which snipe finds cuBLAS and cuSOLVER."""
    given = os.environ.get("LD_LIBRARY_PATH", "")
    folders = [given, *first, *toolkit_folders("lib64"), *toolkit_folders("lib")]
    return os.environ | {"LD_LIBRARY_PATH": ":".join(filter(None, folders))}


def pip_folders() -> list[str]:
    """Those of NVIDIA's libraries that pip has installed, which PyTorch and JAX must get."""
    package = importlib.util.find_spec("nvidia")
    roots = (package and package.submodule_search_locations) or []
    return [str(folder) for root in roots for folder in Path(root).glob("*/lib")]


class Kit:
    def __init__(self, report: TextIO, small: bool) -> None:
        self.report = report
        self.small = small
        self.checks = 0
        self.failed: list[str] = []
        self.left_out: list[str] = []
        self.deadline = time.monotonic() + 60  # That of the present part.

    def write(self, text: str) -> None:
        for stream in (sys.stdout, self.report):
            print(text, file=stream, flush=True)

    def left(self) -> float:
        return max(self.deadline - time.monotonic(), 0)

    def call(self, *command: object, share: float = 1) -> Ending:
        """Ends the command, with all that it has started, after that share of the time left."""
        first = pip_folders() if command[0] == sys.executable else []
        with subprocess.Popen(
            list(map(str, command)),
            env=with_cuda_libraries(*first),
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            errors="replace",
            start_new_session=True,
        ) as process:
            try:
                output = process.communicate(timeout=share * self.left())[0]
                return Ending(process.returncode, output)
            except subprocess.TimeoutExpired:
                pass
            finally:
                if process.returncode is None:
                    os.killpg(process.pid, signal.SIGKILL)
                    process.wait()
            return Ending(None, process.communicate()[0])

    def leave_out(self, name: str, cause: str) -> None:
        self.left_out.append(name)
        self.write(f"Left out: {name} ({cause})\n")

    def record(self, title: str, ending: Ending) -> bool:
        self.checks += 1
        self.write(f"{title}: {ending.verdict()}\n\n```\n{ending.output.strip()}\n```\n")
        return ending.status == 0

    def machine(self) -> bool:
        """Whether there is a GPU to test. One that crashes or errs goes on to the tests."""
        ending = self.call(HERE / "bin/snipe", "info", "--json")
        if ending.status != 0:
            self.record("snipe info", ending)
            self.failed.append("snipe info")
            return ending.status is None or ending.status < 0
        info = json.JSONDecoder().raw_decode(ending.output, ending.output.index("{"))[0]
        cpuinfo = Path("/proc/cpuinfo").read_text().partition("model name")[2]
        processor = cpuinfo.partition("\n")[0].strip(":\t ")
        cores = f"{len(os.sched_getaffinity(0))} cores of {processor}"
        self.write(f"snipe {info['version']}; Python {platform.python_version()}; {cores}\n")
        for backend in info["backends"]:
            self.write(f"- {backend['name']}: {backend['detail']}")
        self.write("")
        gpus = [backend for backend in info["backends"] if backend["name"] in GPUS]
        if any(gpu["usable"] or re.search("known-answer|are lost", gpu["detail"]) for gpu in gpus):
            return True
        self.write(f"FAILED: no GPU can be used: {gpus[0]['detail']}")
        return False

    def suite(self) -> bool:
        chosen = f"--gtest_filter={SMALL_SUITE if self.small else '*'}"
        status, output = self.call(HERE / "bin/snipe_gpu_tests", chosen)
        not_passed = re.sub(r"\[ RUN +\].*\n\[ +OK \].*\n", "", output)
        return self.record("The suite", Ending(status, not_passed))

    def arrays(self) -> bool:
        passed = True
        for library in ("numpy", "torch", "cupy", "jax"):
            ending = self.call(sys.executable, HERE / "arrays.py", library)
            if ending.status == ABSENT:
                self.leave_out(f"arrays of {library}", ending.output.strip())
            else:
                passed &= self.record(f"Arrays of {library}", ending)
        return passed

    def sanitizer(self) -> bool:
        folders = ":".join([os.environ["PATH"], *toolkit_folders("bin")])
        sanitizer = shutil.which("compute-sanitizer", path=folders)
        if not sanitizer:
            self.leave_out("compute-sanitizer", "it is not installed")
            return True
        sweep = [HERE / "bin/snipe", "sweep", "-q", "--features", 24, "--observed", 0.7]
        sweep += ["--samples", 20, "--trials", 2, "--backend"]
        programs = {
            "sweeps": [*sweep, "cuda", "--method", METHODS, "--rank", 2],
            "purification": [*sweep, "cuda-fused", "--method", "snipe", "--rank", 5],
            "batches": [HERE / "bin/snipe_gpu_tests", "--gtest_filter=*FlushUses*_double"],
        }
        passed = True
        for tool in ("memcheck", "racecheck"):
            options = ["--tool", tool, "--error-exitcode", 1, "--kernel-name", "kns=snipe"]
            for name, program in programs.items():
                ending = self.call(sanitizer, *options, *program)
                passed &= self.record(f"{tool} of {name}", ending)
        return passed

    def baseline(self) -> str | None:
        """The first array library that reaches the GPU; in a rehearsal, NumPy will do."""
        causes = []
        for library in ("torch", "cupy", "numpy")[: 3 if self.small else 2]:
            tiny = ("float", 4, 1, 1, 2, 1)
            ending = self.call(sys.executable, HERE / "baseline.py", library, *tiny, share=0.2)
            if ending.status == 0:
                return library
            causes.append(ending.output.strip().rpartition("\n")[2] or ending.verdict())
        self.leave_out("the baseline", "; ".join(causes))
        return None

    def time_case(self, shape: Shape, precision: str, library: str | None, share: float) -> bool:
        self.write(
            f"### {shape.features:,} features, rank {shape.rank},"
            f" {shape.observed:.0%} seen, {precision}\n"
        )
        arguments = (precision, *shape[:4], *shape.sizes)
        endings = {"snipe": self.call(HERE / "bin/snipe_gpu_times", *arguments, share=0.6 * share)}
        if library:
            baseline = (sys.executable, HERE / "baseline.py", library)
            endings[library] = self.call(*baseline, *arguments, share=0.5 * share)
        speeds = read_speeds("\n".join(ending.output for ending in endings.values()))
        self.write(tables(speeds, library or "no baseline"))
        self.checks += 1
        # Time may run out on the larger batches, but not before each GPU back end has run once.
        passed = all(("device", gpu) in speeds for gpu in GPUS)
        for name, ending in endings.items():
            if ending.status is None:
                self.write(f"The time for {name} ran out.\n")
            elif ending.status != 0:
                passed &= self.record(f"Timing {name}", ending)
        return passed

    def times(self) -> bool:
        library = self.baseline()
        self.write("Thousands of samples a second; the median of up to five runs of Algorithm 1.")
        self.write("A dash is a run that would have taken too long.\n")
        shapes = SMALL_SHAPES if self.small else SHAPES
        cases = [(shape, precision) for shape in shapes for precision in ("float", "double")]
        passed = True
        for number, case in enumerate(cases):
            passed &= self.time_case(*case, library, share=1 / (len(cases) - number))
        return passed

    def run(self, parts: list[str]) -> bool:
        start = time.monotonic()
        kind = "A rehearsal at small sizes" if self.small else "snipe on a GPU"
        self.write(f"# {kind}, {time.strftime('%Y-%m-%d %H:%M')}\n")
        if not self.machine():
            return False
        for number, name in enumerate(parts):
            now = time.monotonic()
            share = SHARES[name] / sum(SHARES[later] for later in parts[number:])
            self.deadline = now + share * (start + SECONDS - now)
            self.write(f"## {name}\n")
            if not getattr(self, name)():
                self.failed.append(name)
        if not self.checks:
            self.failed.append("nothing could be tested")
        outcome = f"FAILED: {', '.join(self.failed)}" if self.failed else "Passed"
        lacking = f" Left out: {', '.join(self.left_out)}." if self.left_out else ""
        self.write(f"{outcome}, in {time.monotonic() - start:.0f} s.{lacking}\n")
        return not self.failed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(SHARES)} [all]")
    parser.add_argument("--report", default="report.md", help="a file to add to [report.md]")
    parser.add_argument("--small", action="store_true", help="rehearse, at small sizes")
    arguments = parser.parse_args()
    for name in set(arguments.parts) - set(SHARES):
        parser.error(f"there is no part {name!r}; there are {', '.join(SHARES)}")
    try:
        report = Path(arguments.report).open("a", encoding="utf-8")  # noqa: SIM115
    except OSError as error:
        parser.error(f"cannot write the report: {error}")
    os.environ.update(PYTHONDONTWRITEBYTECODE="1", XLA_PYTHON_CLIENT_PREALLOCATE="false")
    for ending in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(ending, signal.default_int_handler)
    with report:
        kit = Kit(report, arguments.small)
        try:
            return 0 if kit.run(arguments.parts or list(SHARES)) else 1
        except KeyboardInterrupt:
            kit.write("FAILED: it was interrupted.\n")
            return 1


if __name__ == "__main__":
    sys.exit(main())

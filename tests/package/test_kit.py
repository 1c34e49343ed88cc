"""The GPU kit's script, with shell scripts for its programs; and the choice of a native GPU."""

import importlib
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import snipe


def script(path, text):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)


@pytest.fixture
def kit(root):
    shutil.copytree(root / "bench/gpu", "kit")

    def run(*arguments):
        command = [sys.executable, "kit/kit.py", *arguments]
        status = subprocess.run(command, capture_output=True, check=False).returncode
        return status, Path("report.md").read_text()

    return run


def pretend_there_is_a_gpu():
    info = {"version": "0", "backends": [{"name": "cuda", "usable": True, "detail": "a card"}]}
    script("kit/bin/snipe", f"echo '{json.dumps(info)}'")


def test_without_a_gpu_the_kit_fails_and_says_why(kit, build, cli, monkeypatch):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    script("kit/bin/snipe", f'exec "{build}/bin/snipe" "$@"')
    status, report = kit()
    assert status == 1
    assert f"no GPU can be used: {cli.json('info')['backends'][2]['detail']}" in report


def test_without_a_gpu_its_suite_fails_and_skips_nothing(build, monkeypatch):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    if not (build / "bin/snipe_gpu_tests").exists():
        pytest.skip("built without CUDA")
    command = [build / "bin/snipe_gpu_tests", "--gtest_filter=EveryBackend*"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 1
    assert "[  PASSED  ] 0 tests" in done.stdout
    assert "SKIPPED" not in done.stdout


def test_a_part_that_fails_does_not_stop_the_next(kit):
    pretend_there_is_a_gpu()
    script("kit/bin/snipe_gpu_tests", "echo a wrong basis; exit 1")
    Path("kit/arrays.py").write_text("print('agrees')")
    status, report = kit("suite", "arrays")
    assert status == 1
    for words in ("a wrong basis", "Arrays of jax: passed", "FAILED: suite,"):
        assert words in report
    status, longer = kit("arrays")
    assert status == 0
    assert longer.startswith(report)


def test_a_run_that_tests_nothing_fails(kit):
    pretend_there_is_a_gpu()
    Path("kit/arrays.py").write_text("raise SystemExit(77)")
    status, report = kit("arrays")
    assert status == 1
    assert "Left out: arrays of numpy, arrays of torch" in report.splitlines()[-2]


def test_a_crash_of_snipe_info_fails_the_run_though_the_parts_go_on(kit):
    script("kit/bin/snipe", "kill -9 $$")
    Path("kit/arrays.py").write_text("print('agrees')")
    status, report = kit("arrays")
    assert (status, "Arrays of jax: passed" in report) == (1, True)
    assert "FAILED: snipe info," in report


def test_ending_the_script_ends_its_programs(kit):
    pretend_there_is_a_gpu()
    script("kit/bin/snipe_gpu_tests", "echo $$ >child; sleep 0.2; kill $PPID; exec sleep 60")
    status, report = kit("suite")
    assert (status, "interrupted" in report) == (1, True)
    assert not Path("/proc", Path("child").read_text().strip()).exists()


def test_a_crash_names_its_test_and_a_hang_is_no_pass(kit):
    pretend_there_is_a_gpu()
    lines = ("[ RUN      ] First", "[       OK ] First (1 ms)", "[ RUN      ] Second")
    script("kit/bin/snipe_gpu_tests", "".join(f"echo '{line}'; " for line in lines) + "kill -9 $$")
    row = {"call": "host", "backend": "simd", "trackers": 1, "speed": 1}
    script("kit/bin/snipe_gpu_times", f"echo '{json.dumps(row)}'; sleep 60")
    Path("kit/kit.py").write_text(
        Path("kit/kit.py").read_text().replace("SECONDS = 470", "SECONDS = 3")
    )
    status, report = kit("suite", "times", "--small")
    assert status == 1
    assert ("First" in report, "Second" in report) == (False, True)
    assert "The time for snipe ran out" in report
    assert "FAILED: suite, times," in report


def test_the_table_of_speeds_says_where_they_cross(root, monkeypatch):
    monkeypatch.syspath_prepend(root / "bench/gpu")
    speeds = importlib.import_module("speeds")
    found = {"simd": (4, 4, 4), "cuda": (1, 2, 3), "cuda-fused": (5, 1, 8)}
    output = "\n".join(
        json.dumps({"call": "sweep", "backend": backend, "trackers": size, "speed": 1e3 * speed})
        for backend, by_size in found.items()
        for size, speed in zip((1, 16, 64), by_size, strict=True)
    )
    text = speeds.tables(speeds.read_speeds(output + '\n{"call": "cut sh'), "numpy")
    assert "| 16 | 4 / 2 / 1 | - / - / - | - / - / - |" in text
    assert "| behind; 0.75 times at 64 | crosses between 16 and 64; 2 times at 64 |" in text


def test_the_baseline_is_algorithm_one(root, monkeypatch):
    monkeypatch.syspath_prepend(root / "bench/gpu")
    baseline = importlib.import_module("baseline")
    samples, starts = baseline.problem(30, 3, 0.6, 24, 2)
    for stream, start, found in zip(
        samples, starts, baseline.track(np, samples, starts), strict=True
    ):
        batch = snipe.Batch(30, 3)
        batch.warm_start(start)
        batch.update(stream)
        assert snipe.grassmann_distance(found, batch.estimate().basis) < 1e-9


@pytest.mark.parametrize(
    ("smi", "compiles", "expected"),
    [
        ("echo 9.0; echo 9.0", True, "90-real"),
        ("echo 8.6; echo 6.1; echo 9.0", True, "86-real;90-real"),
        ("echo 99.9", True, ""),
        ("echo No devices were found; exit 6", True, ""),
        ("echo 9.0", False, ""),
    ],
)
def test_a_native_build_is_for_the_gpus_that_are_here(root, smi, compiles, expected):
    script("tools/nvidia-smi", smi)
    listing = '[ "$1" = --list-gpu-code ] && printf "sm_%s\\n" 61 86 90'
    script("tools/nvcc", f"{listing} || {str(compiles).lower()}")
    Path("ask.cmake").write_text(
        f"cmake_minimum_required(VERSION 3.25)\ninclude({root}/cmake/native_gpu.cmake)\n"
        'file(WRITE answer "${CMAKE_CUDA_ARCHITECTURES}")\n'
    )
    subprocess.run(
        ["cmake", "-DCUDAToolkit_NVCC_EXECUTABLE=nvcc", "-P", "ask.cmake"],
        env=os.environ | {"PATH": f"{Path.cwd()}/tools:{os.environ['PATH']}"},
        check=True,
    )
    assert Path("answer").read_text() == expected

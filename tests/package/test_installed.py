"""The examples, built against a package that was installed and then moved."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import snipe


def run(*command, **environment):
    done = subprocess.run(
        list(map(str, command)),
        env=os.environ | environment,
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def prefix(build, tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed")
    run("cmake", "--install", build, "--prefix", folder / "first")
    return (folder / "first").rename(folder / "moved")


@pytest.fixture(scope="module")
def examples(root, prefix):
    run(
        "cmake",
        "-G",
        "Ninja",
        "-S",
        root / "docs/examples",
        "-B",
        prefix.parent / "examples",
        f"-DCMAKE_PREFIX_PATH={prefix}",
        CFLAGS="-Wall -Wextra -Werror",
        CXXFLAGS="-Wall -Werror",
        FFLAGS="-ffpe-trap=invalid,zero,overflow,underflow",
    )
    run("cmake", "--build", prefix.parent / "examples")
    return prefix.parent / "examples"


@pytest.fixture(scope="module")
def stream():
    t, s = np.ogrid[1:203, 1:13]
    readings = 2 * np.sin(s) * np.cos(t) + np.cos(2 * s) * np.sin(0.7 * t) + 0.01 * np.sin(t * s)
    return np.where((t * t + 7 * t * s + s) % 11 < 3, np.nan, readings)


@pytest.fixture(scope="module")
def basis(stream):
    batch = snipe.Batch(12, 2)
    batch.update(stream)
    batch.flush()
    assert (
        snipe.grassmann_distance(
            batch.estimate().basis, np.c_[np.sin(np.arange(1, 13)), np.cos(2 * np.arange(1, 13))]
        )
        < 0.05
    )
    return pytest.approx(batch.estimate().basis, abs=1e-11)


def printed_by(program, **environment):
    return np.loadtxt(run(program, **environment).splitlines())


def skip_without_fortran(prefix, language):
    if language == "fortran" and not (prefix / "include/snipe/fortran").exists():
        pytest.skip("built without Fortran")


@pytest.mark.parametrize("language", ["cpp", "c", "fortran"])
def test_through_cmake(prefix, examples, basis, language):
    skip_without_fortran(prefix, language)
    assert printed_by(examples / f"track_{language}") == basis


@pytest.mark.parametrize(
    ("language", "compiler", "source", "package"),
    [
        ("cpp", "c++ -std=c++20", "track.cpp", "snipe"),
        ("c", "cc -std=c99", "track.c", "snipe"),
        ("fortran", "gfortran", "track.f90", "snipe-fortran"),
    ],
)
def test_through_pkg_config(root, prefix, basis, language, compiler, source, package):
    skip_without_fortran(prefix, language)
    folder = next(prefix.rglob("pkgconfig"))
    flags = run("pkg-config", "--cflags", "--libs", package, PKG_CONFIG_PATH=str(folder)).split()
    run(*compiler.split(), root / "docs/examples" / source, *flags, "-lm", "-o", "track")
    assert printed_by("./track", LD_LIBRARY_PATH=str(folder.parent)) == basis


def programs_in(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


@pytest.mark.parametrize(
    ("page", "language"),
    [
        ("README.md", "cpp"),
        ("docs/api.md", "cpp"),
        ("docs/c.md", "c"),
        ("docs/fortran.md", "fortran"),
    ],
)
def test_the_programs_of_the_manual(root, prefix, page, language):
    skip_without_fortran(prefix, language)
    source = f"program.{language.replace('fortran', 'f90')}"
    (program,) = programs_in(root / page, language)
    Path(source).write_text(program)
    (line,) = re.findall(rf"^.* {source} .*", (root / "docs/api.md").read_text(), re.M)
    folder = next(prefix.rglob("pkgconfig"))
    run("bash", "-c", line, PKG_CONFIG_PATH=str(folder))
    printed = float(run("./a.out", LD_LIBRARY_PATH=str(folder.parent)).split()[-1])
    assert printed < 1e-4 if page == "README.md" else printed == 30


def test_the_python_of_the_manual(root):
    first, frames, _ = (
        run(sys.executable, "-c", program, MPLBACKEND="agg")
        for program in programs_in(root / "docs/python.md", "python")
    )
    assert [float(word) for word in first.split()] == pytest.approx([3, 0, 0], abs=0.05)
    assert "hill" in frames
    assert "NaN" not in frames
    assert Path("errors.png").exists()


def test_a_project_in_c_alone(root, prefix, basis):
    Path("other").mkdir()
    Path("other/CMakeLists.txt").write_text("enable_language(CXX)\n")
    Path("CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.25)\nproject(host C)\nadd_subdirectory(other)\n"
        "find_package(snipe 1.0 REQUIRED)\n"
        f"add_executable(track {root}/docs/examples/track.c)\n"
        "target_link_libraries(track snipe::snipe m)\n"
    )
    run("cmake", "-G", "Ninja", "-B", "out", f"-DCMAKE_PREFIX_PATH={prefix}")
    run("cmake", "--build", "out")
    assert printed_by("out/track") == basis


def test_components_are_checked(prefix):
    def configure(components):
        Path("CMakeLists.txt").write_text(
            "cmake_minimum_required(VERSION 3.25)\nproject(host NONE)\n"
            f"find_package(snipe REQUIRED COMPONENTS {components})\n"
        )
        run("cmake", "-G", "Ninja", "-B", "out", f"-Dsnipe_DIR={next(prefix.rglob('cmake/snipe'))}")

    configure("cli")
    with pytest.raises(AssertionError, match="no component 'nonsense'"):
        configure("cli nonsense")


def test_another_compiler_can_build_the_fortran_module(root, prefix, basis):
    skip_without_fortran(prefix, "fortran")
    folder = next(prefix.rglob("libsnipe.so")).parent
    sources = prefix / "share/snipe/snipe.f90", root / "docs/examples/track.f90"
    run("gfortran", "-fdefault-integer-8", *sources, f"-L{folder}", "-lsnipe", "-o", "track")
    assert printed_by("./track", LD_LIBRARY_PATH=str(folder)) == basis


@pytest.mark.parametrize(
    ("language", "source", "target"),
    [("CXX", "track.cpp", "snipe"), ("C", "track.c", "snipe"), ("Fortran", "track.f90", "fortran")],
)
def test_inside_another_project_only_the_library_is_built(root, prefix, language, source, target):
    skip_without_fortran(prefix, target)
    Path("CMakeLists.txt").write_text(
        f"cmake_minimum_required(VERSION 3.25)\nproject(host {language})\n"
        f"add_subdirectory({root} snipe)\nadd_executable(track {root}/docs/examples/{source})\n"
        f"target_link_libraries(track snipe::{target})\n"
    )
    run("cmake", "-G", "Ninja", "-B", "out")
    commands = run("ninja", "-C", "out", "-t", "commands")
    assert ("libsnipe.a" if language == "CXX" else "libsnipe.so") in commands.splitlines()[-1]
    assert not re.findall(r"src/(?:cli|io|tables/series/smoother)", commands)
    cache = Path("out/CMakeCache.txt").read_text()
    assert "CMAKE_BUILD_TYPE:STRING=\n" in cache
    assert "BUILD_SHARED_LIBS" not in cache
    assert "CLI11" not in cache


def test_the_installed_program_agrees_and_finds_its_cuda_library(cli, prefix, stream, basis):
    installed = type(cli)(prefix / "bin/snipe")
    np.save("stream.npy", stream)
    assert (
        np.transpose(
            installed.json("fit stream.npy --rank 2 --method snipe --no-center")["components"]
        )
        == basis
    )
    cuda = installed.json("info")["backends"][2]
    for library in prefix.rglob("libsnipe_cuda*"):
        assert cuda["usable"] or str(library) in cuda["detail"]


def on_ranks(ranks, program, **environment):
    if not Path(program).exists():
        pytest.skip("built without MPI, or without Fortran")
    launcher = ["mpirun", "--allow-run-as-root", "--oversubscribe", "--timeout", 300]
    return run(*launcher, "-n", ranks, program, **environment)


def test_the_mpi_example(examples):
    words = on_ranks(2, examples / "ranks").replace(",", "").split()
    assert max(float(words[2]), float(words[-1])) < 1e-8


def test_the_heat_example_finds_the_modes_of_the_svd(examples):
    first, *rest = on_ranks(3, examples / "heat").replace(",", "").splitlines()
    assert float(first.split()[-1]) < 1e-3
    learnt, exact = np.loadtxt(rest, usecols=(2, 4), unpack=True)
    assert learnt == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize("language", ["c", "fortran"])
def test_the_split_examples_save_the_model_of_one_process(examples, basis, language):
    on_ranks(5, examples / f"split_{language}")
    assert snipe.Batch.load("split.snipe").estimate().basis == basis


def built_with_mpi(root, prefix, compiler, source, package):
    if not shutil.which(compiler.split()[0]):
        pytest.skip("no MPI")
    folder = next(prefix.rglob("pkgconfig"))
    flags = run("pkg-config", "--cflags", "--libs", package, PKG_CONFIG_PATH=str(folder)).split()
    rpath = f"-Wl,-rpath,{folder.parent}"
    run(*compiler.split(), root / "tests/package" / source, *flags, rpath, "-o", "program")
    return "./program"


def test_any_number_of_ranks_agrees_with_one_process(root, prefix):
    program = built_with_mpi(root, prefix, "mpicxx -std=c++20", "on_ranks.cpp", "snipe")
    for ranks in (1, 2, 3, 5):
        differences = np.loadtxt(on_ranks(ranks, program).splitlines())
        assert differences.shape == (5,)
        assert differences.max() < 1e-10


def test_the_rest_of_the_fortran_module(root, prefix):
    skip_without_fortran(prefix, "fortran")
    compiler = "mpifort -fcheck=all -ffpe-trap=invalid"
    program = built_with_mpi(root, prefix, compiler, "on_ranks.f90", "snipe-fortran")
    outcome = snipe.sweep(features=20, rank=2, samples=300, observed=0.6, method="grouse")[0]
    assert float(on_ranks(3, program)) == outcome["error_median"]


def test_the_mpi_header_needs_no_fortran_handles(prefix):
    """MPI 5's standard ABI has none."""
    if not shutil.which("mpicc"):
        pytest.skip("no MPI")
    handles = ("MPI_Fint", "MPI_Comm_f2c", "MPI_Comm_c2f")
    Path("host.c").write_text(
        "#include <mpi.h>\n"
        + "".join(f"#undef {name}\n#pragma GCC poison {name}\n" for name in handles)
        + "#include <snipe/snipe_mpi.h>\n"
    )
    run("mpicc", "-Wall", "-Werror", "-fsyntax-only", f"-I{prefix}/include", "host.c")


def test_the_library_links_no_mpi(prefix):
    assert "mpi" not in run("readelf", "-d", next(prefix.rglob("libsnipe.so"))).lower()


def test_the_python_example(root):
    words = (
        run(sys.executable, root / "docs/examples/fertility.py", MPLBACKEND="agg")
        .splitlines()[1]
        .replace(";", "")
        .split()
    )
    assert (
        float(words[4]) < float(words[-1]) / 2
    )  # the holes, and so the hidden cells, span decades
    assert Path("fertility.png").exists()

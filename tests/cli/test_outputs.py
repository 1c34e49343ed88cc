"""What -o names: formats, descriptors, devices, links, and files of other users."""

import gzip
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pytest

LINE = "generate --features 3 --rank 1 --samples 5"
NOBODY = 65534
as_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can make another user's file")


@pytest.fixture
def made(cli):
    return cli(LINE).stdout


@pytest.mark.parametrize(
    "name", ["/dev/fd/1", "/dev/stdout", "/proc/self/fd/1", "/dev/fd/7", "/dev/stderr", "link"]
)
@pytest.mark.parametrize("redirection", [">>", ">"])
def test_a_descriptor_is_written_through(cli, made, name, redirection):
    Path("log").write_text("old\n")
    Path("link").symlink_to("/dev/fd/1")
    script = f'{{ echo before; "$@"; echo after; }} {redirection} log 2>&1 7>&1'
    subprocess.run(["bash", "-c", script, "-", *cli.command(LINE, "-o", name)], check=True)
    old = b"old\n" if redirection == ">>" else b""
    assert Path("log").read_bytes() == old + b"before\n" + made + b"after\n"


def test_a_descriptor_that_is_closed_or_only_read_is_left_alone(cli, table):
    before = Path("table.csv").read_bytes()
    assert "Bad file descriptor" in cli("impute table.csv -o /dev/fd/3", status=1).err
    with open("table.csv") as file:
        done = subprocess.run(cli.command(LINE, "-o", "/dev/stdin"), stdin=file, check=False)
    assert done.returncode == 1
    assert Path("table.csv").read_bytes() == before
    assert "No space left" in cli(LINE, "-o", "/dev/full", status=1).err


@pytest.mark.parametrize("exists", [True, False])
def test_a_link_stays_and_its_target_is_written(cli, made, exists):
    Path("folder").mkdir()
    Path("folder/second").symlink_to("target")
    Path("first").symlink_to("folder/second")
    if exists:
        Path("folder/target").write_text("old")
    cli(LINE, "-o", "first")
    assert Path("first").is_symlink()
    assert Path("folder/second").is_symlink()
    assert Path("folder/target").read_bytes() == made


def facts(path):
    found = path.stat()
    return found.st_uid, found.st_gid, found.st_mode


@as_root
def test_a_replaced_file_keeps_its_owner_and_mode(cli, made):
    path = Path("out.csv")
    path.touch(0o640)
    os.chown(path, NOBODY, NOBODY)
    before = facts(path)
    cli(LINE, "-o", path)
    assert (facts(path), path.read_bytes()) == (before, made)


@as_root
@pytest.mark.parametrize("length", [1, 9999])
def test_so_it_does_for_a_user_who_cannot_give_files_away(cli, made, length):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        folder.chmod(0o777)
        path = folder / "out.csv"
        path.write_text("x" * length)
        path.chmod(0o666)
        before = facts(path)
        type(cli)(shutil.copy(cli.path, folder))(LINE, "-o", path, user=NOBODY, cwd=folder)
        assert (facts(path), path.read_bytes()) == (before, made)
        assert sorted(os.listdir(folder)) == ["out.csv", "snipe"]


@pytest.mark.parametrize("kind", ["<f8", ">f4", "<f2", ">i2", "u1"])
@pytest.mark.parametrize("order", "CF")
def test_a_npy_keeps_its_axes_its_type_and_its_cells(cli, make_table, kind, order):
    holes, whole = (10 * table.reshape(-1, 3, 4) + 100 for table in make_table())
    given = np.asarray(np.nan_to_num(holes, nan=0), kind, order)
    np.save("a.npy", given)
    Path("a.npy").rename("a.bin")
    cli("impute a.bin --rank 2 --missing 0 -o a.bin --deviations doubts.npy")
    filled = np.load("a.bin")
    assert (filled.dtype, filled.strides, np.load("doubts.npy").shape) == (
        given.dtype,
        given.strides,
        given.shape,
    )
    assert np.array_equal(filled[given != 0], given[given != 0])
    assert filled == pytest.approx(whole, abs=4)


def test_a_file_is_never_replaced_by_one_with_less(cli, table):
    np.savez("a.npz", u=table, note="the only copy")
    Path("a.dat").symlink_to("a.npz")
    np.save("a.npy", table)
    Path("a.npy.gz").write_bytes(gzip.compress(Path("a.npy").read_bytes()))
    for given, output in [("a.npz", "a.npz"), ("a.npz", "a.dat"), ("a.npy.gz", "a.npy.gz")]:
        assert "not replaced" in cli("impute", given, "-o", output, status=2).err
    for line in (
        "impute a.npz -o b.xyz",
        "impute table.csv -o b.json",
        "fit a.npy --components b.h5",
    ):
        assert "use .csv" in cli(line, status=2).err


@pytest.mark.parametrize(
    "script",
    [
        "fit - --save table.csv < table.csv",
        "impute table.csv >> table.csv",
        "impute table.csv --deviations -",
        "impute table.csv -o a.csv --deviations ./a.csv",
        "sweep --features 4 --rank 1 --samples 4 --checkpoint a.csv -o a.csv",
    ],
)
def test_inputs_and_outputs_are_told_apart_by_identity(cli, table, script):
    before = Path("table.csv").read_bytes()
    assert subprocess.run(["sh", "-c", f'"$0" {script}', cli.path], check=False).returncode == 2
    assert (os.listdir(), Path("table.csv").read_bytes()) == (["table.csv"], before)


def test_closed_streams_and_pipes_leave_nothing_behind(cli, table):
    cli("impute table.csv --rank 2 -o expected.csv")
    Path("long.csv").write_text(Path("table.csv").read_text() * 20)
    script = (
        '"$0" impute table.csv --rank 2 -o table.csv <&- >&- 2>&-;'
        '"$0" impute long.csv --rank 2 --deviations doubts.csv | true'
    )
    subprocess.run(["sh", "-c", script, cli.path], check=True)
    assert Path("table.csv").read_bytes() == Path("expected.csv").read_bytes()
    assert sorted(os.listdir()) == ["expected.csv", "long.csv", "table.csv"]


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (
            "A title\nk;a;b\n;m;kg\n% of x;1,5;2\n# note\nx y;2,5;2\nEnd\n",
            'A title\nk\ta\tb\n\tm\tkg\n% of x\t"1,5"\t2\n# note\nx y\t"2,5"\t2\nEnd\n',
        ),
        ("# a b\n1.5 2\n2.5 NA\n", "# a b\na\tb\n1.5\t2\n2.5\t2\n"),
    ],
)
def test_another_delimiter_keeps_every_line(cli, given, expected):
    cli("impute - --rank 1 -o b.tsv", stdin=given.encode())
    assert Path("b.tsv").read_text() == expected


def test_no_control_code_reaches_the_terminal(cli):
    Path("a\x1b[2J").write_bytes("x\u009b2J,y\x1b[2J,z\n".encode() + b",,1\n,,2\n")
    assert not {"\x1b", "\x9b"} & set(cli("fit --rank 1", "a\x1b[2J").err)

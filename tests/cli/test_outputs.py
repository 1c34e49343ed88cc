"""What -o names: descriptors, devices, links, and files of other users."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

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

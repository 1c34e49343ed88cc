"""Saving, stopping and resuming; and sweeps over threads and processes."""

import random
import shutil
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

SWEEP = (
    "sweep --method snipe,grouse,refit --features 30 --rank 2,3 --observed 0.5"
    " --noise 0.01 --samples 300 --trials 37 --reach 0.1 --json -q"
)


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.001)


def size_of(path):
    return Path(path).stat().st_size if Path(path).exists() else 0


@pytest.mark.parametrize("method", ["snipe", "snipe-memory", "refit", "sketch", None])
def test_resuming_in_mid_block_gives_the_unbroken_run(cli, table, method):
    header, *rows = Path("table.csv").read_text().splitlines(keepends=True)
    Path("first.csv").write_text("".join([header, *rows[:123]]))
    Path("second.csv").write_text("".join([header, *rows[123:]]))
    options = "--rank 2" + (f" --method {method}" if method else " --block 100")
    unbroken = cli.json(f"fit table.csv --save unbroken {options}")
    cli(f"fit first.csv --checkpoint state {options}")
    assert Path("state").stat().st_mode & 0o777 == 0o600
    assert cli.json("fit second.csv --resume state --save model") == unbroken
    assert Path("model").read_bytes() == Path("unbroken").read_bytes()
    assert "cannot change" in cli("fit second.csv --resume model --rank 3", status=2).err


@pytest.mark.parametrize("options", ["", "--rank 2 --method refit", "--rank 2 --passes 2"])
def test_the_same_command_goes_on_from_its_checkpoint(cli, table, options):
    """The first rows have a lower rank than the rest, and must not fix it."""
    table[:100] = np.outer(np.sin(np.arange(100)), np.arange(12)) + 0 * table[:100]
    np.save("all.npy", table)
    np.save("first.npy", table[:100])
    np.save("other.npy", table[::-1])
    cli("fit first.npy --checkpoint state " + options.replace("--passes 2", ""))
    assert "of other rows" in cli(f"fit other.npy --checkpoint state {options}", status=1).err
    assert cli.json(f"fit all.npy --checkpoint state {options}") == cli.json(
        f"fit all.npy {options}"
    )


@pytest.mark.parametrize("old", ["", "the only copy"])
def test_a_stopped_stream_keeps_what_it_filled_and_replaces_nothing(cli, table, old):
    if old:
        Path("out.csv").write_text(old)
    command = cli.command("impute - --rank 2 -o out.csv --save model --checkpoint-every 300")
    with subprocess.Popen(command, stdin=subprocess.PIPE, bufsize=0) as process:
        process.stdin.write(Path("table.csv").read_bytes())
        wait_for(Path("model").exists)
        process.terminate()
        assert process.wait() == -signal.SIGTERM
    filled = pd.read_csv("out.csv.partial" if old else "out.csv")
    assert (len(filled), filled.isna().sum().sum()) == (300, 0)
    assert not old or Path("out.csv").read_text() == old


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_saves_before_leaving(cli, table, stop):
    command = cli.command("fit - --rank 2 --save model --checkpoint-every 299")
    with subprocess.Popen(command, stdin=subprocess.PIPE, bufsize=0) as process:
        process.stdin.write(Path("table.csv").read_bytes())
        wait_for(Path("model").exists)
        process.send_signal(stop)
        assert process.wait() == -stop
    assert cli.json("info model")["samples"] == 300


def test_a_hundred_kills_while_saving_leave_a_model_that_opens(cli):
    cli("generate --features 60 --rank 3 --samples 20000 -o data.npy")
    delays = random.Random(0)
    for _ in range(100):
        Path("model").unlink(missing_ok=True)
        with subprocess.Popen(
            cli.command("fit data.npy -q --rank 3 --save model --checkpoint-every 1")
        ) as process:
            wait_for(Path("model").exists)
            time.sleep(delays.uniform(0, 0.02))
            process.kill()
        assert process.returncode == -signal.SIGKILL
        assert cli.json("info model")["samples"] > 0


def test_a_sweep_writes_its_grid_curves_and_trials(cli):
    results = cli.json(
        SWEEP.replace(
            "--json", "-o results.csv --curves curves.csv --each-trial trials.tsv --curve-points 10"
        )
    )
    assert [(r["method"], r["rank"], r["block"]) for r in results][:2] == [
        ("snipe", 2, 4),
        ("snipe", 3, 6),
    ]
    assert {"seed", "version", "backend", "failed", "coherence_mean"} <= set(results[0])
    means = [result["error_mean"] for result in results]
    assert list(pd.read_csv("results.csv").error_mean) == pytest.approx(means)
    assert list(pd.read_csv("curves.csv").query("seen == 300")["mean"]) == pytest.approx(means)
    assert list(
        pd.read_csv("trials.tsv", sep="\t").groupby(["method", "rank"], sort=False).error.mean()
    ) == pytest.approx(means)


def test_a_killed_sweep_resumes_to_the_same_bytes(cli):
    line = SWEEP.replace("37", "400") + " --threads 1"
    with subprocess.Popen(cli.command(line, "--checkpoint", "progress")) as process:
        wait_for(lambda: size_of("progress") > 9000)
        process.kill()
    assert process.returncode == -signal.SIGKILL
    assert (
        cli(line, "--checkpoint", "progress").out
        == cli(line.replace("--threads 1", "--threads 2")).out
    )
    assert "other settings" in cli(line, "--checkpoint", "progress", "--seed", 1, status=1).err


def test_any_number_of_mpi_ranks_prints_the_same_bytes(cli, build):
    if not (build / "bin/snipe-mpi").exists() or not shutil.which("mpirun"):
        pytest.skip("built without MPI")

    def run(ranks, line):
        start = f"mpirun --allow-run-as-root --oversubscribe -n {ranks}".split()
        return subprocess.run(
            [*start, build / "bin/snipe-mpi", *line.split()],
            capture_output=True,
            text=True,
            timeout=120,
            check=False,
        )

    expected = cli(SWEEP).out
    assert [run(ranks, SWEEP).stdout for ranks in (1, 2, 3)] == [expected] * 3
    failed = run(3, SWEEP + " --checkpoint nowhere/progress")
    assert failed.returncode == 1
    assert failed.stderr.count("nowhere/progress") == 1

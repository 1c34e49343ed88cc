"""fit, impute, transform, generate and info."""

import os
import re
import resource
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest


def read(path):
    return pd.read_csv(path, index_col=0, float_precision="round_trip")


def test_fit_reports_the_components_of_the_whole_table(cli, make_table, table):
    result = cli.json("fit table.csv --rank 2 --components components.csv")
    whole = make_table()[1]
    _, sigma, rows = np.linalg.svd(whole - whole.mean(axis=0), full_matrices=False)
    assert (result["method"], result["backend"], result["samples"]) == ("sketch", "simd", 300)
    assert np.abs(result["components"]) == pytest.approx(np.abs(rows[:2]), abs=0.02)
    assert result["explained_variance_ratio"] == pytest.approx(
        sigma[:2] ** 2 / np.sum(sigma**2), abs=0.005
    )
    assert (
        pd.read_csv("components.csv", float_precision="round_trip").to_numpy().tolist()
        == result["components"]
    )


def test_impute_chooses_the_rank_and_changes_only_the_holes(cli, make_table, table):
    done = cli("impute table.csv -o filled.csv --deviations deviations.csv")
    assert re.search(r"rank  2: error \S+  <- chosen", done.err)
    assert "for the column mean" in done.err
    before, after = (np.loadtxt(path, str, delimiter=",") for path in ("table.csv", "filled.csv"))
    assert np.array_equal(before[before != ""], after[before != ""])
    errors = (read("filled.csv").to_numpy() - make_table()[1])[np.isnan(table)]
    assert np.std(errors) < 0.07
    assert np.std(errors / read("deviations.csv").to_numpy()[np.isnan(table)]) == pytest.approx(
        1, abs=0.1
    )


def test_bounds(cli, table):
    frame = read("table.csv")
    frame.assign(f0=frame.f0.clip(lower=0)).to_csv("table.csv")

    def fills(options):
        cli(f"impute table.csv -o filled.csv {options}")
        return read("filled.csv")[frame.isna()]

    assert fills("--rank 2 --save model").f0.min() == 0
    assert fills("--rank 2 --bounds none").f0.min() < 0
    assert fills("--rank 2 --method refit").f0.min() < 0
    assert fills("--rank 2 --method refit --bounds auto").f0.min() == 0
    assert fills("--rank 2 --forget 0.999").f0.min() == 0
    assert fills("--model model").f0.min() == 0
    limited = fills("--model model --bounds f1=:0.25 --bounds=-0.5:0.5 --bounds 3=none")
    assert (limited.f1.max(), limited.f3.min(), limited.f3.max()) == (0.25, -0.5, 0.5)
    assert max(-limited.f1.min(), limited.f2.max()) > 0.5
    assert read("filled.csv")[frame.notna()].equals(read("table.csv"))
    assert "LOW at most HIGH" in cli("impute table.csv --bounds 2:1", status=2).err
    assert "no feature 'zinc'" in cli("impute table.csv --bounds zinc=0:", status=2).err


def test_a_pipe_is_filled_nearly_as_well_as_a_file(cli, make_table):
    holes, whole = make_table(3000)
    holes[:2000, 0] = np.nan
    holes[1500, 5] = 1e6
    np.savetxt("holes.csv", holes, delimiter=",")
    done = cli("impute - -o filled.npy", stdin=Path("holes.csv").read_bytes())
    errors = np.load("filled.npy") - whole
    assert "1 wild cell" in done.err
    assert np.std(errors[:, 1:][np.isnan(holes[:, 1:])]) < 0.07
    assert np.std(errors[2200:, 0][np.isnan(holes[2200:, 0])]) < 0.07


def test_more_passes_count_the_samples_once(cli, table):
    once, thrice = (cli.json("fit table.csv --rank 2 --method grouse --passes", k) for k in (1, 3))
    assert once["samples"] == thrice["samples"] == 300
    assert once["components"] != thrice["components"]
    assert (
        "needs a file"
        in cli("fit - --rank 2 --passes 2", stdin=Path("table.csv").read_bytes(), status=2).err
    )


def test_warnings(cli, table):
    frame = read("table.csv")
    frame.assign(f3=np.nan, f4=frame.f4 * 1e4).to_csv("odd.csv")
    done = cli("impute odd.csv --rank 2 -o filled.csv")
    assert "never observed, so left missing: 'f3'" in done.err
    assert "--scale" not in done.err  # units do not matter to the fills
    assert "--scale" in cli("fit odd.csv --rank 2").err
    assert read("filled.csv").f3.isna().all()
    np.save("noise.npy", np.random.default_rng(0).normal(size=(300, 8)))
    assert "no better than the column mean" in cli("impute noise.npy -o out.npy").err
    assert "warning" not in cli("impute table.csv --rank 2").err


def test_a_model_matches_columns_by_name(cli, table):
    cli("fit table.csv --rank 2 --save model")
    cli("impute table.csv --model model -o straight.csv")
    read("table.csv").iloc[:, ::-1].to_csv("reversed.csv")
    cli("impute reversed.csv --model model -o filled.csv")
    assert read("filled.csv").iloc[:, ::-1].equals(read("straight.csv"))
    read("table.csv").rename(columns={"f5": "other"}).to_csv("renamed.csv")
    said = cli("transform renamed.csv --model model").err
    assert "taken as missing: 'f5'" in said
    assert "left as they are: 'other'" in said


def test_transform_finds_the_odd_sample_and_keeps_formulas_text(cli, table):
    frame = read("table.csv").rename(columns={"f0": "=cmd()"}, index={"s7": "@SUM(1)"})
    frame.to_csv("table.csv")
    cli("fit table.csv --rank 2 --save model --components components.csv")
    frame.iloc[7] = 3.0
    frame.to_csv("odd.csv")
    cli("transform odd.csv --model model -o scores.csv")
    assert list(read("scores.csv")) == ["score1", "score2", "residual", "anomaly"]
    assert read("scores.csv").anomaly.idxmax() == "'@SUM(1)"
    assert Path("components.csv").read_text().startswith("'=cmd()")


@pytest.mark.parametrize("arguments", ["--rank 2", "--model model"])
def test_on_a_pipe_impute_answers_as_samples_arrive(cli, table, arguments):
    cli("fit table.csv --rank 2 --save model")
    lines = Path("table.csv").read_bytes().splitlines(keepends=True)
    command = ["timeout", "60", *cli.command(f"impute - -q {arguments}")]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0
    ) as process:
        process.stdin.write(b"".join(lines[:50]))
        assert [process.stdout.readline() for _ in range(50)][0] == lines[0]
        for line in lines[50:60]:
            process.stdin.write(line)
            answer = process.stdout.readline()
            assert answer.startswith(line[:4])
            assert b",," not in answer
        process.stdin.close()
    assert process.returncode == 0


def test_a_full_disk_or_a_bad_cell_loses_nothing(cli, table):
    original = Path("table.csv").read_bytes()
    cli(
        "impute table.csv --rank 2 -o table.csv",
        status=1,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000)),
    )
    assert "would destroy an input" in cli("fit table.csv --rank 2 --save table.csv", status=2).err
    cli("impute - --rank 2 -o table.csv", stdin=original + b"bad,0.5\n", status=1)
    assert os.listdir() == ["table.csv"]
    assert Path("table.csv").read_bytes() == original
    cli("impute table.csv --rank 2 -o table.csv")
    assert read("table.csv").notna().all(axis=None)


def test_generate_makes_what_fit_recovers(cli):
    cli(
        "generate --features 30 --rank 3 --samples 900 --observed 0.6 -o data.npy --truth truth.npy"
    )
    assert np.isfinite(np.load("data.npy")).mean() == pytest.approx(0.6, abs=0.01)
    found = np.array(cli.json("fit data.npy --rank 3 --method snipe --no-center")["components"])
    truth = np.load("truth.npy")
    assert np.linalg.norm(found - found @ truth.T @ truth) < 1e-13


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "give a command"),
        ("fit", "file is required"),
        ("fit table.csv --rank 13", "at most the number of features, 12"),
        ("fit table.csv --rank two", "rank must be a whole number"),
        ("fit table.csv --method pca", "method must be one of snipe,"),
        ("sweep --features 9 --rank 2 --samples 9 --observed 1.5", "observed must be in (0, 1]"),
    ],
)
def test_wrong_usage_exits_with_2(cli, table, line, message):
    assert message in cli(line, status=2).err


@pytest.mark.parametrize("command", ["", "fit", "impute", "transform", "generate", "sweep", "info"])
def test_help_has_examples(cli, command):
    assert f"Examples:\n  snipe {command}" in cli(f"{command} --help").out


def test_without_a_gpu_cuda_says_why_and_is_never_loaded(cli, table):
    assert "cublas" not in cli("--version", env=os.environ | {"LD_DEBUG": "files"}).err
    backends = {backend["name"]: backend for backend in cli.json("info")["backends"]}
    assert list(backends) == ["simd", "eigen", "cuda", "cuda-fused"]
    if backends["cuda"]["usable"]:
        pytest.skip("there is a GPU")
    assert (
        backends["cuda"]["detail"]
        in cli("fit table.csv --rank 2 --method snipe --backend cuda", status=1).err
    )
    assert cli.json("sweep --features 4 --rank 1 --samples 4 --trials 9000")[0]["backend"] == "simd"

"""--missing by column, the advice about it, and the holes that stay."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

ROWS = 300


@pytest.fixture
def sea():
    random = np.random.default_rng(0)
    wind = random.gamma(4, 2, ROWS).round(1)
    direction = random.integers(0, 360, ROWS).astype(float)
    direction[:3] = 99
    return pd.DataFrame({"direction": direction, "wave": (wind / 4).round(2), "wind": wind})


def advised(text):
    """The options in the advice, as a shell would read them."""
    return [w for part in re.findall(r"give (--missing.*?) \(in", text) for w in shlex.split(part)]


def holes_after_advice(cli, frame, **options):
    frame.to_csv("data.csv", index=False, **options)
    flags = advised(cli("fit data.csv --rank 1").err)
    assert advised(cli("fit data.csv --rank 1", *flags).err) == []
    cli("impute data.csv --rank 1 --deviations deviations.npy", *flags)
    return np.load("deviations.npy") > 0


@pytest.mark.parametrize("name", ["wave", "wave; rm -r $HOME 'x'", "-w", "wind", None])
def test_following_the_advice_marks_the_markers_and_no_real_value(cli, sea, name):
    expected = np.zeros(sea.shape, bool)
    expected[10:20, 0] = expected[15:40, 1] = True
    marked = sea.mask(expected, np.broadcast_to([999, 99, 0], sea.shape))
    found = holes_after_advice(cli, marked.rename(columns={"wave": name}), header=name is not None)
    assert np.array_equal(found, expected)


@pytest.mark.parametrize("marker", [-999, -200, -9, 9999.9, -32768, 1e20, 9.96921e36, -6999])
def test_a_marker_of_all_columns_gets_one_option(cli, sea, marker):
    expected = np.random.default_rng(1).random(sea.shape) < 0.05
    assert np.array_equal(holes_after_advice(cli, sea.mask(expected, marker)), expected)
    said = cli("fit data.csv --rank 1").err
    assert len(advised(said)) == 1
    assert "'direction', 'wave', 'wind'" in said


@pytest.mark.parametrize(
    "column",
    [
        lambda r: np.r_[r.poisson(0.7, ROWS - 6).clip(0, 4), [9] * 6],
        lambda r: np.r_[r.normal(1450, 10, ROWS - 40), [0] * 40],
        lambda r: np.r_[r.uniform(0, 40, ROWS - 9), [100] * 9],
        lambda r: np.r_[r.uniform(950, 999, ROWS - 1), 999.9],
        lambda r: r.integers(-1, 7, ROWS),
        lambda r: r.integers(60, 100, ROWS),
    ],
)
def test_a_real_value_is_not_called_a_marker(cli, sea, column):
    sea.assign(other=column(np.random.default_rng(1))).to_csv("data.csv", index=False)
    assert "--missing" not in cli("fit data.csv --rank 1").err


def test_words_and_numbers_by_column_in_every_kind_of_table(cli, sea):
    def observed(line, status=0):
        done = cli(f"fit --rank 1 {line}", status=status)
        return done.err if status else cli.json(f"fit --rank 1 {line}")["observed_entries"]

    sea.loc[:9, "wave"] = 99.9
    sea.loc[:4, "direction"] = 99.9
    np.save("data.npy", sea.to_numpy(np.float32))
    sea.T.to_csv("wide.csv")
    assert observed("data.npy --missing 2=99.9") == sea.size - 10
    assert observed("wide.csv --transpose --missing wave=99.9") == sea.size - 10
    assert "there is no feature 'wav'" in observed("wide.csv --transpose --missing wav=9", 2)
    words = sea.astype(str)
    words.loc[:199, "wind"] = "calm"
    words.loc[7, "wave"] = "<=0.1"
    words.to_csv("data.csv", index=False)
    assert observed("data.csv --missing wind=calm --missing <=0.1") == sea.size - 201
    assert "('wind'): 'calm'" in observed("data.csv --missing wave=calm --missing <=0.1", 1)


def test_all_columns_with_bad_cells_are_named_at_once(cli, sea):
    words = pd.concat([sea] * 40, ignore_index=True).astype(str)
    words.loc[7, "direction"] = "3;1"
    words.loc[11000, "wind"] = "210;188"
    words.to_csv("data.tsv", sep="\t", index=False)
    said = cli("fit data.tsv", status=1).err
    assert "line 9, column 1 ('direction')" in said
    assert "line 11002, column 3 ('wind')" in said
    assert said.rstrip().endswith("--labels 1,3")
    assert cli.json("fit data.tsv --labels 1,3")["feature_names"] == ["wave"]


def test_impute_says_which_columns_keep_holes(cli, sea):
    frame = sea.assign(wet=[True, None, False] * 100, soil=["clay", "NA"] * 150, site="a", off=None)
    frame.loc[:6, "wave"] = None
    frame.to_csv("data.csv", index=False)
    said = cli("impute data.csv --rank 1 -o filled.csv").err
    assert "filled 7 cells; 300 holes stayed: in 'off'" in said
    assert "250 holes stayed, since labels are not filled: in 'wet', 'soil'\n" in said
    assert pd.read_csv(Path("filled.csv")).isna().sum().sum() == 550

"""The audit of the values, --missing by column, and the holes that stay."""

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


def holes_in(cli, frame, *flags):
    frame.to_csv("data.csv", index=False)
    cli("impute data.csv --rank 1 --deviations deviations.npy", *flags)
    return np.load("deviations.npy") > 0


@pytest.mark.parametrize("marker", [-999, -200, -9, 9999.9, -32768, 1e20, 9.96921e36, -6999])
def test_a_plain_marker_is_a_hole_in_a_file_and_a_pipe(cli, sea, marker):
    expected = np.random.default_rng(1).random(sea.shape) < 0.05
    assert np.array_equal(holes_in(cli, sea.mask(expected, marker)), expected)
    assert "mark a missing cell in 'direction', 'wave', 'wind'" in cli("fit data.csv --rank 1").err
    piped = cli.json("fit - --rank 1 --save model", stdin=Path("data.csv").read_bytes())
    assert piped == cli.json("fit data.csv --rank 1")
    assert piped["observed_entries"] == (~expected).sum()
    assert cli.json("fit data.csv --rank 1 --no-audit")["observed_entries"] == sea.size
    row = f"direction,wave,wind\n10,{marker},8\n".encode()
    assert float(cli("impute - --model model", stdin=row).out.split(",")[-2]) == pytest.approx(
        2, abs=0.1
    )


def test_a_marker_of_one_column_is_a_value_in_another(cli, sea):
    expected = np.zeros(sea.shape, bool)
    expected[10:20, 0] = expected[15:40, 1] = True
    assert np.array_equal(
        holes_in(cli, sea.mask(expected, np.broadcast_to([999, 99, 0], sea.shape))), expected
    )


@pytest.mark.parametrize("name", ["wave", "wave; rm -r $HOME 'x'", "-w", "wind"])
def test_a_doubtful_value_is_refused_with_options_that_settle_it(cli, sea, name):
    expected = np.zeros(sea.shape, bool)
    expected[15:40, 1] = True
    frame = sea.mask(expected, 55).rename(columns={"wave": name})
    frame.to_csv("data.csv", index=False)
    said = cli("fit data.csv --rank 1", status=1).err
    flags = shlex.split(re.search(r"give (--missing.*?) \(in", said)[1])
    assert np.array_equal(holes_in(cli, frame, *flags), expected)
    assert not holes_in(cli, frame, "--no-audit").any()


def test_a_marker_that_shows_itself_late_is_undone_in_a_file_and_refused_on_a_pipe(cli, sea):
    long = pd.concat([sea] * 60, ignore_index=True)
    long.loc[[5, 17_000, 17_500], "wind"] = -200
    long.to_csv("data.csv", index=False)
    assert cli.json("fit data.csv --rank 1") == cli.json("fit data.csv --rank 1 --missing=-200")
    assert (
        "--missing wind=-200"
        in cli("fit - --rank 1", stdin=Path("data.csv").read_bytes(), status=1).err
    )


def test_a_rare_pixel_is_no_marker(cli):
    pixels = np.random.default_rng(0).integers(0, 256, (ROWS, 12))
    pixels[:, :2] //= 30
    pixels[:4, :2] = [99, 255]
    np.save("data.npy", pixels)
    assert cli.json("fit data.npy --rank 1")["observed_entries"] == pixels.size


@pytest.mark.parametrize("places", [[0], [150], [ROWS], [100, 200, 300, 300]])
def test_rows_of_sums_are_carried_along(cli, sea, places):
    rows = sea.to_numpy()
    parts = [rows] if len(places) == 1 else [*np.split(rows, 3), rows]
    summed = np.insert(rows, places, [part.sum(axis=0) for part in parts], axis=0)
    np.save("sums.npy", summed)
    np.save("plain.npy", rows)
    assert cli.json("fit sums.npy --rank 2") == cli.json("fit plain.npy --rank 2 --save model")
    assert cli.json("fit sums.npy --rank 2 --no-audit")["samples"] == len(summed)
    cli("transform sums.npy --model model -o scores.npy")
    assert np.isnan(np.load("scores.npy")[:, 0]).sum() == len(places)


@pytest.mark.parametrize("columns", [1, 2, 5])
@pytest.mark.parametrize("draw", ["normal", "standard_cauchy", "lognormal", "poisson"])
def test_no_row_of_a_long_table_is_a_sum_by_chance(cli, columns, draw):
    random = np.random.default_rng(columns)
    values = getattr(random, draw)(size=(100_000, 1)) * random.normal(
        1, 0.01, (100_000, columns)
    ).round(1)
    np.save("data.npy", np.where(random.random(values.shape) < 0.1, np.nan, values))
    assert cli.json("fit data.npy --rank 1")["samples"] == len(values)


@pytest.mark.parametrize(
    "places", [[0, 100, 200], [0, 0, 100, 200], [0, 100, 200, 300], [0, 100, 200, 300, "below"]]
)
def test_sums_above_their_groups(cli, sea, places):
    rows = sea.to_numpy()
    groups = [part.sum(axis=0) for part in np.split(rows, 3)]
    sums = groups if len(places) == 3 else [rows.sum(axis=0), *groups]
    if places[1:] == [100, 200, 300]:
        sums = [*groups, rows.sum(axis=0)]
    np.save("sums.npy", np.insert(rows, places[:4], sums, axis=0))
    np.save("plain.npy", rows)
    assert cli.json("fit sums.npy --rank 2") == cli.json("fit plain.npy --rank 2")


def test_statistics_count_as_rows_only_if_rows_follow(cli, sea):
    named = sea.rename(index=lambda j: "Max" if j == 7 else f"s{j}")
    named.to_csv("plain.csv")
    pd.concat([named, sea.describe()]).to_csv("data.csv")
    assert cli.json("fit data.csv --rank 1") == cli.json("fit plain.csv --rank 1")
    assert cli.json("fit data.csv --rank 1")["samples"] == ROWS


@pytest.mark.parametrize(
    ("rest", "value"),
    [(range(200), -10), (range(5, 45), 99), ([0], 65535), ([1.5, 2.5, 3.5], -200)],
)
def test_what_may_well_be_real_is_never_overwritten(cli, sea, rest, value):
    column = np.r_[np.random.default_rng(1).choice(rest, ROWS - 30), [value] * 30]
    sea.assign(other=column).to_csv("data.csv", index=False)
    assert f"--missing other={value}" in cli("impute data.csv", status=1).err


@pytest.mark.parametrize(("marker", "count"), [(-99.9, 1), (-127, 2)])
def test_a_rare_marker(cli, sea, marker, count):
    sea.loc[100 : 99 + count, "wave"] = marker
    assert holes_in(cli, sea).sum() == count


def test_a_stuck_sensor_is_scored_and_not_refused(cli, sea):
    sea.to_csv("data.csv", index=False)
    cli("fit data.csv --rank 1 --scale --save model")
    sea.loc[10:13, "wave"] = 400.5
    sea.to_csv("data.csv", index=False)
    cli("transform data.csv --model model -o scores.npy")
    assert sorted(np.argsort(np.load("scores.npy")[:, -1])[-4:]) == [10, 11, 12, 13]


@pytest.mark.parametrize("name", ["data.npy", "data.csv"])
def test_a_model_knows_its_clock_in_a_single_row(cli, sea, name):
    save = np.save if name.endswith("npy") else np.savetxt
    rows = np.c_[np.arange(ROWS) / 4, sea.to_numpy()]
    save(name, rows)
    cli(f"fit {name} --rank 1 --save model")
    cli(f"transform {name} --model model -o all.npy")
    save(name, rows[5:6])
    cli(f"transform {name} --model model -o one.npy")
    assert np.load("one.npy") == pytest.approx(np.load("all.npy")[5:6])


def test_a_row_of_codes_is_known_by_its_values(cli, sea):
    np.save("data.npy", np.r_[[[1, 2, 5]], sea.to_numpy() / 7 + 400])
    assert cli.json("fit data.npy --rank 1")["samples"] == ROWS


@pytest.mark.parametrize(
    "column",
    [
        lambda r: np.r_[r.poisson(0.7, ROWS - 6).clip(0, 4), [9] * 6],
        lambda r: np.r_[r.normal(1450, 10, ROWS - 40), [0] * 40],
        lambda r: np.r_[r.uniform(0, 40, ROWS - 9), [100] * 9],
        lambda r: np.r_[r.uniform(950, 999, ROWS - 1), 999.9],
        lambda r: r.integers(-1, 7, ROWS),
        lambda r: r.integers(60, 100, ROWS),
        lambda r: r.integers(-1, 6, ROWS) * 10,
        lambda r: r.choice([-1, 0, 0.25, 0.5, 0.75, 1, 1.5], ROWS),
        lambda r: np.round(2 * r.normal(3, 1.2, ROWS)) / 2,
    ],
)
def test_a_real_value_is_not_called_a_marker(cli, sea, column):
    sea.assign(other=column(np.random.default_rng(1))).to_csv("data.csv", index=False)
    assert cli.json("fit data.csv --rank 1")["observed_entries"] == 4 * ROWS


def test_words_and_numbers_by_column_in_every_kind_of_table(cli, sea):
    def observed(line, status=0):
        line = f"fit --rank 1 --no-audit {line}"
        return cli(line, status=status).err if status else cli.json(line)["observed_entries"]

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

"""Headers of several rows, prose, and the columns of numbers that are not data."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

ROWS = 30
VALUES = np.round(
    np.random.default_rng(0).normal(size=(ROWS, 1)) * [2, 3, 1, 2]
    + np.random.default_rng(1).normal(20, 0.1, (ROWS, 4)),
    2,
)
VALUES[np.random.default_rng(2).random(VALUES.shape) < 0.15] = np.nan
NAMES = ["high", "low", "wind", "rain"]
DATES = pd.date_range("2024-05-01", periods=ROWS, freq="h")
LEVELS = pd.MultiIndex.from_product([["nose", "tail"], ["x", "y"]], names=["part", "axis"])
JOINED = ["nose x", "nose y", "tail x", "tail y"]


def body(delimiter=",", hole="", before=lambda j: [], after=()):
    rows = [[hole if np.isnan(x) else str(x) for x in row] for row in VALUES]
    return "".join(delimiter.join([*before(j), *r, *after]) + "\n" for j, r in enumerate(rows))


def dated(j):
    return [str(DATES[j])]


def monthly(j):
    return [str(2001 + j // 12), str(j % 12 + 1)]


def from_pandas(columns, index=None):
    return pd.DataFrame(VALUES, index, columns).to_csv()


LOGGER = (
    '"TIMESTAMP","RECORD","high","low","wind","rain"\n"TS","RN","Deg C","Deg C","m/s","mm"\n'
    '"","","Max","Min","Avg","Tot"\n' + body(hole='"NAN"', before=lambda j: [*dated(j), str(j)])
)
ARFF = "".join(f"@ATTRIBUTE {name}\tREAL\n" for name in NAMES)

FILES = {
    "names and units in comments": (
        "#YY MM DD hh mm high low wind rain\n#yr mo dy hr mn degC degC m/s mm\n"
        + body(" ", "NA", lambda j: f"24 05 {1 + j // 24:02} {j % 24:02} 50".split()),
        NAMES,
    ),
    "names in a comment over units": (
        "# high low wind rain\nK K m/s mm\n" + body(" ", "NA"),
        NAMES,
    ),
    "no-break spaces": ("#high\xa0low\xa0wind\xa0rain\n#K K m/s mm\n" + body(" ", "NA"), NAMES),
    "prose in comments": ("# readings of a hill\n# high low wind rain\n" + body(" ", "NA"), NAMES),
    "two levels": (from_pandas(LEVELS), JOINED),
    "three levels": (
        from_pandas(pd.MultiIndex.from_tuples([("cam", *pair) for pair in LEVELS])),
        [f"cam {name}" for name in JOINED],
    ),
    "levels over named dates": (from_pandas(LEVELS, DATES.rename("when")), JOINED),
    "levels over seconds": (from_pandas(LEVELS, np.arange(ROWS) / 7), JOINED),
    "levels over named text": (
        from_pandas(LEVELS, pd.Index(["north", "south", "east"] * 10, name="place")),
        JOINED,
    ),
    "a lower level of numbers": (
        from_pandas(pd.MultiIndex.from_product([["t", "u"], [5, 10]]), DATES),
        ["t 5", "t 10", "u 5", "u 10"],
    ),
    "an upper level of numbers": (
        from_pandas(pd.MultiIndex.from_product([[2020, 2021], ["x", "y"]]), DATES),
        ["2020 x", "2020 y", "2021 x", "2021 y"],
    ),
    "a level that adds nothing": (
        from_pandas(pd.MultiIndex.from_product([NAMES, ["mean"]]), DATES.rename("Date")),
        NAMES,
    ),
    "merged cells": (",nose,,tail,\nwhen,x,y,x,y\n" + body(before=dated), JOINED),
    "a logger": ('"TOA5","plot","CR3","1","OS","CPU:p","1","Hourly"\n' + LOGGER, NAMES),
    "a logger as wide as its first line": ('"TOA5","plot","CR3","a","OS","p"\n' + LOGGER, NAMES),
    "a logger, padded by a spreadsheet": (
        "TOA5,plot,CR3,1,OS,CPU:p,1,Hourly\n" + LOGGER.replace("\n", ",,\n"),
        NAMES,
    ),
    "prose, and a short line of units": (
        "Hill station\nPlace: 1200E 3400N, Lat 50.1 Lon -2.5, 80 metres high\n"
        "Dashes stand for a missing month\nyyyy mm high low wind rain\n  degC degC mm\n"
        + body(" ", "---", monthly),
        NAMES,
    ),
    "keys and values": (
        "latitude,longitude,height,offset,zone\n52.5,13.4,38,0,GMT\n\nwhen,high,low,wind,rain\n"
        + body(before=dated),
        NAMES,
    ),
    "a rate and a count above the names": (
        "Rate,,,,\n240,,,,\n30,4,mm,,\nwhen,high,low,wind,rain\n" + body(before=dated),
        NAMES,
    ),
    "codes under the names": (
        "when,high,low,wind,rain\nKind:,5,1,2,5\n" + body(before=dated),
        NAMES,
    ),
    "sections, and names on the last": (
        "~Site\nTOP.M 10.0 : first\nRAIN.MM : depth\n~A high low wind rain\n" + body(" ", "NA"),
        NAMES,
    ),
    "remarks after the numbers": (
        "high low wind rain\n" + body(" ", "NA", after=["draft"]).replace(" draft", "", 25),
        NAMES,
    ),
    "a rule": ("high low wind rain\n---- ---- ---- ----\n" + body(" ", "NA"), NAMES),
    "dashes for units": (
        "No,high,low,wind,rain\n,-,-,-,-\n" + body(before=lambda j: [str(j)]),
        NAMES,
    ),
    "a blank line between levels": (from_pandas(LEVELS).replace("\n", "\n\n", 1), JOINED),
    "a few units": ("high,low,wind,rain\n,,m/s,\n" + body(), NAMES),
    "units with a number": ("when,high,low,wind,rain\nUTC,K,K,1,mm\n" + body(before=dated), NAMES),
    "units and descriptions": (
        "high,low,wind,rain\nNTU,uS,Bft,tips\nWarmest,Coldest,Gusts,Gauge\n" + body(),
        NAMES,
    ),
    "arff": (
        f"% made up\n@relation plots\n{ARFF}@attribute kind {{wet,dry}}\n\n@data\n% first\n"
        + body(hole="?", after=["wet"]),
        NAMES,
    ),
    "arff with quotes and numbered classes": (
        "@relation 'a b'\n@attribute 'the place' string\n"
        + ARFF.replace("high", "'it\\'s high'")
        + "@attribute class{0,1}\n@data\n"
        + body(", ", "?", lambda j: ["'Lee, \\'north\\''"], ["1"]),
        ["it's high", *NAMES[1:]],
    ),
}
FILES["levels and a trailing comma"] = (
    FILES["three levels"][0].replace("\n", ",\n"),
    FILES["three levels"][1],
)


def read_back(cli, *more, **options):
    cli("impute --rank 1 --no-time -o filled.npy", *more, **options)
    return np.where(np.isnan(VALUES), np.nan, np.load("filled.npy"))


@pytest.mark.parametrize("kind", FILES)
@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_the_header_is_found_and_kept(cli, kind, ending):
    text, names = FILES[kind]
    Path("data").write_bytes(text.replace("\n", ending).encode())
    result = cli.json("fit data --rank 1")
    assert result["feature_names"] == names
    assert result["observed_entries"] == np.isfinite(VALUES).sum()
    assert np.array_equal(read_back(cli, "-", stdin=Path("data").read_bytes()), VALUES, True)
    filled = cli("impute data --rank 1").stdout
    assert filled.splitlines()[:-ROWS] == Path("data").read_bytes().splitlines()[:-ROWS]
    assert cli.json("fit - --rank 1", stdin=filled)["observed_entries"] == VALUES.size


def test_a_first_row_of_unknown_markers_is_not_taken_for_units(cli):
    text = "when,high,low,wind,rain\n2024-04-30 23:00:00,ERR,ERR,ERR,ERR\n" + body(before=dated)
    assert "--missing=ERR" in cli("fit - --rank 1", stdin=text.encode(), status=1).err
    assert cli.json("fit - --rank 1 --missing=ERR", stdin=text.encode())["samples"] == ROWS + 1


def test_rows_above_a_later_header_are_not_dropped_in_silence(cli):
    text = "a,b,c,d,e\n1,2,3,4,5\n6,7,8,9,1\nhigh,low,wind,rain\n" + body()
    assert "above the data, which are not data: 2" in cli("fit - --rank 1", stdin=text.encode()).err


def test_rows_that_start_with_a_hole_are_data(cli):
    rows = ",1.5,2.5\n" * 3 + "".join(f"{k % 7}.5,{k % 5}.25,{k % 3}\n" for k in range(20))
    assert cli.json("fit - --rank 1", stdin=f"a,a,b\n{rows}".encode())["samples"] == 23
    repeated = f"a,b,c\n,1,2\na,b,c\n{rows}".encode()
    assert cli.json("fit - --rank 1", stdin=repeated)["samples"] == 24


@pytest.mark.parametrize("header", ["", "when,site,x\n"])
def test_the_spaces_of_a_date_are_not_the_delimiter(cli, header):
    rows = "".join(f"{k + 1} May 2024 00:00:00,north,{k % 4}\n" for k in range(8))
    assert cli.json("fit - --rank 1", stdin=(header + rows).encode())["mean"] == pytest.approx(
        [1.5]
    )


def test_sparse_arff_is_refused(cli):
    text = f"@relation r\n{ARFF}@data\n{{0 1.5, 2 3}}\n{{1 2}}\n"
    assert "line 7: sparse ARFF" in cli("fit -", stdin=text.encode(), status=1).err


COUNT = np.arange(1, ROWS + 1)
SHUFFLED = np.random.default_rng(0).permutation(COUNT)
SMALL = np.random.default_rng(0).integers(0, 9, ROWS)


def with_columns(**columns):
    pd.DataFrame(columns | dict(zip(NAMES, VALUES.T, strict=True))).to_csv("data.csv", index=False)
    return "data.csv"


@pytest.mark.parametrize(
    ("columns", "kind"),
    [
        ({"No": COUNT}, "a counter"),
        ({"No.": SHUFFLED}, "a counter"),
        ({"RECORD": COUNT[::-1] + 500}, "a counter"),
        ({"frame": 5 * COUNT}, "a counter"),
        ({"anything": COUNT.astype(float)}, "a counter"),
        ({"PassengerId": 7 * SHUFFLED}, "an identifier"),
        ({"station_id": SMALL}, "an identifier"),
        ({"Year": 1990 + SMALL}, "part of a date"),
        ({"year": 2000 + SMALL, "mo": SMALL + 1, "dy": SMALL + 9}, "part of a date"),
        ({"Time (s)": COUNT / 7}, "a time"),
        ({"t": COUNT / 8}, "a time"),
        ({"logged": 1_700_000_000 + np.cumsum(SMALL + 50)}, "a time"),
        ({"depth": np.round(COUNT / 3, 3)}, "in even steps"),
    ],
)
def test_counters_identifiers_and_calendars_are_labels_unless_told(cli, columns, kind):
    assert np.array_equal(read_back(cli, with_columns(**columns)), VALUES, True)
    said = cli("fit data.csv --rank 1").err
    assert all(f"'{name}' is {kind}" in said for name in columns)
    option = said[said.index("--values") :].split()[:2]
    assert cli.json("fit data.csv --rank 1", *option)["feature_names"] == [*columns, *NAMES]


@pytest.mark.parametrize(
    "columns",
    [
        {"NO": 3 * SHUFFLED},
        {"hr": 60 + SMALL},
        {"mm": SMALL},
        {"T": COUNT**1.1},
        {"uv_index": SMALL},
        {"reaction time": SHUFFLED / 7},
        {"Id": SHUFFLED / 7},
        {"humid": SMALL},
        {"step_count": 500 * SHUFFLED},
        {"number_of_cases": np.cumsum(SMALL)},
        {"dia": 60 + SMALL},
        {"xx": COUNT**1.1, "yy": COUNT**1.2},
        {"total": np.cumsum(SMALL)},
        {"day": SHUFFLED / 7 + 10},
    ],
)
def test_measurements_with_such_names_stay_values(cli, columns):
    result = cli.json("fit --rank 1", with_columns(**columns))
    assert result["feature_names"] == [*columns, *NAMES]


@pytest.mark.parametrize("named", [True, False])
def test_a_model_that_has_a_counter_still_fills(cli, named):
    snipe = pytest.importorskip("snipe")
    frame = pd.read_csv(with_columns(No=COUNT), float_precision="round_trip")
    given = frame if named else frame.to_numpy()
    model = snipe.LowRankImputer(2).fit(given)
    model.save("model")
    done = cli("impute data.csv --model model")
    assert "warning" not in done.err
    assert pd.read_csv(io.StringIO(done.out)).to_numpy() == pytest.approx(model.transform(given))


def test_a_model_that_has_the_units_for_names_still_fills(cli):
    Path("data").write_text(
        "#DAY high low wind rain\n#dy K K m/s mm\n" + body(" ", "NA", lambda j: ["1"])
    )
    cli(
        "fit - --rank 1 --values 1 --save model", stdin=Path("data").read_bytes().split(b"\n", 1)[1]
    )
    assert cli.json("info model")["feature_names"] == ["dy", "K", "K", "m/s", "mm"]
    assert f"filled {np.isnan(VALUES).sum()} cells" in cli("impute data --model model").err

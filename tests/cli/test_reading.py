"""One small table, saved in every way. Each must give the result of the clean file."""

import csv
import gzip
import io
import random
import re
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

NAMES = ["température", "wind", "rain", "sun"]
VALUES = np.round(np.random.default_rng(0).normal(500, 900, (30, 4)), 2)
VALUES[np.random.default_rng(1).random(VALUES.shape) < 0.2] = np.nan
FIT = "fit --rank 2 --method snipe"


def text(
    delimiter=",", end="\n", number="{}", hole="", names=NAMES, label=None, decimal=".", tail=""
):
    marks = str.maketrans(".,", ",.") if decimal == "," else {}
    rows = [
        [hole if np.isnan(x) else number.format(x).translate(marks) for x in row] for row in VALUES
    ]
    if label:
        rows = [[label.format(j + 1), *row] for j, row in enumerate(rows)]
    header = [["when", *names] if label else names] if names else []
    return "".join(delimiter.join(row) + tail + end for row in header + rows)


def with_line(line, at):
    lines = text().splitlines(keepends=True)
    return "".join([*lines[:at], line, *lines[at:]])


FORMS = {
    "semicolons": text(";"),
    "tabs": text("\t"),
    "pipes": text("|"),
    "spaces": text(" ", hole="NaN"),
    "aligned": text("  ", number="{:10.2f}", hole="       nan"),
    "space after the comma": text(", "),
    "decimal commas": text(";", decimal=","),
    "quoted decimal commas": text(number='"{}"', decimal=","),
    "thousands": text(number='"{:,.2f}"'),
    "thousands and decimal commas": text(";", number="{:,.2f}", decimal=","),
    "all quoted": text(number='"{}"', hole='""', names=[f'"{name}"' for name in NAMES]),
    "crlf": text(end="\r\n"),
    "cr": text(end="\r"),
    "no last line end": text()[:-1],
    "bom": text().encode("utf-8-sig"),
    "utf-16": text("\t", end="\r\n").encode("utf-16"),
    "two returns": text(end="\r\r\n"),
    "prose after the data": text() + "\nSource: the hill station, 2024\n",
    "the header again": with_line(",".join(NAMES) + "\n", 12),
    "a row of totals": text(label="day {}") + "Total,1,2,3,4\n",
    "labels like comments": text(label="% of {}"),
    "labels with numbers between tabs": text("\t", label="Plot {}0"),
    "title": "Weather, by the hour\nStation 7\n\n" + text(),
    "padded title": "Weather,,,\n,,,\n" + text(),
    "comments": "# made in 2024, by a logger\n" + with_line("# restarted\n", 9),
    "units row": with_line("K,m/s,mm,h\n", 1),
    "units as dashes": text(label="day {}").replace("\n", "\n,-,-,-,-\n", 1),
    "trailing minus": re.sub(r"-([0-9.]+)", r"\1-", text()),
    "sep line": "sep=;\n" + text(";"),
    "blank rows": with_line("\n", 5) + "\n\n",
    "separator rows": text() + ",,,\n,,,\n",
    "trailing fields": text(tail=",,"),
    "dates": text(label="2024-01-{:02} 12:00:00"),
    "dotted times": text(";", label="18.{:02}.00", decimal=","),
    "text with separators": text(label='"Site {}, ""north""\nside"'),
    "fortran": text(number="{:.8E}").replace("E", "D"),
    "flagged as estimates": text(number="{}*"),
    "plus signs": text(number="{:+}"),
    "gzip": gzip.compress(text().encode()),
    "gzip in two members": gzip.compress(text().encode()[:99])
    + gzip.compress(text().encode()[99:]),
    **{
        f"missing as {hole}": text(hole=hole)
        for hole in ("NA", "nan", "NAN", "n/a", "#N/A", "null", "None", "?")
    },
}


def numbers_of(result):
    return {
        key: result[key]
        for key in ("samples", "features", "observed_entries", "mean", "components")
    }


def save(content, name="data.csv"):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return name


@pytest.fixture(scope="module")
def clean(cli):
    result = cli.json(FIT + " -", stdin=text().encode())
    assert result["observed_entries"] == np.isfinite(VALUES).sum()
    assert result["mean"] == pytest.approx(np.nanmean(VALUES, axis=0), rel=1e-12)
    return numbers_of(result)


@pytest.mark.parametrize("form", FORMS)
def test_text_forms_from_a_file_and_a_pipe(cli, clean, form):
    path = save(FORMS[form])
    for result in (cli.json(FIT, path), cli.json(FIT + " -", stdin=Path(path).read_bytes())):
        assert numbers_of(result) == clean
        assert result["feature_names"] == NAMES


@pytest.mark.parametrize("form", FORMS)
def test_impute_keeps_the_dialect_and_fills_every_hole(cli, form):
    cli("impute --rank 2 -o filled.csv", save(FORMS[form]))
    before, after = cli(FIT, "data.csv"), cli(FIT, "filled.csv")
    assert "100.0% of the cells" in after.out
    assert (
        before.err.splitlines()[0].replace("data", "filled", 1).replace("gzip, ", "")
        == after.err.splitlines()[0]
    )
    assert cli("impute --rank 2 filled.csv").stdout == Path("filled.csv").read_bytes()


@pytest.mark.parametrize(
    "names",
    [
        None,
        ["001001", "001002", "001003", "001004"],
        ["0", "1", "2", "3"],
        ["2019", "2020", "2021", "2022"],
    ],
)
def test_no_header_or_one_of_numbers(cli, clean, names):
    result = cli.json(FIT, save(text(names=names)))
    assert numbers_of(result) == clean
    assert result["feature_names"] == names


def test_missing_compares_by_value_and_an_undeclared_one_is_found(cli, clean):
    save(text(";", decimal=",", hole="-99999,0").replace("-99999,0", "-99999", 3))
    assert numbers_of(cli.json(FIT + " data.csv --missing=-99999")) == clean
    assert numbers_of(cli.json(FIT + " data.csv")) == clean


def test_names_stay_the_bytes_that_they_are(cli, clean):
    save(text().encode("cp1252"))
    found = cli.json(FIT + " data.csv --save model")
    assert (numbers_of(found), found["feature_names"][0]) == (clean, "temp\ufffdrature")
    assert "--encoding" in cli("impute --model model", save(text(), "other.csv"), status=1).err


@pytest.mark.parametrize("width", [1, 3])
def test_a_row_of_empty_cells_is_a_row_of_holes(cli, width):
    frame = pd.DataFrame(VALUES[:, :width]).fillna(1.5).add_prefix("x")
    frame.iloc[[0, 1, 9]] = np.nan
    save(frame.to_csv(index=False).replace('""', ""))
    cli("impute data.csv --rank 1 -o filled.csv")
    assert pd.read_csv("filled.csv").where(frame.notna()).equals(frame)
    assert pd.read_csv("filled.csv").notna().all(axis=None)


def test_vectors_in_brackets_are_columns(cli):
    rows = "".join(f"{j / 4} ({a} {b}) ({c} {d})\n" for j, (a, b, c, d) in enumerate(VALUES))
    filled = cli("impute - --rank 1", stdin=rows.encode()).out
    assert (filled.count("("), filled.count(")"), filled.count("nan")) == (60, 60, 0)
    found = np.loadtxt(io.StringIO(filled.replace("(", "").replace(")", "")))[:, 1:]
    assert np.array_equal(np.where(np.isnan(VALUES), np.nan, found), VALUES, equal_nan=True)


def test_options_settle_what_cannot_be_detected(cli, clean):
    assert numbers_of(cli.json(FIT, save(text(label="{}")), "--labels", "when")) == clean
    assert numbers_of(cli.json(FIT, save(text("~")), "--delimiter", "~")) == clean
    assert numbers_of(cli.json(FIT, save("1,2,3,4\n" + text()), "--skip-lines", 1)) == clean
    names = ["жара", "ветер", "дождь", "свет"]
    assert (
        cli.json(FIT, save(text(names=names).encode("cp1251")), "--encoding", "windows-1251")[
            "feature_names"
        ]
        == names
    )
    pd.DataFrame(VALUES, columns=NAMES).T.to_csv("wide.csv")
    assert numbers_of(cli.json(FIT + " wide.csv --transpose")) == clean


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (with_line("1,2,x7,4\n", 20), "data.csv, line 21, column 3 ('rain'): 'x7' is not a number"),
        (with_line("1,2,3\n", 20), "line 21, column 4 ('sun'): the row ends after 3 of 4 fields"),
        (with_line("1,2,3,4,5\n", 20), "line 21, column 5"),
        (with_line("1,inf,3,4\n", 20), "is not a finite number"),
        (with_line('1,"2,3,4\n', 20), "line 21"),
        ("a;b\n1,234;2,345\n3,456;1,000\n", "--decimal"),
        ("400,410,420,430,440\n1.5,2,3,1,1\n2.5,1,7,1,2\n", "--header or --no-header"),
        ("", "no rows of data"),
        ("a,b\n", "no column holds numbers"),
        ("a,b\nNA,NA\n", "missing"),
        pytest.param("x,NA\n" * 500 + "x,y\n", "every cell is missing", id="late text"),
        (with_line("The logger was moved\n", 20), "line 21"),
        (text() + "1,2", "line 32, column 3 ('rain'): the row ends"),
        (
            text(label="day {}").replace("day 3,", '"day 3,').replace("day 6,", 'day 6",'),
            "line 4: a quote",
        ),
        ("a\tb\n987\t1.204\n1.002\t995\n", "--decimal"),
        (text().encode("utf-16-be"), "--encoding"),
        (b"PK\x03\x04", "save the table as CSV"),
        (gzip.compress(text().encode())[:-20], "cut short"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_place(cli, content, message):
    assert message in cli("fit --rank 1", save(content), status=1).err


@pytest.mark.parametrize("seed", range(40))
def test_any_dialect_of_any_table_is_read_exactly(cli, seed):
    choose = random.Random(seed).choice
    numbers = np.random.default_rng(seed)
    values = numbers.normal(size=(choose([3, 20, 3000]), choose([2, 5, 40]))) * 10.0 ** choose(
        [-8, 0, 3, 20]
    )
    values[1:, 1:][numbers.random(values[1:, 1:].shape) < choose([0.1, 0.9])] = np.nan
    delimiter = choose(",;\t|")
    frame = pd.DataFrame(values, [choose(["a b", 'q"', "x,y;z"]) for _ in values]).add_prefix("c")
    frame.to_csv(
        "data.csv",
        sep=delimiter,
        decimal=choose(".,"),
        na_rep=choose(["", "NA", "NaN"]),
        quoting=choose([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        index=choose([True, False]),
        lineterminator=choose(["\n", "\r\n"]),
        encoding=choose(["utf-8", "utf-8-sig", "utf-16"]),
    )
    cli("impute data.csv --rank 1 --no-validate -o filled.npy")
    assert np.array_equal(
        np.where(np.isnan(values), np.nan, np.load("filled.npy")), values, equal_nan=True
    )


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("kind", ["<f8", ">f8", "<f4", ">f2", "<i2", ">i4", "<i8", "u1", ">u8"])
def test_npy_of_every_kind(cli, kind, order):
    values = np.random.default_rng(0).integers(0, 100, (20, 5))
    np.save("data.npy", np.asarray(values, kind, order=order))
    cli("impute data.npy --rank 1 -o same.npy")
    assert np.array_equal(np.load("same.npy"), values)


def test_damaged_npy_is_refused(cli):
    stream = io.BytesIO()
    np.save(stream, VALUES)
    assert "its header promises" in cli(FIT, save(stream.getvalue()[:-8], "data.npy"), status=1).err
    np.save("data.npy", VALUES.astype(complex))
    assert "not a plain real number" in cli(FIT, "data.npy", status=1).err


def test_matlab_hdf5_and_tensors(cli, clean):
    if not {"mat", "hdf5"} <= set(cli.json("info")["formats"]):
        pytest.skip("built without matio or HDF5")
    tensor = VALUES.reshape(30, 2, 2)
    scipy.io.savemat(
        "data.mat", {"x": VALUES, "tensor": tensor, "wide": VALUES.T}, do_compression=True
    )
    with h5py.File("data.h5", "w") as file:
        file.update({"x": VALUES, "group/tensor": tensor})
    np.save("data.npy", np.asfortranarray(tensor))
    for arguments in (
        "data.mat --variable x",
        "data.mat --variable tensor",
        "data.mat --variable wide --transpose",
        "data.h5 --variable x",
        "data.h5 --variable group/tensor",
        "data.npy",
    ):
        assert numbers_of(cli.json(f"{FIT} {arguments}")) == clean
    for path in ("data.mat", "data.h5"):
        assert "--variable" in cli(FIT, path, status=1).err


def test_in_matrix_market_absent_means_missing(cli, clean):
    seen = np.nonzero(np.isfinite(VALUES))
    scipy.io.mmwrite("data.mtx", scipy.sparse.coo_array((VALUES[seen], seen), VALUES.shape))
    assert numbers_of(cli.json(FIT + " data.mtx")) == clean


def test_sizes_beyond_the_limits_are_refused_at_once(cli):
    save("%%MatrixMarket matrix coordinate real general\n90000000 90000000 1\n1 1 1\n")
    assert "beyond the limit" in cli(FIT + " data.csv", status=1).err
    assert "64 MB" in cli(FIT + " -", stdin=b"1" * (65 << 20), status=1).err


@pytest.mark.parametrize(
    ("tail", "line"), [("OVR,1,2\n", 42), ("<0.5,1,2\n" * 3, 42), ("1.5;2.5;3.5\n" * 20, 42)]
)
def test_bad_rows_at_the_end_are_no_prose(cli, tail, line):
    rows = "".join(f"{j % 7}.5,{j % 5},{j % 3}\n" for j in range(40))
    Path("data.csv").write_text("a,b,c\n" + rows * 12 + tail)
    assert f"line {line + 440}" in cli("fit data.csv --rank 1", status=1).err


@pytest.mark.parametrize("text", ["t\n20,43\n21,5\n", "day,a,b\nx,20,43,-1,2\ny,21,5,3,4\n"])
def test_decimal_commas_between_commas_are_refused(cli, text):
    Path("data.csv").write_text(text)
    assert "could be decimal" in cli("fit data.csv --rank 1", status=1).err


def test_a_date_that_did_not_fit_its_cell_and_one_column_under_an_index(cli):
    days = ["########" if j == 20 else f"2024-01-{j + 1:02}" for j in range(30)]
    rows = "".join(f"{day},{j * j % 7}.5\n" for j, day in enumerate(days))
    Path("data.csv").write_text("date,a\n" + rows)
    assert cli.json("fit data.csv --rank 1")["samples"] == 30
    Path("data.csv").write_text(
        ",date,a\n" + "".join(f"{j},{row}\n" for j, row in enumerate(rows.split()))
    )
    assert cli.json("fit data.csv --rank 1")["feature_names"] == ["a"]


def test_a_model_knows_names_that_are_numbers(cli):
    Path("data.csv").write_text("1,2,3\n1.5,2.5,4\n2,4.5,7.5\n0.5,1,2\n")
    cli("fit data.csv --header --rank 1 --save model")
    in_order = cli("transform - --model model", stdin=b"1,2,3\n1,2,4\n").out
    assert cli("transform - --model model", stdin=b"3,1,2\n4,1,2\n").out == in_order
    assert len(in_order.splitlines()) == 2

"""Less usual forms of gzip, HDF5, MATLAB and Matrix Market, and the formats left to Python."""

import gzip
import subprocess
import sys
import textwrap
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

VALUES = np.random.default_rng(0).integers(1, 99, (5, 5)).astype(float)


def read(cli, *more, **options):
    cli("impute --rank 1 -o same.npy --deviations deviations.npy", *more, **options)
    assert not np.load("deviations.npy").any()
    return np.load("same.npy").tolist()


def needs(cli, name):
    if name not in cli.json("info")["formats"]:
        pytest.skip(f"built without {name}")


@pytest.mark.parametrize("zeros", [1, 512, 200_000])
def test_gzip_may_be_padded_with_zeros_and_nothing_else(cli, zeros):
    packed = gzip.compress(pd.DataFrame(VALUES).add_prefix("x").to_csv(index=False).encode())
    assert read(cli, "-", stdin=packed + bytes(zeros)) == VALUES.tolist()
    assert "damaged" in cli("fit -", stdin=packed + bytes(zeros) + b"1,2,3\n", status=1).err


@pytest.mark.parametrize("size", [512, 4096, 1 << 20])
def test_hdf5_with_a_user_block(cli, size):
    needs(cli, "hdf5")
    with h5py.File("data.h5", "w", userblock_size=size) as file:
        file["x"] = VALUES
    with open("data.h5", "r+b") as file:
        file.write(b"a,b\n1,2\n3,4\n")
    assert read(cli, "data.h5") == VALUES.tolist()


@pytest.mark.parametrize("store", [np.array, scipy.sparse.coo_array])
@pytest.mark.parametrize(
    ("matrix", "words"),
    [
        (VALUES + VALUES.T, "real symmetric"),
        (VALUES.astype(np.uint64), "unsigned-integer general"),
        (np.triu(VALUES, 1) - np.triu(VALUES, 1).T, "real skew-symmetric"),
    ],
)
def test_matrix_market(cli, store, matrix, words):
    scipy.io.mmwrite("data.mtx", store(matrix), symmetry=words.split()[1])
    assert words in Path("data.mtx").read_text()
    for turned in ([], ["--transpose"]):
        cli("impute data.mtx --rank 1 -o filled.npy", *turned)
        stored = (matrix != 0) | (store is np.array)
        assert np.array_equal(np.load("filled.npy")[stored], matrix[stored])


@pytest.mark.parametrize("packed", [False, True])
def test_fields_of_matlab_structs_and_cells(cli, packed):
    needs(cli, "mat")
    runs = np.array([(VALUES,), (VALUES + 1,)], [("X", object)])
    cells = np.empty(2, object)
    cells[:] = ["text", VALUES + 2]
    run = {"name": "a", "rate": 5, "inner": {"X": VALUES.astype("f4")}}
    scipy.io.savemat("one.mat", {"run": run}, do_compression=packed)
    assert read(cli, "one.mat") == VALUES.tolist()
    scipy.io.savemat("all.mat", {"run": run, "runs": runs, "c": cells}, do_compression=packed)
    assert "'run.inner.X', 'runs(1).X', 'runs(2).X', 'c{2}'" in cli("fit all.mat", status=1).err
    for more, name in enumerate(["run.inner.X", "runs(2).X", "c{2}"]):
        assert read(cli, "all.mat", "--variable", name) == (VALUES + more).tolist()
    scipy.io.savemat("top.mat", {"run": run, "x": -VALUES})
    assert read(cli, "top.mat") == (-VALUES).tolist()


def as_records(frame, path):
    with h5py.File(path, "w") as file:
        kinds = [("index", "i8"), ("block", "f8", (12,))]
        file["a/table"] = np.array(list(enumerate(frame.iloc[:, :12].to_numpy())), kinds)


@pytest.mark.parametrize(
    ("write", "load", "what"),
    [
        (pd.DataFrame.to_parquet, pd.read_parquet, "Parquet"),
        (pd.DataFrame.to_feather, pd.read_feather, "Arrow"),
        (lambda f, path: f.to_excel(path, index=False), pd.read_excel, "workbook"),
        (lambda f, path: f.to_hdf(path, key="a", format="table"), pd.read_hdf, "store of pandas"),
        (lambda f, path: f.to_hdf(path, key="a"), pd.read_hdf, "store of pandas"),
        (as_records, pd.read_csv, "table of records"),
    ],
)
def test_a_refusal_has_the_lines_of_python_that_fill_the_file(cli, make_table, write, load, what):
    needs(cli, "hdf5")
    holes, whole = make_table(100)
    frame = pd.DataFrame(holes).add_prefix("x").assign(when=pd.date_range("2024", periods=100))
    path = 'da"ta\\ é.xlsx'
    write(frame, path)
    first, lines = cli("impute", path, status=1).err.split("\n", 1)
    assert what in first
    subprocess.run([sys.executable, "-c", textwrap.dedent(lines)], check=True)
    filled = load(next(Path().glob("filled.*"))).select_dtypes(float)
    assert filled.to_numpy() == pytest.approx(whole, abs=0.5)

"""Less usual forms of gzip, HDF5, MATLAB and Matrix Market, and the formats left to Python."""

import gzip
import struct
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
    assert "choose with --variable" in cli("fit top.mat", status=1).err


def as_records(frame, path):
    with h5py.File(path, "w") as file:
        kinds = [("index", "i8"), ("block", "f8", (12,))]
        file["a/table"] = np.array(list(enumerate(frame.iloc[:, :12].to_numpy())), kinds)


@pytest.mark.parametrize(
    ("write", "what"),
    [
        (pd.DataFrame.to_parquet, "Parquet"),
        (pd.DataFrame.to_feather, "Arrow"),
        (pd.DataFrame.to_excel, "workbook"),
        (lambda f, path: f.to_hdf(path, key="a", format="table"), "store of pandas"),
        (lambda f, path: f.to_hdf(path, key="a"), "store of pandas"),
        (as_records, "table of records"),
    ],
)
def test_a_format_that_is_left_to_python_is_named(cli, make_table, write, what):
    needs(cli, "hdf5")
    write(pd.DataFrame(make_table(100)[0]).add_prefix("x"), "data.xlsx")
    said = cli("impute data.xlsx", status=1).err
    assert what in said
    assert "snipe.TimeSeriesImputer" in said


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_npz_gives_the_array_that_is_no_coordinate(cli, save):
    save("one.npz", x=np.arange(5.0), u=np.asfortranarray(VALUES), dt=0.1, note="made up")
    assert read(cli, "one.npz") == VALUES.tolist()
    save("two.npz", u=VALUES, v=-VALUES[:, :2], signal=np.ones(99))
    assert "among 'u', 'v', 'signal'" in cli("fit two.npz", status=1).err
    assert read(cli, "two.npz", "--variable", "v,u") == np.c_[-VALUES[:, :2], VALUES].tolist()
    assert "do not lie along" in cli("fit two.npz --variable u,signal", status=1).err
    Path("cut.npz").write_bytes(Path("two.npz").read_bytes()[:150])
    assert "cut short" in cli("fit cut.npz", status=1).err


@pytest.mark.parametrize("axis", range(4))
@pytest.mark.parametrize("order", "CF")
def test_any_axis_may_give_the_samples(cli, axis, order):
    tensor = np.random.default_rng(0).normal(size=(2, 3, 4, 50))
    np.save("data.npy", np.asarray(tensor, order=order))
    assert "axis 1 or axis 4; say which with --sample-axis" in cli("fit data.npy", status=1).err
    found = cli.json("fit data.npy --rank 1 --sample-axis", axis + 1)
    assert found["mean"] == pytest.approx(tensor.mean(axis=axis).ravel())
    assert cli.json("fit data.npy --rank 1 --transpose")["mean"] == pytest.approx(
        tensor.mean(axis=(1, 2, 3))
    )


@pytest.mark.parametrize(("fill", "packing"), [(None, None), (0, "gzip"), (200, None)])
def test_what_hdf5_never_wrote_is_a_hole_and_a_zero_is_not(cli, fill, packing):
    needs(cli, "hdf5")
    values = np.random.default_rng(0).integers(0, 4, (24, 6))
    with h5py.File("data.h5", "w") as file:
        file.create_dataset("v", (40, 6), "u1", chunks=(8, 3), fillvalue=fill, compression=packing)[
            :24
        ] = values
    found = cli.json("fit data.h5 --rank 1")
    assert (found["observed_entries"], found["mean"]) == (144, pytest.approx(values.mean(axis=0)))


def test_a_virtual_data_set_finds_its_sources_or_names_them(cli):
    needs(cli, "hdf5")
    Path("run").mkdir()
    layout = h5py.VirtualLayout(VALUES.shape, "f8")
    layout[:] = h5py.VirtualSource("part.h5", "v", VALUES.shape)
    with h5py.File("run/all.h5", "w") as file:
        file.create_virtual_dataset("v", layout)
    assert "its data are in 'part.h5'" in cli("fit run/all.h5", status=1).err
    with h5py.File("run/part.h5", "w") as file:
        file["v"] = VALUES
    assert read(cli, "run/all.h5") == VALUES.tolist()


def test_matlab_files_with_more_than_their_matrix(cli):
    needs(cli, "mat")
    scipy.io.savemat("old.mat", {"x": VALUES}, format="4")
    assert read(cli, "old.mat") == VALUES.tolist()
    scipy.io.savemat("sparse.mat", {"x": scipy.sparse.csc_array(VALUES), "kind": VALUES[:, :1]})
    assert "'x' is sparse" in cli("fit sparse.mat", status=1).err
    scipy.io.savemat("store.mat", {"x": VALUES})
    nameless = struct.pack("<14I", 14, 112, 6, 8, 9, 0, 5, 8, 8, 8, 1, 0, 2, 64) + bytes(64)
    Path("store.mat").write_bytes(Path("store.mat").read_bytes() + nameless)
    assert read(cli, "store.mat") == VALUES.tolist()


@pytest.mark.parametrize("banner", ["%", " %%", "\n%% "])
def test_matrix_market_under_a_careless_banner(cli, banner):
    entries = "".join(f"{i + 1} {j + 1} {x}\n" for (i, j), x in np.ndenumerate(VALUES))
    Path("data").write_text(
        f"{banner}MatrixMarket matrix coordinate real general\n5 5 25\n{entries}"
    )
    assert read(cli, "data") == VALUES.tolist()


def test_a_small_file_that_declares_a_huge_array_is_refused(cli):
    needs(cli, "hdf5")
    with h5py.File("data.h5", "w") as file:
        file.create_dataset("v", (10**8, 1000), "f4", chunks=(100, 100))
    assert "beyond the limit" in cli("fit data.h5", status=1).err

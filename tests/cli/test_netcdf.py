"""NetCDF files, against what xarray and netCDF4 read of them."""

import gzip
import resource
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pandas as pd
import pytest
import snipe
import xarray as xr

FORMATS = ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4"]
PACKED = {"dtype": "i2", "scale_factor": 0.001, "add_offset": 15.0, "_FillValue": -32767}
ENCODINGS = {
    "plain": {},
    "packed": PACKED,
    "packed by floats": PACKED | {"scale_factor": np.float32(-0.01), "add_offset": np.float32(15)},
    "bytes": {"dtype": "i1", "scale_factor": 0.2, "_Unsigned": "true", "_FillValue": -1},
    "masked": {"dtype": "f4", "_FillValue": 1e20},
    "missing_value": {"dtype": "f4", "_FillValue": None, "missing_value": -99.9},
}


@pytest.fixture(autouse=True)
def needs_netcdf(cli):
    if "netcdf" not in cli.json("info")["formats"]:
        pytest.skip("built without libnetcdf")


def ocean(times=60, lats=3):
    """With one cell of land, and the same without holes."""
    random = np.random.default_rng(0)
    waves = np.sin(np.arange(times)[:, None] / [5, 9])
    whole = 15 + (waves @ random.normal(size=(2, lats * 4))).reshape(times, lats, 4)
    whole += random.normal(0, 0.02, whole.shape)
    whole[:, 1, 2] = np.nan
    given = np.where(random.random(whole.shape) < 0.85, whole, np.nan)
    coordinates = {"time": pd.date_range("2024", periods=times), "lat": np.arange(lats) / 2}
    sst = xr.DataArray(given, coordinates, ["time", "lat", "lon"], attrs={"units": "degC"})
    return xr.Dataset({"sst": sst}, attrs={"title": "made up"}), whole


def observed_by(cli, *more, **options):
    cli("impute --rank 1 --no-time -o filled.npy --deviations deviations.npy", *more, **options)
    return np.where(np.load("deviations.npy") == 0, np.load("filled.npy"), np.nan)


def same_as(values, precision=1e-7):
    return pytest.approx(np.reshape(values, (len(values), -1)), precision, nan_ok=True)


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF4"])
@pytest.mark.parametrize("axes", ["time lat lon", "lat time lon", "lon lat time"])
def test_it_is_read_as_xarray_reads_it_and_written_back_whole(cli, encoding, form, axes):
    data, whole = ocean()
    data["land"] = data.sst.isnull().all("time").astype("i1")
    unlimited = ["time"] if form == "NETCDF4" or axes.startswith("time") else []
    data.transpose(*axes.split()).to_netcdf(
        "given.nc", format=form, encoding={"sst": ENCODINGS[encoding]}, unlimited_dims=unlimited
    )
    given = xr.load_dataset("given.nc")
    assert observed_by(cli, "given.nc") == same_as(given.sst.transpose("time", ...).values)

    assert "60 holes stayed" in cli("impute given.nc -o filled.nc").err
    filled = xr.load_dataset("filled.nc")
    xr.testing.assert_identical(filled.assign(sst=filled.sst.where(given.sst.notnull())), given)
    assert filled.sst.encoding["dtype"] == given.sst.encoding["dtype"]
    assert filled.encoding["unlimited_dims"] == set(unlimited)
    assert filled.sst.transpose(*data.sst.dims).values == pytest.approx(whole, abs=0.3, nan_ok=True)


def written(kind, values, form="NETCDF4", **attributes):
    with netCDF4.Dataset("given.nc", "w", format=form) as file:
        file.createDimension("record", None)
        file.createDimension("x", values.shape[1])
        fill = attributes.pop("_FillValue", None)
        variable = file.createVariable("v", kind, ("record", "x"), fill_value=fill)
        variable[:] = values
        variable.setncatts(attributes)
    return "given.nc"


def masked(path):
    with netCDF4.Dataset(path) as file:
        return file["v"][:].astype(float).filled(np.nan)


COUNTS = np.random.default_rng(0).integers(0, 100, (40, 3))


@pytest.mark.parametrize("kind", ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8"])
@pytest.mark.parametrize(
    "attributes",
    [{"valid_range": [10, 90]}, {"valid_min": 20}, {"valid_max": 80}, {"missing_value": [3, 8]}],
)
def test_attributes_mask_as_in_netcdf4(cli, kind, attributes):
    typed = {name: np.array(value, kind) for name, value in attributes.items()}
    expected = masked(written(kind, COUNTS, scale_factor=0.5, **typed))
    assert np.isnan(expected).any()
    assert observed_by(cli, "given.nc") == same_as(expected)
    cli("impute given.nc -o given.nc")
    assert np.isfinite(masked("given.nc")).all()


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize("kind", ["i2", "f4"])
def test_unwritten_cells_are_missing_and_a_file_cut_short_is_refused(cli, form, kind):
    written(kind, np.ma.masked_less(COUNTS, 20), form, history="abcde")
    whole = Path("given.nc").read_bytes()
    expected = same_as(np.where(COUNTS < 20, np.nan, COUNTS))
    assert observed_by(cli, "given.nc") == expected
    assert observed_by(cli, "-", stdin=gzip.compress(whole)) == expected
    Path("given.nc").write_bytes(whole[:-3])
    said = cli("fit given.nc", status=1).err
    assert "cut short" in said or "damaged" in said


def test_a_range_in_the_unit_of_the_values(cli):
    scale, limits = np.float32(0.5), np.float32([5, 45])
    written("i2", COUNTS, scale_factor=scale, valid_range=limits)
    assert observed_by(cli, "given.nc") == same_as(
        np.where(abs(COUNTS - 50) > 40, np.nan, COUNTS / 2)
    )
    assert "outside their variable's valid range" in cli("fit given.nc").err


def test_a_fill_never_becomes_a_marker_or_wraps_around(cli):
    ramp = np.linspace(-100, 100, 201)[:, None] * [1, 1.5] + [0, 0.1]
    written(
        "i1", np.ma.masked_where((abs(ramp) > 127) | (abs(ramp) < 0.5), ramp).round(), _FillValue=0
    )
    assert "cut to the range" in cli("impute given.nc -o filled.nc --no-time").err
    assert masked("filled.nc") == pytest.approx(ramp.clip(-128, 127), abs=1.5)


def test_the_choice_of_variables(cli):
    data = ocean()[0]
    data["time_bounds"] = data.time + xr.DataArray(pd.to_timedelta([0, 1], "D"), dims="end")
    data.time.attrs["bounds"] = "time_bounds"
    data.time.encoding["units"] = "days since 2024-01-01"
    data.to_netcdf("given.nc", group="run/1")
    assert observed_by(cli, "given.nc") == same_as(data.sst.values)
    data.assign(wind=data.sst[:, 0, 0].drop_vars("lat") * 2).to_netcdf("given.nc")
    assert "among 'sst', 'wind'" in cli("fit given.nc", status=1).err
    assert observed_by(cli, "given.nc", "--variable", "wind,sst") == same_as(
        np.c_[2 * data.sst[:, 0, 0], data.sst.values.reshape(60, -1)]
    )
    cli("impute given.nc --variable wind,sst -o filled.nc")
    assert xr.load_dataset("filled.nc").wind.notnull().all()
    assert "do not lie along 'time'" in cli("fit given.nc --variable sst,lat", status=1).err


def test_transpose_counts_from_the_first_axis(cli):
    sst = ocean()[0].sst[:, 0].T
    sst.to_netcdf("given.nc")
    assert cli.json("fit given.nc --transpose") == cli.json("fit given.nc")
    cli("impute given.nc --transpose --no-time -o a.nc")
    cli("impute given.nc --no-time -o b.nc")
    xr.testing.assert_identical(xr.load_dataset("a.nc"), xr.load_dataset("b.nc"))


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_a_long_file_with_a_jump_in_time_and_its_deviations(cli, form):
    data, whole = ocean(3000, 12)
    data["time"] = data.time + pd.to_timedelta((np.arange(3000) > 900) * 99, "D")
    data.transpose("lat", "time", "lon").to_netcdf("given.nc", format=form)
    assert "into 2 parts" in cli("impute given.nc --rank 2 -o filled.nc --deviations sd.nc").err
    errors = xr.load_dataset("filled.nc").sst.transpose("time", ...) - whole
    deviations = xr.load_dataset("sd.nc").sst_deviation
    assert deviations.units == "degC"
    assert float((errors / deviations).where(deviations > 0).std()) == pytest.approx(1, abs=0.15)


def test_plain_hdf5_with_these_attributes_obeys_them(cli):
    with h5py.File("given.h5", "w") as file:
        file["v"] = COUNTS
        file["v"].attrs.update({"missing_value": 8, "scale_factor": 0.5})
    assert observed_by(cli, "given.h5") == same_as(np.where(COUNTS == 8, np.nan, COUNTS / 2))


@pytest.mark.parametrize("form", FORMATS)
def test_a_build_without_the_library_refuses(cli, form):
    other = type(cli)(cli.path.with_name("snipe-without-netcdf"))
    assert "libnetcdf" in other("fit", written("f4", COUNTS, form), status=1).err


@pytest.mark.parametrize("name", ["a.nc", "a.grd", "a.csv"])
def test_a_big_endian_file_of_any_name_is_filled_in_place(cli, name):
    data, whole = ocean()
    with netCDF4.Dataset(name, "w") as file:
        axes = [file.createDimension(*axis) for axis in data.sizes.items()]
        sst = file.createVariable("sst", ">f4", axes, endian="big", zlib=True, fill_value=-9.0)
        sst[:] = np.ma.masked_invalid(data.sst.values)
        sst.actual_range = np.float32([15, 15.1])
    cli("impute", name, "-o", name, "--deviations", "sd.nc")
    with netCDF4.Dataset(name) as file, netCDF4.Dataset("sd.nc") as doubts:
        filled = file["sst"][:].filled(np.nan)
        fills = filled[np.isnan(data.sst.values)]
        assert list(file["sst"].actual_range) == [np.nanmin(fills), np.nanmax(fills)]
        assert doubts[doubts["sst"].ancillary_variables].filters()["zlib"]
    assert filled == pytest.approx(whole, abs=0.3, nan_ok=True)
    assert np.array_equal(np.where(data.sst.isnull(), np.nan, filled), data.sst.astype("f4"), True)


def test_a_full_disk_is_an_error_and_no_crash(cli):
    ocean(300)[0].to_netcdf("given.nc")
    limit = (Path("given.nc").stat().st_size + 100,) * 2
    cli(
        "impute given.nc -o a.nc --deviations sd.nc",
        status=1,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, limit),
    )
    assert [path.name for path in Path().iterdir()] == ["given.nc"]


def test_the_time_axis_is_the_one_that_says_so_or_is_asked_for(cli):
    hours = {"units": "hours since 2024-01-01"}
    time = hours | {"standard_name": "time"}
    for axes, coordinates in [
        (("run", "x", "lead"), {"run": ("run", [0], hours), "lead": ("lead", range(40), time)}),
        (("run", "x", "obs"), {"at": (("x", "obs"), np.tile(np.arange(40), (3, 1)), time)}),
    ]:
        xr.Dataset({"v": (axes, COUNTS.T[None])}, coordinates).to_netcdf("given.nc")
        assert observed_by(cli, "given.nc") == same_as(COUNTS)
    xr.Dataset(
        {"v": (("a", "b"), COUNTS.T)}, {"a": ("a", range(3), hours), "b": ("b", range(40), hours)}
    ).to_netcdf("given.nc")
    assert "--sample-axis" in cli("fit given.nc", status=1).err
    assert observed_by(cli, "given.nc", "--sample-axis", "b") == same_as(COUNTS)


def test_attributes_that_were_written_as_text(cli):
    written("f4", COUNTS)
    with netCDF4.Dataset("given.nc", "a") as file:
        file["v"].setncatts({"missing_value": "8.f", "valid_range": "5, 95"})
    assert observed_by(cli, "given.nc") == same_as(
        np.where((abs(COUNTS - 50) > 45) | (COUNTS == 8), np.nan, COUNTS)
    )


def test_only_netcdf_is_written_as_netcdf(cli, table):
    assert "only from NetCDF" in cli("impute table.csv -o filled.nc", status=2).err
    assert not Path("filled.nc").exists()


def test_a_model_refuses_another_grid_in_both_front_ends(cli, make_table):
    field = xr.DataArray(
        make_table()[0].reshape(-1, 3, 4),
        {"lat": np.float32([0.1, 0.2, 0.3]), "lon": [1, 2, 3, 4]},
        ("time", "lat", "lon"),
        "sst",
    )
    field.to_netcdf("data.nc")
    cli("fit data.nc --rank 2 --save model")
    cli("transform data.nc --model model -o scores.npy")
    loaded = snipe.StreamingPCA.load("model")
    assert loaded.transform(field) == pytest.approx(np.load("scores.npy")[:, :2])
    for other in (field.isel(lat=[2, 1, 0]), field.transpose("time", "lon", "lat")):
        other.to_netcdf("other.nc")
        assert "not in its order" in cli("transform other.nc --model model", status=1).err
        with pytest.raises(ValueError, match="not in its order"):
            loaded.transform(other)

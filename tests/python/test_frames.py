"""What a notebook holds. Each form must give the numbers of the plain array."""

import pickle
from decimal import Decimal

import netCDF4
import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse
import snipe
import xarray as xr
from sklearn.pipeline import make_pipeline

IMPUTERS = [snipe.LowRankImputer, snipe.TimeSeriesImputer]
NAMES = list("abcdef")


@pytest.fixture
def holes(make_table):
    return make_table(120, 6, observed=0.9)[0]


@pytest.fixture
def frame(holes):
    frame = pd.DataFrame(holes, np.arange(120)[::-1] % 50, NAMES)
    frame.insert(0, "when", pd.date_range("2024", periods=120, tz="Europe/Oslo"))
    frame.insert(3, "site", ["north", "south"] * 60)
    return frame.assign(kind=pd.Categorical(["x", "y", "z"] * 40))


@pytest.mark.parametrize("imputer", IMPUTERS)
@pytest.mark.parametrize("library", ["pandas", "polars"])
@pytest.mark.parametrize("configured", [False, True])
def test_dates_and_text_are_carried_along(holes, frame, imputer, library, configured):
    given = frame if library == "pandas" else pl.from_pandas(frame)
    model = imputer(2).set_output(transform=library if configured else None)
    plain = imputer(2).fit(holes)
    results = [model.fit_transform(given), pickle.loads(pickle.dumps(model)).transform(given)]
    for result, numbers in zip(
        [*results, model.deviations(given)],
        [plain.transform(holes), plain.transform(holes), plain.deviations(holes)],
        strict=True,
    ):
        assert type(result) is type(given)
        assert list(result.columns) == list(given.columns) == list(model.get_feature_names_out())
        assert result[["when", "site", "kind"]].equals(given[["when", "site", "kind"]])
        assert np.array_equal(result[NAMES].to_numpy(), numbers)
    assert list(model.feature_names_in_) == NAMES
    assert frame[NAMES].isna().any(axis=None)


def test_a_pipeline_drops_the_labels_at_the_components(holes, frame):
    pipeline = make_pipeline(snipe.LowRankImputer(2), snipe.StreamingPCA(2))
    expected = pipeline.fit_transform(holes)
    scores = pipeline.set_output(transform="pandas").fit_transform(frame)
    assert scores.to_numpy() == pytest.approx(expected)
    assert scores.index.equals(frame.index)
    assert list(pipeline.get_feature_names_out()) == list(scores)


@pytest.mark.parametrize(
    "names", [list(range(9)), pd.MultiIndex.from_product([list("pqr"), list("xyz")])]
)
def test_names_need_not_be_text(holes, frame, names):
    filled = snipe.LowRankImputer(2).fit_transform(frame.set_axis(names, axis=1))
    assert list(filled.columns) == list(names)
    assert np.array_equal(filled.select_dtypes(float), snipe.LowRankImputer(2).fit_transform(holes))


def test_numbers_of_any_type_are_values_and_whole_columns_keep_theirs(holes, frame):
    frame = frame.assign(
        a=[None if np.isnan(x) else Decimal(x) for x in frame.a],
        b=frame.b.map(repr, na_action="ignore"),
        c=frame.c.astype("Float64"),
        count=np.arange(120) % 7,
        wet=pd.array([True, None, False] * 40),
    )
    filled = snipe.LowRankImputer(2).fit_transform(frame)
    plain = np.c_[holes, frame["count"], [1, np.nan, 0] * 40]
    assert np.array_equal(
        filled[[*NAMES, "count", "wet"]], snipe.LowRankImputer(2).fit_transform(plain)
    )
    assert filled["count"].dtype == frame["count"].dtype


@pytest.mark.parametrize("convert", [lambda frame: frame, pl.from_pandas])
def test_errors_and_warnings_name_the_column(frame, convert):
    model = snipe.LowRankImputer(2).fit(convert(frame))
    for call in (model.transform, snipe.StreamingPCA(2).fit):
        with pytest.raises(ValueError, match="column 'd' has 'oops' at position 7"):
            call(convert(frame.assign(d=["1.5"] * 7 + ["oops"] + ["2"] * 112)))
        with pytest.raises(ValueError, match="column 'e' has infinity at position 119"):
            call(convert(frame.assign(e=[0] * 119 + [np.inf])))
    with pytest.raises(ValueError, match="in fit they were"):
        model.transform(convert(frame.iloc[:, ::-1]))
    with pytest.warns(snipe.TableWarning, match="60 holes stayed.*: in 'site'"):
        model.transform(convert(frame.assign(site=["north", None] * 60)))
    with pytest.raises(ValueError, match="no column holds numbers"):
        model.fit(convert(frame[["when", "site"]]))
    with pytest.raises(ValueError, match="column 'when'"):
        snipe.validate(convert(frame))


def test_a_model_of_the_command_line_takes_the_same_file(cli, frame):
    frame.assign(No=range(120)).to_csv("data.csv", index=False)
    cli("impute data.csv --no-time --save model -o filled.csv")
    filled = snipe.LowRankImputer.load("model").transform(pd.read_csv("data.csv"))
    pd.testing.assert_frame_equal(filled, pd.read_csv("filled.csv"))


@pytest.mark.parametrize(
    "form", ["dates", "text", "polars", "polars dates", "xarray", "basic", "durations"]
)
def test_a_column_of_dates_is_the_clock(form):
    walk = np.cumsum(np.random.default_rng(0).normal(size=400)) + np.repeat([0, 300], 200)
    times = pd.date_range("2024", periods=500)[np.r_[0:200, 300:500]]
    frame = pd.DataFrame(
        {"day": times, "x": np.where(abs(np.arange(400) - 199.5) < 2, np.nan, walk)}
    )
    given = {
        "dates": frame,
        "text": frame.astype({"day": str}),
        "polars": pl.from_pandas(frame),
        "polars dates": pl.from_pandas(frame).cast({"day": pl.Date}),
        "xarray": xr.DataArray([frame.x], {"site": ["x"], "issued": times}),
        "basic": frame.assign(day=times.strftime("%Y%m%dT%H%M")),
        "durations": pl.from_pandas(frame.assign(day=times - times[0])),
    }[form]
    filled = snipe.TimeSeriesImputer().fit_transform(given)
    assert np.abs(np.asarray(filled[0 if form == "xarray" else "x"]) - walk).max() < 10


def test_a_variable_of_netcdf4_keeps_its_mask_and_a_sparse_frame_its_zeros(holes):
    expected = snipe.StreamingPCA(2).fit(holes).mean_
    with netCDF4.Dataset("data.nc", "w") as file:
        axes = [file.createDimension("x", 6), file.createDimension("time", 120)]
        file.createVariable("v", "f8", axes, fill_value=-999)[:] = np.ma.masked_invalid(holes.T)
        assert np.array_equal(snipe.StreamingPCA(2).fit(file["v"]).mean_, expected)
    whole = pd.DataFrame(np.nan_to_num(holes))
    assert snipe.StreamingPCA(2).fit(whole.astype(pd.SparseDtype(float, 0))).mean_ == pytest.approx(
        whole.mean()
    )


def test_lists_of_masked_rows(holes):
    rows = [np.ma.array(np.nan_to_num(row, nan=-999), mask=np.isnan(row)) for row in holes]
    expected = snipe.StreamingPCA(2).fit(holes).components_
    assert np.array_equal(snipe.StreamingPCA(2).fit(rows).components_, expected)
    for samples in (rows, [rows]):
        batch = snipe.Batch(6, 2)
        batch.update(samples)
        assert batch.counts().observed == np.isfinite(holes).sum()


@pytest.mark.parametrize("kind", ["csr", "csc", "coo"])
def test_in_sparse_rows_absent_means_missing_and_a_stored_zero_does_not(make_table, kind):
    holes = make_table(2500, 450, observed=0.3)[0].round()
    seen = np.nonzero(np.isfinite(holes))
    sparse = scipy.sparse.coo_array((holes[seen], seen), holes.shape).asformat(kind)
    ours, plain = snipe.StreamingPCA(2).fit(sparse), snipe.StreamingPCA(2).fit(holes)
    assert np.array_equal(ours.components_, plain.components_)
    assert np.array_equal(ours.transform(sparse), plain.transform(holes))
    for imputer in IMPUTERS:
        assert np.array_equal(
            imputer(2).fit_transform(sparse.tocsr()[:200, :30]),
            imputer(2).fit_transform(holes[:200, :30]),
        )


@pytest.mark.parametrize("imputer", IMPUTERS)
def test_fields_through_time_keep_their_shape_and_their_land(holes, imputer):
    holes[:, 4] = np.nan
    fields = holes.reshape(120, 2, 3)
    with pytest.warns(snipe.TableWarning, match="never observed"):
        expected = imputer(2).fit_transform(holes).reshape(fields.shape)
    model = imputer(2).fit(np.ma.masked_invalid(fields))
    assert np.array_equal(model.transform(fields), expected, equal_nan=True)
    named = xr.DataArray(fields, dims=["time", "lat", "lon"]).transpose("lat", "lon", "time")
    assert model.transform(named).equals(named.copy(data=np.moveaxis(expected, 0, 2)))
    with pytest.raises(ValueError, match=r"shape \(3, 2\)"):
        model.transform(fields.swapaxes(1, 2))
    pca = snipe.StreamingPCA(2).fit(fields)
    assert pca.inverse_transform(pca.transform(fields)) == pytest.approx(expected, 1, 1, True)


@pytest.mark.parametrize("convert", [lambda frame: frame, pl.from_pandas])
def test_observed_cells_and_types_come_back_as_they_came(holes, convert):
    big = 2**60 + 1 + 1001 * np.arange(120)
    frame = pd.DataFrame(holes, columns=NAMES).astype({"a": "f4"})
    frame = frame.assign(whole=big, holed=pd.array([*big[:-1], None], "Int64"))
    for given in (
        frame,
        frame.assign(code=pd.Categorical([None] + ["0213", "1002", "9430"] * 39 + ["0213"] * 2)),
    ):
        filled = (
            snipe.LowRankImputer(2)
            .set_output(transform="polars" if convert is pl.from_pandas else "pandas")
            .fit_transform(convert(given))
        )
        assert list(filled.dtypes) == list(convert(given).dtypes)
        assert (list(filled["whole"]), list(filled["holed"])[:-1]) == (list(big), list(big[:-1]))
    assert snipe.LowRankImputer(2).fit_transform(holes.astype("f4")).dtype == "f4"


def test_columns_and_axes_are_known_by_their_names(holes):
    numbered = pd.DataFrame(holes, columns=range(101, 107))
    with pytest.raises(ValueError, match="in fit they were"):
        snipe.LowRankImputer(2).fit(numbered).transform(numbered.iloc[:, ::-1])
    as_text = pd.DataFrame(holes + 9, columns=list("012345"))
    fills = np.where(
        np.isnan(holes), snipe.LowRankImputer(2, bounds={0: (0, 1)}).fit_transform(as_text), 0
    )
    assert fills[:, 0].max() == 1 < fills[:, 1].max()
    field = xr.DataArray(holes[:, :4].reshape(120, 2, 2), {"lat": [0, 5]}, ["time", "lat", "lon"])
    model = snipe.LowRankImputer(2).fit(field)
    assert model.transform(field.T).identical(model.transform(field).T)
    with pytest.raises(ValueError, match="coordinates"):
        model.transform(field.sortby("lat", ascending=False))
    field.encoding = {"dtype": "i2", "add_offset": 280.0, "scale_factor": 0.001}
    assert model.deviations(field).encoding == {}


def test_a_field_of_packed_records(holes):
    records = np.zeros(120, [("flag", "i4"), ("values", "f8", 6)])
    records["values"] = holes
    assert np.array_equal(
        snipe.StreamingPCA(2).fit(records["values"]).mean_, snipe.StreamingPCA(2).fit(holes).mean_
    )


def test_a_loaded_model_knows_the_order_of_numbered_columns(holes):
    frame = pd.DataFrame(holes).rename(columns=lambda i: 100 + i)
    snipe.LowRankImputer(2).fit(frame).save("model")
    loaded = snipe.LowRankImputer.load("model")
    assert np.isfinite(loaded.transform(frame)).all()
    with pytest.raises(ValueError, match="not in its order"):
        loaded.transform(frame.iloc[:, ::-1])


def test_codes_in_digits_and_attributes_are_carried_along(holes):
    frame = pd.DataFrame(holes).add_prefix("x")
    frame["zip"] = [None, *(f"{7 * j:05}" for j in range(1, len(frame)))]
    frame.attrs = {"units": "K"}
    filled = snipe.LowRankImputer(2).fit_transform(frame)
    assert filled["zip"].equals(frame["zip"])
    assert filled.attrs == frame.attrs

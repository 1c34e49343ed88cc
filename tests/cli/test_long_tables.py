"""A row for each time and sensor. The fills must be those of the same table made wide by pandas."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

SENSORS = ["s1", "s2", "s3", "s4"]


@pytest.fixture(scope="module")
def wide():
    random = np.random.default_rng(0)
    values = np.cumsum(random.normal(size=(120, 1)), axis=0) + random.normal(0, 0.1, (120, 4))
    values = (values + [20, 120, 1020, 5]).round(2)
    values[1:, 1:][random.random((119, 3)) < 0.2] = np.nan
    times = pd.date_range("2024-01-30", periods=120, freq="h", name="time")
    return pd.DataFrame(values, times, pd.Index(SENSORS, name="sensor"))


def lengthened(wide):
    return wide.stack().rename("value").reset_index()


def fills_of(cli, frame, *more, **options):
    frame.to_csv("data.csv", index=False, **options)
    return pd.read_csv(io.StringIO(cli("impute data.csv", *more).out))


def wide_fills(cli, wide):
    return fills_of(cli, wide.reset_index())[list(wide)].to_numpy()


@pytest.mark.parametrize("order", [["time", "sensor"], ["sensor", "time"]])
@pytest.mark.parametrize("holes", ["empty", "absent"])
@pytest.mark.parametrize("dates", ["%Y-%m-%d %H:%M", "%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M %p"])
def test_it_is_pivoted_filled_and_written_back_long(cli, wide, order, holes, dates):
    whole = lengthened(wide).sort_values(order).assign(unit=lambda f: "per " + f.sensor)
    given = whole.dropna() if holes == "absent" else whole
    filled = fills_of(cli, given, date_format=dates)
    kept = set(Path("data.csv").read_text().splitlines())
    assert len(kept & set(filled.to_csv(index=False).splitlines())) == 1 + wide.count().sum()
    assert list(pd.to_datetime(filled.time, format=dates)) == list(whole.time)
    assert list(filled.sensor + filled.unit) == list(whole.sensor + whole.unit)
    assert filled.value.to_numpy() == pytest.approx(wide_fills(cli, wide).ravel()[whole.index])


def test_stamps_that_are_seconds_late_or_in_another_zone_share_their_step(cli, wide):
    given = lengthened(wide)
    late = given.time + pd.to_timedelta(np.random.default_rng(0).integers(0, 40, len(given)), "s")
    zoned = given.time.dt.tz_localize("UTC")
    zoned = zoned.astype(str).where(
        given.sensor != "s2", zoned.dt.tz_convert("Asia/Kolkata").astype(str)
    )
    for times in (late, zoned):
        filled = fills_of(cli, given.assign(time=times)).value.to_numpy()
        assert filled == pytest.approx(wide_fills(cli, wide).ravel(), abs=0.02)


def test_shuffled_rows_are_put_in_the_order_of_time(cli, wide):
    given = lengthened(wide)
    given = pd.concat([given[:4], given[4:].sample(frac=1, random_state=0)])
    filled = fills_of(cli, given).value.to_numpy()
    assert filled == pytest.approx(wide_fills(cli, wide).ravel()[given.index])


@pytest.mark.parametrize(
    ("change", "option"),
    [
        (lambda f: f.assign(sensor=f.sensor.str[1].astype(int)), ""),
        (lambda f: f.assign(flag=np.where(f.index % 7, "ok", "odd"), No=f.index), ""),
        (lambda f: f.assign(site=np.where(f.index % 4 < 2, "n", "s"), sensor=f.index % 2), ""),
        (lambda f: f.assign(time=f.time.dt.date, hour=f.time.dt.hour), ""),
        (lambda f: f.assign(height=f.index % 4 / 2), "--long time,sensor,value"),
        (lambda f: f.assign(time=f.index // 4 * 2.5).rename(columns={"time": "x"}), "--long 1,2,3"),
        (
            lambda f: f.assign(time=f.time.dt.date, h=f.time.dt.strftime("%H:%M")),
            "--long time+h,sensor,value",
        ),
    ],
)
def test_other_keys(cli, wide, change, option):
    filled = fills_of(cli, change(lengthened(wide)), *option.split())
    assert filled.value.to_numpy() == pytest.approx(wide_fills(cli, wide).ravel())


def test_several_values_and_markers(cli, wide):
    halves = [
        lengthened(wide[pair].set_axis(pd.Index(["a", "b"], name="sensor"), axis=1)).fillna(mark)
        for pair, mark in [(["s1", "s3"], -1), (["s2", "s4"], -2)]
    ]
    given = halves[0].assign(other=halves[1].value)
    options = ["--long", "time,sensor,value+other", "--missing", "other=-2", "--missing"]
    filled = fills_of(cli, given, *options, "b value=-1")
    assert filled[["value", "other"]].to_numpy().ravel() == pytest.approx(
        wide_fills(cli, wide).ravel()
    )


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_new_rows_are_written_like_their_neighbours(cli, ending):
    lines = [
        "t  site  x  flag",
        "# start",
        "1  a  5  ok",
        "2  a  5  odd",
        "2  b  7  ok",
        "3  b  7  ok",
    ]
    done = cli("impute - --long t,site,x --time", stdin=ending.join(lines).encode())
    lines[3:3] = ["1  b  7  NA"]
    lines[6:6] = ["3  a  5  NA"]
    assert done.out == ending.join(lines)
    assert "2 pairs have no row" in done.err


def test_thousands_of_sensors(cli):
    values = np.random.default_rng(0).normal(size=(6, 1)) + np.arange(5000) % 77
    lengthened(pd.DataFrame(values, pd.date_range("2024", periods=6)).add_prefix("s")).to_csv(
        "data.csv", index=False
    )
    assert cli.json("fit data.csv --rank 1")["features"] == 5000


def test_a_model_matches_sensors_by_name(cli, wide):
    wide[SENSORS[::-1]].to_csv("wide.csv")
    cli("fit wide.csv --rank 1 --save model")
    expected = fills_of(cli, wide.reset_index(), "--model", "model")[SENSORS].to_numpy()
    filled = fills_of(cli, lengthened(wide), "--model", "model")
    assert filled.value.to_numpy() == pytest.approx(expected.ravel())


def test_an_hour_that_comes_twice_is_kept_and_a_wrong_key_is_refused(cli, wide):
    given = lengthened(wide)
    given.loc[44:47, "time"] = given.time[40]
    given.to_csv("data.csv", index=False)
    assert "of an earlier one: 4, from line 46" in cli("fit data.csv").err
    assert cli.json("fit data.csv")["samples"] == len(wide)
    given.assign(sensor=given.sensor < "s3").to_csv("data.csv", index=False)
    assert "join the columns" in cli("fit data.csv --long 1,2,3", status=1).err
    assert "twice" in cli("fit data.csv --long 1,1,3", status=2).err


def test_a_grid_that_was_written_long_gets_the_option_that_pivots_it(cli, wide):
    given = lengthened(wide).assign(lat=lambda f: f.index % 4 // 2 + 0.5, lon=lambda f: f.index % 2)
    given[["time", "lat", "lon", "value"]].to_csv("data.csv", index=False)
    assert cli.json("fit data.csv")["feature_names"][-1] == "1.5 1"
    given[["time", "lat", "lon", "value"]].to_csv(
        "data.csv", index=False, header=["time", "lat", "lon", "sst"]
    )
    assert "give --long 1,2+3,4" in cli("fit data.csv", status=1).err
    assert cli.json("fit data.csv --long 1,2+3,4")["feature_names"][-1] == "1.5 1"


def test_what_is_not_long_is_not_pivoted(cli, wide):
    lengthened(wide).to_csv("long.csv", index=False)
    assert cli.json("fit long.csv --no-long --save model")["feature_names"] == ["value"]
    assert "a long table" not in cli("impute long.csv --model model").err
    series = pd.DataFrame({"date": wide.index.date, "time": wide.index.time, "x": wide.s2.values})
    for frame in (series, series.assign(flag=["ok", "odd"] * 60)):
        frame.to_csv("data.csv", index=False)
        assert cli.json("fit data.csv")["feature_names"] == ["x"]

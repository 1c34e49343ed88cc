"""TimeSeriesImputer, against Kalman smoothers and on series that are unkind."""

import pickle

import numpy as np
import pandas as pd
import pytest
import snipe
import unkind
from series import Autoregression, with_gaps
from sklearn.base import clone
from unkind import rms

pytestmark = pytest.mark.filterwarnings("ignore::snipe.TableWarning")


def interpolated(given):
    return pd.DataFrame(given).interpolate(limit_direction="both").to_numpy()


def error(fills, table, given):
    return rms((np.asarray(fills) - table)[np.isnan(np.asarray(given))])


def hourly(table, start="2020-01-01"):
    return pd.DataFrame(table, pd.date_range(start, periods=len(table), freq="h")).add_prefix("s")


@pytest.mark.parametrize(
    ("features", "gap", "outages"), [(10, 1, 0), (10, 12, 0), (10, 1, 0.1), (1, 6, 0)]
)
def test_fills_and_deviations_are_those_of_the_true_kalman_smoother(features, gap, outages):
    truth = Autoregression(features, min(features, 2))
    table = truth.draw(4000)
    given = with_gaps(table, gap) + 0 * with_gaps(table[:, :1], 8, outages, seed=1)
    holes = np.isnan(given)
    (means, deviations), _ = truth.kalman(given)
    model = snipe.TimeSeriesImputer().fit(given)
    fills, ours = model.transform(given), model.deviations(given)
    assert np.array_equal(fills[~holes], table[~holes])
    assert not ours[~holes].any()
    assert error(fills, table, given) < 1.03 * error(means, table, given)
    assert rms((fills - means)[holes] / deviations[holes]) < 0.25
    low, median, high = np.quantile(ours[holes] / deviations[holes], [0.1, 0.5, 0.9])
    assert 0.8 < low < median < high < 1.25
    assert median == pytest.approx(1, abs=0.08)
    assert 0.92 < np.mean(np.abs(fills - table)[holes] < 1.96 * ours[holes]) < 0.97


def test_deviations_grow_towards_the_middle_of_a_gap():
    given = with_gaps(Autoregression().draw(2000), 3, 0.05)
    given[990:1030] = Autoregression(seed=1).draw(40)
    given[1000:1021, 4] = np.nan
    deviations = snipe.TimeSeriesImputer().fit(given).deviations(given)[1000:1021, 4]
    assert (np.diff(deviations[:11]) >= 0).all()
    assert (np.diff(deviations[10:]) <= 0).all()
    assert deviations[10] > 1.2 * max(deviations[0], deviations[-1])


@pytest.mark.parametrize("kind", unkind.KINDS)
def test_shuffled_rows_lose_nothing_and_sorted_ones_little(kind):
    table, _ = unkind.draw(kind, 0, low_rank=False)
    table = table[:: len(table) // 700, :15]
    given = unkind.with_holes(table, 0.2, kind=kind)
    order = np.random.default_rng(0).permutation(len(table))
    model = snipe.TimeSeriesImputer()
    plain = snipe.LowRankImputer().fit_transform(given[order])
    assert np.array_equal(model.fit_transform(given[order]), plain)
    assert model.time_model_ is None
    assert error(model.fit_transform(given), table, given) < 1.05 * error(
        plain, table[order], given[order]
    )


def test_a_table_sorted_by_a_column_whose_holes_come_last_is_no_series():
    table = unkind.sensors(1000, 6, sizes=(5,))
    given = unkind.with_holes(table, 0.2)
    given = given[np.argsort(given[:, 0])]
    assert snipe.TimeSeriesImputer().fit(given).time_model_ is None


@pytest.mark.parametrize("season", [7, 24, 168])
def test_a_season_is_found_and_bridges_long_gaps(season):
    random = np.random.default_rng(0)
    table = np.tile(random.normal(size=(season, 2)), (3360 // season, 1))
    table += 0.2 * random.normal(size=table.shape)
    given = with_gaps(table, 30, 0.15)
    model = snipe.TimeSeriesImputer().fit(given)
    assert model.time_model_["season"] == season
    assert error(model.transform(given), table, given) < 0.45
    assert snipe.TimeSeriesImputer(season=0, time=True).fit(given).time_model_["season"] == 0
    assert snipe.TimeSeriesImputer(season=2 * season).fit(given).time_model_["season"] == 2 * season


def test_validation_finds_the_square_root_and_the_storms():
    calm = Autoregression().draw(3000)
    given = with_gaps(calm, 2)
    plain = {"season": 0, "square_root": False, "varying_shocks": False}
    assert snipe.TimeSeriesImputer().fit(given).time_model_ == plain
    squares = (given - calm.min()) ** 2
    assert snipe.TimeSeriesImputer().fit(squares).time_model_["square_root"]
    storms = np.where(np.arange(3000) % 200 < 30, 8, 1)[:, None]
    assert snipe.TimeSeriesImputer().fit(given * storms).time_model_["varying_shocks"]


@pytest.mark.parametrize("kind", ["smooth", "walk", "trend", "steps", "units", "wild", "late"])
@pytest.mark.parametrize("gap", [1, 20])
def test_unkind_series_are_filled_as_well_as_by_interpolation(kind, gap):
    random = np.random.default_rng(0)
    time = np.arange(1500)[:, None]
    walk = random.normal(size=(1500, 5)).cumsum(axis=0)
    table = {
        "smooth": np.sin(time / random.uniform(20, 60, 5)),
        "trend": time * random.normal(size=5) + walk,
        "steps": np.repeat(random.normal(size=(15, 5)), 100, axis=0),
        "units": walk * [1e-12, 1e-3, 1, 1e6, 1e100],
    }.get(kind, walk)
    given = with_gaps(table, gap)
    if kind == "late":
        given[:1200, 0] = np.nan
    clean = given.copy()
    if kind == "wild":
        given[(random.random(given.shape) < 0.005) & ~np.isnan(given)] = -9999
    fills = snipe.TimeSeriesImputer().fit_transform(given)
    if kind == "late":  # nothing tells where an unrelated random walk was long before
        fills, table, given, clean = (part[1200:] for part in (fills, table, given, clean))
    size = table.std(axis=0)
    assert error(fills / size, table / size, given) < 1.15 * error(
        interpolated(clean) / size, table / size, given
    )


def test_a_column_that_starts_late_is_filled_from_the_others():
    truth = Autoregression()
    table = truth.draw(3000)
    given = table.copy()
    given[:2400, 0] = np.nan
    (means, _), _ = truth.kalman(given)
    fills = snipe.TimeSeriesImputer().fit_transform(given)
    assert error(fills, table, given) < 1.25 * error(means, table, given)


@pytest.mark.parametrize("rows", [1, 2, 5, 19, 40])
@pytest.mark.parametrize("time", ["auto", True])
def test_tiny_and_degenerate_tables_get_finite_fills(rows, time):
    given = np.full((rows + 1, 5), np.nan)
    given[:, 0], given[:, 1], given[0, 2] = np.arange(rows + 1), 7, 3
    given[::2, 3] = np.arange(0, rows + 1, 2)
    given[(rows + 1) // 2] = np.nan
    model = snipe.TimeSeriesImputer(time=time).fit(given)
    fills, deviations = model.transform(given), model.deviations(given)
    assert np.isfinite(fills[:, :4]).all()
    assert np.isfinite(deviations[:, :4]).all()
    assert np.isnan(fills[:, 4]).all()
    assert np.isnan(deviations[:, 4]).all()
    assert (fills[:, 1] == 7).all()
    if rows >= 19 or (rows == 5 and time is True):
        assert fills[(rows + 1) // 2, 0] == pytest.approx((rows + 1) // 2, abs=0.2)


def test_a_frame_keeps_its_index_and_newest_first_gives_the_same():
    table = Autoregression().draw(800)
    frame = hourly(with_gaps(table, 4))
    filled = snipe.TimeSeriesImputer().fit_transform(frame)
    assert filled.index.equals(frame.index)
    assert filled.columns.equals(frame.columns)
    model = snipe.TimeSeriesImputer().fit(frame[::-1])
    pd.testing.assert_frame_equal(model.transform(frame[::-1])[::-1], model.transform(frame))
    assert error(model.transform(frame), table, frame) == pytest.approx(
        error(filled, table, frame), rel=0.03
    )
    assert model.deviations(frame).index.equals(frame.index)


@pytest.mark.parametrize("index", ["dates", "zoned", "periods", "text", "numbers", "stations"])
@pytest.mark.parametrize("second_start", ["2020-01-01", "2021-01-01"])
def test_stacked_stations_do_not_leak(index, second_start):
    walks = np.random.default_rng(0).normal(size=(2, 400, 1)).cumsum(axis=1)
    frame = pd.concat([hourly(walks[0]), hourly(walks[1] + 300, second_start)])
    frame.index = {
        "dates": frame.index,
        "zoned": frame.index.tz_localize("UTC"),
        "periods": frame.index.to_period("h"),
        "text": frame.index.astype(str),
        "numbers": frame.index.asi8,
        "stations": pd.MultiIndex.from_arrays([np.repeat(["a", "b"], 400), frame.index]),
    }[index]
    given = frame.copy()
    given.iloc[397:403] = np.nan
    assert np.abs(snipe.TimeSeriesImputer().fit_transform(given) - frame).max().item() < 15


@pytest.mark.parametrize("place", ["column", "index", "index, time first"])
def test_stations_in_any_order_are_filled_as_if_they_were_stacked(place):
    walks = np.random.default_rng(0).normal(size=(3, 150, 2)).cumsum(axis=1) + [
        [[0]],
        [[40]],
        [[90]],
    ]
    stacked = pd.concat(
        {name: hourly(with_gaps(walk, 2)) for name, walk in zip("abc", walks, strict=True)}
    )
    expected = snipe.TimeSeriesImputer().fit_transform(stacked)
    mixed = stacked.sort_index(level=1)
    given = {"column": mixed.reset_index(), "index": mixed, "index, time first": mixed.swaplevel()}
    filled = snipe.TimeSeriesImputer().fit_transform(given[place])
    assert np.array_equal(filled[["s0", "s1"]], expected.loc[mixed.index])


def test_uneven_steps_are_weighed():
    minutes = np.cumsum(np.random.default_rng(3).uniform(1, 4, 1500))
    table = np.sin(minutes[:, None] / [30, 47])
    frame = pd.DataFrame(with_gaps(table, 1), pd.to_timedelta(minutes, "min"))
    in_time = frame.interpolate("index", limit_direction="both")
    assert error(snipe.TimeSeriesImputer().fit_transform(frame), table, frame) < 1.1 * error(
        in_time, table, frame
    )


def test_long_gaps_stay_empty():
    given = Autoregression().draw(600)
    given[100:105, 0] = given[200:206, 0] = given[:6, 1] = given[300:303] = np.nan
    model = snipe.TimeSeriesImputer(max_gap=5).fit(given)
    with pytest.warns(snipe.TableWarning, match="12 holes stayed empty"):
        left = np.isnan(model.transform(given))
    assert left[200:206, 0].all()
    assert left[:6, 1].all()
    assert left.sum() == 12
    assert np.array_equal(np.isnan(model.deviations(given)), left)


def test_a_series_of_many_windows_has_no_seams():
    given = with_gaps(Autoregression(2, 1).draw(140_000), 10)
    given[65_530:65_545, 0] = np.nan
    model = snipe.TimeSeriesImputer().fit(given)
    in_one_window = model.transform(given[65_000:66_000])[100:-100]
    assert model.transform(given)[65_100:65_900] == pytest.approx(in_one_window, abs=0.01)


def test_threads_files_and_pickles_change_no_bit(cli):
    given = with_gaps(Autoregression(30).draw(1500), 5)
    model = snipe.TimeSeriesImputer(options={"threads": 1}).fit(given)
    assert set(model.validation_["shares"]) < set(model.validation_["errors"])
    model.save("python.snipe")
    np.save("given.npy", given)
    cli("impute given.npy -o filled.npy --deviations doubts.npy --save cli.snipe --threads 2")
    cli("impute given.npy -o again.npy --model python.snipe")
    fills, deviations = np.load("filled.npy"), np.load("doubts.npy")
    assert np.array_equal(np.load("again.npy"), fills)
    for other in (
        model,
        snipe.TimeSeriesImputer.load("cli.snipe"),
        pickle.loads(pickle.dumps(model)),
    ):
        assert np.array_equal(other.transform(given), fills)
        assert np.array_equal(other.deviations(given), deviations)
    plain = snipe.LowRankImputer().fit_transform(given)
    assert np.array_equal(snipe.LowRankImputer.load("cli.snipe").transform(given), plain)


@pytest.mark.parametrize(
    "options",
    [{"time": False}, {"season": -1}, {"season": 2.5}, {"season": 10**9}, {"max_gap": -1}],
)
def test_wrong_parameters_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        clone(snipe.TimeSeriesImputer(**options)).fit(np.eye(3))


def test_the_picture_has_the_dates_and_the_band():
    frame = hourly(Autoregression().draw(300))
    frame.iloc[100:110, 2] = np.nan
    model = snipe.TimeSeriesImputer().fit(frame)
    ax = snipe.plot.filled(model, frame, "s2")
    assert np.array_equal(ax.lines[0].get_xdata(), frame.index)
    upper = (model.transform(frame) + 1.96 * model.deviations(frame))["s2"].iloc[99:111].max()
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == pytest.approx(upper)


def test_of_two_columns_of_dates_the_clock_is_taken():
    random = np.random.default_rng(0)
    walks = random.normal(size=(400, 3)).cumsum(axis=0)
    frame = pd.DataFrame(
        np.where(random.random(walks.shape) < 0.15, np.nan, walks), columns=[*"abc"]
    )
    dated = frame.assign(built=pd.Timestamp("2010"), at=pd.date_range("2020", periods=400))
    mixed = dated.iloc[random.permutation(400)]
    filled = snipe.TimeSeriesImputer(1).fit_transform(mixed.reset_index(drop=True))
    plain = snipe.TimeSeriesImputer(1).fit_transform(frame)
    assert filled[[*"abc"]].to_numpy() == pytest.approx(plain.to_numpy()[mixed.index])


def test_spikes_within_the_fences_do_not_spoil_their_neighbours():
    random = np.random.default_rng(0)
    waves = np.sin(np.arange(1000)[:, None] / [17, 29, 41])
    truth = waves @ random.normal(size=(3, 20)) + 0.02 * random.normal(size=(1000, 20))
    wild = np.zeros(truth.shape, bool)
    wild[random.choice(1000, 10)] = random.random((10, 20)) < 0.15
    holes = (random.random(truth.shape) < 0.2) & ~wild
    errors = [
        rms((snipe.TimeSeriesImputer(3, time=True).fit_transform(given) - truth)[holes])
        for spike in (3 * truth.std(axis=0), np.nan)
        for given in [np.where(holes, np.nan, np.where(wild, truth + spike, truth))]
    ]
    assert errors[0] < 1.1 * errors[1]

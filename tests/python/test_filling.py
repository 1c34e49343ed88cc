"""LowRankImputer's fills, and how far they can be trusted."""

import multiprocessing
import os
import signal
import threading
import time
import warnings

import numpy as np
import pandas as pd
import pytest
import snipe
from unkind import KINDS, draw, factors, rms, sensors, with_holes


def filled(given, *arguments, **options):
    """The fills, their deviations, the warnings, and the model."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = snipe.LowRankImputer(*arguments, **options)
        fills = model.fit_transform(given)
    assert all(warning.category is snipe.TableWarning for warning in caught)
    observed = ~np.isnan(given) & (given != -999)
    assert np.array_equal(fills[observed], given[observed])
    return fills, model.deviations(given), "\n".join(str(w.message) for w in caught), model


def conditional_means(table, given):
    """The best linear fills, from the complete table's covariance."""
    mean, covariance, best = table.mean(axis=0), np.cov(table.T), given.copy()
    for row in best:
        seen = ~np.isnan(row)
        weights = np.linalg.solve(covariance[np.ix_(seen, seen)], (row - mean)[seen])
        row[~seen] = mean[~seen] + covariance[np.ix_(~seen, seen)] @ weights
    return best


@pytest.mark.parametrize("seed", range(3))
def test_unequal_noise_and_units(seed):
    random = np.random.default_rng(seed)
    table = sensors(4000, 14, noise=0.2 * np.exp(random.normal(size=14)), seed=seed)
    given, units = with_holes(table, 0.3, seed), 10 ** random.uniform(-120, 120, 14)
    fills, deviations, _, model = filled(given * units)
    errors, holes = fills / units - table, np.isnan(given)
    best = conditional_means(table, given) - table
    assert model.n_components_ == 3
    for i in range(14):
        error = errors[holes[:, i], i]
        assert rms(error) < 1.03 * rms(best[holes[:, i], i])
        assert 0.9 < np.mean(np.abs(error) < 1.96 * deviations[holes[:, i], i] / units[i]) < 0.99


@pytest.mark.parametrize("kind", KINDS)
def test_tables_that_are_not_stationary(kind):
    table = draw(kind, 100, low_rank=True)[0][:, :16]
    given = with_holes(table, 0.2, kind=kind)
    fills, _, said, _ = filled(given)
    assert rms(fills - table) < 1.15 * rms(conditional_means(table, given) - table)
    assert "wild" not in said


@pytest.mark.parametrize("count", [1, 300])
def test_wild_cells_are_counted_and_bend_nothing(count):
    table, random = sensors(), np.random.default_rng(1)
    clean = with_holes(table, 0.3)
    given, holes = clean.copy(), np.isnan(clean)
    cells = random.choice(np.flatnonzero(~holes), count, replace=False)
    given.flat[cells] = random.choice([-1, 1], count) * 10 ** random.uniform(2, 30, count)
    fills, _, said, model = filled(given)
    assert f"{count} wild cell" in said
    assert rms((fills - table)[holes]) < 1.03 * rms((filled(clean)[0] - table)[holes])
    assert model.explained_variance_ == pytest.approx([25, 9, 4], rel=0.1)
    with pytest.warns(snipe.TableWarning, match="wild cell"):
        model.transform(given)


def test_a_short_far_regime_is_not_wild():
    table = sensors()
    table[-90:, :5] += 500
    given = with_holes(table, 0.1)
    fills, _, said, _ = filled(given)
    assert said == ""
    assert rms((fills - table)[-90:][np.isnan(given[-90:])]) < 0.2


def test_a_cell_within_its_fences_is_wild_if_its_row_does_not_explain_it():
    table, random = sensors(1000, 40, noise=0.01), np.random.default_rng(0)
    given, wild = with_holes(table, 0.2), np.zeros(table.shape, bool)
    wild[::200] = random.random((5, 40)) < 0.15
    wild &= ~np.isnan(given)
    fills, _, said, _ = filled(
        given + wild * 3 * table.std(axis=0) * random.choice([-1, 1], table.shape)
    )
    assert f"{wild.sum()} wild cells" in said
    assert rms((fills - table)[np.isnan(given)]) < 0.012


def test_a_machine_that_wakes_up_is_a_regime(cli):
    table = sensors(2600, 10)
    table[:2500] = table.mean(axis=0)
    given = with_holes(table, 0.2)
    holes = np.isnan(given[2500:])
    alone = rms((filled(given[2500:])[0] - table[2500:])[holes])
    idling = given + np.r_[sensors(2500, 10) - table[0], np.zeros((100, 10))] / 100
    assert rms((filled(idling)[0] - table)[2500:][holes]) < 1.5 * alone
    cli(
        "impute - -o filled.npy",
        stdin=pd.DataFrame(given).add_prefix("x").to_csv(index=False).encode(),
    )
    assert rms((np.load("filled.npy") - table)[2560:][holes[60:]]) < 3 * alone


def test_columns_that_meet_only_through_others_are_linked_by_enough_of_them():
    random = np.random.default_rng(5)
    table = random.normal(size=(1200, 2)) @ np.cos(np.outer([4, 7], np.linspace(0, 1, 60)))
    table += 0.05 * random.normal(size=table.shape)
    given = np.where(np.abs(np.arange(60) - random.integers(0, 60, (1200, 1))) < 14, table, np.nan)
    assert rms((filled(given, 2)[0] - table)[np.isnan(given)]) < 0.15


def test_the_search_goes_on_while_the_error_falls():
    random = np.random.default_rng(0)
    table = factors(random, 400, 60, np.ones(36)) + 0.003 * random.normal(size=(400, 60))
    assert snipe.validate(with_holes(table, 0.05))["rank"] == 36


def test_markers_are_holes_however_the_rows_are_given():
    holes = with_holes(sensors(400), 0.1)
    marked = np.nan_to_num(holes, nan=-999)
    expected = snipe.StreamingPCA(3).fit(holes)
    streamed = snipe.StreamingPCA(3)
    with pytest.warns(snipe.TableWarning, match="-999 was taken") as said:
        [streamed.partial_fit(row[None]) for row in marked]
    assert len(said) == 1
    assert np.array_equal(streamed.components_, expected.components_)
    assert np.array_equal(streamed.transform(marked), expected.transform(holes))
    assert snipe.StreamingPCA(3, options={"audit": False}).fit(marked).explained_variance_[0] > 1e4
    with pytest.raises(ValueError, match="500 repeats"):
        snipe.StreamingPCA(3).fit(np.c_[holes[:, 1:], np.nan_to_num(holes[:, 0], nan=500)])


def test_fills_keep_to_what_a_column_can_hold():
    table = sensors()
    table[:, 0] = np.maximum(table[:, 0] - table[:, 0].mean(), 0)
    table[:, 1] = table[:, 1] > table[:, 1].mean()
    given = with_holes(table, 0.3)
    fills, free = filled(given, 3)[0], filled(given, 3, bounds="none")[0]
    assert (fills[:, 0].min(), fills[:, 1].min(), fills[:, 1].max()) == (0, 0, 1)
    assert max(free[:, 0].min(), free[:, 1].min(), 1 - free[:, 1].max()) < 0
    frame = pd.DataFrame(given).add_prefix("c")
    model = snipe.LowRankImputer(3, bounds={"c2": (None, 0.5), 3: (-0.25, 0.25)})
    limited = np.where(frame.isna(), model.fit_transform(frame), np.nan)
    assert (np.nanmax(limited[:, 2]), np.nanmin(limited[:, 3]), np.nanmin(limited[:, 0])) == (
        0.5,
        -0.25,
        0,
    )
    with pytest.raises(ValueError, match="bounds must be"):
        snipe.LowRankImputer(bounds=3).fit(given)


@pytest.mark.parametrize("bridges", [0, 2])
def test_stacked_tables_get_the_mean_and_say_so(bridges):
    table = sensors()
    given = table.copy()
    given[bridges:1500, 10:] = given[1500:, :10] = np.nan
    fills, deviations, said, model = filled(given)
    holes = np.isnan(given)
    assert fills == pytest.approx(np.where(holes, np.nanmean(given, axis=0), given))
    assert np.mean((np.abs(fills - table) < 1.96 * deviations)[holes]) == pytest.approx(
        0.95, abs=0.02
    )
    assert "nothing links" in said
    assert model.validation_["error"] == pytest.approx(rms((fills - table)[holes]), rel=0.15)


def test_stacked_tables_with_one_common_column_invent_no_more():
    table = sensors()
    given = table.copy()
    given[:1500, 11:] = given[1500:, :10] = np.nan
    holes = np.isnan(given)
    assert rms((filled(given)[0] - table)[holes]) < rms((np.nanmean(given, axis=0) - table)[holes])


def test_validation_knows_that_columns_fail_together():
    random = np.random.default_rng(0)
    table = np.c_[sensors(4000, 6, [3]), sensors(4000, 6, [3], seed=1)]
    given = table.copy()
    given[random.random(4000) < 0.3, :5] = np.nan
    table[:, 5] = given[:, 5] = table[:, 5] + random.normal(size=4000)
    fills, _, _, model = filled(given)
    true_error = rms((fills - table)[np.isnan(given)])
    assert true_error > 0.3  # and about 0.12 for holes that come alone
    assert model.validation_["error"] == pytest.approx(true_error, rel=0.15)


def test_columns_that_say_nothing_of_each_other_get_their_means():
    given = with_holes(np.random.default_rng(0).binomial(2, 0.3, (600, 7)).astype(float), 0.2)
    fills, _, said, _ = filled(given)
    assert fills == pytest.approx(np.where(np.isnan(given), np.nanmean(given, axis=0), given))
    assert "filled with the column mean" in said


def test_columns_that_are_constant_seen_once_or_never():
    given = with_holes(sensors(), 0.2)
    given[:, 0] = given[:, 0] * 0 + 7.25
    given[:, 1:3] = np.nan
    given[5, 1] = 2
    fills, deviations, said, _ = filled(given, 3)
    assert (set(fills[:, 0]), set(fills[:, 1]), deviations[:, 0].max()) == ({7.25}, {2}, 0)
    assert deviations[0, 1] > 2
    assert np.isnan(fills[:, 2]).all()
    assert "never observed, so left missing: feature 3" in said


def test_the_search_looks_past_a_plateau():
    """Two strong factors; then ten weak ones, each shared by a pair of columns."""
    random = np.random.default_rng(0)
    table = factors(random, 2000, 20, [30, 20]) + np.repeat(random.normal(size=(2000, 10)), 2, 1)
    given = with_holes(table + 0.05 * random.normal(size=table.shape), 0.1)
    assert snipe.validate(given)["rank"] == 12


def test_a_table_beyond_the_sample_is_read_again_for_its_rare_columns():
    table = sensors(200_000, 10, noise=0.01)
    given = with_holes(table, 0.1)
    given[:, 0] = np.where(np.arange(200_000) % 10_000 == 0, table[:, 0], np.nan)
    fills = filled(given, 3)[0]
    assert rms(fills[:, 0] - table[:, 0]) < 0.2 * table[:, 0].std()


def test_a_named_method_fills_for_itself():
    given = with_holes(np.abs(sensors()), 0.3)
    batch = snipe.Batch(20, 3, method="snipe-memory", center=True)
    batch.update(given)
    batch.flush()
    assert np.array_equal(
        filled(given, 3, method="snipe-memory")[0], batch.estimate().impute(given)
    )


@pytest.mark.parametrize("options", [{}, {"forget": 0.99}, {"method": "sketch"}])
def test_the_command_line_gives_the_same_numbers_and_warnings(cli, options):
    given = with_holes(np.r_[sensors(600, 8), sensors(600, 8, seed=1)], 0.2)
    given[[5, 50, 500], 2] = -999
    np.save("given.npy", given)
    flags = [f"--{name}={value}" for name, value in options.items()]
    said = cli("impute given.npy -q -o filled.npy --save model --threads 1 --no-time", *flags).err
    fills, _, warned, model = filled(given, **options)
    assert np.array_equal(fills, np.load("filled.npy"))
    assert "-999" in warned
    assert warned == said.replace("snipe: warning: ", "").strip()
    assert np.array_equal(
        snipe.LowRankImputer.load("model").deviations(given), model.deviations(given)
    )


def test_a_model_that_forgets_fills_the_past_as_it_was():
    table = np.r_[sensors(seed=1), sensors(seed=2)]
    given = with_holes(table, 0.3)
    assert rms((filled(given, 3, forget=0.99)[0] - table)[:3000][np.isnan(given[:3000])]) < 0.3


def test_calls_give_the_fills_of_one_fit():
    given = with_holes(sensors(1000), 0.3)
    model = snipe.LowRankImputer()
    for rows in np.array_split(given, 9):
        model.partial_fit(rows)
    assert np.array_equal(model.transform(given), filled(given)[0])


ENDLESS = np.broadcast_to(with_holes(sensors(1, 400), 0.5), (500_000, 400))


@pytest.mark.parametrize(
    "call",
    [
        lambda: snipe.LowRankImputer(100).fit(with_holes(sensors(1000, 4000), 0.2)),
        lambda: snipe.validate(with_holes(sensors(50_000, 100), 0.2), 90, method="refit"),
        lambda: snipe.Batch(400, 100, method="petrels").update(ENDLESS),
        lambda: snipe.StreamingPCA(150).fit(sensors(200, 400)).anomalies(ENDLESS),
    ],
)
def test_ctrl_c_stops_calls_that_would_take_minutes(call):
    threading.Timer(0.7, os.kill, (os.getpid(), signal.SIGINT)).start()
    start = time.monotonic()
    with pytest.raises(KeyboardInterrupt):
        call()
    assert time.monotonic() - start < 20


def rank_of(given):
    return snipe.validate(given, 3, threads=2)["rank"]


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_child_does_not_wait_for_its_parents_threads():
    given = with_holes(sensors(), 0.3)
    rank_of(given)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(rank_of, [given]).get(60) == 3

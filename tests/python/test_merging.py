"""Shards of a table, merged, against the exact PCA of all its rows; and models without rows."""

import pickle
from functools import reduce
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import snipe
from unkind import KINDS, draw, factors, rms, sensors, with_holes


def exact_variances(table, rank, scale=False):
    centred = table - table.mean(axis=0)
    values = np.linalg.svd(centred / (table.std(axis=0) if scale else 1), compute_uv=False)
    return values[:rank] ** 2 / (len(table) - 1)


def sketch(rows, rank, **options):
    batch = snipe.Batch(rows.shape[1], rank, **{"method": "sketch", "center": True} | options)
    batch.update(rows)
    return batch


def merged(shards, random):
    """Two at a time, in a random order and tree."""
    shards = pickle.loads(pickle.dumps(shards))
    while len(shards) > 1:
        first, second = (shards.pop(random.integers(len(shards))) for _ in range(2))
        first.merge(second)
        shards.append(first)
    return shards[0]


def regimes(features, random):
    """Each has its own mean, size and components, beside two that all share."""
    common = factors(random, 2400, features, [6, 4])
    own = [
        factors(random, 600, features, size * 0.7 ** np.arange(6))
        + factors(random, 1, features, [4])
        for size in (9, 1, 5, 3)
    ]
    return 1000 + common + np.vstack(own) + 0.1 * random.normal(size=common.shape)


@pytest.mark.parametrize(("features", "within"), [(40, 1e-10), (700, 0.01)])
@pytest.mark.parametrize("scale", [False, True])
def test_eight_shards_with_regimes_in_any_order(features, within, scale):
    random = np.random.default_rng(features)
    table = regimes(features, random) * (10 ** random.uniform(-3, 3, features) if scale else 1)
    cuts = np.sort(random.choice(len(table), 7, replace=False))
    shards = [sketch(rows, 5, scale=scale) for rows in np.split(table, cuts)]
    exact = exact_variances(table, 5, scale)
    for _ in range(4):
        estimate = merged(shards, random).estimate()
        assert estimate.explained_variance == pytest.approx(exact, rel=within)
        assert estimate.mean == pytest.approx(table.mean(axis=0), rel=1e-12)


@pytest.mark.parametrize("kind", KINDS)
def test_shards_with_holes(kind):
    table, rank = draw(kind, 0, low_rank=True)
    given = with_holes(table, 0.2, kind=kind)
    shards = [sketch(rows, rank) for rows in np.array_split(given, 4)]
    estimate = merged(shards, np.random.default_rng(0)).estimate()
    assert estimate.explained_variance == pytest.approx(exact_variances(table, rank), rel=0.05)


@pytest.mark.parametrize("features", [30, 600])
@pytest.mark.parametrize("scale", [False, True])
def test_a_feature_that_a_shard_never_saw_is_predicted(features, scale):
    table = sensors(1200, features, noise=0.02)
    table[:600] += 10 * np.linalg.svd(table - table.mean(axis=0), full_matrices=False)[2][1]
    first, second = table[:600].copy(), table[600:].copy()
    first[:, : features // 3] = second[:, -features // 4 :] = np.nan
    batch = sketch(first, 3, scale=scale)
    batch.merge(sketch(second, 3, scale=scale))
    estimate = batch.estimate()
    covariance = (estimate.basis * estimate.explained_variance) @ estimate.basis.T
    covariance *= np.outer(estimate.scale, estimate.scale)
    assert rms(covariance - np.cov(table.T)) < 0.02 * rms(np.cov(table.T))
    assert rms(estimate.mean - table.mean(axis=0)) < 0.02 * rms(table.std(axis=0))


def test_empty_constant_and_far_shards():
    table = np.vstack([np.full((5, 6), 1e9), np.zeros((1, 6)), 1e-9 * sensors(50, 6, (2, 1))])
    parts = [table[:0], table[:5], np.full((3, 6), np.nan), table[5:6], table[6:]]
    for seed in range(5):
        batch = merged([sketch(rows, 1) for rows in parts], np.random.default_rng(seed))
        assert batch.counts()[:2] == (59, table.size)
        assert batch.estimate().explained_variance == pytest.approx(exact_variances(table, 1))


@pytest.mark.parametrize(
    ("other", "reason"),
    [
        ({"method": "refit"}, "the method is refit, which favours its latest samples"),
        ({"center": False}, "center is true in one and false in the other"),
        ({"precision": "float"}, "precision is double in one and float in the other"),
        ({"trackers": 2}, "the number of trackers is 1 in one and 2 in the other"),
    ],
)
def test_what_cannot_merge_is_refused_with_the_reason(other, reason):
    batch = sketch(sensors(30), 2)
    before = pickle.dumps(batch)
    with pytest.raises(ValueError, match=f"cannot merge: {reason}"):
        batch.merge(sketch(sensors(30), 2, **other))
    assert pickle.dumps(batch) == before


@pytest.mark.filterwarnings("ignore:.*different units")
def test_estimators_merge_and_choose_the_rank_of_the_whole():
    random = np.random.default_rng(0)
    parts = [
        factors(random, 700, 15, sizes) + 0.02 * random.normal(size=(700, 15))
        for sizes in ([5], [4, 2])
    ]
    models = [snipe.StreamingPCA().fit(part) for part in parts]
    assert [model.n_components_ for model in models] == [1, 2]
    model = reduce(snipe.StreamingPCA.merge, models)
    assert (model.n_samples_seen_, model.n_components_) == (1400, 3)
    assert model.explained_variance_ == pytest.approx(exact_variances(np.vstack(parts), 3))


def test_the_command_line_merges_models_that_then_fill(cli):
    random = np.random.default_rng(1)
    table = np.vstack([factors(random, 500, 16, [4, 2]) + shift for shift in (0, 1)])
    table += 0.02 * random.normal(size=table.shape)
    given = pd.DataFrame(with_holes(table, 0.2)).add_prefix("f")
    given.to_csv("all.csv", index=False)
    for name, rows in {"a": given[:500], "b": given[500:], "c": given.add_prefix("x")}.items():
        rows.to_csv(f"{name}.csv", index=False)
        cli(f"fit {name}.csv --rank 5 --save {name}")
    cli("fit b.csv --rank 4 --save d")
    cli("merge a b -o both")
    assert cli.json("info both")["samples"] == 1000
    cli("impute all.csv --model both -o filled.csv")
    assert rms((pd.read_csv("filled.csv").to_numpy() - table)[given.isna()]) < 0.05
    assert "a and d: cannot merge: rank is 5 in one and 4" in cli("merge a d -o no", status=1).err
    assert "'f0' in one and 'xf0' in the other" in cli("merge a c -o no", status=1).err
    assert "given twice" in cli("merge a b ./a -o no", status=2).err
    cli("merge a -o no", status=2)
    assert "cannot open" in cli("info no", status=1).err


@pytest.mark.parametrize(
    "method", ["auto", "refit", "snipe", "snipe-overlap", "snipe-memory", "petrels"]
)
@pytest.mark.parametrize("precision", ["double", "float"])
def test_a_saved_model_has_no_cell_of_the_table_and_goes_on_learning(method, precision):
    table = sensors(610).astype("f4").astype(float)
    given = with_holes(table, 0.2)
    whole = snipe.LowRankImputer(3, method=method, options={"precision": precision}).fit(
        given[:600]
    )
    whole.save("model")
    stored = Path("model").read_bytes()
    first = pd.DataFrame(given).bfill().to_numpy()[0]
    for cells in (
        given[:600],
        given[:600] - first,
        (given[:600] - first).astype("f4").astype(float),
    ):
        # The unit is the largest of them, which is one number.
        assert sum(x.tobytes() in stored for x in np.unique(cells[np.abs(cells) > 0])) <= 1
    loaded = snipe.LowRankImputer.load("model")
    assert loaded.transform(given) == pytest.approx(whole.transform(given), abs=1e-4)
    errors = [rms(m.partial_fit(given[600:]).transform(given) - table) for m in (loaded, whole)]
    assert errors[0] < 1.1 * errors[1]


def test_a_saved_model_remembers_columns_in_their_own_units():
    """The later rows lack half the columns, so only the saved model knows how those go."""
    table = sensors(2000) * np.geomspace(1e-3, 1e3, 20)
    given = with_holes(table, 0.2)
    snipe.LowRankImputer(3).fit(given[:1000]).save("model")
    later = np.where(np.arange(20) < 10, np.nan, given[1000:])
    errors = [
        rms((model.partial_fit(later).transform(given) - table) / table.std(axis=0))
        for model in (snipe.LowRankImputer.load("model"), snipe.LowRankImputer(3).fit(given[:1000]))
    ]
    assert errors[0] < 1.05 * errors[1]


@pytest.mark.parametrize("merges", [False, True])
def test_a_model_that_is_saved_every_day_does_not_wear_out(make_table, merges):
    holes, whole = make_table(samples=1400, features=8, noise=0.1)
    units = 10.0 ** np.arange(-4, 4)
    first, *days = np.split(holes[:1000] * units, range(200, 1000, 20 if merges else 8))
    snipe.LowRankImputer(2).fit(first).save("model")
    for day in days:
        model = snipe.LowRankImputer.load("model")
        if merges:
            snipe.LowRankImputer(2).fit(day).save("day")
            model.merge(snipe.LowRankImputer.load("day"))
        else:
            model.partial_fit(day)
        model.save("model")
    at_once = snipe.LowRankImputer(2).fit(holes[:1000] * units)
    errors = [
        np.std((m.transform(holes[1000:] * units) / units - whole[1000:])[np.isnan(holes[1000:])])
        for m in (model, at_once)
    ]
    assert errors[0] < 1.03 * errors[1]


def test_a_pickle_keeps_what_its_model_file_knew(make_table):
    holes, _ = make_table()
    snipe.LowRankImputer(2).fit(holes[:200]).save("model")
    model = snipe.LowRankImputer.load("model").partial_fit(holes[200:210])
    copy = pickle.loads(pickle.dumps(model))
    assert np.array_equal(*(m.partial_fit(holes[210:]).transform(holes) for m in (model, copy)))


def test_no_cell_follows_from_the_fences_of_a_model():
    random = np.random.default_rng(3)
    table = np.exp(random.normal(size=(300, 1)) + 0.05 * random.normal(size=(300, 6)))
    snipe.LowRankImputer(1).fit(table).save("model")
    saved = Path("model").read_bytes()
    for offset in range(8):
        numbers = np.frombuffer(saved, count=len(saved) // 8 - 1, offset=offset)
        numbers = numbers[np.abs(numbers) < 1e4]
        middles = (numbers[1:] + numbers[:-1]) / 2
        for guess in (middles, middles + np.diff(numbers) / 3):
            assert np.abs(guess[:, None] - table.ravel()).min() > 1e-12

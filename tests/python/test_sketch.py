"""The sketch under any pattern of holes, on complete snapshots, and with a history."""

import pickle
from functools import reduce
from pathlib import Path

import numpy as np
import pytest
import snipe
from unkind import HOLES, draw, factors, rms, sensors, with_holes, with_pattern

pytestmark = pytest.mark.filterwarnings("ignore::snipe.TableWarning")


def variances(table, rank):
    return np.linalg.eigvalsh(np.cov(table.T))[::-1][:rank]


def sketch(rows, rank, **options):
    batch = snipe.Batch(rows.shape[1], rank, method="sketch", **options)
    batch.update(rows)
    return batch


def merged(first, second):
    first.merge(second)
    return first


def graded(rows, features, values, seed=0):
    random = np.random.default_rng(seed)
    left, right = (np.linalg.qr(random.normal(size=(n, len(values))))[0] for n in (rows, features))
    return left * values @ right.T


@pytest.mark.parametrize("holes", HOLES)
@pytest.mark.parametrize("kind", ["plain", "trend", "decay"])
def test_patterns_of_holes_whole_and_in_shards(kind, holes):
    random = np.random.default_rng([HOLES.index(holes), len(kind)])
    narrow, rank = draw(kind, 1, low_rank=True)
    table = narrow @ random.normal(size=(narrow.shape[1], 150))
    given = with_pattern(table, holes, random)
    shards = (sketch(rows, rank, center=True) for rows in np.array_split(given, 4))
    # In this pair nearly all the variance lies in rows of two entries.
    within = 0.15 if (kind, holes) == ("decay", "sparse start") else 0.1
    for batch in (sketch(given, rank, center=True), reduce(merged, shards)):
        assert batch.estimate().explained_variance == pytest.approx(variances(table, rank), within)


def test_each_feature_has_its_own_noise():
    random = np.random.default_rng(0)
    table = sensors(6000, 30, noise=0.1 * 30 ** random.random(30))
    table[:, :4] = 7 + 1e-4 * table[:, :4]
    estimate = sketch(with_holes(table, 0.6), 30, center=True).estimate()
    assert estimate.explained_variance[:3] == pytest.approx(variances(table, 3), rel=0.06)
    modelled = estimate.basis**2 @ estimate.explained_variance
    assert modelled == pytest.approx(table.var(axis=0), rel=0.1)


@pytest.mark.parametrize("dense_columns", [0, 1])
def test_very_sparse_rows_are_sketched(dense_columns):
    table = sensors(20_000, 300, [30, 20])
    given = with_holes(table, 0.985)
    given[:, :dense_columns] = table[:, :dense_columns]
    model = snipe.StreamingPCA(2).fit(given)
    exact = np.linalg.eigh(np.cov(table.T))[1][:, -2:]
    assert model.method_ == "sketch"
    assert snipe.grassmann_distance(exact, model.components_.T) < 0.04
    assert model.explained_variance_ == pytest.approx(variances(table, 2), rel=0.05)


@pytest.mark.parametrize(("features", "missing"), [(30, 0.1), (20, 0.5), (10, 0.2)])
@pytest.mark.parametrize("size", [100, 1000])
def test_a_far_stronger_component_hides_no_other(features, missing, size):
    for seed in range(3):
        table = sensors(5000, features, [5 * size, 5, 3, 2], seed=seed)
        found = sketch(with_holes(table, missing, seed), 4, center=True).estimate()
        assert found.explained_variance == pytest.approx(variances(table, 4), rel=0.05)


def test_clean_shards_that_saw_other_features():
    for seed in range(20):
        table = sensors(2000, 12, noise=1e-7 * (seed % 2), seed=seed)
        first, second = table[:1000].copy(), table[1000:].copy()
        first[:, :4] = second[:, -4:] = np.nan
        batch = merged(sketch(first, 3, center=True), sketch(second, 3, center=True))
        assert batch.estimate().explained_variance == pytest.approx(variances(table, 3), rel=0.02)


@pytest.mark.parametrize(("forget", "missing"), [(0.999, 0), (0.99, 0), (0.9, 0.3)])
def test_forgetting_with_a_column_that_stops(forget, missing):
    table = sensors(20_000, 20) + 10
    given = with_holes(table, missing)
    given[1000:, 0] = np.nan
    weights = forget ** np.arange(len(table))[::-1]
    exact = np.linalg.eigvalsh(np.cov(table[:, 1:].T, aweights=weights, ddof=0))[::-1][:3]
    found = sketch(given, 3, center=True, forget=forget).estimate().explained_variance
    assert found == pytest.approx(exact, rel=0.1)


def test_one_hole_changes_little():
    table = np.random.default_rng(0).normal(size=(2000, 40))
    given = table.copy()
    given[700, 3] = np.nan
    found = sketch(given, 3, center=True).estimate().explained_variance
    assert found == pytest.approx(variances(table, 3), rel=0.005)


@pytest.mark.parametrize(("rows", "features"), [(100, 200), (1500, 40), (700, 900), (90, 17_000)])
def test_small_singular_values_keep_their_digits(rows, features):
    exact = 10.0 ** -np.arange(13)
    table = graded(rows, features, exact)
    shards = reduce(merged, (sketch(part, 13) for part in np.array_split(table, 3)))
    for batch in (sketch(table, 13, block=37), shards):
        assert batch.estimate().singular_values / exact == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("missing", [0, 0.1])
def test_forget_weighs_each_sample(missing):
    table = sensors(1300, 12, [1, 1], noise=0.01) + np.repeat(
        factors(np.random.default_rng(1), 13, 12, [2]), 100, axis=0
    )
    for end in (613, 1024, 1300):
        weights = 0.99 ** np.arange(end)[::-1]
        exact = np.linalg.eigvalsh(np.cov(table[:end].T, aweights=weights, ddof=0))[::-1][:2]
        batch = sketch(with_holes(table[:end], missing), 2, center=True, forget=0.99, block=256)
        found = batch.estimate().explained_variance * (end - 1) / end
        assert found == pytest.approx(exact, rel=0.02 if missing else 1e-10)


@pytest.mark.parametrize(("decay", "features"), [(0.8, 30), (0.8, 9000), (0.1, 9000)])
def test_the_history_rebuilds_the_snapshots(decay, features):
    values = decay ** np.arange(30)
    table = graded(600, features, values)
    whole = sketch(table, 10, history=True)
    halves = merged(*(sketch(part, 10, history=True) for part in np.split(table, [470])))
    for batch in (whole, halves):
        estimate = pickle.loads(pickle.dumps(batch.estimate()))
        error = np.linalg.norm(table - estimate.history @ estimate.basis.T)
        assert error < 1.02 * np.linalg.norm(values[10:])


@pytest.mark.parametrize("scale", [False, True])
def test_the_history_of_rows_with_holes_is_their_transform(scale):
    table = sensors(1100, 9000, [300, 200, 100]) * (np.geomspace(1, 1e6, 9000) if scale else 1)
    given = with_holes(table, 0.3)
    given[:500, :3000] = np.nan
    model = snipe.StreamingPCA(3, scale=scale, history=True, options={"audit": False})
    model.partial_fit(given[:600])
    model = pickle.loads(pickle.dumps(model)).partial_fit(given[600:])
    scores = model.transform(given)
    assert rms(model.history_ - scores) < 0.01 * rms(scores)


def test_the_history_in_each_front_end(cli):
    table = sensors(200, 6)
    np.save("table.npy", table)
    model = snipe.StreamingPCA(2, history=True, passes=2).fit(table)
    scores = (table - model.mean_) @ model.components_.T
    assert model.history_ == pytest.approx(scores)
    assert cli.json("fit table.npy --rank 2 --history --save m")["history"] == pytest.approx(scores)
    assert snipe.StreamingPCA.load("m").history_ == pytest.approx(scores)
    batch = snipe.Batch(6, 2, trackers=2, method="sketch", center=True, history=True)
    batch.update([table, table[:50]])
    assert batch.estimate(0).history == pytest.approx(scores)
    assert batch.estimate(1).history.shape == (50, 2)
    assert sketch(table, 2).estimate().history is None
    with pytest.raises(ValueError, match="only the method sketch"):
        snipe.Batch(6, 2, history=True)


def test_float_forgets_a_loud_start():
    for seed in range(4):
        table = sensors(3000, 10, seed=seed) * np.repeat([1e4, 1], [300, 2700])[:, None]
        options = {"center": True, "forget": 0.98}
        found, exact = (
            sketch(with_holes(table, 0.3), 2, precision=precision, **options).estimate()
            for precision in ("float", "double")
        )
        assert found.explained_variance == pytest.approx(exact.explained_variance, rel=0.02)


@pytest.mark.parametrize(("whole_rows", "block"), [(1, 0), (1, 32), (288, 0)])
def test_a_saved_model_does_not_tell_the_one_row_that_differs(whole_rows, block):
    """In a file, that row would be the mean of the complete rows, or the sum of the others."""
    table = sensors(289, 8, noise=1)
    given = table.copy()
    given[:-whole_rows, 0] = np.nan
    model = snipe.StreamingPCA(2, center=False, options={"block": block}).fit(given)
    model.save("model")
    row = table[-1 if whole_rows == 1 else 0, 1:]
    saved = Path("model").read_bytes()
    for offset in range(8):
        numbers = np.frombuffer(saved, count=len(saved) // 8 - 1, offset=offset)
        numbers = numbers[(np.abs(numbers) < 1e4) & (np.abs(numbers) > 1e-9)]
        for about in (0, np.nanmean(given, axis=0)[1:]):
            cells = (row - about) / np.nanmax(np.abs(given))
            assert np.abs(np.abs(numbers[:, None]) - np.abs(cells)).min(initial=1) > 1e-12
    loaded = snipe.StreamingPCA.load("model")
    assert loaded.explained_variance_ == pytest.approx(model.explained_variance_, rel=1e-3)

"""StreamingPCA is the PCA of the whole table, in any order and however it arrives."""

import pickle
from pathlib import Path

import numpy as np
import pytest
import snipe
from sklearn.decomposition import PCA
from unkind import KINDS, draw, factors, sensors, with_holes

pytestmark = pytest.mark.filterwarnings("ignore::snipe.TableWarning")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("low_rank", [True, False])
def test_tables_that_are_not_stationary(kind, low_rank):
    for seed in range(100, 104):
        table, rank = draw(kind, seed, low_rank)
        exact = PCA(rank, svd_solver="full").fit(table)
        spread = np.sqrt(table.var(axis=0).sum())
        incomplete = with_holes(table, 0.2, seed, kind), 0.03 if low_rank else 0.15
        for given, tolerance in [(table, 1e-9), incomplete]:
            for rows in (given, given[::-1]):
                ours = snipe.StreamingPCA(rank).fit(rows)
                assert ours.explained_variance_ == pytest.approx(
                    exact.explained_variance_, rel=tolerance
                )
                assert np.linalg.norm(ours.mean_ - exact.mean_) < tolerance * spread


@pytest.mark.parametrize("kind", KINDS[:-1])
def test_the_same_when_too_wide_for_a_covariance(kind):
    narrow, rank = draw(kind, 100, low_rank=False)
    table = narrow @ np.random.default_rng(0).normal(size=(narrow.shape[1], 600))
    exact = PCA(rank, svd_solver="covariance_eigh").fit(table)
    for rows in (table, table[::-1]):
        ours = snipe.StreamingPCA(rank).fit(rows)
        assert ours.explained_variance_ == pytest.approx(exact.explained_variance_, rel=0.01)
        assert ours.mean_ == pytest.approx(exact.mean_)


def test_a_column_that_starts_at_the_very_end_of_a_block():
    table = sensors(1500)
    for rows_in_the_block in (1, 2, 5, 12):
        given = with_holes(table, 0.2)
        given[: 1024 - rows_in_the_block, :7] = np.nan
        ours = snipe.StreamingPCA(3, options={"block": 512}).fit(given)
        assert ours.explained_variance_ == pytest.approx(
            PCA(3).fit(table).explained_variance_, rel=0.03
        )


@pytest.mark.parametrize("noise", [0.01, 0.1, 0.2])
def test_with_few_entries_it_is_as_close_as_refit(noise):
    sketch, refit = snipe.sweep(
        method=["sketch", "refit"],
        features=100,
        rank=5,
        observed=0.15,
        noise=noise,
        samples=2500,
        trials=8,
    )
    assert sketch["error_mean"] < 1.2 * refit["error_mean"]


@pytest.mark.parametrize(
    ("rows", "features", "sizes", "observed", "rank"),
    [
        (4000, 600, [30, 20, 10], 0.025, 3),
        (3000, 100, [5, 3, 2], 0.08, 3),
        (2000, 100, [3] * 10, 0.2, 10),  # equal components hide each other as noise
        (40, 800, [90, 60], 0.8, 30),  # a rank that could fit any fills
    ],
)
def test_sparse_and_short_tables_lose_no_component(rows, features, sizes, observed, rank):
    table = sensors(rows, features, sizes, noise=0.05)
    ours = snipe.StreamingPCA(rank).fit(with_holes(table, 1 - observed))
    exact = PCA(len(sizes), random_state=0).fit(table).explained_variance_
    assert ours.method_ == "sketch"
    assert ours.explained_variance_[: len(sizes)] == pytest.approx(exact, rel=0.06)


@pytest.mark.parametrize(
    ("rows", "features", "rank", "passes"),
    [(1300, 9, 3, 1), (1300, 9, 3, 4), (150, 4, 4, 1), (30, 200, 4, 1), (30, 900, 4, 1)],
)
def test_complete_tables_give_the_numbers_of_scikit_learn(rows, features, rank, passes):
    random = np.random.default_rng(0)
    table = 7 + random.normal(size=(rows, features)) * random.uniform(1, 2, features)
    ours = snipe.StreamingPCA(rank, passes=passes).fit(table)
    exact = PCA(rank, svd_solver="full").fit(table)
    for name in ("mean_", "explained_variance_", "explained_variance_ratio_", "singular_values_"):
        assert getattr(ours, name) == pytest.approx(getattr(exact, name), rel=1e-9)
    assert ours.transform(table) == pytest.approx(exact.transform(table), abs=1e-8)
    assert ours.n_samples_seen_ == rows


@pytest.mark.parametrize("method", ["auto", "refit"])
def test_the_rank_does_not_depend_on_how_the_stream_is_cut(method):
    given = with_holes(sensors(1500, sizes=(5, 4, 3, 2, 2)), 0.3)
    models = []
    for cut in (1, 20, 700):
        model = snipe.StreamingPCA(method=method).partial_fit(given[:cut])
        assert model.components_.shape[1] == 20  # a look on the way changes nothing
        models.append(pickle.loads(pickle.dumps(model)).partial_fit(given[cut:]))
    assert [model.n_components_ for model in models] == [5] * 3
    assert all(np.array_equal(model.components_, models[0].components_) for model in models)


def test_a_file_a_pipe_and_calls_give_the_same_bits(cli):
    table = with_holes(draw("regimes", 0, low_rank=True)[0][:, :8], 0.2)
    np.savetxt("table.csv", table, delimiter=",")
    from_file = cli.json("fit table.csv")
    assert from_file == cli.json("fit -", stdin=Path("table.csv").read_bytes())
    model = snipe.StreamingPCA()
    for rows in np.array_split(table, 7):
        model.partial_fit(rows)
    assert model.components_.tolist() == from_file["components"]
    assert model.validation_ == from_file["validation"]


def test_a_fit_that_fails_keeps_the_model():
    model = snipe.StreamingPCA(2).fit(sensors(300))
    before = model.components_
    for bad in (np.full((9, 20), np.inf), np.full((9, 5), np.nan), np.full((9, 5), 1e305)):
        with pytest.raises(ValueError, match=r"infinity|missing|limit"):
            model.fit(bad)
        assert model.n_features_in_ == 20
        assert np.array_equal(model.components_, before)


def test_a_constant_column_that_jumps_is_an_anomaly():
    table = sensors()
    table[:, 0] = 0
    assert snipe.StreamingPCA(3).fit(table).anomalies(np.c_[[50], table[:1, 1:]]) > 10


def tracked(pieces, rank=3, **options):
    batch = snipe.Batch(pieces[0].shape[1], rank, **options)
    for piece in pieces:
        batch.update(piece)
    batch.flush()
    return batch.estimate()


@pytest.mark.parametrize(
    "method",
    ["snipe", "snipe-overlap", "snipe-memory", "grouse", "petrels", "power", "refit", "sketch"],
)
def test_every_method_knows_the_variances_of_a_long_stationary_stream(method):
    table = sensors(6000, 30, noise=0.05)
    estimate = tracked([with_holes(table, 0.3)] * 8, method=method, center=True)
    assert estimate.explained_variance == pytest.approx(
        PCA(3).fit(table).explained_variance_, rel=0.15
    )


def test_one_block_of_power_admits_that_it_cannot_know_them():
    with pytest.warns(snipe.TableWarning, match="cannot tell the variances"):
        model = snipe.StreamingPCA(3, method="power").fit(with_holes(sensors(900), 0.3))
    assert np.isnan(model.explained_variance_).all()


def test_forgetting_outlives_a_spike_and_an_outage():
    spiked = sensors()
    spiked[1000, 3] = 1e20
    options = {"method": "refit", "center": True}
    estimate = tracked([spiked] + [sensors()] * 10, forget=0.95, precision="float", **options)
    assert estimate.noise_variance == pytest.approx(0.01, rel=0.3)
    given = with_holes(sensors(), 0.3)
    given[-1000:, :3] = np.nan
    filled = tracked([given], forget=0.99, **options).impute(given[-100:])
    assert np.std((filled - sensors()[-100:])[:, :3]) < 0.2


def test_refit_keeps_its_warm_start_against_a_few_samples():
    table = factors(np.random.default_rng(0), 500, 30, [5, 3, 2])
    basis = PCA(3).fit(table).components_.T
    batch = snipe.Batch(30, 3, method="refit")
    batch.warm_start(basis)
    batch.update(with_holes(table[:8], 0.5))
    batch.flush()
    assert snipe.grassmann_distance(basis, batch.estimate().basis) < 0.1

"""The methods against their statements in NumPy, from the command line and from Python."""

import numpy as np
import pytest
import snipe


def distance(a, b):
    a, b = np.linalg.qr(a)[0], np.linalg.qr(b)[0]
    return np.linalg.norm(b - a @ (a.T @ b)) / np.sqrt(a.shape[1])


def fit(basis, sample, ridge=0.0):
    """The weights, and the residual with zeros in the holes."""
    seen = ~np.isnan(sample)
    rows = basis[seen]
    weights = np.linalg.pinv(rows.T @ rows + ridge * np.eye(rows.shape[1]), 1e-13) @ (
        rows.T @ sample[seen]
    )
    return weights, np.nan_to_num(sample - basis @ weights)


def algorithm_one(samples, rank, ridge, sigma_min, tau):
    basis = np.zeros((samples.shape[1], rank))
    for k, block in enumerate(samples.reshape(-1, 2 * rank, samples.shape[1])):
        columns = [np.where(np.isnan(y), basis @ fit(basis, y, ridge)[0], y) for y in block]
        left, sigma, _ = np.linalg.svd(np.transpose(columns), full_matrices=False)
        if k == 0 or (sigma[rank - 1] >= sigma_min and sigma[rank - 1] > (1 + tau) * sigma[rank]):
            basis = left[:, :rank]
    return basis


def grouse(basis, samples, step_rule):
    for number, sample in enumerate(samples, 1):
        weights, residual = fit(basis, sample)
        size, miss = np.linalg.norm(weights), np.linalg.norm(residual)
        step = {"greedy": np.inf, "constant": 0.1, "diminishing": 0.1 / number}[step_rule]
        angle = min(step * size * miss, np.arctan2(miss, size))
        towards = (np.cos(angle) - 1) * (basis @ weights) / size + np.sin(angle) * residual / miss
        basis = basis + np.outer(towards, weights) / size
    return basis


def petrels(basis, samples):
    basis = basis.copy()
    grams = np.tile(np.eye(basis.shape[1]) / 100, (len(basis), 1, 1))
    for sample in samples:
        weights, residual = fit(basis, sample)
        grams = 0.98 * grams + ~np.isnan(sample)[:, None, None] * np.outer(weights, weights)
        basis += residual[:, None] * (np.linalg.inv(grams) @ weights)
    return basis


def power(basis, samples):
    for block in np.split(samples, 4):
        p = np.isfinite(block).mean()
        products = np.nan_to_num(block).T @ np.nan_to_num(block)
        basis = np.linalg.qr(products / np.where(np.eye(len(basis)), p, p * p) @ basis)[0]
    return basis


@pytest.mark.parametrize("backend", ["simd", "eigen"])
@pytest.mark.parametrize(
    ("ridge", "sigma_min", "tau"), [(0, 0, 0), (0.05, 0, 0), (0, 15, 0), (0.01, 10, 1.0)]
)
def test_algorithm_one(cli, make_table, backend, ridge, sigma_min, tau):
    samples, _ = make_table(500, 100, 5, observed=0.3)
    np.save("data.npy", samples)
    options = f"--backend {backend} --ridge {ridge} --sigma-min {sigma_min} --tau {tau}"
    found = cli.json(f"fit data.npy --rank 5 --method snipe --no-center --save model {options}")
    assert (cli.json("info model")["rejected"] > 0) == (sigma_min > 0)
    assert (
        distance(
            np.transpose(found["components"]), algorithm_one(samples, 5, ridge, sigma_min, tau)
        )
        < 1e-8
    )


@pytest.mark.parametrize(
    ("statement", "options"),
    [
        *[(grouse, {"step_rule": rule}) for rule in ("greedy", "constant", "diminishing")],
        (petrels, {}),
        (power, {}),
    ],
)
def test_the_rivals(make_table, statement, options):
    samples = make_table(200, 30, 3, observed=0.6)[0] / 8
    samples[0] = np.nan_to_num(samples[0], nan=1)
    start = np.linalg.qr(np.random.default_rng(1).normal(size=(30, 3)))[0]
    batch = snipe.Batch(30, 3, method=statement.__name__, block=50, **options)
    batch.warm_start(start)
    batch.update(samples)
    assert distance(batch.estimate().basis, statement(start, samples, **options)) < 1e-6


def test_the_rank_and_the_deviations_of_twenty_noisy_tables(make_table):
    found = []
    for seed in range(20):
        rank = seed % 12 + 1
        holes, whole = make_table(1500, 50, rank, observed=0.5, noise=0.3, seed=seed)
        model = snipe.LowRankImputer().fit(holes)
        found.append(model.n_components_ == rank)
        covered = np.abs(model.transform(holes) - whole) < 1.96 * model.deviations(holes)
        assert 0.93 <= covered[np.isnan(holes)].mean() <= 0.97
    assert sum(found) >= 18


def test_power_regains_its_directions_after_a_long_rest():
    random = np.random.default_rng(0)
    axes, level = random.normal(size=(8, 3)), np.array([0.1, 0.2, 0.7, 0.3, 55, 21, 180, 37])
    moving = level + random.normal(size=(9000, 3)) @ axes.T + 0.01 * random.normal(size=(9000, 8))
    for precision in ("double", "float"):
        batch = snipe.Batch(8, 3, method="power", center=True, forget=0.99, precision=precision)
        for part in (np.tile(level, (600, 1)), moving, np.tile(level, (20_000, 1)), moving):
            batch.update(part)
        assert distance(axes, batch.estimate().basis) < 0.01


def test_refit_converges_with_two_entries_for_each_score():
    samples, truth = snipe.generate(1000, 10, 20_000, observed=0.02, noise=0.001, decay=0.875)
    batch = snipe.Batch(1000, 10, method="refit")
    batch.update(samples)
    batch.flush()
    assert distance(truth, batch.estimate().basis) < 0.03


def test_refit_learns_a_late_component_soon():
    random = np.random.default_rng(0)
    truth = np.linalg.qr(random.normal(size=(60, 4)))[0]
    scores = random.normal(size=(16, 1300, 4))
    scores[:, :1000, 3] = 0
    streams = scores @ truth.T + 0.01 * random.normal(size=(16, 1300, 60))
    batch = snipe.Batch(60, 4, 16, method="refit")
    batch.update(np.where(random.random(streams.shape) < 0.3, streams, np.nan))
    assert np.median([distance(truth, batch.estimate(t).basis) for t in range(16)]) < 0.03


def test_refit_fills_nothing_wildly_while_features_switch_on():
    random = np.random.default_rng(0)
    time = np.arange(150)[:, None]
    for _ in range(12):
        fronts = 1 / (1 + np.exp((random.uniform(40, 140, 50) - time) / 3))
        rows = np.where(random.random(fronts.shape) < 0.8, fronts, np.nan)
        batch = snipe.Batch(50, 5, method="refit")
        batch.update(rows[:10])
        for last in range(20, 150, 10):
            batch.update(rows[last - 10 : last])
            assert np.abs(batch.estimate().impute(rows[last : last + 10])).max() < 10


def test_refit_does_not_take_growth_for_noise():
    powers = np.cumprod(np.tile(np.linspace(-2, 1.8, 13), (16, 1)), axis=0)
    batch = snipe.Batch(13, 3, method="refit")
    batch.update(powers)
    batch.flush()
    exact = np.linalg.svd(powers, compute_uv=False)[:3]
    assert batch.estimate().singular_values == pytest.approx(exact, rel=0.1)


@pytest.mark.parametrize("method", ["snipe", "snipe-overlap", "grouse"])
def test_no_sparse_sample_swamps_the_variances(method):
    for trial in range(20, 30):
        samples, _ = snipe.generate(30, 3, 2000, trial, observed=0.2, noise=0.05)
        batch = snipe.Batch(30, 3, method=method)
        batch.update(samples)
        assert 0.5 < batch.estimate().explained_variance[0] < 2  # the truth is 1


@pytest.mark.parametrize("precision", ["float", "double"])
def test_a_spare_component_of_refit_spoils_no_fill(precision):
    for trial in range(1000, 1400):
        samples, truth = snipe.generate(40, 2, 500, trial, observed=0.5, true_rank=1)
        batch = snipe.Batch(40, 2, method="refit", precision=precision)
        batch.update(samples)
        batch.flush()
        filled = batch.estimate().impute(samples)
        assert np.abs(filled - filled @ truth @ truth.T).max() < 1e-3

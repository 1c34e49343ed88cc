"""Likelihoods, shares of the variance, whitening and pickles, against scikit-learn and SciPy."""

import copy
import pickle

import numpy as np
import pytest
import scipy.stats
import snipe
from sklearn.decomposition import PCA
from sklearn.model_selection import GridSearchCV


@pytest.fixture
def whole():
    random = np.random.default_rng(0)
    turn = np.linalg.qr(random.normal(size=(30, 30)))[0]
    return random.normal(size=(600, 30)) * 40 * 0.9 ** np.arange(30) @ turn + 7


@pytest.mark.parametrize("rank", [1, 5, 29, 30])
def test_the_likelihood_of_complete_rows_is_that_of_pca(whole, rank):
    ours, theirs = snipe.StreamingPCA(rank).fit(whole[:500]), PCA(rank).fit(whole[:500])
    assert ours.score_samples(whole[500:]) == pytest.approx(theirs.score_samples(whole[500:]), 1e-9)
    assert ours.score(whole[500:]) == pytest.approx(theirs.score(whole[500:]), 1e-9)


@pytest.mark.parametrize("scale", [False, True])
def test_with_holes_it_is_the_density_of_the_observed_entries(make_table, scale):
    holes = make_table(observed=0.4)[0] * np.arange(1, 13)
    holes[0] = np.nan
    model = snipe.StreamingPCA(2, scale=scale).fit(holes)
    signal = model.explained_variance_ - model.noise_variance_
    covariance = model.components_.T * signal @ model.components_ + model.noise_variance_ * np.eye(
        12
    )
    covariance *= np.outer(model.scale_, model.scale_)
    expected = [
        scipy.stats.multivariate_normal(model.mean_[seen], covariance[np.ix_(seen, seen)]).logpdf(
            row[seen]
        )
        if (seen := np.isfinite(row)).any()
        else 0
        for row in holes
    ]
    assert model.score_samples(holes) == pytest.approx(expected, 1e-8)


def test_a_grid_search_finds_the_rank(make_table):
    search = GridSearchCV(
        snipe.StreamingPCA(), {"n_components": [1, 2, 3, 5, 8]}, error_score="raise"
    )
    assert search.fit(make_table(600, 20, rank=3, noise=0.3)[0]).best_params_ == {"n_components": 3}


@pytest.mark.parametrize("share", [0.1, 0.5, 0.95, 0.9999999])
def test_a_share_of_the_variance(whole, share):
    ours, theirs = snipe.StreamingPCA(share).fit(whole), PCA(share).fit(whole)
    assert ours.n_components_ == theirs.n_components_
    assert ours.components_ == pytest.approx(theirs.components_, abs=1e-8)
    whole[np.random.default_rng(1).random(whole.shape) < 0.1] = np.nan
    assert ours.fit(whole).n_components_ == pytest.approx(theirs.n_components_, abs=1)
    assert ours.partial_fit(whole).n_samples_seen_ == 1200
    with pytest.raises(ValueError, match="needs fit"):
        snipe.StreamingPCA(share).partial_fit(whole)


def test_whiten(whole):
    ours, theirs = snipe.StreamingPCA(4, whiten=True).fit(whole), PCA(4, whiten=True).fit(whole)
    scores = ours.transform(whole)
    assert scores == pytest.approx(theirs.transform(whole), abs=1e-8)
    assert ours.inverse_transform(scores) == pytest.approx(theirs.inverse_transform(scores))
    flat = ours.fit_transform(whole[:, :2] @ whole[:2])
    assert flat.std(axis=0, ddof=1) == pytest.approx([1, 1, 0, 0], abs=1e-6)


@pytest.mark.parametrize("method", ["snipe", "refit", "sketch", "petrels"])
@pytest.mark.parametrize("center", [False, True])
def test_an_estimate_pickles(table, method, center):
    table[:, 0], table[:, 1], table[1:, 2] = np.nan, 4, np.nan
    batch = snipe.Batch(12, 2, method=method, center=center, scale=center, ridge=0.01)
    batch.update(table)
    batch.flush()
    estimate = batch.estimate()
    for other in (pickle.loads(pickle.dumps(estimate)), copy.deepcopy(estimate)):
        for name in ("basis", "mean", "scale", "explained_variance_ratio", "singular_values"):
            np.testing.assert_array_equal(getattr(other, name), getattr(estimate, name))
        for call in ("impute", "deviations", "transform"):
            np.testing.assert_equal(getattr(other, call)(table), getattr(estimate, call)(table))
    with pytest.raises(ValueError, match="damaged"):
        other.__setstate__(estimate.__getstate__() | {"mean": [1.0]})
    with pytest.raises(ValueError, match="later version"):
        other.__setstate__(estimate.__getstate__() | {"version": [2.0]})

"""Batch, sweep, the estimators and the plots."""

import os
import pickle
import signal
import threading
import tracemalloc
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
import scipy.linalg
import scipy.sparse
import snipe
from sklearn.decomposition import PCA
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

matplotlib.use("agg")


@parametrize_with_checks([snipe.StreamingPCA(), snipe.LowRankImputer()])
def test_the_checks_of_scikit_learn(estimator, check):
    check(estimator)


def test_a_complete_table_gives_ordinary_pca(make_table):
    whole = make_table(2000)[1] + 5
    ours, theirs = snipe.StreamingPCA(2).fit(whole), PCA(2).fit(whole)
    assert ours.components_ == pytest.approx(theirs.components_, abs=1e-10)
    assert ours.explained_variance_ratio_ == pytest.approx(
        theirs.explained_variance_ratio_, abs=1e-12
    )
    assert ours.inverse_transform(ours.transform(whole)) == pytest.approx(
        theirs.inverse_transform(theirs.transform(whole)), abs=1e-10
    )


def test_every_kind_of_array_gives_the_same_model(table):
    read_only = table.copy()
    read_only.flags.writeable = False
    masked = np.ma.array(np.nan_to_num(table, nan=99), mask=np.isnan(table))
    expected = snipe.StreamingPCA(2).fit(table).components_
    for kind in (
        read_only,
        masked,
        np.asfortranarray(table),
        np.repeat(table, 2, axis=1)[:, ::2],
        pd.DataFrame(table).astype("Float64"),
    ):
        assert np.array_equal(snipe.StreamingPCA(2).fit(kind).components_, expected)


def test_pickling_in_mid_stream(table):
    model = pickle.loads(pickle.dumps(snipe.StreamingPCA(2).partial_fit(table[:77])))
    assert np.array_equal(
        model.partial_fit(table[77:]).components_, snipe.StreamingPCA(2).fit(table).components_
    )


def test_a_pipeline_with_feature_names(make_table):
    holes, whole = make_table()
    frame = pd.DataFrame(holes).add_prefix("f")
    imputer = snipe.LowRankImputer().set_output(transform="pandas")
    assert (
        make_pipeline(imputer, LinearRegression()).fit(frame, whole[:, 0]).score(frame, whole[:, 0])
        > 0.95
    )
    assert imputer.n_components_ == 2
    assert list(imputer.transform(frame)) == list(frame)


def test_models_are_the_files_of_the_command_line(cli, table):
    cli("fit table.csv --rank 2 --save theirs")
    frame = pd.read_csv("table.csv", index_col=0, float_precision="round_trip")
    snipe.StreamingPCA(2).fit(frame).save("ours")
    assert Path("ours").read_bytes() == Path("theirs").read_bytes()
    assert list(snipe.LowRankImputer.load("theirs").feature_names_in_) == list(frame)


def test_a_batch_takes_dense_and_sparse_samples_without_copying(make_table):
    streams = np.stack([make_table(2000, seed=seed)[0] for seed in range(3)])
    dense, sparse = snipe.Batch(12, 2, 3), snipe.Batch(12, 2, 3)
    tracemalloc.start()
    dense.update(streams)
    assert tracemalloc.get_traced_memory()[1] < streams.nbytes / 10
    tracemalloc.stop()
    sparse.update(scipy.sparse.csr_array(np.nan_to_num(streams).reshape(-1, 12)))
    assert np.array_equal(dense.estimate(2).basis, sparse.estimate(2).basis)
    assert dense.counts(2).observed == np.isfinite(streams[2]).sum()
    with pytest.raises(ValueError, match="infinite"):
        dense.update(np.full(12, np.inf))
    with pytest.raises(ValueError, match="rnak"):
        snipe.Batch(12, 2, rnak=3)


def test_the_model_of_a_batch_is_a_failure_and_not_wrong_usage(cli, table):
    snipe.Batch(12, 2, 3).save("batch")
    assert "3 trackers, not one" in cli("impute table.csv --model batch", status=1).err


def test_metrics():
    a, b = np.random.default_rng(0).normal(size=(2, 9, 3))
    angles = scipy.linalg.subspace_angles(a, b)[::-1]
    assert snipe.principal_angles(a, b) == pytest.approx(angles)
    assert snipe.grassmann_distance(a, b) == pytest.approx(np.sqrt(np.mean(np.sin(angles) ** 2)))


def test_a_sweep_is_that_of_the_command_line(cli):
    seen = []
    ours = snipe.sweep(
        features=20,
        rank=[2, 3],
        observed=0.6,
        samples=99,
        trials=5,
        reach=0.1,
        progress=lambda *p: seen.append(p),
    )
    assert ours == cli.json(
        "sweep --features 20 --rank 2,3 --observed 0.6 --samples 99 --trials 5 --reach 0.1"
    )
    assert seen[-1] == (10, 10)


def test_ctrl_c_from_another_thread_stops_an_endless_sweep():
    threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        snipe.sweep(features=100, rank=5, samples=10**12, trials=1)


def test_plots_draw_the_numbers(cli, table):
    line = "sweep --features 20 --rank 2,3 --observed 0.5,0.7,0.9 --samples 60 --trials 4"
    results = cli.json(f"{line} -o results.csv --curves curves.csv")
    medians = np.reshape([result["error_median"] for result in results], (2, 3))
    assert np.array_equal(snipe.plot.heatmap("results.csv").images[0].get_array(), medians)
    assert [line.get_ydata()[-1] for line in snipe.plot.curves("curves.csv").lines] == list(
        medians.flat
    )
    assert list(snipe.plot.curves(results, x="observed").lines[1].get_ydata()) == list(medians[1])

    pca, imputer = snipe.StreamingPCA(2).fit(table), snipe.LowRankImputer(2).fit(table)
    assert [bar.get_height() for bar in snipe.plot.scree(pca).patches] == list(
        pca.explained_variance_ratio_
    )
    assert np.array_equal(snipe.plot.loadings(pca).lines[1].get_ydata(), pca.components_[1])
    assert np.array_equal(
        snipe.plot.scores(pca, table).collections[0].get_offsets(), pca.transform(table)
    )
    assert np.array_equal(
        snipe.plot.filled(imputer, table, 3).lines[1].get_ydata(),
        imputer.transform(table)[np.isnan(table[:, 3]), 3],
    )


def test_plots_sort_their_points_and_round_their_labels(table):
    shares = [0.9, 0.1 + 0.2, 2 / 3, 0.6666]
    results = snipe.sweep(features=20, rank=[3, 2], observed=shares, samples=60, trials=2)
    line = snipe.plot.curves(results, x="observed").lines[0]
    assert list(line.get_xdata()) == sorted(shares)
    assert list(line.get_ydata()) == [results[k]["error_median"] for k in (1, 3, 2, 0)]
    legend = snipe.plot.curves(results, x="rank").get_legend().get_texts()
    assert [text.get_text() for text in legend][:2] == ["observed 0.9", "observed 0.3"]
    ax = snipe.plot.heatmap(results)
    assert [text.get_text() for text in ax.get_xticklabels()] == ["0.3", "0.6666", "0.6667", "0.9"]
    assert ax.images[0].get_array()[0, 0] == results[5]["error_median"]

    days = pd.date_range("2024", periods=len(table))[::-1]
    frame = pd.DataFrame(table).add_prefix("f").assign(day=days)
    line = snipe.plot.filled(snipe.LowRankImputer(2).fit(frame), frame, "f3").lines[0]
    assert np.array_equal(line.get_xdata(), days[::-1])
    assert np.array_equal(line.get_ydata(), table[::-1, 3], equal_nan=True)

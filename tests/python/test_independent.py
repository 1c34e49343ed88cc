"""Trackers that take their own samples, and sweeps on data of other kinds."""

import os
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
import snipe


def test_each_tracker_takes_its_own_rows_in_any_form(make_table):
    streams = [make_table(count, seed=count)[0] for count in (30, 0, 77)]
    block = np.full((3, 80, 12), np.inf)
    for t, rows in enumerate(streams):
        block[t, : len(rows)] = rows
    sparse = scipy.sparse.csr_array(np.nan_to_num(np.vstack(streams)))
    for samples, counts in [(streams, None), (block, [30, 0, 77]), (sparse, [30, 0, 77])]:
        batch = snipe.Batch(12, 2, 3)
        batch.update(samples, counts)
        assert batch.status(1) == "waiting"
        alone = snipe.Batch(12, 2)
        alone.update(streams[2])
        assert np.array_equal(batch.estimate(2).basis, alone.estimate().basis)

    scores, filled = batch.transform(streams), batch.impute(streams)
    assert (scores.shape, filled.shape) == ((3, 77, 2), (3, 77, 12))
    assert np.isnan(scores[1]).all()
    assert np.isnan(filled[0, 30:]).all()
    row, basis = streams[2][5], batch.estimate(2).basis
    seen = ~np.isnan(row)
    weights = np.linalg.lstsq(basis[seen], row[seen])[0]
    assert scores[2, 5] == pytest.approx(weights)
    assert filled[2, 5] == pytest.approx(np.where(seen, row, basis @ weights))
    assert batch.transform(row)[2, 0] == pytest.approx(weights)
    with pytest.raises(ValueError, match="tracker 1 have 11 features"):
        batch.update([streams[0], streams[0][:, :11], []])
    with pytest.raises(ValueError, match="whole numbers"):
        batch.update(block, [1.5, 0, 0])


@pytest.mark.parametrize("method", ["snipe", "refit", "sketch"])
@pytest.mark.parametrize(("rank", "true_rank"), [(2, 5), (5, 2), (1, 12)])
def test_the_distance_of_unequal_ranks_is_that_of_the_principal_angles(method, rank, true_rank):
    data = {"true_rank": true_rank, "observed": 0.7, "noise": 0.01, "decay": 0.6}
    outcome = snipe.sweep(
        features=30, rank=rank, samples=300, method=method, trials=9, each_trial=True, **data
    )[0]
    samples, truth = snipe.generate(30, rank, 300, trial=8, **data)
    batch = snipe.Batch(30, rank, method=method, seed=8 * 0x9E3779B97F4A7C15 % 2**64)
    batch.update(samples)
    batch.flush()
    angles = scipy.linalg.subspace_angles(truth, batch.estimate().basis)
    assert truth.shape == (30, true_rank)
    expected = pytest.approx(np.sqrt(np.mean(np.sin(angles) ** 2)), rel=1e-6)
    assert outcome["each_trial"][8]["error"] == expected
    assert snipe.grassmann_distance(truth, batch.estimate().basis) == expected


def test_a_source_in_python_gives_what_the_same_made_up_data_do():
    calls = []

    def source(trial):
        calls.append(trial)
        samples, truth = snipe.generate(20, 2, 150, trial, observed=0.6, noise=0.01)
        return (samples if trial % 2 else iter(samples)), truth

    grid = {"features": 20, "rank": 2, "samples": 150, "trials": 4, "reach": 0.1}
    grid |= {"method": ["snipe", "grouse"], "ridge": [0, 0.01]}
    own = snipe.sweep(source=source, **grid)
    assert len(calls) == 3 * 4  # grouse has no ridge
    for found, made in zip(own, snipe.sweep(observed=0.6, noise=0.01, **grid), strict=True):
        assert found["error_mean"] == pytest.approx(made["error_mean"], rel=1e-8)
        assert found["reach"] == made["reach"]


@pytest.mark.parametrize(
    ("source", "more", "error", "message"),
    [
        (lambda _: 1 / 0, {}, ZeroDivisionError, "division"),
        (lambda _: (np.ones((7, 4)), np.eye(4, 1)), {}, ValueError, "ended after 7 of 9"),
        (lambda _: (np.ones((9, 3)), np.eye(4, 1)), {}, ValueError, "gave 3 features, not 4"),
        (lambda _: (np.ones((9, 4)), np.eye(5, 1)), {}, ValueError, "each of the 4 features"),
        (lambda _: None, {"noise": 1}, ValueError, "noise describes made-up data"),
    ],
)
def test_a_faulty_source_is_named(source, more, error, message):
    with pytest.raises(error, match=message):
        snipe.sweep(features=4, rank=1, samples=9, source=source, **more)


def test_ctrl_c_stops_an_endless_source():
    def source(_):
        threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT)).start()
        return iter(lambda: [1.0, 2.0], None), np.eye(2, 1)

    with pytest.raises(KeyboardInterrupt):
        snipe.sweep(features=2, rank=1, samples=10**12, trials=1, source=source)


@pytest.mark.parametrize("before", ["import snipe", "pass"])
def test_a_child_of_a_host_that_has_used_openmp_does_not_hang(before):
    program = f"""
import ctypes, os, signal, numpy as np
{before}
gomp = ctypes.CDLL("libgomp.so.1")
gomp.GOMP_parallel(ctypes.CFUNCTYPE(None, ctypes.c_void_p)(lambda _: None), None, 2, 0)
for generation in range(2):
    if child := os.fork():
        os._exit(os.waitpid(child, 0)[1] != 0)
    signal.alarm(30)
    import snipe
    for features, trackers in (50, 64), (100_000, 1):
        batch = snipe.Batch(features, 2, trackers, threads=2)
        batch.update(np.random.default_rng(0).normal(size=(40, features)))
        assert batch.counts().updated == 10
    signal.alarm(0)
"""
    subprocess.run([sys.executable, "-c", program], check=True)

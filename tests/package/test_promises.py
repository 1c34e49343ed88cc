"""The files that each release saved open, and the libraries hold what they should."""

import json
import pickle
import platform
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import snipe


def symbols(path, *flags):
    listed = subprocess.check_output(
        ["nm", "-C", "--defined-only", "--extern-only", *flags, path], text=True
    )
    return [line.split(maxsplit=2)[2] for line in listed.splitlines()]


@pytest.mark.parametrize(
    "method", ["snipe", "snipe-overlap", "snipe-memory", "grouse", "petrels", "power", "refit"]
)
def test_models_of_version_1_open_whole(root, method):
    kept = json.loads((root / "tests/formats/models-1.json").read_text())[method]
    path = root / f"tests/formats/{method}-1.snipe"
    model = snipe.StreamingPCA.load(path)
    assert list(model.feature_names_in_) == kept["feature_names"]
    assert model.n_samples_seen_ == kept["samples"]
    for name in ("components", "mean", "scale", "explained_variance"):
        assert getattr(model, name + "_") == pytest.approx(
            np.array(kept[name]), abs=1e-4 if method == "grouse" else 1e-9
        )


def test_a_pickle_of_version_1_opens_whole(root):
    model = pickle.loads((root / "tests/formats/estimator-1.pickle").read_bytes())
    assert list(model.feature_names_in_) == list("abcdef")
    assert (model.n_samples_seen_, model.method_, model.n_components_) == (45, "refit", 2)
    assert model.explained_variance_ == pytest.approx([1.2201544222, 0.7116299507])


@pytest.mark.parametrize(
    "name",
    [
        "snipe-1.snipe",
        "refit-1.snipe",
        "estimator-1.pickle",
        "sketch-2.snipe",
        "filler-2.snipe",
        "imputer-2.pickle",
        "filler-3.snipe",
        "checkpoint-3.snipe",
        "checkpoint-4.snipe",
    ],
)
def test_saved_models_fill_as_they_did(root, name):
    kept = json.loads((root / "tests/formats/fills.json").read_text())
    path = root / "tests/formats" / name
    if name.endswith("pickle"):
        pickle.loads(path.read_bytes()).save("model")
        path = "model"
    model = snipe.LowRankImputer.load(path)
    rows = pd.DataFrame(
        np.array(kept["rows"], float)[:, : model.n_features_in_], columns=model.feature_names_in_
    )
    assert model.transform(rows) == pytest.approx(np.array(kept[name]["fills"]), abs=1e-9)
    assert model.deviations(rows) == pytest.approx(np.array(kept[name]["deviations"]), abs=1e-9)
    # The others have an unfinished block, which today's method fits in its own way.
    within = 1e-9 if name in ("snipe-1.snipe", "sketch-2.snipe", "filler-3.snipe") else 0.02
    assert model.explained_variance_ == pytest.approx(kept[name]["variances"], rel=within)


def test_a_saved_model_of_time_fills_as_it_did(root):
    kept = json.loads((root / "tests/formats/series-2.json").read_text())
    model = snipe.TimeSeriesImputer.load(root / "tests/formats/series-2.snipe")
    rows = pd.DataFrame(np.array(kept["rows"], float), columns=["a", "b"])
    assert model.transform(rows).to_numpy() == pytest.approx(np.array(kept["fills"]), abs=1e-3)
    assert model.deviations(rows).to_numpy() == pytest.approx(np.array(kept["deviations"]), 0.01)


def test_a_pickled_estimate_of_version_1_opens_whole(root):
    estimate = pickle.loads((root / "tests/formats/estimate-1.pickle").read_bytes())
    assert estimate.basis[:, 0] == pytest.approx([0.2, 0.4, 0.4, 0.8])
    assert estimate.mean == pytest.approx([10, 20, 30, 40])
    assert estimate.explained_variance == pytest.approx([62.5])
    assert estimate.impute([[11, 22, np.nan, 44]])[0, 2] == pytest.approx(32)


def test_a_checkpoint_of_version_1_resumes(root, cli):
    shutil.copy(root / "tests/formats/sweep-1.checkpoint", "progress")
    line = (
        "sweep --features 9 --rank 1,2 --samples 20 --observed 0.7 --trials 3 --checkpoint progress"
    )
    first, second = cli.json(line)
    kept = (root / "tests/formats/sweep-1.checkpoint").read_bytes()
    assert first["error_mean"] == pytest.approx(np.frombuffer(kept[-48:])[::2].mean(), rel=1e-14)
    fresh = cli.json(line.removesuffix("--checkpoint progress"))[1]
    assert second["error_mean"] == pytest.approx(fresh["error_mean"], rel=1e-9)


@pytest.mark.parametrize("version", [1, 2, "1-grown-by-3", 3, 4])
def test_a_kept_checkpoint_grows(root, cli, version):
    kept = (root / f"tests/formats/sweep-{version}.checkpoint").read_bytes()
    Path("progress").write_bytes(kept)
    line = "sweep --features 9 --rank 1,2 --samples 20 --observed 0.7 --each-trial each.csv"
    for trials in (5, 8, 8):
        grown = cli.json(line, "--trials", trials, "--checkpoint", "progress")
        for point, fresh in zip(grown, cli.json(line, "--trials", trials), strict=True):
            assert point["error_mean"] == pytest.approx(fresh["error_mean"], rel=1e-9)
    assert np.float64(grown[0]["each_trial"][2]["error"]).tobytes() in kept
    assert Path("progress").read_bytes().startswith(b"SNIPESWP\x04")


@pytest.mark.parametrize("version", [2, "2-grown-by-3", 3, 4])
def test_a_kept_checkpoint_of_a_source_grows(root, version):
    def errors(trials, observed=0.7, **more):
        def source(trial):
            return snipe.generate(9, 2, 20, trial, observed=observed)

        settings = {"features": 9, "rank": 2, "samples": 20, "each_trial": True}
        (point,) = snipe.sweep(source=source, trials=trials, **settings, **more)
        return [trial["error"] for trial in point["each_trial"]]

    kept = (root / f"tests/formats/source-{version}.checkpoint").read_bytes()
    Path("progress").write_bytes(kept)
    for trials in (3, 5, 5):
        grown = errors(trials, checkpoint="progress")
        assert grown == pytest.approx(errors(trials), rel=1e-9)
        assert np.float64(grown[2]).tobytes() in kept
    with pytest.raises(RuntimeError, match="had other data"):
        errors(5, observed=0.8, checkpoint="progress")


def test_a_kept_batch_that_is_out_of_step_opens_whole(root):
    batch = snipe.Batch.load(root / "tests/formats/apart-2.snipe")
    assert [batch.counts(t).samples for t in range(3)] == [9, 0, 5]
    batch.flush()
    assert batch.estimate(2).basis[:, 0] == pytest.approx([0.2, 0.4, 0.4, 0.8])


def test_no_instruction_set_lends_its_code_to_another(build):
    if platform.machine() != "x86_64":
        pytest.skip("there is one instruction set")
    objects = list(build.glob("CMakeFiles/snipe_avx*.dir/**/*.o"))
    assert objects
    for path in objects:
        namespace = re.search(r"snipe_(avx\d+)", str(path))[1]
        # nm leaves the longest names mangled.
        is_own = re.compile(rf"{namespace}::|5snipe\d{namespace}|personality").search
        assert [s for s in symbols(path) if not is_own(s)] == []


def test_the_library_carries_no_more_of_the_table_layer_than_validation(build):
    listed = subprocess.check_output(["nm", "-C", build / "lib/libsnipe.so"], text=True)
    assert "snipe::tables::search_rank" in listed
    assert not re.findall(r"snipe::(?:io|tables::(?:Smoother|TimeModel|Workflow))\b", listed)


def waves(rows, features):
    time, place = np.arange(rows)[:, None], np.arange(features)
    table = (2 + time // 100) * np.sin(0.7 * time) * np.cos(0.3 * place) + np.cos(time + place)
    table = (5 + table + 0.1 * np.sin(time * (place + 1.5) ** 2)) * (1 + place % 3)
    return table, np.where((7 * time + 3 * place**2) % 11 == 0, np.nan, table)


@pytest.mark.parametrize("features", [9, 513])
def test_a_sketch_that_kept_its_fills_opens_and_goes_on(root, features):
    """It has the first 100 rows, scaled."""
    kept = json.loads((root / "tests/formats/fills.json").read_text())[f"scaled-{features}-3.snipe"]
    model = snipe.StreamingPCA.load(root / f"tests/formats/scaled-{features}-3.snipe")
    assert model.explained_variance_ == pytest.approx(kept["variances"], rel=1e-6)
    table, given = waves(200, features)
    model.partial_fit(given[100:])
    exact = np.linalg.eigvalsh(np.corrcoef(table.T))[-1] * 200 / 199
    assert model.explained_variance_ == pytest.approx([exact], rel=0.03)
    assert model.mean_ == pytest.approx(table.mean(axis=0), rel=0.01)


def test_a_sketch_of_version_4_opens_whole(root):
    """It has 60 complete rows, evidence, open rows and a history."""
    table, given = waves(200, 9)
    given[:60] = table[:60]
    model = snipe.StreamingPCA.load(root / "tests/formats/history-4.snipe")
    assert model.explained_variance_ == pytest.approx(
        np.linalg.eigvalsh(np.cov(table.T))[:-3:-1], 0.03
    )
    assert model.history_ == pytest.approx(model.transform(given))

"""What a sweep reports, and what its checkpoint refuses."""

import numpy as np
import pytest
import snipe
from scipy import stats

SIZES = {"features": 12, "rank": 2, "samples": 60}


def made_up(**data):
    return lambda trial: snipe.generate(12, 2, 60, trial, **{"observed": 0.7} | data)


@pytest.mark.parametrize("trials", [2, 3, 5, 15, 16, 17, 30, 300])
def test_the_interval_is_students(trials):
    (point,) = snipe.sweep(**SIZES, observed=0.7, noise=0.1, trials=trials, each_trial=True)
    errors = [trial["error"] for trial in point["each_trial"]]
    low, high = stats.ttest_1samp(errors, 0).confidence_interval()
    assert point["error_ci95"] == pytest.approx((high - low) / 2, rel=2e-6)


@pytest.mark.parametrize("method", ["grouse", "petrels", "power"])
def test_each_trial_has_a_random_start_of_its_own(method):
    same = made_up(noise=0.1)(0)
    (point,) = snipe.sweep(**SIZES, source=lambda _: same, method=method, trials=9, each_trial=True)
    assert len({trial["error"] for trial in point["each_trial"]}) == 9


@pytest.mark.parametrize("method", ["snipe", "grouse", "power", "refit", "sketch"])
@pytest.mark.parametrize("scale", [False, True])
def test_a_source_of_the_made_up_data_gives_their_results(method, scale):
    settings = SIZES | {"method": method, "trials": 5, "curve_points": 6, "reach": [0.5]}
    settings["scale"] = scale
    (given,) = snipe.sweep(**settings, source=made_up(noise=0.01))
    (drawn,) = snipe.sweep(**settings, observed=0.7, noise=0.01)
    for key in ("curve", "reach"):
        assert [row["mean"] for row in given[key]] == pytest.approx(
            [row["mean"] for row in drawn[key]], rel=1e-6
        )
    assert (given["observed"], given["noise"], given["samples"]) == (None, None, 60)


def changed(edit):
    def source(trial):
        samples, truth = made_up()(trial)
        return edit(samples, truth, trial)

    return source


def with_one_cell(samples, value):
    samples[59, np.flatnonzero(~np.isnan(samples[59]))[-1]] = value
    return samples


@pytest.mark.parametrize(
    "other",
    [
        made_up(observed=0.71),
        made_up(noise=1e-6),
        changed(lambda x, truth, _: (2 * x, truth)),
        changed(lambda x, truth, _: (-x, truth)),
        changed(lambda x, truth, _: (x[::-1], truth)),
        changed(lambda x, truth, _: (x, truth[::-1])),
        changed(lambda x, truth, _: (with_one_cell(x, np.nan), truth)),
        changed(lambda x, truth, trial: (with_one_cell(x, 0) if trial == 3 else x, truth)),
    ],
)
def test_a_checkpoint_refuses_another_source_and_is_kept(other):
    settings = SIZES | {"trials": 4, "checkpoint": "progress"}
    (first,) = snipe.sweep(**settings, source=made_up())
    with pytest.raises(RuntimeError, match="had other data"):
        snipe.sweep(**settings, source=other)
    rounded = changed(lambda x, truth, _: (np.nextafter(x, 0), truth))
    assert snipe.sweep(**settings, source=rounded)[0]["error_mean"] == first["error_mean"]


def test_a_large_column_does_not_hide_another_source():
    def stamped(noise):
        def source(trial):
            samples, truth = made_up(noise=noise)(trial)
            samples[:, 0] = 1.7e15
            return samples, truth

        return source

    settings = SIZES | {"center": True, "checkpoint": "progress"}
    snipe.sweep(**settings, source=stamped(0.01))
    with pytest.raises(RuntimeError, match="had other data"):
        snipe.sweep(**settings, source=stamped(0.3))


def test_a_checkpoint_tells_a_source_from_made_up_data_and_records_defaults():
    snipe.sweep(**SIZES, checkpoint="progress")
    with pytest.raises(RuntimeError, match="having a source"):
        snipe.sweep(**SIZES, source=made_up(), checkpoint="progress")
    with open("progress", "rb") as file:
        assert {b"method=snipe", b"noise=0", b"forget=1"} <= set(file.read().split(b"\n"))


def test_a_checkpoint_keeps_every_trial_that_a_source_has_finished():
    asked = []

    def source(trial):
        asked.append(trial)
        if asked == [0, 1, 2, 3, 4]:
            raise OSError("the disk is gone")
        return made_up()(trial)

    with pytest.raises(OSError, match="disk"):
        snipe.sweep(**SIZES, source=source, trials=6, checkpoint="progress")
    snipe.sweep(**SIZES, source=source, trials=6, checkpoint="progress")
    assert asked[5:] == [0, 3, 4, 5]  # two to check the fingerprints, and the rest


@pytest.mark.parametrize("given", [np.zeros((60, 12)), (np.zeros((60, 12)), None)])
def test_a_source_without_a_truth_is_told_so(given):
    with pytest.raises(ValueError, match="samples, truth"):
        snipe.sweep(**SIZES, source=lambda _: given)


def test_a_source_may_yield_its_pair():
    (yielded,) = snipe.sweep(**SIZES, source=lambda trial: iter(made_up()(trial)))
    assert yielded["error_mean"] == snipe.sweep(**SIZES, source=made_up())[0]["error_mean"]


def test_results_do_not_overwrite_the_checkpoint(cli):
    line = "sweep --features 9 --rank 1 --samples 9 --checkpoint same.csv -o same.csv"
    assert "two outputs" in cli(line, status=2).err


def test_curves_of_two_sources_need_a_key_that_tells_them_apart():
    shares = (0.5, 0.9)
    points = [snipe.sweep(**SIZES, source=made_up(observed=p), curve_points=5)[0] for p in shares]
    with pytest.raises(ValueError, match="add a key of your own"):
        snipe.plot.curves(points)
    keyed = [point | {"share": p} for point, p in zip(points, shares, strict=True)]
    assert [len(line.get_xdata()) for line in snipe.plot.curves(keyed).lines] == [5, 5]

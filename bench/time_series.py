"""The parts of the accuracy benchmark in which the rows keep their order."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.signal
import snipe
from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ

from hidden_cells import GAPS, Filler, Table, compare, hide, iterative_imputer, load
from measure import print_heading, print_row, run

PROGRAM = Path(snipe.__file__).parents[2] / "bin/snipe"


def interpolation(table: Table) -> Table:
    return np.asarray(pd.DataFrame(table).interpolate(limit_direction="both"))


def dynamic_factors(table: Table) -> Table:
    model = DynamicFactorMQ(pd.DataFrame(table), factors=3, idiosyncratic_ar1=True)
    return np.asarray(model.fit(maxiter=8, disp=False).predict(information_set="smoothed"))


def default(table: Table) -> Table:
    with tempfile.TemporaryDirectory() as folder:
        np.save(f"{folder}/given.npy", table)
        run([PROGRAM, "impute", f"{folder}/given.npy", "-o", f"{folder}/filled.npy"])
        return np.asarray(np.load(f"{folder}/filled.npy"))


OTHERS: dict[str, Filler] = {
    "interpolation": interpolation,
    "DynamicFactorMQ": dynamic_factors,
    "IterativeImputer": iterative_imputer,
}


def errors(folder: Path) -> None:
    compare({"`snipe impute`": default} | OTHERS, load(folder), shuffles=False)


def aqi(folder: Path) -> None:
    """AQI-36: the cells of four months that one file lacks and the other has."""
    given, truth = (
        pd.read_csv(folder / f"pm25_{name}.txt", index_col=0, parse_dates=True)
        for name in ("missing", "ground")
    )
    scored = (given.isna() & truth.notna()).to_numpy() & (given.index.month % 3 == 0)[:, None]
    print_heading(f"AQI-36, {scored.sum()} cells", "mean absolute error", "seconds")

    def report(name: str, filled: Table, seconds: float) -> None:
        print_row(name, f"{np.abs(filled - truth.to_numpy())[scored].mean():.2f}", f"{seconds:.2f}")

    with tempfile.TemporaryDirectory() as scratch:
        command = [PROGRAM, "impute", folder / "pm25_missing.txt", "-o", f"{scratch}/filled.csv"]
        seconds = float(np.median([run(command).seconds for _ in range(3)]))
        report("`snipe impute`", pd.read_csv(command[-1], index_col=0).to_numpy(), seconds)
    for name, filler in OTHERS.items():
        times = []
        for _ in range(3):
            start = time.perf_counter()
            filled = filler(given.to_numpy(float))
            times.append(time.perf_counter() - start)
        report(name, filled, float(np.median(times)))


def coverage(folder: Path) -> None:
    print_heading("data", "within 1.96 deviations")
    for name, table in load(folder).items():
        shares = []
        for gap in GAPS:
            given, truth, hidden = hide(table, gap)
            model = snipe.TimeSeriesImputer().fit(given)
            within = np.abs(model.transform(given) - truth) <= 1.96 * model.deviations(given)
            shares.append(f"{within[hidden].mean():.1%}")
        print_row(name, " / ".join(shares))


def growth(_: Path) -> None:
    """Made-up sensors with four slow factors, a season and noise, and gaps of six rows."""
    print_heading("rows", "columns", "seconds", "MB")
    random = np.random.default_rng(0)
    sizes = [(2000, 36), (20_000, 36), (200_000, 36), (2_000_000, 36), (2000, 360), (2000, 3600)]
    for rows, columns in sizes:
        shocks = random.normal(size=(rows, 4)) @ random.normal(size=(4, columns))
        shocks += random.normal(size=(rows, columns))
        table = scipy.signal.lfilter([1], [1, -0.9], shocks, axis=0)
        table += 4 * np.sin(2 * np.pi * np.arange(rows) / 24)[:, None] + 50
        with tempfile.TemporaryDirectory() as folder:
            np.save(f"{folder}/given.npy", hide(table, 6)[0])
            taken = run([PROGRAM, "impute", f"{folder}/given.npy", "-o", f"{folder}/filled.npy"])
        print_row(rows, columns, f"{taken.seconds:.1f}", f"{taken.megabytes:.0f}")


def picture(folder: Path) -> None:
    """Hides two days of one station in the middle of the year, and draws the week around them."""
    truth = pd.read_csv(folder / "pm25_ground.txt", index_col=0, parse_dates=True)
    station, gap, week = (
        "001003",
        slice("2014-10-23", "2014-10-24"),
        slice("2014-10-20", "2014-10-27"),
    )
    given = truth.copy()
    given.loc[gap, station] = np.nan
    ax = snipe.plot.filled(snipe.TimeSeriesImputer().fit(given), given.loc[week], station)
    ax.plot(truth.loc[gap, station], "k.", markersize=3, label="hidden")
    ax.set(xlabel="", ylabel=f"PM2.5 at station {station}, µg/m³")
    ax.legend()
    ax.figure.set_size_inches(8, 3.2)
    ax.figure.savefig(Path(__file__).parents[1] / "docs/gap.png", dpi=110)

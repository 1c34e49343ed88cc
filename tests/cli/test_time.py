"""`snipe impute` on time series: time columns, pipes and options."""

import io
import re
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest


def walks(rows, columns=3, seed=0):
    random = np.random.default_rng(seed)
    return (random.normal(size=(rows, columns)) + random.normal(size=(rows, 1))).cumsum(axis=0)


def text_of(table):
    return pd.DataFrame(table).add_prefix("s").to_csv(index_label="row", float_format="%.4f")


def table_of(text):
    return pd.read_csv(io.StringIO(text)).filter(regex=r"^s\d").to_numpy()


def with_holes(table, share=0.2):
    return np.where(np.random.default_rng(1).random(table.shape) < share, np.nan, table)


def test_it_says_what_it_chose_with_each_error(cli):
    table = walks(1000)
    Path("given.csv").write_text(text_of(with_holes(table)))
    done = cli("impute given.csv")
    errors = {
        name: float(re.search(rf"  {name}: +error ([\d.]+), share", done.err)[1])
        for name in ("column mean", "interpolation", "without time", "with time")
    }
    assert errors["with time"] < errors["interpolation"] < errors["without time"]
    holes = np.isnan(with_holes(table))
    real = np.sqrt(np.mean((table_of(done.out) - table)[holes] ** 2))
    assert float(re.search(r"validation error ([\d.]+)", done.err)[1]) == pytest.approx(real, 0.2)
    assert "warning" not in done.err
    assert "with time" not in cli("impute given.csv --no-time").err
    Path("shuffled.csv").write_text(
        text_of(np.random.default_rng(0).permutation(with_holes(table)))
    )
    done = cli("impute shuffled.csv")
    assert "chose the model without time" in done.err
    assert done.out == cli("impute shuffled.csv --no-time").out


TIMES = {
    "ISO": ("h", {"when": "%Y-%m-%dT%H:%M:%SZ"}),
    "ordinal": ("h", {"when": "%Y-%jT%H:%M"}),
    "weeks": ("D", {"when": "%G-W%V-%u"}),
    "intervals": ("h", {"when": "%Y-%m-%dT%H:00Z/%Y-%m-%dT%H:59Z"}),
    "hours behind UTC": ("h", {"when": "%Y-%m-%dT%H-05:00"}),
    "zone": ("15min", {"when": "%Y-%m-%d %H:%M:%S+01:00"}),
    "fractions": ("20ms", {"when": "%Y-%m-%d %H:%M:%S.%f"}),
    "day first": ("D", {"when": "%d/%m/%Y"}),
    "month first": ("h", {"when": "%m/%d/%y %I:%M %p"}),
    "month names": ("6h", {"when": "%a %b %d %H:%M:%S %Y"}),
    "working days": ("B", {"date": "%Y%m%d"}),
    "compact": ("h", {"datetime": "%Y%m%d%H"}),
    "months": ("MS", {"when": "%Y-%m"}),
    "two columns": ("h", {"Date": "%d.%m.%Y", "Time": "%H.%M.%S"}),
    "calendar": ("h", {"year": "%Y", "month": "%m", "day": "%d", "hour": "%H"}),
    "brief calendar": ("10min", {"YY": "%y", "MM": "%m", "DD": "%d", "hh": "%H", "mm": "%M"}),
    "year and month": ("MS", {"Year": "%Y", "Month": "%B"}),
    "date and hour": ("h", {"date": "%Y-%m-%d", "hour": "%H"}),
    "time of day": ("10min", {"when": "%H:%M"}),
    "epoch": ("h", {"time": "%s"}),
}


@pytest.mark.parametrize("kind", TIMES)
@pytest.mark.parametrize("order", ["oldest first", "newest first"])
def test_a_jump_and_a_step_back_cut_the_series_and_nothing_else_does(cli, kind, order):
    frequency, formats = TIMES[kind]
    times = pd.date_range("2003-12-29", periods=400, freq=frequency)
    times = times[np.r_[0:150, 180:330, 300:400]]
    table = walks(400, 1) + np.repeat([0, 200, -200], [150, 150, 100])[:, None]
    given = table.copy()
    given[[148, 149, 150, 299, 300, 301]] = np.nan
    labels = {name: [time.strftime(form) for time in times] for name, form in formats.items()}
    flip = slice(None, None, 1 if order == "oldest first" else -1)
    pd.DataFrame(labels | {"s0": given[:, 0]})[flip].to_csv("given.csv", index=False)
    done = cli("impute given.csv")
    assert "into 3 parts" in done.err
    assert np.abs(table_of(done.out)[flip] - table).max() < 20


def test_times_that_cannot_be_read_and_a_pipe_out_of_order_are_refused(cli):
    days = pd.date_range("2024-01-01", periods=300).astype(str)
    frame = pd.DataFrame(
        {"date": days.str.replace("-03-", " Mär "), "s0": with_holes(walks(300))[:, 0]}
    )
    frame.to_csv("given.csv", index=False)
    assert "cannot be read in 'date', which has '2024 Mär" in cli("impute given.csv", status=1).err
    assert "with time" in cli("impute given.csv --time").err
    shuffled = frame.assign(date=days).sample(frac=1, random_state=0).to_csv(index=False).encode()
    assert "a pipe cannot be sorted" in cli("impute - --time", stdin=shuffled, status=1).err


@pytest.mark.parametrize("delay", [0, 3, 20])
def test_a_pipe_gives_each_row_after_its_delay(cli, delay):
    lines = text_of(with_holes(walks(120))).encode().splitlines(keepends=True)
    command = cli.command(f"impute - -q --delay {delay}")
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        out = []
        for count, line in enumerate(lines, 1):
            process.stdin.write(line)
            process.stdin.flush()
            while count > delay + 2 and len(out) < count - delay:
                out.append(process.stdout.readline())
        process.stdin.close()
        out += process.stdout.readlines()
    assert process.returncode == 0
    assert b"".join(out) == cli(f"impute - --delay {delay}", stdin=b"".join(lines)).stdout
    assert np.isfinite(table_of(b"".join(out).decode())[10:]).all()


def test_on_a_pipe_the_past_alone_fills_and_a_delay_helps(cli):
    table = walks(1500)
    given = with_holes(table)
    holes = np.isnan(given) & (np.arange(1500) > 500)[:, None]

    def fills(options, rows=1500):
        return table_of(cli("impute - " + options, stdin=text_of(given[:rows]).encode()).out)

    def error(filled):
        return np.sqrt(np.mean((filled - table)[holes] ** 2))

    at_once = fills("--time --save model --deviations doubts.npy")
    assert np.array_equal(fills("--time", 700), at_once[:700], equal_nan=True)
    assert error(fills("--delay 4")) < 0.8 * error(at_once)
    assert error(at_once) < 0.9 * error(pd.DataFrame(given).ffill().to_numpy())
    assert 0.9 < np.mean((np.abs(at_once - table) < 1.96 * np.load("doubts.npy"))[holes]) < 0.98
    assert error(fills("--model model")) < 1.05 * error(at_once)
    assert error(fills("--model model --no-time")) > 3 * error(at_once)


def test_on_a_pipe_doubt_grows_through_a_long_gap_and_a_late_column_is_filled(cli):
    table = walks(1400, 2)
    given = with_holes(table, 0.1)
    given[:600, 1] = given[1100:] = np.nan
    done = cli("impute - --time --deviations doubts.npy", stdin=text_of(given).encode())
    assert np.isnan(table_of(done.out)[:600, 1]).all()
    late = (table_of(done.out) - table)[600:1100, 1][np.isnan(given[600:1100, 1])]
    assert np.sqrt(np.mean(late**2)) < 2  # the last value has an error of 1.5
    doubts = np.load("doubts.npy")[:, 0]
    assert doubts[1100] < doubts[1125] < doubts[1399]


@pytest.mark.parametrize("options", ["", "--no-time", "--method refit --rank 1", "--delay 6"])
def test_long_gaps_stay_empty(cli, options):
    given = walks(300)
    given[100:105, 0] = given[200:206, 1] = np.nan
    Path("given.csv").write_text(text_of(given))
    done = cli("impute given.csv --max-gap 5 " + options)
    assert np.argwhere(np.isnan(table_of(done.out))).tolist() == [[j, 1] for j in range(200, 206)]
    assert "6 holes stayed empty" in done.err


@pytest.mark.parametrize("options", ["--no-center", "--rank 2 --block 30", "--transpose"])
def test_time_goes_with_other_options(cli, options):
    table = walks(200)
    given = with_holes(table)
    turn = np.transpose if options == "--transpose" else np.asarray
    np.save("given.npy", turn(given))
    cli("impute given.npy --time -o filled.npy --save model " + options)
    assert np.abs(turn(np.load("filled.npy")) - table).max() < 6


def test_a_season_is_used_where_a_tracker_would_fill(cli):
    Path("given.csv").write_text(text_of(with_holes(walks(200))))
    line = "impute given.csv --no-center --season 5"
    assert cli(line).out == cli(line, "--time").out != cli(line.removesuffix(" --season 5")).out


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("given.csv --time --method refit", "--method"),
        ("given.csv --season 3 --forget 0.9", "--forget"),
        ("given.csv --no-time --delay 2", "--no-time"),
        ("given.csv --season 99999999", "at most"),
        ("given.csv --time --model plain", "has no model of time"),
        ("- --max-gap 3", "--time"),
    ],
)
def test_options_that_contradict_each_other(cli, options, words):
    Path("given.csv").write_text(text_of(with_holes(walks(50))))
    cli("fit given.csv --save plain")
    assert words in cli("impute " + options, status=2, stdin=Path("given.csv").read_bytes()).err


STAMPS = pd.date_range("2023-12-25", periods=400, freq="h")
DAYS = pd.date_range("1999-06-01", periods=400)


@pytest.mark.parametrize(
    ("labels", "shuffles"),
    [
        ({"time": STAMPS.strftime("%H:%M"), "date": STAMPS.date}, True),
        ({"year": DAYS.year, "doy": DAYS.day_of_year}, True),
        ({"date": (DAYS + pd.DateOffset(years=20)).strftime("%d/%m/%y")}, True),
        ({"time": [f"{j // 30:02}:{j % 30 * 2:02}" for j in range(400)]}, True),
        ({"born": np.random.default_rng(0).permutation(DAYS), "date": DAYS}, True),
        (
            {
                "lap": [
                    f"00:{m // 60}:{m % 60:02}"
                    for m in np.random.default_rng(0).integers(600, 3000, 400)
                ]
            },
            False,
        ),
    ],
)
def test_labels_give_the_fills_of_the_rows_in_their_true_order(cli, labels, shuffles):
    random = np.random.default_rng(0)
    walks = random.normal(size=(400, 3)).cumsum(axis=0).round(3)
    frame = pd.DataFrame(
        np.where(random.random(walks.shape) < 0.15, np.nan, walks), columns=[*"abc"]
    )
    frame.to_csv("plain.csv", index=False)
    order = random.permutation(400) if shuffles else np.arange(400)
    pd.DataFrame(labels).join(frame).iloc[order].to_csv("data.csv", index=False)
    plain, filled = (
        pd.read_csv(io.StringIO(cli(f"impute {name}.csv --rank 1").out))
        for name in ("plain", "data")
    )
    assert filled[[*"abc"]].to_numpy() == pytest.approx(plain.to_numpy()[order], abs=1e-6)

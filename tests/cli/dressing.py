"""A clean table, and the same as someone might have saved it."""

import gzip
import random
from dataclasses import dataclass
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pandas as pd
import scipy.io


@dataclass
class Clean:
    whole: np.ndarray
    values: np.ndarray
    times: pd.DatetimeIndex
    stations: list

    @property
    def names(self):
        return ["flow", "head", "silt", "salt", "heat", "foam"][: self.values.shape[1]]


def clean_table(seed):
    """Slow series at one station or three, in a unit that is tiny, plain or large."""
    draw = np.random.default_rng(seed)
    stations, length, columns = [1, 3][seed % 2], draw.integers(30, 70), draw.integers(2, 7)
    walks = draw.normal(size=(stations, length, 2)).cumsum(axis=1) @ draw.normal(size=(2, columns))
    levels = 60 + 25 * np.arange(stations)[:, None, None]
    whole = (levels + walks + draw.normal(0, 0.3, walks.shape)).reshape(-1, columns)
    whole = np.round((whole - draw.choice([0, 0, 60])) * draw.choice([0.1, 1, 1, 25]), 2)
    values = np.where(draw.random(whole.shape) < draw.choice([0.05, 0.15, 0.3]), np.nan, whole)
    values[-1, 0] = whole[-1, 0]  # a last row of nothing but delimiters is no row
    times = pd.date_range("2023-12-20", periods=length, freq=draw.choice(["D", "6h"]))
    names = np.repeat(["Aa", "Bb", "Cc"][:stations], length).tolist()
    return Clean(whole, values, times[np.tile(np.arange(length), stations)], names)


def save_clean(table, path):
    labels = {"when": table.times, "place": table.stations}
    pd.DataFrame(labels | dict(zip(table.names, table.values.T, strict=True))).to_csv(
        path, index=False
    )


TIMES = [
    {"when": "%Y-%m-%d %H:%M:%S"},
    {"stamp": "%Y-%m-%dT%H:%MZ"},
    {"at": "%Y%m%dT%H%M%S"},
    {"when": "%Y-%jT%H:%M:%S"},
    {"when": "%G-W%V-%uT%H:%M"},
    {"period": "%Y-%m-%dT%H:00Z/%Y-%m-%dT%H:59Z"},
    {"when": "%Y-%m-%dT%H-05:00"},
    {"date": "%d/%m/%Y %H:%M"},
    {"date": "%m/%d/%y %I:%M %p"},
    {"when": "%d %b %Y %H:%M"},
    {"Date": "%d.%m.%Y", "Time": "%H:%M"},
    {"year": "%Y", "month": "%m", "day": "%d", "hour": "%H"},
    {"ts": "%s"},
    {"logged": "%s"},
]
LABELS = [
    ["GDP", "% of GDP", "# of firms"],
    ["Plot 17", "Jan 1990"],
    ['a, "b"; c', "d|e"],
    ["é", "ß"],
]
PREAMBLES = [
    ["Gauges of the river"],
    ["Gauges of the river", "Exported: 3 May 2024", ""],
    ["# made by a logger", "# rate 240, version 2.1"],
    ["Station: 7", "Height: 120 m above the sea"],
]
TRAILERS = [
    [""],
    ["Source: the river board, 2024"],
    ["", "(end of the data)"],
    ["# stopped at 17:00"],
]
MARKERS = [-999, -9999, -999.25, -32768, 1e20, 9.96921e36, 99999]


class Dresser:
    """`places` gives the line and the field of each cell of the clean table."""

    def __init__(self, table, seed):
        self.table, self.random = table, random.Random(seed)
        self.choose = self.random.choice
        self.is_stacked = len(set(table.stations)) > 1
        self.marker = self.choose(MARKERS) if self.one_in(3) else None
        self.has_text = self.is_stacked or not self.one_in(2)

    def one_in(self, count):
        return self.random.random() < 1 / count

    def sums(self):
        return np.nansum(self.choose([self.table.values, self.table.whole]), axis=0)

    def has_plain_sums(self):
        """Without a label, only a sum that is far beyond its rows can be known."""
        return np.nanmin(self.table.values) > 0 and self.one_in(4)

    def order(self):
        count, times = len(self.table.values), self.table.times
        by_time = np.argsort(times, kind="stable").tolist()
        firsts = by_time[: len(set(self.table.stations))]
        shuffled = firsts + self.random.sample(by_time[len(firsts) :], count - len(firsts))
        given = list(range(count))
        return self.choose([given, given, given[::-1], by_time, by_time[::-1], shuffled])

    def label_columns(self):
        table = self.table
        columns = {
            name: [
                str(int(t.timestamp())) if form == "%s" else t.strftime(form) for t in table.times
            ]
            for name, form in self.choose(TIMES).items()
        }
        if "logged" in columns:  # only its even steps show what it is
            self.order = lambda: list(range(len(table.values)))
        if self.is_stacked:
            numbers = [str(100 + ord(name[0])) for name in table.stations]
            columns |= self.choose([{"place": table.stations}, {"station_id": numbers}])
        if self.one_in(3):
            kinds = self.choose(LABELS)
            remarks = {"remark": [self.choose(kinds) for _ in table.values]}
            columns = self.choose([remarks | columns, columns | remarks])
        return columns

    def text(self):
        """The lines, as lists of fields."""
        table, columns = self.table, self.label_columns()
        self.delimiter = self.choose([",", ",", ";", "\t", "|", " "])
        self.decimal = "," if self.one_in(4) else "."
        self.hole = self.choose(["NA", "nan", "#N/A", "?"] + [""] * 4 * (self.delimiter != " "))
        self.quotes_all = self.one_in(8)
        order, labels, width = self.order(), list(columns.values()), len(table.names)
        is_long = not self.is_stacked and len(columns) == 1 and self.one_in(3)
        rows = [
            (
                [
                    *(label[j] for label in labels),
                    *sensor,
                    *map(self.number, table.values[j, cells]),
                ],
                j,
                cells,
            )
            for j in order
            for sensor, cells in (
                [([table.names[i]], [i]) for i in range(width)] if is_long else [([], range(width))]
            )
        ]
        header = [*columns, *(["sensor", "value"] if is_long else table.names)]
        blank = [""] * len(columns)
        above = [header]
        if not is_long and self.delimiter != " ":
            if self.one_in(5):
                above.append(blank + [self.choose(["m/s", "kg", "mm"]) for _ in range(width)])
            elif self.one_in(8) and next(iter(columns)) != "remark":
                above.append(
                    ["Code:", *blank[1:], *(str(self.random.randrange(1, 7)) for _ in range(width))]
                )
            is_named = self.one_in(6)
            if is_named or self.has_plain_sums():
                name = "Total" if is_named else self.choose(["All", ""])
                line = ([name, *blank[1:], *map(self.number, self.sums())], 0, [])
                rows.insert(self.choose([0, len(rows), len(rows)]), line)
        lines = [[self.field(cell) for cell in row] for row in above + [row[0] for row in rows]]
        pad = [""] * (len(header) - 1) if self.delimiter != " " and self.one_in(3) else []

        def prose(choices):
            texts = self.choose(choices) if self.one_in(3) else []
            return [[self.field(text) if pad else text, *pad] for text in texts]

        preamble = prose(PREAMBLES)
        self.places = {
            (j, i): (len(preamble) + len(above) + line, len(fields) - len(cells) + k)
            for line, (fields, j, cells) in enumerate(rows)
            for k, i in enumerate(cells)
        }
        return preamble + lines + prose(TRAILERS)

    def number(self, value):
        if np.isnan(value) and self.marker is None:
            return self.hole
        return f"{self.marker if np.isnan(value) else value:.10g}".replace(".", self.decimal)

    def field(self, text):
        if self.quotes_all or any(mark in text for mark in (self.delimiter, '"')):
            return '"' + text.replace('"', '""') + '"'
        return text

    def save_text(self, lines):
        self.ending = self.choose(["\n", "\n", "\r\n", "\r"])
        self.encoding = self.choose(["utf-8", "utf-8", "utf-8-sig", "utf-16", "cp1252"])
        data = "".join(self.delimiter.join(line) + self.ending for line in lines).encode(
            self.encoding
        )
        name = self.choose(
            ["a.csv", "a.txt", "A B.CSV", "a", "a.grd", "é;$(x).dat", "a.xls", "a.csv.gz"]
        )
        Path(name).write_bytes(gzip.compress(data) if name.endswith(".gz") else data)
        return name

    def save_array(self):
        """Returns the file, the options, and where in the table it holds the clean one."""
        table = self.table
        values = np.where(np.isnan(table.values), self.marker or np.nan, table.values)
        rows, columns = slice(len(values)), slice(None)
        kind = self.choose(["npy", "npz", "h5", "mat", "nc"])
        if self.has_plain_sums():
            values = np.r_[values, [self.sums()]]
        elif kind != "nc" and self.one_in(4):
            values = np.c_[self.choose([0, 1.7e9]) + 0.5 * np.arange(len(values)), values]
            columns = slice(1, None)
        is_turned = self.one_in(3)
        stored = values.T if is_turned else values
        options = self.choose([["--transpose"], ["--sample-axis=2"]]) if is_turned else []
        name = self.choose([f"a.{kind}", "a.bin"])
        with open(name, "w+b") as file:
            if kind == "npy":
                np.save(file, np.asarray(stored, self.choose(["<f8", ">f8"]), self.choose("CF")))
            elif kind == "npz":
                self.choose([np.savez, np.savez_compressed])(
                    file, u=stored, t=np.arange(len(values))
                )
            elif kind == "mat":
                scipy.io.savemat(file, {"u": stored, "rate": 5}, do_compression=self.one_in(2))
            elif kind == "h5":
                with h5py.File(file, "w") as held:
                    held.create_dataset(
                        "run/u", data=stored, compression=self.choose([None, "gzip"])
                    )
        if kind == "nc":
            form, order = self.choose(
                [("NETCDF3_CLASSIC", "="), ("NETCDF4", "="), ("NETCDF4", ">")]
            )
            with netCDF4.Dataset(name, "w", format=form) as held:
                axes = [
                    held.createDimension(*axis)
                    for axis in zip(("time", "x"), values.shape, strict=True)
                ]
                endian = "big" if order == ">" else "native"
                held.createVariable(
                    "u",
                    order + "f8",
                    axes[:: -1 if is_turned else 1],
                    endian=endian,
                    fill_value=np.nan,
                )[:] = stored
            options = []
        return name, kind, options, is_turned, (rows, columns), values

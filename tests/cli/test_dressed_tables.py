"""However a table is saved, `impute` gives the clean table's fills and loses nothing, or refuses.

SNIPE_DRESSED=20000 tries that many tables, and SNIPE_DRESSED=500:600 those with these seeds.
"""

import functools
import gzip
import os
import re
import subprocess
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
from dressing import Dresser, clean_table, save_clean

REFUSALS = ["could be decimal or separate thousands", "if it marks a missing cell"]

# Kinds that a short run misses.
RARE = [909, 970, 2058, 2083, 3317, 5045, 7244, 17719, 21251, 22190, 22482, 22530]


class Refused(Exception):
    pass


def impute(cli, name, *options):
    done = subprocess.run(
        cli.command("impute --rank 1 --threads 1", name, *options), capture_output=True, check=False
    )
    said = done.stderr.decode(errors="replace")
    if done.returncode == 1 and any(reason in said for reason in REFUSALS):
        raise Refused(said)
    assert done.returncode == 0, said


@functools.cache
def fills_of_clean(cli, seed):
    table = clean_table(seed)
    save_clean(table, "clean.csv")
    impute(cli, "clean.csv", "--no-audit", "-o", "clean.csv")
    return table, pd.read_csv("clean.csv")[table.names].to_numpy()


def filled_text(cli, dresser):
    """Every byte but those of the holes must come back."""
    lines = dresser.text()
    name = dresser.save_text(lines)
    impute(cli, name, "-o", name)
    data = Path(name).read_bytes()
    back = (gzip.decompress(data) if name.endswith(".gz") else data).decode(dresser.encoding)
    patterns = [[re.escape(field) for field in line] for line in lines]
    filled = dresser.table.values.copy()
    holes = {place: cell for cell, place in dresser.places.items() if np.isnan(filled[cell])}
    for line, field in holes:
        patterns[line][field] = rf'"?([-+e\d{dresser.decimal}]+)"?'
    *back, end = back.split(dresser.ending)
    assert (len(back), end) == (len(lines), "")
    fills = []
    for pattern, line in zip(patterns, back, strict=True):
        found = re.fullmatch(re.escape(dresser.delimiter).join(pattern), line)
        assert found, line
        fills += found.groups()
    for place, fill in zip(sorted(holes), fills, strict=True):
        filled[holes[place]] = float(fill.replace(",", "."))
    return filled


def filled_array(cli, dresser):
    name, kind, options, is_turned, clean_part, given = dresser.save_array()
    in_place = kind in ("npy", "nc")
    impute(cli, name, *options, "-o", name if in_place else "filled.npy")
    if kind == "nc":
        with netCDF4.Dataset(name) as file:
            back = file["u"][:].filled(np.nan)
    else:
        back = np.load(name if in_place else "filled.npy")
    back = back.T if is_turned and (in_place or options == ["--transpose"]) else back
    filled = back[clean_part].copy()
    back[clean_part] = given[clean_part]
    assert np.array_equal(back, given, equal_nan=True)
    return filled


def test_dressed_tables(cli):
    if not {"mat", "hdf5", "netcdf"} <= set(cli.json("info")["formats"]):
        pytest.skip("built without matio, HDF5 or libnetcdf")
    seeds = range(*map(int, os.environ.get("SNIPE_DRESSED", "200").split(":")))
    if "SNIPE_DRESSED" not in os.environ:
        seeds = [*seeds, *RARE]
    refused, faults = 0, {}
    for seed in seeds:
        table, expected = fills_of_clean(cli, seed // 5)
        dresser = Dresser(table, seed)
        try:
            filled = (filled_text if dresser.has_text else filled_array)(cli, dresser)
            assert filled == pytest.approx(expected, rel=1e-6, abs=1e-6), "other fills"
        except Refused as refusal:
            refused += 1
            if dresser.marker is None and REFUSALS[1] in str(refusal):
                faults[seed] = "it sees a marker"
        except AssertionError as error:
            faults[seed] = str(error)[:300]
    print(f"{len(seeds)} tables, {refused} refused")
    assert not faults, "\n".join(f"{seed}: {fault}" for seed, fault in faults.items())
    assert refused <= len(seeds) / 10

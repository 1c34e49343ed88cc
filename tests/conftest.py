"""SNIPE_BUILD names the build folder under test, and PYTHONPATH its Python package."""

import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest


class Program:
    def __init__(self, path):
        self.path = path

    def command(self, line, *more):
        return [str(self.path), *line.split(), *map(str, more)]

    def __call__(self, line, *more, status=0, stdin=None, **options):
        done = subprocess.run(
            self.command(line, *more),
            input=stdin,
            capture_output=True,
            check=False,
            timeout=60,
            **options,
        )
        done.err = done.stderr.decode(errors="replace")
        done.out = done.stdout.decode(errors="replace")
        assert done.returncode == status, done.err
        return done

    def json(self, line, *more, **options):
        return json.loads(self(line, *more, "--json", **options).out)


@pytest.fixture(scope="session")
def build():
    return Path(os.environ["SNIPE_BUILD"])


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parent.parent


@pytest.fixture(scope="session")
def cli(build):
    return Program(build / "bin" / "snipe")


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def make_table():
    def make(samples=300, features=12, rank=2, observed=0.8, noise=0.05, seed=0):
        """A table with holes, and the same without."""
        random = np.random.default_rng(seed)
        whole = random.normal(size=(samples, rank)) @ random.normal(size=(rank, features))
        whole += noise * random.normal(size=whole.shape)
        return np.where(random.random(whole.shape) < observed, whole, np.nan), whole

    return make


@pytest.fixture
def table(make_table):
    """Writes table.csv, with a column of labels and the features f0 to f11."""
    holes, _ = make_table()
    lines = ["id," + ",".join(f"f{i}" for i in range(12))]
    lines += [
        f"s{j}," + ",".join("" if np.isnan(x) else repr(x) for x in row)
        for j, row in enumerate(holes.tolist())
    ]
    Path("table.csv").write_text("\n".join(lines) + "\n")
    return holes

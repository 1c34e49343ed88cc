"""Prints the seconds of one fit of a table in memory.

Usage: fits.py snipe|incremental flat|decaying MISSING
"""

import sys
import time

import numpy as np
import snipe
from sklearn.decomposition import IncrementalPCA

ROWS, FEATURES, RANK = 20_000, 500, 20


def main(who: str, spectrum: str, missing: str) -> None:
    random = np.random.default_rng(0)
    sizes = np.ones(RANK) if spectrum == "flat" else 0.9 ** np.arange(100)
    table = (
        random.normal(size=(ROWS, len(sizes))) * sizes @ random.normal(size=(len(sizes), FEATURES))
    )
    table += 0.1 * random.normal(size=table.shape)
    table[random.random(table.shape) < float(missing)] = np.nan
    model = snipe.StreamingPCA(RANK) if who == "snipe" else IncrementalPCA(RANK)
    start = time.perf_counter()
    model.fit(table)
    print(time.perf_counter() - start)


if __name__ == "__main__":
    main(*sys.argv[1:])

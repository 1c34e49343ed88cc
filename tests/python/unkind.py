"""Made-up tables that are not stationary."""

import numpy as np

KINDS = ["plain", "trend", "regimes", "bursts", "decay", "groups", "wakes", "late"]
HOLES = ["late", "retired", "phases", "rare", "sparse start", "bands", "once"]


def factors(random, rows, features, sizes):
    basis = np.linalg.qr(random.normal(size=(features, len(sizes))))[0]
    return random.normal(size=(rows, len(sizes))) * sizes @ basis.T


def draw(kind, seed, low_rank):
    """A complete table, and the number of its leading components that stand out."""
    random = np.random.default_rng([seed, KINDS.index(kind)])
    rows, features = random.integers(1500, 5000), random.integers(8, 60)
    time = np.linspace(0, 1, rows)[:, None]
    table, rank = factors(random, rows, features, [5, 3]), 2
    if kind == "trend":
        table, rank = table + 40 * time * random.normal(size=features) / np.sqrt(features), 3
    elif kind == "regimes":
        other = factors(random, rows, features, [3, 1.5])
        table, rank = np.where(time < random.uniform(0.3, 0.7), table, other), 3
    elif kind == "bursts":
        bursts = np.repeat(random.random(rows // 40 + 1) < 0.08, 40)[:rows, None]
        table, rank = table + bursts * factors(random, rows, features, [25]), 3
    elif kind == "decay":
        table = table * np.exp(-6 * time)
    elif kind == "groups":
        centres = factors(random, 3, features, [8, 6])
        table, rank = table + centres[np.sort(random.integers(3, size=rows))], 3
    elif kind == "wakes":  # columns that are constant until late
        table[: int(0.8 * rows), : features // 3] = 0
    size = np.sqrt(table.var(axis=0).mean())
    if low_rank:
        table = table + 0.02 * size * random.normal(size=table.shape)
    else:
        table = table + size * factors(random, rows, features, 0.8 ** np.arange(features))
    return table + 3 * random.normal(size=features), rank


def with_holes(table, missing, seed=0, kind="plain"):
    holes = np.random.default_rng([seed, 99]).random(table.shape) < missing
    if kind == "late":  # columns that are absent until late
        holes[: int(0.7 * len(table)), : table.shape[1] // 4] = True
    return np.where(holes, np.nan, table)


def with_pattern(table, holes, random):
    rows, features = table.shape
    time, draws = np.arange(rows)[:, None], random.random(table.shape)
    half = random.permutation(features) < features // 2
    missing = {
        "late": half & (time < rows // 2) | (draws < 0.05),
        "retired": half & (time > rows // 3),
        "phases": (5 * time // rows + random.integers(5, size=features)) % 5 < 2,
        "rare": half & (draws < 0.97),
        "sparse start": (time < rows // 4) & (draws > 2 / features),
        "bands": (np.arange(features) / features + draws[:, :1]) % 1 > 1 / 3,
        "once": half & (time > 0) & (time < rows // 2),
    }[holes]
    return np.where(missing, np.nan, table)


def sensors(rows=3000, features=20, sizes=(5, 3, 2), noise=0.1, seed=0):
    """A stationary table. `noise` may differ by column."""
    random = np.random.default_rng(seed)
    table = factors(random, rows, features, sizes) + random.normal(size=features)
    return table + noise * random.normal(size=table.shape)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))

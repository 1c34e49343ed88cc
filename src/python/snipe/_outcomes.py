"""A sweep's output, in any of its forms, as flat records."""

import csv
import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

Record = dict[str, Any]
Outcomes = Sequence[Record] | str | os.PathLike[str]

_RESULTS = {
    *("failed", "coherence_mean", "curve", "each_trial"),
    *("seen", "mean", "median", "sd", "ci95", "q10", "q90"),
    *("trial", "error", "coherence"),
}


def _value(text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError:
        return text


def _read(path: Path) -> list[Record]:
    text = path.read_text(encoding="utf-8-sig")
    if text.lstrip().startswith("["):
        return list(json.loads(text))
    lines = text.splitlines()
    rows = csv.DictReader(lines, delimiter="\t" if "\t" in text else ",")
    return [{key: _value(cell) for key, cell in row.items()} for row in rows]


def read_outcomes(outcomes: Outcomes) -> list[Record]:
    """From what `sweep` returned, or a file of `snipe sweep`. Keys are those of its CSV."""
    records = _read(Path(outcomes)) if isinstance(outcomes, str | os.PathLike) else list(outcomes)
    if not records or "version" not in records[0]:
        raise ValueError("this is not the output of a sweep")
    flat = [dict(record) for record in records]
    for record in flat:
        for reach in record.pop("reach", []):
            for key, value in reach.items():
                record[f"reach_{reach['tolerance']}_{key}"] = value
    return flat


def curve_points(records: list[Record]) -> list[Record]:
    """One record for each point of each error curve; none if the sweep has no curves."""
    if "seen" in records[0]:
        return records
    return [record | point for record in records for point in record.get("curve", [])]


def _is_result(key: str) -> bool:
    return key in _RESULTS or key.startswith(("error_", "reach_"))


def varied_settings(records: list[Record]) -> list[str]:
    """The fewest settings, and keys that the caller has added, that tell the points apart."""
    keys = [key for key in records[0] if not _is_result(key)]
    settings = keys[: keys.index("trials")]
    # A default block follows the rank, and a default stride the block, so these are asked last.
    settings.sort(key=lambda name: name in ("block", "stride", "first_block", "window"))
    others = sorted(
        keys[len(settings) :], key=lambda name: name in ("trials", "backend", "version")
    )
    varied: list[str] = []

    def points(names: list[str]) -> int:
        return len({tuple(str(record.get(name)) for name in names) for record in records})

    for name in settings + others:
        if points([*varied, name]) > points(varied):
            varied.append(name)
    told_apart = [*varied, "seen", "trial"]
    if points([*told_apart, "error_mean", "mean"]) > points(told_apart):
        raise ValueError(
            "some points have the same settings and other results, as those of two sources do;"
            " add a key of your own to each, such as point | {'source': 'a'}"
        )
    return varied

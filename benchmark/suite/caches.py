"""The cache that `scenario.fixed_cache` gives, which may be the caches.csv of an earlier plan."""

import csv
from pathlib import Path
from typing import Any
from unicodedata import normalize

import numpy as np

from benchmark.channels.csv_numbers import DecimalMarks, parse_indices, parse_values
from benchmark.channels.csv_rows import SEPARATORS, is_remark
from benchmark.errors import InputError, naming
from benchmark.suite.paths import typed_path
from benchmark.suite.scenario import UNIFORM
from benchmark.text import read_text

# The number of each line, with its cells by column.
_Lines = dict[int, dict[str, str]]


def given_cache(value: Any, folder: Path) -> Any:
    """`value`, with the numbers in place of a path, which is relative to `folder`."""
    if not isinstance(value, str) or value == UNIFORM:
        return value
    path = typed_path(value, folder)
    path = path / "caches.csv" if path.is_dir() else path
    if not path.exists():
        raise InputError(
            f"scenario.fixed_cache names {path}, which does not exist. Give the caches.csv of an earlier "
            f'solve, a list with a cache per station, or "{UNIFORM}".'
        )
    text = read_text(path)
    with naming(f"in {path}"):
        lines, separator = _table(text.split("\n"))
        return _numbers(_plan(lines), separator)


def _table(texts: list[str]) -> tuple[_Lines, str]:
    for first, text in enumerate(texts, start=1):
        for separator in SEPARATORS:
            header = [title.strip("# ").lower() for title in _cells(text, separator)]
            if {"station", "cache"} <= {*header}:
                rows = {n: _cells(line, separator) for n, line in enumerate(texts[first:], start=first + 1)}
                rows = {n: row for n, row in rows.items() if not is_remark(row, n == first + 1)}
                for number, row in rows.items():
                    if any(row[len(header) :]) or any(header[len(row) :]):
                        raise InputError(
                            f"line {number} has {len(row)} fields, but the header has {len(header)}. "
                            "Complete or remove it. Decimal commas need semicolons between the columns."
                        )
                return {n: dict(zip(header, row, strict=False)) for n, row in rows.items()}, separator
    raise InputError("no line names the columns station and cache. Give the caches.csv that solve writes.")


def _cells(line: str, separator: str) -> list[str]:
    try:
        return [
            cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        ]
    except csv.Error:
        return []


def _plan(lines: _Lines) -> _Lines:
    """Those of the plan, without the rows that `solve` puts beside it."""
    owners = {
        n: [normalize("NFC", line.get(key, "")) for key in ("case", "solver")] for n, line in lines.items()
    }
    every = [list(own) for own in dict.fromkeys(map(tuple, owners.values()))]
    plans = [own for own in every if own[1] != UNIFORM and not own[1].endswith(" unrounded")] or every
    if len(plans) != 1:
        some = "".join(f", {solver!r} in the case {case!r}" for case, solver in plans[:3])
        raise InputError(f"it holds {len(plans)} caches{some}. Give a file with the lines of one cache.")
    return {number: line for number, line in lines.items() if owners[number] == plans[0]}


def _numbers(lines: _Lines, separator: str) -> Any:
    places, marks = list(lines), DecimalMarks()
    texts = {key: [line.get(key, "1") for line in lines.values()] for key in ("station", "file", "cache")}
    values = parse_values("cache", texts["cache"], places).real
    marks.note(texts["cache"], places)
    marks.check(separator)
    station, file = (parse_indices(key, texts[key], places) for key in ("station", "file"))
    shape = int(station.max()), int(file.max())
    listed = {pair for pair in zip(station, file, strict=True) if min(pair) > 0}
    if not len(listed) == len(places) == shape[0] * shape[1]:
        raise InputError(
            f"its {len(places)} lines do not list stations 1 to {shape[0]} once for each file. Complete it."
        )
    cache = np.empty(shape)
    cache[station - 1, file - 1] = values
    return (cache if shape[1] > 1 else cache[:, 0]).tolist()

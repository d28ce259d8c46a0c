"""Assembling run.json and the CSV files from the stored rows, one row at a time."""

import csv
import io
import json
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from benchmark.store.folder import replacing, writing_to
from benchmark.store.layout import COLUMNS, FORMULA, LATER_COLUMNS, OPTIONAL_TABLES, RUN_FILE
from benchmark.store.rows import load_row


def write_results(
    folder: Path, run: Mapping[str, Any], *, finished: bool, rows_in: Path | None = None
) -> None:
    """Write `run`, and the tables of those of its rows that are stored, here or in `rows_in`.

    The files cannot all be replaced at once, so run.json says `unfinished` until the last is in place.
    Readers then go to the stored rows and ignore the tables.
    """
    with writing_to(folder):
        _write_manifest(folder, {**run, "unfinished": True})
        with ExitStack() as stack:
            streams = {name: stack.enter_context(replacing(folder / f"{name}.csv")) for name in COLUMNS}
            lines = write_tables(rows_in or folder, run, streams)
        for name in OPTIONAL_TABLES:
            if not lines[name]:
                (folder / f"{name}.csv").unlink()
        if finished:
            _write_manifest(folder, {**run, "lines": {name: lines[name] for name in COLUMNS}})


def write_tables(folder: Path, run: Mapping[str, Any], streams: Mapping[str, BinaryIO]) -> Counter[str]:
    """Write each table to its stream, in the suite's order, and count its lines below the header."""
    lines: Counter[str] = Counter()
    for name, columns in COLUMNS.items():
        streams[name].write(_csv([columns]))
    for case in run["cases"]:
        for label, solver in case["solvers"].items():
            row = load_row(folder, solver.get("fingerprint", ""))
            if row is None:
                continue
            tables = {
                name: {k: v.tolist() for k, v in row.tables[name].items()}
                for name in COLUMNS
                if name in row.tables
            }
            tables["summary"] = {column: [value] for column, value in row.summary.items()}
            for name, table in tables.items():
                count = len(next(iter(table.values())))
                table |= {"case": [case["name"]] * count, "solver": [label] * count}
                for column, default in LATER_COLUMNS.get(name, {}).items():
                    if column not in table:
                        table[column] = np.broadcast_to(default(table), count).tolist()
                cells = [_cells(table[column], kind) for column, kind in COLUMNS[name].items()]
                streams[name].write(_csv(zip(*cells, strict=True)))
                lines[name] += count
    return lines


def _cells(values: list[Any], kind: type) -> list[Any]:
    if kind is str:
        escaped = {text: f"'{text}" if FORMULA.match(text) else text for text in set(values)}
        return [escaped[text] for text in values]
    return ["" if value != value else value for value in values]


def _csv(lines: Iterable[Iterable[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(lines)
    return text.getvalue().encode(errors="backslashreplace")


def _write_manifest(folder: Path, run: Mapping[str, Any]) -> None:
    with replacing(folder / RUN_FILE) as stream:
        for chunk in json.JSONEncoder(indent=1, default=str).iterencode(run):
            stream.write(chunk.encode())
        stream.write(b"\n")

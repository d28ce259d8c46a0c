"""Reading a result folder, and refusing a damaged one."""

import io
import warnings
from pathlib import Path
from typing import Any, BinaryIO

import pandas as pd

from benchmark.errors import InputError
from benchmark.harness.result import Status
from benchmark.store.layout import COLUMNS, FORMULA, LATER_COLUMNS, OPTIONAL_TABLES
from benchmark.store.manifest import read_manifest
from benchmark.store.writing import write_tables

Tables = dict[str, pd.DataFrame]


def read_run(folder: Path) -> tuple[dict[str, Any], Tables]:
    """The run.json and the tables in `folder`. Of an unfinished run, the rows so far, with a warning.

    Raises:
        InputError: the run is missing, damaged, or in a newer format.
    """
    run = read_manifest(folder)
    if run.get("unfinished"):
        return _read_unfinished(folder, run)
    tables = {name: _read_file(folder, name, run.get("lines", {}).get(name)) for name in COLUMNS}
    _check_summary(folder, run, tables["summary"])
    return run, tables


def _check_summary(folder: Path, run: dict[str, Any], summary: pd.DataFrame) -> None:
    known = {(case["name"], label) for case in run["cases"] for label in case["solvers"]}
    for case, label, status in zip(summary["case"], summary["solver"], summary["status"], strict=True):
        if (case, label) not in known:
            raise _damaged(folder, "summary", f"run.json knows no solver {label!r} in a case {case!r}")
        if status not in tuple(Status):
            raise _damaged(folder, "summary", f"{status!r} is no status")
    if summary.duplicated(["case", "solver"]).any():
        raise _damaged(folder, "summary", "it lists a case and solver twice")


def _read_unfinished(folder: Path, run: dict[str, Any]) -> tuple[dict[str, Any], Tables]:
    streams = {name: io.BytesIO() for name in COLUMNS}
    stored = write_tables(folder, run, streams)["summary"]
    remedy = f"To finish it, repeat its command with --out {folder}."
    if not stored:
        raise InputError(f"the run in {folder} has not finished any row. {remedy}")
    planned = sum(len(case["solvers"]) for case in run["cases"])
    if stored < planned:
        warnings.warn(f"the run in {folder} has finished {stored} of {planned} rows. {remedy}", stacklevel=3)
    tables = {name: _parse(name, stream) for name, stream in streams.items()}
    present = set(tables["summary"]["case"])
    return {**run, "cases": [case for case in run["cases"] if case["name"] in present]}, tables


def _read_file(folder: Path, name: str, lines: int | None) -> pd.DataFrame:
    path = folder / f"{name}.csv"
    if name in OPTIONAL_TABLES and not lines and not path.exists():
        return _parse(name, io.BytesIO(",".join(COLUMNS[name]).encode()))
    try:
        with path.open("rb") as stream:
            table = _parse(name, stream)
            stream.seek(-1, io.SEEK_END)
            whole = stream.read() in b"\r\n"
    except FileNotFoundError:
        raise _damaged(folder, name, "it is missing") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check its permissions.") from None
    except (ValueError, OverflowError) as error:
        raise _damaged(folder, name, str(error).strip().rstrip(".")) from None
    if lines is not None and len(table) != lines:
        raise _damaged(folder, name, f"it has {len(table)} lines of data, where run.json says {lines}")
    if not whole:
        raise _damaged(folder, name, "its last line is cut short")
    return table


def _parse(name: str, stream: BinaryIO) -> pd.DataFrame:
    columns = COLUMNS[name]
    stream.seek(0)
    table = pd.read_csv(
        stream,
        dtype=dict(columns),
        keep_default_na=False,
        na_values={column: ["", "nan", "NaN"] for column, kind in columns.items() if kind is float},
        index_col=False,
    )
    later = LATER_COLUMNS.get(name, {})
    if missing := [column for column in columns if column not in table and column not in later]:
        raise ValueError(f"it lacks the column {missing[0]}")
    table = table.assign(**{column: default for column, default in later.items() if column not in table})
    for column, kind in columns.items():
        may_be_empty = kind is float and (
            name in ("summary", "diagnostics") or column in ("file_sample", "file_size")
        )
        if not may_be_empty and table[column].isna().any():
            raise ValueError(f"a line lacks its {column}")
        if kind is str and any(text != _plain_text(text) for text in table[column].unique()):
            table[column] = table[column].map(_plain_text)
    return table


def _plain_text(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and FORMULA.match(cell) else cell


def _damaged(folder: Path, name: str, why: str) -> InputError:
    return InputError(
        f"{folder / name}.csv is damaged: {why}. Restore it from a copy, or rebuild it by repeating the "
        f"run's command with --out {folder}."
    )

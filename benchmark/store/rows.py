"""One finished case and backend, stored as one file under its fingerprint."""

import json
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from benchmark.store.folder import replacing, writing_to
from benchmark.store.layout import ROWS_FOLDER

Columns = dict[str, NDArray[Any]]


@dataclass(frozen=True, eq=False)
class StoredRow:
    """A line of summary.csv and its lines of the other tables, all without `case` and `solver`.

    Where they were asked for, `tables` also has the variables of the exported `beamformers`.
    """

    summary: dict[str, Any]
    tables: dict[str, Columns]


def save_row(folder: Path, fingerprint: str, row: StoredRow) -> None:
    """Store `row` whole, or not at all."""
    arrays: dict[str, Any] = {
        f"{name}.{column}": values for name, table in row.tables.items() for column, values in table.items()
    }
    arrays["summary"] = np.frombuffer(json.dumps(row.summary).encode(), dtype=np.uint8)
    with writing_to(folder):
        (folder / ROWS_FOLDER).mkdir(exist_ok=True)
        with replacing(_path(folder, fingerprint)) as stream:
            np.savez_compressed(stream, **arrays)


def load_row(folder: Path, fingerprint: str) -> StoredRow | None:
    """The stored row, or None if it is missing or damaged."""
    try:
        with _path(folder, fingerprint).open("rb") as stream, np.load(stream, allow_pickle=False) as stored:
            arrays = dict(stored)
        summary = json.loads(arrays.pop("summary").tobytes())
    except (OSError, EOFError, KeyError, ValueError, NotImplementedError, zipfile.BadZipFile, zlib.error):
        return None
    tables: dict[str, Columns] = {}
    for key, values in arrays.items():
        name, _, column = key.partition(".")
        tables.setdefault(name, {})[column] = values
    return StoredRow(summary, tables)


def _path(folder: Path, fingerprint: str) -> Path:
    return folder / ROWS_FOLDER / f"{fingerprint}.npz"

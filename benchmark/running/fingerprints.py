"""A row's fingerprint: a hash of all that its result depends on. A stored row is reused only under it."""

import hashlib
import json
from dataclasses import asdict
from functools import cache
from pathlib import Path

import numpy as np

from benchmark.backends.matlab.interpreter import find_program, is_octave
from benchmark.backends.own import is_matlab
from benchmark.backends.sources import read_source
from benchmark.backends.spec import BackendSpec, public_name
from benchmark.errors import InputError
from benchmark.running.machine import versions
from benchmark.store.layout import FORMAT
from benchmark.suite.case import Case, Entry
from benchmark.suite.network import Network
from solvers import Problem

_PACKAGE_ROOT = Path(__file__).parents[2]
# The built-in backends, the scorer, the timing loop, and what turns results into lines.
_CODE = (
    "solvers/**/*.py",
    "baselines/**/*.py",
    "benchmark/harness/*.py",
    "benchmark/backends/matlab/*.py",
    "benchmark/backends/matlab/*.m",
    "benchmark/store/tables.py",
)


class Fingerprints:
    """Those of one command. Each source and data file is read once."""

    def __init__(self) -> None:
        code = sorted(file for pattern in _CODE for file in _PACKAGE_ROOT.glob(pattern))
        self._software = _digest([FORMAT, versions(), [_file_digest(file) for file in code]])
        self._data_digest, self._first_stamps = cache(_data_digest), cache(_stamps)
        self.source = cache(read_source)

    def of_rows(self, case: Case, network: Network) -> dict[str, str]:
        """By label. The case's name and the files' paths are left out, so that moving them costs nothing."""
        file = network.channel_file and network.channel_file["sha256"]
        channels = None if case.channels is None else {**case.channels, "file": file}
        problems = [_problem_digest(problem) for problem in (network.training, network.test)]
        shared = _digest([self._software, dict(case.scenario), channels, problems])
        rows = {
            entry.label: asdict(entry)
            | {key: self._identity(getattr(entry, key)) for key in ("backend", "delivery")}
            for entry in case.entries
        }
        return {
            entry.label: _digest([shared, rows[entry.label], entry.rounds and rows[entry.rounds]])[:32]
            for entry in case.entries
        }

    def check_data(self, entry: Entry) -> None:
        """Refuse a row whose backends may have read other data than its fingerprint stands for."""
        for backend in entry.backend, entry.delivery:
            for path in map(Path, {*backend.depends_on, *backend.innermost.depends_on}):
                if _stamps(path) != self._first_stamps(path):
                    raise InputError(
                        f"{path} changed during the run, so the row {entry.label!r} is not kept. Repeat the "
                        "command. If the backend itself writes there, leave that out of depends_on."
                    )

    def _identity(self, backend: BackendSpec) -> list[object]:
        source = self.source(backend.name)
        files = source and {
            name: hashlib.sha256(content).hexdigest() for name, content in source.files.items()
        }
        for path in backend.depends_on:
            self._first_stamps(Path(path))
        data = [self._data_digest(Path(path)) for path in backend.depends_on]
        inner = backend.solver and self._identity(backend.solver)
        octave = is_matlab(backend.name) and is_octave(find_program(backend.options.get("interpreter")))
        name = public_name(backend.name).rpartition(":")[2]
        return [name, dict(backend.options), files, data, inner, octave]


def _data_files(path: Path) -> list[Path]:
    found = path.rglob("*") if path.is_dir() else [path]
    return sorted(file for file in found if file.is_file() and "__pycache__" not in file.parts)


def _data_digest(path: Path) -> object:
    return {file.relative_to(path).as_posix(): _file_digest(file) for file in _data_files(path)}


def _stamps(path: Path) -> object:
    return [(file, file.stat().st_size, file.stat().st_mtime_ns) for file in _data_files(path)]


def _file_digest(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _problem_digest(problem: Problem) -> str:
    """Covers the numbers themselves, however they were drawn or read."""
    return _digest(
        {
            name: [value.shape, hashlib.sha256(np.ascontiguousarray(value).data).hexdigest()]
            if isinstance(value, np.ndarray)
            else repr(value)
            for name, value in vars(problem).items()
        }
    )


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()

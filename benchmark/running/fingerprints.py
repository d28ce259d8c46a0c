"""A row's fingerprint: a hash of all that its result depends on. A stored row is reused only under it."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

import numpy as np

from benchmark.backends.sources import Source
from benchmark.running.machine import versions
from benchmark.store.layout import FORMAT
from benchmark.suite.case import BackendSpec, Case, Entry
from solvers import Problem

_PACKAGE_ROOT = Path(__file__).parents[2]
_CODE = ("solvers/**/*.py", "baselines/**/*.py", "benchmark/harness/*.py")


def software_digest() -> str:
    """Covers the built-in backends, the scorer, the timing loop and the versions of what they use."""
    files = sorted(file for pattern in _CODE for file in _PACKAGE_ROOT.glob(pattern))
    return _digest([FORMAT, versions(), [file_digest(file) for file in files]])


def file_digest(path: Path) -> str:
    """The SHA-256 of a file."""
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def problem_digest(problem: Problem) -> str:
    """Covers the numbers themselves, however they were drawn or read."""
    return _digest(
        {
            name: [value.shape, hashlib.sha256(np.ascontiguousarray(value).data).hexdigest()]
            if isinstance(value, np.ndarray)
            else repr(value)
            for name, value in vars(problem).items()
        }
    )


def case_digest(case: Case, training: Problem, test: Problem, channel_file_digest: str | None) -> str:
    """Leaves out the case's name and the file's path, so that renaming or moving them costs nothing."""
    channels = None if case.channels is None else {**case.channels, "file": channel_file_digest}
    return _digest([dict(case.scenario), channels, problem_digest(training), problem_digest(test)])


def row_fingerprint(software: str, case: str, entry: Entry, sources: Mapping[str, Source | None]) -> str:
    """From the digests of the software and the case. `sources` holds each backend's source by its name."""

    def identity(backend: BackendSpec) -> list[object]:
        source = sources[backend.name]
        if source is None:
            return [backend.name, dict(backend.options)]
        files = {name: hashlib.sha256(content).hexdigest() for name, content in source.files.items()}
        return [backend.name.rpartition(":")[2], dict(backend.options), files]

    row = asdict(entry) | {"backend": identity(entry.backend), "delivery": identity(entry.delivery)}
    return _digest([software, case, row])[:32]


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()

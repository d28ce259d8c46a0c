"""What passes between a command, its launcher and a backend's process, beside each `Result`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from benchmark.backends.spec import BackendSpec
from benchmark.harness.limits import Limits
from benchmark.harness.result import Result
from solvers import Problem


@dataclass(frozen=True, eq=False)
class Job:
    """One backend on one problem.

    Attributes:
        truth: where `problem` is an estimate, what it is an estimate of. Only the score sees it.
        diagnostics: keep the diagnostics of the first this many points.
        source_root: where the imports of a user's backend start.
        source_first: `source_root` goes before any other version of its modules on this machine.
    """

    backend: BackendSpec
    problem: Problem
    limits: Limits
    truth: Problem | None = None
    diagnostics: int = 0
    keep_beamformers: bool = False
    source_root: str | None = None
    source_first: bool = False
    warm_up: bool = True


class Preparing(NamedTuple):
    """The backend is warming up, and may be silent for `patience` seconds."""

    patience: float


class Started(NamedTuple):
    """The clock starts. The fields are those of `Tally`."""

    remarks: Mapping[str, str]
    warmup_seconds: float


class Ended(NamedTuple):
    """The harness has come to its result."""

    result: Result


class Tick(NamedTuple):
    """A sign of life, a few times a second. `value` is the best so far, and None before the first."""

    seconds: float
    value: float | None

"""What passes between a command, its launcher and a backend's process."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from benchmark.harness.limits import Limits
from benchmark.harness.result import Status
from benchmark.suite.case import BackendSpec
from solvers import Problem
from solvers.model.arrays import Complexes, Reals


@dataclass(frozen=True, eq=False)
class Job:
    """One backend on one problem.

    Attributes:
        diagnostics: keep the diagnostics of the first this many points.
        libraries: what the launcher should load before it forks.
        source_root: where the imports of a user's backend start.
        source_first: `source_root` goes before any other version of its modules on this machine.
    """

    backend: BackendSpec
    problem: Problem
    limits: Limits
    diagnostics: int = 0
    keep_beamformers: bool = False
    libraries: tuple[str, ...] = ()
    source_root: str | None = None
    source_first: bool = False
    warm_up: bool = True


class Preparing(NamedTuple):
    """The backend is warming up, and may be silent for `patience` seconds."""

    patience: float


class Started(NamedTuple):
    """The clock starts."""

    warmup_seconds: float
    cut_short: bool


class Best(NamedTuple):
    """The best point so far, with its (scenes, clusters) rates."""

    sum_rate: float
    cache: Reals
    rates: Reals
    beamformers: Complexes | None


class Step(NamedTuple):
    """A scored point. `best` is None unless the point beats all before it."""

    seconds: float
    sum_rate: float
    violation: float
    best: Best | None
    diagnostics: Mapping[str, Reals]


class Ended(NamedTuple):
    """Why the backend stopped. With `void`, its points cannot be trusted."""

    status: Status
    message: str
    seconds: float
    void: bool = False


class Tick(NamedTuple):
    """A sign of life, a few times a second. `sum_rate` is the best so far, and None before the first."""

    seconds: float
    sum_rate: float | None


@dataclass(eq=False)
class Outcome:
    """What a job has shown, gathered outside its process so that it survives a hang or a crash.

    `cold` says that the warm-up was cut short or left out.
    """

    status: Status = Status.FAILED
    message: str = ""
    seconds: float = 0.0
    warmup_seconds: float = 0.0
    cold: bool = False
    violation: float = 0.0
    best: Best | None = None
    trace: list[tuple[float, float]] = field(default_factory=list)
    diagnostics: dict[int, Mapping[str, Reals]] = field(default_factory=dict)

    def add(self, step: Step) -> None:
        self.trace.append((step.seconds, step.sum_rate))
        self.seconds = step.seconds
        self.violation = max(self.violation, step.violation)
        self.best = step.best or self.best
        if step.diagnostics:
            self.diagnostics[len(self.trace)] = step.diagnostics

    def end(self, ended: Ended) -> None:
        self.status, self.message, self.seconds = ended.status, ended.message, ended.seconds
        if ended.void:
            self.best, self.trace, self.diagnostics = None, [], {}

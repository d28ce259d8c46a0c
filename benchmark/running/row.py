"""One row: train on the training samples, then deliver the resulting cache on the test samples."""

import hashlib
import math
import os
import pickle
import platform
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from threadpoolctl import threadpool_limits

from benchmark.backends.sources import Source
from benchmark.backends.spec import BackendSpec
from benchmark.harness.limits import Limits
from benchmark.harness.result import Result, Status, merit
from benchmark.harness.scoring import Tally
from benchmark.harness.warmup import UNFINISHED_WARM_UP
from benchmark.running.isolation.launcher import Launcher
from benchmark.running.isolation.messages import Job, Tick
from benchmark.store.rows import StoredRow
from benchmark.store.tables import Host, tabulate
from benchmark.suite.case import Entry
from benchmark.suite.network import Network
from solvers import Problem
from solvers.bounds import Bound, upper_bound

# Takes the stage's name and its latest tick.
OnTick = Callable[[str, Tick], None]
_WITHOUT_RESULT = (Status.FAILED, Status.SKIPPED)
_DELIVERY = "delivery"
_LAST_BOUND: dict[bytes, Bound] = {}


@dataclass(frozen=True, eq=False)
class Task:
    """All that a row needs, so that it can run on a machine that shares no disk with this one.

    `planning` is the status and message of the row whose cache this one rounds, if any.
    """

    case: str
    fingerprint: str
    entry: Entry
    network: Network
    sources: Mapping[str, Source | None]
    keep_beamformers: bool
    planning: tuple[Status, str] | None = None


def run_row(
    task: Task, launcher: Launcher, *, threads: int, shared_machine: bool, on_tick: OnTick
) -> StoredRow:
    """Each repeat and the delivery get a new process, so that none profits from another's work."""
    entry, network = task.entry, task.network
    if task.planning and task.planning[0] in _WITHOUT_RESULT:
        return lost_row(task, *task.planning)

    def run(stage: str, backend: BackendSpec, problem: Problem, limits: Limits, **wishes: Any) -> Result:
        if network.estimates:
            estimate = network.estimates[stage == _DELIVERY]
            wishes["truth"], problem = problem, estimate.posed(problem, trusted=entry.trust_estimate)
        job = Job(backend, problem, replace(limits, threads=threads), **wishes)
        on_tick(stage, Tick(0.0, None))
        return _run_job(job, task.sources[backend.innermost.name], launcher, partial(on_tick, stage))

    repeats: list[Result] = []
    while len(repeats) < entry.repeats and not (repeats and repeats[-1].status in _WITHOUT_RESULT):
        stage = "training" if entry.repeats == 1 else f"training {len(repeats) + 1}/{entry.repeats}"
        repeats.append(
            run(stage, entry.backend, network.training, entry.limits, diagnostics=entry.diagnostics)
        )
    training, delivery = repeats[-1], None
    if training.status not in _WITHOUT_RESULT:
        # Repeats differ only if they ended on time. The median one stands for the row.
        training = sorted(repeats, key=merit)[(len(repeats) - 1) // 2]
        if task.planning and task.planning[0] != Status.CONVERGED:
            training = replace(training, status=task.planning[0], message=task.planning[1])
        delivery = run(
            _DELIVERY,
            entry.delivery,
            network.test.with_cache(training.cache),
            entry.delivery_limits,
            keep_beamformers=task.keep_beamformers,
            # A warm-up that hung would hang again.
            warm_up=not (UNFINISHED_WARM_UP in training.message and entry.delivery == entry.backend),
        )
    bound = None
    if entry.bound and delivery and delivery.status not in _WITHOUT_RESULT:
        on_tick("bound", Tick(0.0, None))
        bound = _bound(network.test.with_cache(training.cache))
    host = Host(platform.node(), threads, shared_machine)
    return tabulate(entry, network, repeats, training, delivery, host, bound)


def lost_row(task: Task, status: Status, message: str) -> StoredRow:
    """The row of a task that came to nothing."""
    lost = Tally(task.network.training).result(status, message, math.nan)
    return tabulate(task.entry, task.network, [lost], lost, None, Host("", 0, shared=False))


def _bound(problem: Problem) -> Bound:
    """NaN where none is known. The rows of a case often have one cache, so the last bound is kept."""
    key = hashlib.sha256(pickle.dumps(problem)).digest()
    if (bound := _LAST_BOUND.get(key)) is None:
        with threadpool_limits(1):
            bound = upper_bound(problem) or Bound(math.nan, "none known")
        _LAST_BOUND.clear()
        _LAST_BOUND[key] = bound
    return bound


def _run_job(job: Job, source: Source | None, launcher: Launcher, on_tick: Callable[[Tick], None]) -> Result:
    """Run the source that was fingerprinted: from a copy, where this machine lacks it or it was edited."""
    if source is None:
        return launcher.run(job, on_tick)
    backend = replace(job.backend, libraries=job.backend.libraries or source.libraries)
    with ExitStack() as stack:
        if source.is_on_disk():
            job = replace(job, backend=backend, source_root=source.root)
        else:
            folder = stack.enter_context(TemporaryDirectory(prefix="backhaul-bench-"))
            copy = source.copy_to(Path(folder), backend)
            job = replace(job, backend=copy, source_root=folder, source_first=not source.installed)
        result = launcher.run(job, on_tick)
    # The message is stored, and an exception may have put the backend's folder in it.
    return replace(result, message=result.message.replace(f"{job.source_root}{os.sep}", ""))

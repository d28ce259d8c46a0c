"""One row: train on the training samples, then deliver the resulting cache on the test samples."""

import math
import platform
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PureWindowsPath
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

from benchmark.backends.sources import Source
from benchmark.harness.limits import Limits
from benchmark.harness.loop import SLIGHT_REPAIR
from benchmark.harness.result import Status
from benchmark.running.isolation.launcher import Launcher
from benchmark.running.isolation.messages import Job, Outcome, Tick
from benchmark.running.preloading import libraries_of
from benchmark.store import tables
from benchmark.store.rows import Row
from benchmark.suite.case import BackendSpec, Entry
from solvers import Problem

# Takes the stage's name and its latest tick.
OnTick = Callable[[str, Tick], None]
_LONGEST_MESSAGE = 2000


@dataclass(frozen=True, eq=False)
class Task:
    """All that a row needs, so that it can run on a machine that shares no disk with this one."""

    case: str
    fingerprint: str
    entry: Entry
    training: Problem
    test: Problem
    held_out: bool
    sources: Mapping[str, Source]
    keep_beamformers: bool


def display_name(backend: BackendSpec) -> str:
    """The backend's name without its folder, which means nothing on another machine."""
    home, _, attribute = backend.name.rpartition(":")
    return f"{PureWindowsPath(home).name}:{attribute}" if home.endswith(".py") else backend.name


def run_row(task: Task, launcher: Launcher, *, threads: int, shared_machine: bool, on_tick: OnTick) -> Row:
    """Each repeat and the delivery get a new process, so that none profits from another's work."""
    entry = task.entry

    def run(stage: str, backend: BackendSpec, problem: Problem, limits: Limits, **wishes: Any) -> Outcome:
        job = Job(backend, problem, replace(limits, threads=threads), **wishes)
        on_tick(stage, Tick(0.0, None))
        return _run_job(job, task.sources.get(backend.name), launcher, partial(on_tick, stage))

    repeats: list[Outcome] = []
    for number in range(1, entry.repeats + 1):
        stage = "training" if entry.repeats == 1 else f"training {number}/{entry.repeats}"
        repeats.append(run(stage, entry.backend, task.training, entry.limits, diagnostics=entry.diagnostics))
        if repeats[-1].status == Status.FAILED:
            break
    training, delivery = _typical(repeats), None
    if training.status != Status.FAILED and training.best is not None:
        delivery = run(
            "delivery",
            entry.delivery,
            task.test.with_cache(training.best.cache),
            entry.delivery_limits,
            keep_beamformers=task.keep_beamformers,
            # A warm-up that hung would hang again.
            warm_up=not (training.cold and entry.delivery == entry.backend),
        )
    row = _row(task, repeats, delivery)
    row.summary.update(threads=threads, machine=platform.node(), shared_machine=shared_machine)
    return row


def lost_row(task: Task, message: str) -> Row:
    """The row of a task that no machine could finish."""
    row = _row(task, [Outcome(message=message, seconds=math.nan)], None)
    row.summary.update(threads=0, machine="", shared_machine=False)
    return row


def _run_job(job: Job, source: Source | None, launcher: Launcher, on_tick: Callable[[Tick], None]) -> Outcome:
    """Run the source that was fingerprinted: from a copy, where this machine lacks it or it was edited."""
    job = replace(job, libraries=libraries_of(job.backend, source))
    with ExitStack() as stack:
        if source is not None and source.is_on_disk():
            job = replace(job, source_root=source.root)
        elif source is not None:
            folder = stack.enter_context(TemporaryDirectory(prefix="backhaul-bench-"))
            job = replace(
                job,
                backend=source.copy_to(Path(folder), job.backend),
                source_root=folder,
                source_first=not source.installed,
            )
        return launcher.run(job, on_tick)


def _typical(repeats: list[Outcome]) -> Outcome:
    """The repeat that failed, or else the one with the median sum-rate. They differ only if ended on time."""
    if repeats[-1].status == Status.FAILED:
        return repeats[-1]
    ranked = sorted(repeats, key=lambda outcome: outcome.best.sum_rate if outcome.best else -math.inf)
    return ranked[(len(ranked) - 1) // 2]


def _row(task: Task, repeats: list[Outcome], delivery: Outcome | None) -> Row:
    training, seconds = _typical(repeats), [outcome.seconds for outcome in repeats]
    status, message = training.status, training.message
    delivered = delivery.best if delivery is not None and delivery.status != Status.FAILED else None
    if delivery is not None and delivered is None:
        status, message = Status.FAILED, f"Delivery ({task.entry.delivery_label}) failed. {delivery.message}"
    elif delivery is not None and delivery.violation > SLIGHT_REPAIR:
        message += f" In delivery, a point broke a limit by {delivery.violation:.1%} and was repaired."
    low, high = tables.interval(task.test, delivered.rates) if delivered else (math.nan, math.nan)
    summary = {
        "delivery": task.entry.delivery_label,
        "status": str(status),
        "seconds": median(seconds),
        "training_sum_rate": training.best.sum_rate if training.best else math.nan,
        "test_sum_rate": delivered.sum_rate if delivered else math.nan,
        "test_low": low,
        "test_high": high,
        "test_samples": len(task.test.channels),
        "held_out": task.held_out,
        "backend": display_name(task.entry.backend),
        "message": _one_line(message),
        "delivery_status": str(delivery.status) if delivery else "",
        "delivery_seconds": delivery.seconds if delivery else math.nan,
        "warmup_seconds": repeats[0].warmup_seconds,
        "repeats": len(repeats),
        "seconds_min": min(seconds),
        "seconds_max": max(seconds),
        "points": len(training.trace),
        "repaired": any(outcome.violation > SLIGHT_REPAIR for outcome in [*repeats, delivery] if outcome),
    }
    lines = {"traces": tables.traces(repeats)}
    if training.diagnostics:
        lines["diagnostics"] = tables.diagnostics(training)
    if training.best:
        lines["caches"] = tables.caches(task.training, training.best.cache)
    if delivered:
        lines["rates"] = tables.rates(task.test, delivered.rates)
    return Row(summary, lines, delivered.beamformers if delivered else None)


def _one_line(message: str) -> str:
    """An exception's text may be of any length, and hold codes that a terminal would obey."""
    words = "".join(letter if letter.isprintable() else " " for letter in message[:_LONGEST_MESSAGE]).split()
    return " ".join(words) + ("…" if len(message) > _LONGEST_MESSAGE else "")

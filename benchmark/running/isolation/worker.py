"""The process in which one backend works on one problem."""

import faulthandler
import math
import os
import signal
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from time import perf_counter

import numpy as np

from benchmark.backends.registry import make_backend
from benchmark.capacity import check_backend_size
from benchmark.errors import InputError
from benchmark.harness.loop import Scored, drive
from benchmark.harness.result import Status
from benchmark.running.isolation.alarm import WarmUpAlarm
from benchmark.running.isolation.messages import Best, Ended, Job, Started, Step
from benchmark.running.isolation.processes import become_expendable
from solvers import Backend, Point, Problem

Send = Callable[[object], None]


def work(job: Job, connection: Connection) -> None:
    """Run `job`, and send each point as it is scored."""
    become_expendable()
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    faulthandler.enable()
    if sys.platform != "win32":
        os.setpgid(0, 0)
        # A process that the backend forks must not keep the pipe open after this one has died.
        os.register_at_fork(after_in_child=connection.close)
    if job.source_root is not None:
        sys.path.insert(0 if job.source_first else len(sys.path), job.source_root)
    try:
        ended = _run(job, connection.send)
    except BaseException as error:
        ended = Ended(Status.FAILED, f"{type(error).__name__}: {error}".removesuffix(": "), math.nan)
    if ended.status == Status.FAILED and "MemoryError" in ended.message.partition(":")[0]:
        ended = ended._replace(message=f"The backend ran out of memory. {ended.message}")
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError, AttributeError):
            stream.flush()
    connection.send(ended)


@dataclass(frozen=True)
class _Guarded:
    """Passes the real problem straight to `backend`, and the warm-up's under the alarm, if at all."""

    backend: Backend
    job: Job
    alarm: WarmUpAlarm

    def iterate(self, problem: Problem) -> Iterator[Point]:
        return self.backend.iterate(problem) if problem is self.job.problem else self._warm_up(problem)

    def _warm_up(self, problem: Problem) -> Iterator[Point]:
        if self.job.warm_up:
            self.alarm.start()
            try:
                yield from self.backend.iterate(problem)
            finally:
                self.alarm.stop()


def _run(job: Job, send: Send) -> Ended:
    try:
        check_backend_size(job.backend, job.problem)
    except InputError as error:
        return Ended(Status.FAILED, str(error), 0.0)
    before, loading = _checksums(job.problem), perf_counter()
    backend = make_backend(job.backend.name, job.backend.options)
    loading = perf_counter() - loading
    alarm = WarmUpAlarm(job.limits.time_limit, send)
    points, highest = 0, -math.inf

    def on_start(warmup_seconds: float) -> None:
        alarm.stop()
        send(Started(loading + warmup_seconds, alarm.rang))

    def on_point(scored: Scored) -> None:
        nonlocal points, highest
        points += 1
        best = None
        if scored.sum_rate > highest:
            highest = scored.sum_rate
            beamformers = scored.point.beamformers if job.keep_beamformers else None
            best = Best(highest, scored.point.cache, scored.rates, beamformers)
        wanted = scored.point.diagnostics if points <= job.diagnostics else {}
        series = {str(name): np.array(values, dtype=np.float64).ravel() for name, values in wanted.items()}
        send(Step(scored.seconds, scored.sum_rate, scored.violation, best, series))

    result = drive(
        _Guarded(backend, job, alarm), job.problem, job.limits, on_start=on_start, on_point=on_point
    )
    after = _checksums(job.problem)
    if changed := [name.lstrip("_") for name in before if after.get(name) != before[name]]:
        message = f"The backend wrote to problem.{changed[0]}, so its scores are void. Work on a copy."
        return Ended(Status.FAILED, message, result.seconds, void=True)
    return Ended(result.status, result.message, result.seconds)


def _checksums(problem: Problem) -> dict[str, int]:
    """The arrays are read-only, but native code and `setflags` can write to them regardless."""
    return {
        name: zlib.crc32(
            np.ascontiguousarray(value).data if isinstance(value, np.ndarray) else repr(value).encode()
        )
        for name, value in vars(problem).items()
    }

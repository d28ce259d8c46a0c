"""The process in which one backend works on one problem."""

import faulthandler
import os
import signal
import sys
import tempfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from multiprocessing.connection import Connection
from time import perf_counter

import numpy as np

from benchmark.backends.own import imports_of
from benchmark.errors import InputError
from benchmark.harness.loop import drive
from benchmark.harness.processes import become_expendable
from benchmark.harness.result import Result, Status
from benchmark.harness.scoring import Tally, error_text
from benchmark.harness.warmup import UNFINISHED_WARM_UP, warm_up
from benchmark.import_path import prefer_own_packages
from benchmark.running.isolation.alarm import WarmUpAlarm
from benchmark.running.isolation.messages import Ended, Job, Started
from solvers import Backend, Problem

_LEFT_OUT = np.empty(0)


def work(job: Job, connection: Connection, scratch: str | None) -> None:
    """Run `job`, and send each point as it is scored. Temporary files go to `scratch`, if it is given."""
    tempfile.tempdir = scratch or tempfile.tempdir
    become_expendable()
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    faulthandler.enable()
    if sys.platform != "win32":
        os.setpgid(0, 0)
        # A process that the backend forks must not keep the pipe open after this one has died.
        os.register_at_fork(after_in_child=connection.close)
    if job.source_root is not None:
        sys.path.insert(0 if job.source_first else len(sys.path), job.source_root)
        prefer_own_packages()
    try:
        with imports_of(job.backend.innermost.name):
            result = _run(job, connection.send)
    except BaseException as error:
        message = str(error) if isinstance(error, InputError) else error_text(error)
        result = Tally(job.problem).result(Status.FAILED, message, 0.0)
    if result.status == Status.FAILED and "MemoryError" in result.message.partition(":")[0]:
        result = replace(result, message=f"The backend ran out of memory. {result.message}")
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError, AttributeError):
            stream.flush()
    connection.send(Ended(_lightened(result, job.keep_beamformers, job.diagnostics)))


def _run(job: Job, send: Callable[[object], None]) -> Result:
    before, loading = _checksums(job.problem), perf_counter()
    backend = job.backend.build()
    loading = perf_counter() - loading
    tally = Tally(job.problem)

    def prepare(backend: Backend, problem: Problem) -> str:
        if job.warm_up:
            with WarmUpAlarm(job.limits.time_limit, send):
                return warm_up(backend, problem)
        return UNFINISHED_WARM_UP

    def on_start(started: Tally) -> None:
        nonlocal tally
        tally = started
        tally.warmup_seconds += loading
        send(Started(tally.remarks, tally.warmup_seconds))

    def on_point(scored: Result) -> None:
        is_best = scored is tally.best
        light = _lightened(scored, job.keep_beamformers and is_best, len(tally.trace) <= job.diagnostics)
        send(light if is_best else replace(light, cache=_LEFT_OUT, rates=_LEFT_OUT))

    try:
        result = drive(
            backend,
            job.problem,
            job.limits,
            truth=job.truth,
            prepare=prepare,
            on_start=on_start,
            on_point=on_point,
        )
    except InputError:
        raise
    except BaseException as error:
        result = tally.result(Status.FAILED, error_text(error), tally.seconds)
    after = _checksums(job.problem)
    if changed := [name.lstrip("_") for name in before if after.get(name) != before[name]]:
        message = f"The backend wrote to problem.{changed[0]}, so its scores are void. Work on a copy."
        return Tally(job.problem).result(Status.FAILED, message, result.seconds)
    return result


def _lightened(result: Result, beamformers: bool, diagnosed_points: int) -> Result:
    """Without the large parts that nobody asked for."""
    diagnostics = {point: series for point, series in result.diagnostics.items() if point <= diagnosed_points}
    kept = result.beamformers if beamformers else _LEFT_OUT.astype(np.complex128)
    return replace(result, beamformers=kept, diagnostics=diagnostics)


def _checksums(problem: Problem) -> dict[str, int]:
    """The arrays are read-only, but native code and `setflags` can write to them regardless."""
    return {
        name: zlib.crc32(
            np.ascontiguousarray(value).data if isinstance(value, np.ndarray) else repr(value).encode()
        )
        for name, value in vars(problem).items()
    }

"""Running a job in a new process, and stopping it if it hangs or takes all the memory."""

import math
import multiprocessing
import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from time import monotonic, sleep

import psutil

from benchmark.backends.registry import BUILT_IN
from benchmark.harness.loop import SLIGHT_REPAIR
from benchmark.harness.result import Status
from benchmark.running.isolation.alarm import LOADING_PATIENCE
from benchmark.running.isolation.messages import Ended, Job, Outcome, Preparing, Started, Step, Tick
from benchmark.running.isolation.processes import descendants, describe_exit, kill_all, resident_bytes
from benchmark.running.isolation.worker import work

# macOS has fork, but its system libraries do not survive one.
START_METHOD = "fork" if sys.platform == "linux" else "spawn"
# Seconds past its limit after which a silent backend is stopped.
GRACE = 2.5
_TICK = 0.2
# The first point's scoring cannot be measured beforehand. This is a tenth of the speed that one core manages.
_SCORED_PRODUCTS_PER_SECOND = 1e7
# A backend whose points come this many times faster than they can be scored is looping without working.
_IDLE_RATIO = 30
# The part of the free memory that a backend may take. Beyond it the machine would swap, or kill at random.
_MEMORY_SHARE = 0.95


def supervise(job: Job, on_tick: Callable[[Tick], None]) -> Outcome:
    """Run `job` in a process of its own, which is gone when this returns, with all that it started."""
    watch = _Watch(job)
    watch.run(on_tick)
    if watch.warming_up and not watch.outcome.trace:
        # It may still yield points for the real problem before it goes wrong in the same way.
        watch = _Watch(replace(job, warm_up=False))
        watch.run(on_tick)
    outcome = watch.outcome
    if outcome.violation > SLIGHT_REPAIR and "repaired" not in outcome.message:
        outcome.message += (
            f" A point broke a limit by {outcome.violation:.1%} and was repaired before scoring."
        )
    if outcome.cold and outcome.status != Status.FAILED:
        outcome.message += " The warm-up did not finish, so the time may include compilation."
    return outcome


class _Watch:
    """One process, from its start to its end."""

    def __init__(self, job: Job) -> None:
        self.job, self.outcome = job, Outcome(cold=not job.warm_up)
        self.warming_up = False
        self._limit = math.inf if job.limits.time_limit is None else job.limits.time_limit
        self._heard = monotonic()
        self._deadline = self._heard + LOADING_PATIENCE
        self._started: float | None = None
        products = math.prod(job.problem.beamformer_shape) * math.prod(job.problem.channels.shape[1:3])
        self._scoring = products / _SCORED_PRODUCTS_PER_SECOND
        self._memory = resident_bytes(os.getpid()) + _MEMORY_SHARE * psutil.virtual_memory().available

    def run(self, on_tick: Callable[[Tick], None]) -> None:
        context = multiprocessing.get_context(START_METHOD)
        reader, writer = context.Pipe(duplex=False)
        process = context.Process(target=work, args=(self.job, writer))  # type: ignore[attr-defined]
        with reader:
            with writer:
                process.start()
            try:
                ended = self._follow(process, reader, on_tick)
            finally:
                _stop(process)
        self.outcome.end(ended._replace(seconds=self._clock()) if math.isnan(ended.seconds) else ended)

    def _follow(self, process: BaseProcess, reader: Connection, on_tick: Callable[[Tick], None]) -> Ended:
        next_tick = monotonic() + _TICK
        while True:
            alive = process.is_alive()
            if reader.poll(_TICK if alive else 0):
                try:
                    message = reader.recv()
                except (EOFError, OSError):
                    return self._died(process)
                if isinstance(message, Ended):
                    return message
                self._hear(message)
            elif not alive:
                return self._died(process)
            elif monotonic() > self._deadline:
                return self._hung()
            if monotonic() >= next_tick:
                next_tick = monotonic() + _TICK
                on_tick(Tick(self._clock(), self.outcome.best.sum_rate if self.outcome.best else None))
                if ended := self._out_of_memory(process) or self._idling():
                    return ended

    def _hear(self, message: Preparing | Started | Step) -> None:
        now = monotonic()
        if isinstance(message, Preparing):
            self.warming_up = True
            self._deadline = now + message.patience + GRACE
            return
        if isinstance(message, Started):
            self.warming_up, self._started = False, now
            self.outcome.cold |= message.cut_short
            self.outcome.warmup_seconds = message.warmup_seconds
        else:
            self._scoring = max(0.0, now - self._heard - (message.seconds - self.outcome.seconds))
            self.outcome.add(message)
        self._heard = now
        self._deadline = now + max(0.0, self._limit - self.outcome.seconds) + 2 * self._scoring + GRACE

    def _clock(self) -> float:
        """The backend's own time, as nearly as it can be known from outside."""
        if self._started is None:
            return 0.0
        return max(self.outcome.seconds, min(self._limit, self.outcome.seconds + monotonic() - self._heard))

    def _died(self, process: BaseProcess) -> Ended:
        # Not `join`, which waits for a pipe that a process forked by the backend may hold open.
        deadline = monotonic() + GRACE
        while process.is_alive() and monotonic() < deadline:
            sleep(0.005)
        how = "closed its pipe" if process.exitcode is None else describe_exit(process.exitcode)
        return Ended(Status.FAILED, f"The backend's process {how}.", self._clock())

    def _hung(self) -> Ended:
        if self._started is None:
            return Ended(Status.FAILED, "The backend hung while it was loaded, and was stopped.", 0.0)
        limit = f"the time limit of {self._limit:g} s"
        if not self.outcome.trace:
            key = "time_limit" if self.job.problem.fixed_cache is None else "delivery_time_limit"
            other = (
                "use fewer samples" if self.job.backend.name in BUILT_IN else "yield the starting point first"
            )
            message = f"Stopped at {limit} with no point. Raise run.{key}, or {other}."
            return Ended(Status.FAILED, message, self._limit)
        message = f"Stopped at {limit}, while working on point {len(self.outcome.trace) + 1}."
        return Ended(Status.TIME_LIMIT, message, self._clock())

    def _out_of_memory(self, process: BaseProcess) -> Ended | None:
        held = resident_bytes(process.pid or 0)
        if held <= self._memory:
            return None
        message = f"The backend ran out of memory, and was stopped at {held / 1e9:.1f} GB."
        return Ended(Status.FAILED, message, self._clock())

    def _idling(self) -> Ended | None:
        """Scoring is off the clock, so an empty loop around `yield` would take hours to reach its limit."""
        if self._started is None or self.job.limits.max_points is not None or len(self.outcome.trace) < 100:
            return None
        if self._heard - self._started < max(self._limit + GRACE, _IDLE_RATIO * self.outcome.seconds):
            return None
        message = (
            f"Stopped after {self._limit:g} s of real time: the backend yields points far faster than they "
            "can be scored. Return when it has converged, or yield less often."
        )
        return Ended(Status.TIME_LIMIT, message, self.outcome.seconds)


def _stop(process: BaseProcess) -> None:
    """Kill the worker and all that it started."""
    assert process.pid is not None
    if START_METHOD == "spawn":
        kill_all(descendants(process.pid))
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.join()
    process.close()
    if START_METHOD == "fork":
        _kill_adopted()


def _kill_adopted() -> None:
    """Those that left the worker's process group are this process's children by now."""
    with suppress(ChildProcessError):
        while True:
            # This raises once there is no child, which spares most jobs the search through all processes.
            if os.waitpid(-1, os.WNOHANG) == (0, 0):
                kill_all(descendants(os.getpid()))

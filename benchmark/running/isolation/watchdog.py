"""Running a job in a new process, and stopping it if it hangs or takes all the memory."""

import math
import multiprocessing
import os
import signal
import sys
from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import replace
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from tempfile import TemporaryDirectory
from time import monotonic, sleep

import psutil

from benchmark.backends.own import is_matlab
from benchmark.backends.registry import BUILT_IN
from benchmark.capacity import machine_memory
from benchmark.harness.clock import GRACE, LOADING_PATIENCE
from benchmark.harness.processes import descendants, describe_exit, kill_all
from benchmark.harness.result import Result, Status
from benchmark.harness.scoring import Tally
from benchmark.running.isolation.load import LoadMeter
from benchmark.running.isolation.messages import Ended, Job, Preparing, Started, Tick
from benchmark.running.isolation.processes import resident_bytes
from benchmark.running.isolation.worker import work

# macOS has fork, but its system libraries do not survive one.
START_METHOD = "fork" if sys.platform == "linux" else "spawn"
_TICK = 0.2
# The first point's scoring cannot be measured beforehand. This is a tenth of the speed that one core manages.
_SCORED_PRODUCTS_PER_SECOND = 1e7
# A backend whose points come this many times faster than they can be scored is looping without working.
_IDLE_RATIO = 30
# The part of the free memory that a backend may take. Beyond it the machine would swap, or kill at random.
_MEMORY_SHARE = 0.95


def supervise(job: Job, on_tick: Callable[[Tick], None]) -> Result:
    """Run `job` in a process of its own, which is gone when this returns, with all that it started."""
    watch = _Watch(job)
    result = watch.run(on_tick)
    if watch.warming_up:
        # It may still yield points for the real problem before it goes wrong in the same way.
        result = _Watch(replace(job, warm_up=False)).run(on_tick)
    return result


class _Watch:
    """One process, from its start to its end. Its points are tallied here too, to outlive a crash."""

    def __init__(self, job: Job) -> None:
        self.job, self._tally, self._load = job, Tally(job.problem), LoadMeter(job.limits.threads)
        self.warming_up = False
        self._has_interpreter = is_matlab(job.backend.innermost.name)
        self._limit = math.inf if job.limits.time_limit is None else job.limits.time_limit
        self._heard = monotonic()
        self._deadline = self._heard + LOADING_PATIENCE
        self._started: float | None = None
        products = math.prod(job.problem.beamformer_shape) * math.prod(job.problem.channels.shape[1:3])
        self._scoring = products / _SCORED_PRODUCTS_PER_SECOND
        held = resident_bytes(os.getpid())
        self._memory = held + _MEMORY_SHARE * min(psutil.virtual_memory().available, machine_memory() - held)

    def run(self, on_tick: Callable[[Tick], None]) -> Result:
        context = multiprocessing.get_context(START_METHOD)
        reader, writer = context.Pipe(duplex=False)
        # A worker that is killed cannot remove its interpreter's files.
        scratch = TemporaryDirectory(prefix="backhaul-bench-") if self._has_interpreter else nullcontext()
        with reader, scratch as folder:
            process = context.Process(target=work, args=(self.job, writer, folder))  # type: ignore[attr-defined]
            with writer:
                process.start()
            try:
                result = self._follow(process, reader, on_tick)
                self._load.look(last=True)
            finally:
                _stop(process)
        return replace(result, shared_machine=self._load.crowded)

    def _follow(self, process: BaseProcess, reader: Connection, on_tick: Callable[[Tick], None]) -> Result:
        next_tick = monotonic() + _TICK
        while True:
            alive = process.is_alive()
            if reader.poll(_TICK if alive else 0):
                try:
                    message = reader.recv()
                except (EOFError, OSError):
                    return self._died(process)
                if isinstance(message, Ended):
                    return message.result
                self._hear(message)
            elif not alive:
                return self._died(process)
            elif monotonic() > self._deadline:
                return self._hung()
            if monotonic() >= next_tick:
                next_tick = monotonic() + _TICK
                on_tick(Tick(self._clock(), self._tally.best.objective_value if self._tally.best else None))
                self._load.look()
                if ended := self._out_of_memory(process) or self._idling():
                    return ended

    def _hear(self, message: Preparing | Started | Result) -> None:
        now = monotonic()
        if isinstance(message, Preparing):
            self.warming_up = True
            self._deadline = now + message.patience + GRACE
            return
        if isinstance(message, Started):
            self.warming_up, self._started = False, now
            self._tally = Tally(self.job.problem, *message)
        else:
            self._scoring = max(0.0, now - self._heard - (message.seconds - self._tally.seconds))
            self._tally.add(message)
        self._heard = now
        self._deadline = now + max(0.0, self._limit - self._tally.seconds) + 2 * self._scoring + GRACE
        if self._has_interpreter:
            # The worker stops it at the limit, and may have to start another, off the clock.
            self._deadline += LOADING_PATIENCE

    def _clock(self) -> float:
        """The backend's own time, as nearly as it can be known from outside."""
        if self._started is None:
            return 0.0
        return max(self._tally.seconds, min(self._limit, self._tally.seconds + monotonic() - self._heard))

    def _died(self, process: BaseProcess) -> Result:
        # Not `join`, which waits for a pipe that a process forked by the backend may hold open.
        deadline = monotonic() + GRACE
        while process.is_alive() and monotonic() < deadline:
            sleep(0.005)
        how = "closed its pipe" if process.exitcode is None else describe_exit(process.exitcode)
        return self._tally.result(Status.FAILED, f"The backend's process {how}.", self._clock())

    def _hung(self) -> Result:
        if self._started is None:
            return self._tally.result(
                Status.FAILED, "The backend hung while it was loaded, and was stopped.", 0.0
            )
        limit = f"the time limit of {self._limit:g} s"
        if not self._tally.trace:
            key = "time_limit" if self.job.problem.fixed_cache is None else "delivery_time_limit"
            other = (
                "use fewer samples"
                if self.job.backend.innermost.name in BUILT_IN
                else "yield the starting point first"
            )
            message = f"Stopped at {limit} with no point. Raise run.{key}, or {other}."
            return self._tally.result(Status.FAILED, message, self._limit)
        message = f"Stopped at {limit}, while working on point {len(self._tally.trace) + 1}."
        return self._tally.result(Status.TIME_LIMIT, message, self._clock())

    def _out_of_memory(self, process: BaseProcess) -> Result | None:
        below = descendants(process.pid) if self._has_interpreter and process.pid else []
        held = resident_bytes(process.pid or 0) + sum(resident_bytes(each.pid) for each in below)
        if held <= self._memory:
            return None
        message = f"The backend ran out of memory, and was stopped at {held / 1e9:.1f} GB."
        return self._tally.result(Status.FAILED, message, self._clock())

    def _idling(self) -> Result | None:
        """Scoring is off the clock, so an empty loop around `yield` would take hours to reach its limit."""
        if self._started is None or self.job.limits.max_points is not None or len(self._tally.trace) < 100:
            return None
        if self._heard - self._started < max(self._limit + GRACE, _IDLE_RATIO * self._tally.seconds):
            return None
        message = (
            f"Stopped after {self._limit:g} s of real time: the backend yields points far faster than they "
            "can be scored. Return when it has converged, or yield less often."
        )
        return self._tally.result(Status.TIME_LIMIT, message, self._tally.seconds)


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

"""Backends that behave, and one for each way to misbehave. Suites name this file, so it stands alone."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from solvers import Point, Traits


def point(problem, step=0, seed=0):
    """Random beamformers whose power, and so whose sum-rate, grows with `step`."""
    cache = problem.uniform_cache() if problem.fixed_cache is None else problem.fixed_cache
    parts = np.random.default_rng(seed).standard_normal((2, *problem.beamformer_shape))
    beamformers = parts[0] + 1j * parts[1]
    norms = np.sqrt((abs(beamformers) ** 2).sum(axis=(1, 2, 3), keepdims=True))
    return Point(cache, beamformers / norms * np.sqrt(problem.power * (step + 1) / (step + 2)))


def is_warm_up(problem):
    """Every problem of these tests has three transmit antennas, and the warm-up's has not."""
    return problem.channels.shape[3] != 3


def is_training(problem):
    return not is_warm_up(problem) and problem.fixed_cache is None


@dataclass(frozen=True)
class Steady:
    """Notes each training in the file `log`, and then waits for as long as the file `hold` exists."""

    points: int = 3
    seed: int = 0
    log: str = ""
    hold: str = ""

    def iterate(self, problem):
        if self.log and is_training(problem):
            with Path(self.log).open("a") as stream:
                stream.write(f"{problem.cache_budget:g} {self.seed} {os.getpid()}\n")
        for step in range(self.points):
            yielded = point(problem, step, self.seed)
            yield Point(yielded.cache, yielded.beamformers, diagnostics={"step": step, "pair": [1, 2]})
        while self.hold and is_training(problem) and Path(self.hold).exists():
            time.sleep(0.05)


class Picky(Steady):
    traits = Traits(declines=lambda problem: None if is_warm_up(problem) else "It needs four antennas.")


@dataclass(frozen=True)
class Sleeper:
    """Sleeps `first` seconds once in a process, as a compiler would, and `between` before each point."""

    first: float
    between: float
    log: str

    def iterate(self, problem):
        if not hasattr(sys, "sleeper_is_warm"):
            sys.sleeper_is_warm = True
            time.sleep(self.first)
        for step in range(4):
            started = time.perf_counter()
            time.sleep(0 if is_warm_up(problem) else self.between)
            made = point(problem, step)
            if not is_warm_up(problem):
                with Path(self.log).open("a") as stream:
                    stream.write(f"{time.perf_counter() - started}\n")
            yield made


@dataclass(frozen=True)
class SlowToScore:
    """Converting its beamformers to an array takes `seconds`, which is the scorer's time."""

    seconds: float

    def iterate(self, problem):
        made, seconds = point(problem), 0 if is_warm_up(problem) else self.seconds

        class Lazy:
            def __array__(self, dtype=None, copy=None):
                time.sleep(seconds)
                return made.beamformers

        yield Point(made.cache, Lazy())
        yield Point(made.cache, Lazy())


@dataclass(frozen=True)
class Faulty:
    """Yields `after` good points, then commits `fault`: in `training`, in `delivery` or `always`."""

    fault: str
    after: int = 2
    during: str = "training"
    log: str = ""

    def iterate(self, problem):
        for step in range(self.after):
            yield point(problem, step)
        stage = "warm-up" if is_warm_up(problem) else "training" if is_training(problem) else "delivery"
        if self.during in (stage, "always"):
            yield from getattr(self, self.fault)(problem) or ()

    def sleep(self, problem):
        time.sleep(600)

    def spin_deaf(self, problem):
        """As a native library does, this keeps Python from handling any signal."""
        signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
        ctypes.PyDLL(None).sleep(600)

    def loop(self, problem):
        same = point(problem)
        while True:
            yield same

    def raises(self, problem):
        raise RuntimeError("no luck\n\x1b[2Jtoday")

    def segfault(self, problem):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        os.kill(os.getpid(), signal.SIGSEGV)

    def exits(self, problem):
        os._exit(3)

    def killed(self, problem):
        os.kill(os.getpid(), signal.SIGKILL)

    def allocates(self, problem):
        """More than any address space, so it is refused without touching the memory."""
        np.empty(2**60, dtype=np.uint8)

    def hoards(self, problem):
        held = np.ones(300_000_000, dtype=np.uint8)
        time.sleep(600 * held[0].item())

    def nan(self, problem):
        yield Point(point(problem).cache, point(problem).beamformers * np.nan)

    def shape(self, problem):
        yield Point(point(problem).cache, point(problem).beamformers[..., :1, :])

    def writes(self, problem):
        problem.channels[...] *= 10

    def writes_natively(self, problem):
        ctypes.memset(problem.channels.ctypes.data, 0, 16)

    def overspends(self, problem):
        yield Point(point(problem).cache, 2 * point(problem).beamformers)

    def prints(self, problem):
        print("chatter from Python")
        os.write(1, b"chatter from C\n")
        assert sys.stdin.read() == ""

    def spawns(self, problem):
        """Leaves a child, and a daemon in a session of its own."""
        command = [sys.executable, "-S", "-c", "import time; time.sleep(600)"]
        pids = [subprocess.Popen(command, start_new_session=own).pid for own in (False, True)]
        partial = Path(f"{self.log}.partial")
        partial.write_text(" ".join(map(str, [os.getpid(), os.getppid(), *pids])))
        partial.replace(self.log)

    def spawns_and_sleeps(self, problem):
        self.spawns(problem)
        self.sleep(problem)

    def spawns_and_dies(self, problem):
        self.spawns(problem)
        if os.fork() == 0:
            time.sleep(600)
        self.killed(problem)

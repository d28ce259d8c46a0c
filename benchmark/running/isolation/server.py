"""The launcher's process: it takes jobs on standard input and answers on standard output.

It holds the heavy imports, so that a fork of it starts in milliseconds. It never runs a backend or starts
Numba's threads, which would not survive the fork.
"""

import gc
import os
import pickle
import signal
import sys
from contextlib import suppress
from functools import cache
from importlib import import_module
from typing import BinaryIO

import psutil

from benchmark.errors import pipe_errors
from benchmark.running.isolation.processes import adopt_orphans, is_alive
from benchmark.running.isolation.watchdog import START_METHOD, supervise


def serve(parent_pid: int) -> None:
    """Answer each job with some ticks and then its result, until the parent goes."""
    jobs, answers = _take_standard_streams()
    signal.signal(signal.SIGTERM, _leave)
    adopt_orphans()

    def answer(message: object) -> None:
        if not is_alive(parent):
            raise SystemExit
        with pipe_errors():
            pickle.dump(message, answers, pickle.HIGHEST_PROTOCOL)
            answers.flush()

    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError, psutil.NoSuchProcess, SystemExit):
        parent = psutil.Process(parent_pid)
        while True:
            job = pickle.load(jobs)
            # Apple's Accelerate takes a count only from here, as the backend's process starts.
            os.environ["VECLIB_MAXIMUM_THREADS"] = str(job.limits.threads or os.cpu_count() or 1)
            if START_METHOD == "fork":
                _preload(job.backend.libraries)
            answer(supervise(job, answer))
            del job
    # Nothing is left to save, and unloading the libraries would keep the command waiting.
    os._exit(0)


@cache
def _preload(libraries: tuple[str, ...]) -> None:
    """Load `libraries` and Numba's thread controls here, to spare each forked worker the wait."""
    numba = import_module("numba")
    if "numba" in libraries:
        # Numba sets itself up on first use, which takes most of the time of loading a stored kernel.
        numba.njit(lambda: 0)()
    for name in libraries:
        # The worker will meet the same fault, and its row then says so.
        with suppress(Exception):
            import_module(name)
    # A collection in a worker would otherwise walk, and so copy, all of this on the backend's clock.
    gc.freeze()


def _leave(number: int, frame: object) -> None:
    # A second signal must not interrupt the killing of the worker.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    raise SystemExit


def _take_standard_streams() -> tuple[BinaryIO, BinaryIO]:
    """Keep the pipes private. A backend then reads nothing, and prints to standard error."""
    private = os.dup(0), os.dup(1)
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr

    def disconnect() -> None:
        os.dup2(nothing, private[0])
        os.dup2(nothing, private[1])

    if sys.platform != "win32":
        server = os.getpid()
        os.register_at_fork(after_in_child=lambda: disconnect() if os.getppid() == server else None)
    return os.fdopen(private[0], "rb"), os.fdopen(private[1], "wb")

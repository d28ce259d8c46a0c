"""The launcher's process: it takes jobs on standard input and answers on standard output.

It holds the heavy imports, so that a fork of it starts in milliseconds. It never runs a backend or starts
Numba's threads, which would not survive the fork.
"""

import os
import pickle
import signal
import sys
from contextlib import suppress
from typing import BinaryIO

import psutil

from benchmark.running.isolation.processes import adopt_orphans, is_alive
from benchmark.running.isolation.watchdog import START_METHOD, supervise
from benchmark.running.preloading import preload


def serve(parent_pid: int) -> None:
    """Answer each job with some ticks and then its outcome, until the parent goes."""
    jobs, answers = _take_standard_streams()
    signal.signal(signal.SIGTERM, _leave)
    adopt_orphans()

    def answer(message: object) -> None:
        if not is_alive(parent):
            raise SystemExit
        pickle.dump(message, answers, pickle.HIGHEST_PROTOCOL)
        answers.flush()

    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError, psutil.NoSuchProcess, SystemExit):
        parent = psutil.Process(parent_pid)
        while True:
            job = pickle.load(jobs)
            if START_METHOD == "fork":
                preload(job.libraries)
            answer(supervise(job, answer))
            del job
    # Nothing is left to save, and unloading the libraries would keep the command waiting.
    os._exit(0)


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

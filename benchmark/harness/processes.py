"""Ending the processes that work for a backend."""

import ctypes
import signal
import sys
from contextlib import suppress
from pathlib import Path

import psutil

# From linux/prctl.h.
_PR_SET_PDEATHSIG = 1


def become_expendable() -> None:
    """On Linux, die with the parent, and be the kernel's first choice when memory runs out."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL, 0, 0, 0)
        with suppress(OSError):
            Path("/proc/self/oom_score_adj").write_text("1000")


def descendants(pid: int) -> list[psutil.Process]:
    """Every process below `pid`; none if it is gone."""
    try:
        return psutil.Process(pid).children(recursive=True)
    except psutil.Error:
        return []


def kill_all(processes: list[psutil.Process]) -> None:
    """Kill those of `processes` that still run."""
    for process in processes:
        with suppress(psutil.Error):
            process.kill()


def describe_exit(code: int) -> str:
    """Why a process ended, from its exit code, as the end of a sentence."""
    if code >= 0:
        return f"exited with status {code}"
    try:
        name = signal.Signals(-code).name
    except ValueError:
        name = f"signal {-code}"
    if name == "SIGKILL":
        return "was killed (SIGKILL), which usually means that it ran out of memory"
    return f"crashed ({name})"

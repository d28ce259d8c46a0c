"""Making sure that no process outlives its job."""

import ctypes
import os
import sys
from contextlib import suppress

import psutil

# From linux/prctl.h.
_PR_SET_CHILD_SUBREAPER = 36


def adopt_orphans() -> None:
    """On Linux, become the parent of any descendant whose own parent ends, so that it can still be found."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def session_members(leader: int) -> list[psutil.Process]:
    """The processes in the session that `leader` started, which can be found even after it has died."""
    members = []
    if sys.platform != "win32":
        for pid in psutil.pids():
            with suppress(OSError, psutil.Error):
                if os.getsid(pid) == leader:
                    members.append(psutil.Process(pid))
    return members


def is_alive(process: psutil.Process) -> bool:
    """Whether `process` runs. One that was killed but not yet collected by its parent does not."""
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def resident_bytes(pid: int) -> int:
    """The memory that `pid` holds; 0 if it is gone."""
    try:
        return int(psutil.Process(pid).memory_info().rss)
    except psutil.Error:
        return 0

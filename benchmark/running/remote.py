"""What a Dask worker does with a row."""

import os
import pickle
import threading
from collections.abc import Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager

import distributed
from distributed.comm import get_address_host

from benchmark.harness.threads import resolve_threads
from benchmark.running.isolation.compiling import compile_kernels, needs_compiling
from benchmark.running.isolation.launcher import Launcher
from benchmark.running.isolation.messages import Tick
from benchmark.running.row import Task, run_row
from benchmark.store.rows import StoredRow

# A worker cannot tell when a run is over, so a launcher that gets no new row for this long is closed.
_IDLE_SECONDS = 2.0
_idle: dict[Launcher, threading.Timer] = {}
_idle_lock, _compiling_lock = threading.Lock(), threading.Lock()


def run_task(key: str, packed: bytes, slots_by_host: Mapping[str, int]) -> tuple[StoredRow, str]:
    """The row of the pickled task that Dask knows as `key`, and the host, whose cores its rows share."""
    task: Task = pickle.loads(packed)
    worker = distributed.get_worker()
    host, own_slots = get_address_host(worker.address), worker.state.nthreads
    slots = max(own_slots, slots_by_host.get(host, 0))
    share = max(1, min(resolve_threads(None) // own_slots, (os.cpu_count() or 1) // slots))
    threads = resolve_threads(task.entry.limits.threads or share)

    def stop_if_unwanted(stage: str, tick: Tick) -> None:
        # Dask cannot stop a running task, and only marks it, also when the client has been killed.
        state = worker.state.tasks.get(key)
        if state is None or state.state == "cancelled" or worker.status.name in ("closing", "closed"):
            raise CancelledError

    with _compiling_lock:
        if needs_compiling(task.entry.backend, task.entry.delivery):
            compile_kernels()
    with _borrowed_launcher() as launcher:
        row = run_row(task, launcher, threads=threads, shared_machine=slots > 1, on_tick=stop_if_unwanted)
    return row, host


def close_idle_launchers() -> None:
    """Close at once the launchers that this process keeps for the next row."""
    for launcher in list(_idle):
        _close_if_idle(launcher)


@contextmanager
def _borrowed_launcher() -> Iterator[Launcher]:
    with _idle_lock:
        launcher, timer = _idle.popitem() if _idle else (Launcher(), None)
    if timer is not None:
        timer.cancel()
    try:
        yield launcher
    except BaseException:
        launcher.close()
        raise
    timer = threading.Timer(_IDLE_SECONDS, _close_if_idle, [launcher])
    timer.daemon = True
    with _idle_lock:
        _idle[launcher] = timer
    timer.start()


def _close_if_idle(launcher: Launcher) -> None:
    with _idle_lock:
        if _idle.pop(launcher, None) is not None:
            launcher.close()

"""Running rows side by side through Dask: on this machine, or on an existing cluster."""

import logging
import pickle
import queue
import uuid
import warnings
from collections import Counter
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from tempfile import TemporaryDirectory
from typing import Any

from benchmark.errors import InputError
from benchmark.harness.result import Status
from benchmark.running.progress import Progress
from benchmark.running.row import Task, lost_row
from benchmark.store.rows import StoredRow

try:
    import dask
    import distributed
    from distributed.comm import get_address_host
except ImportError:
    raise InputError(
        '--workers and --scheduler need Dask. Install it with: pip install "dask[distributed]"'
    ) from None

from benchmark.running.remote import close_idle_launchers, run_task

_LOOPBACK = "127.0.0.1"
_CONNECT_SECONDS = 10
_POLL_SECONDS = 0.5
# Enough to keep every slot busy, while memory stays flat however long the sweep.
_TASKS_PER_SLOT = 2
_LOCAL_SETTINGS = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.low-level-log-length": 100,
}


@contextmanager
def connect(workers: int | None, scheduler: str | None) -> Iterator[Any]:
    """A client of the cluster at `scheduler`, or else of one with `workers` slots on this machine."""
    with ExitStack() as stack:
        # Dask logs each lost worker and cancelled task with a traceback; progress says what matters.
        for logger in map(logging.getLogger, ("distributed", "distributed.client")):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
        address = _start_local(stack, workers or 1) if scheduler is None else scheduler
        try:
            client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(
                f"cannot reach a Dask scheduler at {address!r}: {error}. Give the address that "
                "`dask scheduler` prints, such as tcp://127.0.0.1:8786."
            ) from None
        stack.callback(client.close, timeout=_CONNECT_SECONDS)
        yield client


def run_on(
    client: Any, tasks: Iterable[Task], progress: Progress
) -> Generator[tuple[Task, StoredRow], None, None]:
    """Yield each task with its row as it finishes. Dask moves the tasks of a lost worker to another."""
    waiting, running = iter(tasks), dict[Any, Task]()
    done = queue.SimpleQueue[Any]()
    exhausted, had_slots = False, True
    try:
        while running or not exhausted:
            slots = _slots_by_host(client)
            if had_slots and not slots:
                progress.say("The cluster has no workers. Waiting for one to join.")
            had_slots = bool(slots)
            # An adaptive cluster starts workers only once it has tasks.
            while not exhausted and len(running) < _TASKS_PER_SLOT * max(1, slots.total()):
                if (task := next(waiting, None)) is None:
                    exhausted = True
                    break
                future = _submit(client, task, slots)
                running[future] = task
                future.add_done_callback(done.put)
            progress.show(f"{min(len(running), slots.total())} rows running")
            try:
                future = done.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            task = running.pop(future)
            row = _result(future, task, slots)
            future.release()
            yield task, row
    finally:
        for future in running:
            future.release()


def _start_local(stack: ExitStack, slots: int) -> Any:
    """The backends have processes of their own, so one worker in this process is enough to drive them."""
    stack.callback(close_idle_launchers)
    scratch = stack.enter_context(TemporaryDirectory(prefix="backhaul-bench-"))
    stack.enter_context(dask.config.set({**_LOCAL_SETTINGS, "temporary-directory": scratch}))
    # Left to its defaults, Dask serves a dashboard on every interface, and looks for this machine's
    # address by aiming a socket at a public one.
    cluster = distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=slots,
        processes=False,
        protocol="tcp://",
        host=_LOOPBACK,
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"},
        memory_limit=0,
        silence_logs=logging.CRITICAL,
    )
    return stack.enter_context(cluster)


def _slots_by_host(client: Any) -> Counter[str]:
    try:
        threads = client.nthreads() if client.status == "running" else None
    except (OSError, CancelledError):
        threads = None
    if threads is None:
        raise _scheduler_lost()
    slots = Counter[str]()
    for address, count in threads.items():
        slots[get_address_host(address)] += count
    return slots


def _submit(client: Any, task: Task, slots: Counter[str]) -> Any:
    # As bytes, which Dask neither searches for futures nor hashes.
    packed, key = pickle.dumps(task, pickle.HIGHEST_PROTOCOL), f"row-{uuid.uuid4().hex}"
    with warnings.catch_warnings():
        # Scattering the channels instead would lose them with the worker that holds them.
        warnings.filterwarnings("ignore", "Sending large graph")
        return client.submit(run_task, key, packed, dict(slots), key=key, pure=False)


def _result(future: Any, task: Task, slots: Counter[str]) -> StoredRow:
    try:
        answer: tuple[StoredRow, str] = future.result()
    except distributed.KilledWorker:
        return lost_row(
            task, Status.FAILED, "Every worker that took this row died, perhaps for lack of memory."
        )
    except CancelledError:
        raise _scheduler_lost() from None
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"a Dask worker could not run a row: {type(error).__name__}: {error}. Install the same versions "
            "of Python, backhaul-bench and Dask on the scheduler and the workers as here."
        ) from None
    row, host = answer
    # Other workers may have joined its machine since the row was sent.
    row.summary["shared_machine"] |= slots[host] > 1
    return row


def _scheduler_lost() -> InputError:
    return InputError(
        "the connection to the Dask scheduler was lost. Finished rows are kept: start it again, then repeat "
        "the command with the same --out."
    )

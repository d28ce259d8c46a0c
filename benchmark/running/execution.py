"""Running the rows that a folder lacks, and storing each as it finishes."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from pathlib import Path

from benchmark.errors import InputError
from benchmark.harness.threads import resolve_threads
from benchmark.running.isolation.compiling import compile_kernels, needs_compiling
from benchmark.running.isolation.launcher import Launcher
from benchmark.running.plan import Plan
from benchmark.running.progress import Progress
from benchmark.running.row import Task, run_row
from benchmark.store.beamformers import export_beamformers
from benchmark.store.earlier import set_aside
from benchmark.store.folder import claim, new_folder
from benchmark.store.rows import StoredRow, save_row
from benchmark.store.writing import write_results
from benchmark.suite.loading import Suite
from solvers.kernels import storage

# Runs tasks, and yields each with its row as it finishes.
Executor = Callable[[Iterable[Task], Progress], Generator[tuple[Task, StoredRow], None, None]]


@contextmanager
def executed(
    suite: Suite,
    progress: Progress,
    *,
    out: Path | None,
    command: str,
    exported: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Iterator[Path]:
    """Run and store the rows that `out` lacks, and yield the folder while no other run can write to it.

    The beamformers of the rows labelled `exported` are written to files of their own.
    """
    if workers is not None and scheduler is not None:
        raise InputError("--workers starts workers here, and --scheduler uses a cluster's. Give only one.")
    plan = Plan(suite, command=command, threads=_threads(suite, workers, scheduler), exported=exported)
    with ExitStack() as stack:
        executor: Executor = run_here
        if workers is not None or scheduler is not None:
            # Imported here, since Dask is optional.
            from benchmark.running.cluster import connect, run_on

            executor = partial(run_on, stack.enter_context(connect(workers, scheduler)))
        folder = new_folder(suite.name) if out is None else out
        with claim(folder):
            if copy := set_aside(folder, plan.run):
                progress.say(
                    f"{folder} holds results that this command does not cover. They are kept in {copy}"
                )
            carry_out(plan, folder, executor, progress, compile_here=scheduler is None)
            stack.close()
            if exported is not None:
                export_beamformers(folder, plan.run, exported)
            yield folder


def carry_out(
    plan: Plan, folder: Path, executor: Executor, progress: Progress, *, compile_here: bool
) -> None:
    """Bring `folder`, which the caller has claimed, up to date with `plan`."""
    missing = plan.missing(folder)
    # Rows that are the same in two cases run once.
    planned = len({row["fingerprint"] for case in plan.run["cases"] for row in case["solvers"].values()})
    if len(missing) < planned:
        progress.say(
            f"{planned - len(missing)} of {planned} rows are already in {folder}, and are kept. To run them "
            "again, give --out a new folder. A backend's data files count only if its depends_on names them."
        )
    if missing:
        write_results(folder, plan.run, finished=False)
        try:
            if not compile_here:
                progress.say("A worker that is new to the solvers compiles them first, in about a minute.")
            elif needs_compiling(*(each for _, entry in missing for each in (entry.backend, entry.delivery))):
                progress.say("Compiling the solvers for this machine. This happens once, in about a minute.")
                compile_kernels()
                if not storage.is_compiled():
                    progress.say(
                        f"Not every solver was stored in {storage.kernel_folder()}, so rows will compile "
                        "them again. If it is full or read-only, set NUMBA_CACHE_DIR to another folder."
                    )
            with (
                progress.rows(len(missing), name_cases=len(plan.run["cases"]) > 1),
                closing(executor(plan.tasks(missing, folder), progress)) as finished,
            ):
                for task, row in finished:
                    plan.fingerprints.check_data(task.entry)
                    save_row(folder, task.fingerprint, row)
                    progress.finished(task.case, task.entry.label, row.summary)
        except KeyboardInterrupt:
            progress.say(f"Finished rows are kept. To carry on, repeat the command with --out {folder}")
            with suppress(InputError):
                write_results(folder, plan.run, finished=False)
            raise
    write_results(folder, plan.run, finished=True)


def run_here(tasks: Iterable[Task], progress: Progress) -> Generator[tuple[Task, StoredRow], None, None]:
    """One row at a time, so that each has this machine to itself."""
    with Launcher() as launcher:
        for task in tasks:
            threads = resolve_threads(task.entry.limits.threads)
            on_tick = partial(progress.tick, task.case, task.entry.label)
            yield task, run_row(task, launcher, threads=threads, shared_machine=False, on_tick=on_tick)


def _threads(suite: Suite, workers: int | None, scheduler: str | None) -> int:
    """The most threads that a backend gets. Those that this machine lacks are refused before any row runs."""
    asked = {entry.limits.threads for case in suite.cases for entry in case.entries}
    share = max(1, resolve_threads(None) // (workers or 1))
    if scheduler is not None:
        return max(threads or share for threads in asked)
    return max(resolve_threads(threads or share) for threads in asked)

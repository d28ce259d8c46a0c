"""Running the rows that a folder lacks, and storing each as it finishes."""

from collections.abc import Generator, Iterable
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import Protocol

from benchmark.errors import InputError
from benchmark.harness.threads import resolve_threads
from benchmark.running.compiling import compile_kernels, uses_kernels
from benchmark.running.isolation.launcher import Launcher
from benchmark.running.plan import Plan
from benchmark.running.row import Task, run_row
from benchmark.store.rows import Row, save_row
from benchmark.store.writing import write_results
from reports.terminal.progress import RowProgress, say
from solvers.kernels import storage

Finished = Generator[tuple[Task, Row], None, None]


class Executor(Protocol):
    """Runs tasks, and yields each with its row as it finishes."""

    def __call__(self, tasks: Iterable[Task], progress: RowProgress) -> Finished: ...


def run_here(tasks: Iterable[Task], progress: RowProgress) -> Finished:
    """One row at a time, so that each has this machine to itself."""
    with Launcher() as launcher:
        for task in tasks:
            threads, on_tick = resolve_threads(task.entry.limits.threads), partial(progress.tick, task)
            yield task, run_row(task, launcher, threads=threads, shared_machine=False, on_tick=on_tick)


def carry_out(plan: Plan, folder: Path, executor: Executor = run_here, *, compile_here: bool = True) -> None:
    """Bring `folder`, which the caller has claimed, up to date with `plan`."""
    missing = plan.missing(folder)
    planned = sum(len(case["solvers"]) for case in plan.run["cases"])
    if len(missing) < planned:
        say(f"{planned - len(missing)} of {planned} rows are already in {folder}.")
    if missing:
        write_results(folder, plan.run, finished=False)
        try:
            if any(uses_kernels(entry) for _, entry, _ in missing):
                _compile(compile_here)
            progress = RowProgress(len(missing), name_cases=len(plan.run["cases"]) > 1)
            with progress, closing(executor(plan.tasks(missing), progress)) as finished:
                for task, row in finished:
                    save_row(folder, task.fingerprint, row)
                    progress.finished(task, row)
        except KeyboardInterrupt:
            say(f"Finished rows are kept. To carry on, repeat the command with --out {folder}")
            with suppress(InputError):
                write_results(folder, plan.run, finished=False)
            raise
    write_results(folder, plan.run, finished=True)


def _compile(here: bool) -> None:
    if not here:
        say("A worker that has not run the solvers before compiles them first, which takes under a minute.")
    elif not storage.is_compiled():
        say("Compiling the solvers for this machine. This happens once, and takes under a minute.")
        compile_kernels()

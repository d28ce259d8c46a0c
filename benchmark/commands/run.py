"""The `run` command."""

from collections.abc import Collection
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from benchmark.errors import InputError
from benchmark.harness.result import Status
from benchmark.harness.threads import resolve_threads
from benchmark.running.plan import Plan
from benchmark.running.runner import Executor, carry_out, run_here
from benchmark.store import read_results
from benchmark.store.earlier import set_aside
from benchmark.store.folder import claim, new_folder, writing_to
from benchmark.store.rows import load_row
from benchmark.suite import Suite
from reports import write_report
from reports.results import Results
from reports.terminal.progress import say
from reports.terminal.summary import print_summary
from solvers.model.arrays import Complexes
from solvers.model.rounding import ROUNDED_BACKEND


def run_suite(
    suite: Suite, *, out: Path | None, workers: int | None, scheduler: str | None, command: str
) -> int:
    """Run what `out` lacks, write the report and print the table. Returns the exit status."""
    folder, results, _ = execute(suite, out=out, command=command, workers=workers, scheduler=scheduler)
    print_summary(results)
    say(f"Results are in {folder}. The report is {folder / 'report.html'}")
    return int((results.summary["status"] == Status.FAILED).any())


def execute(
    suite: Suite,
    *,
    out: Path | None,
    command: str,
    keep_beamformers: Collection[str] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    report: bool = True,
) -> tuple[Path, Results, dict[tuple[str, str], Complexes]]:
    """Run the rows that `out` lacks, store them and, with `report`, write the report.

    Returns:
        The folder, its results, and by (case, label) the beamformers found for the test problem, for the
        labels in `keep_beamformers`. A failed row has none.
    """
    if workers is not None and scheduler is not None:
        raise InputError("--workers starts workers here, and --scheduler uses a cluster's. Give only one.")
    plan = Plan(
        suite, command=command, threads=_threads(suite, workers, scheduler), keep_beamformers=keep_beamformers
    )
    with ExitStack() as stack:
        executor: Executor = run_here
        if workers is not None or scheduler is not None:
            # Imported here, since Dask is optional.
            from benchmark.running.cluster import connect, run_on

            executor = partial(run_on, stack.enter_context(connect(workers, scheduler)))
        folder = new_folder(suite.name) if out is None else out
        with claim(folder):
            if copy := set_aside(folder, plan.run, derived=[ROUNDED_BACKEND]):
                say(f"{folder} holds results that this command does not cover. They are kept in {copy}")
            carry_out(plan, folder, executor, compile_here=scheduler is None)
            stack.close()
            results = read_results(folder)
            if report:
                with writing_to(folder):
                    write_report(results, folder)
            return folder, results, _beamformers(folder, results, keep_beamformers)


def _threads(suite: Suite, workers: int | None, scheduler: str | None) -> int:
    """The most threads that a backend gets. Those that this machine lacks are refused before any row runs."""
    asked = {entry.limits.threads for case in suite.cases for entry in case.entries}
    share = max(1, resolve_threads(None) // (workers or 1))
    if scheduler is not None:
        return max(threads or share for threads in asked)
    return max(resolve_threads(threads or share) for threads in asked)


def _beamformers(folder: Path, results: Results, labels: Collection[str]) -> dict[tuple[str, str], Complexes]:
    found = {}
    for case in results.run["cases"]:
        for label in case["solvers"].keys() & set(labels):
            row = load_row(folder, case["solvers"][label]["fingerprint"])
            if row is not None and row.beamformers is not None:
                found[case["name"], label] = row.beamformers
    return found

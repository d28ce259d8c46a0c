"""The `run` command."""

from pathlib import Path

from benchmark.commands.report import open_results
from benchmark.harness.result import Status
from benchmark.running.execution import executed
from benchmark.store.folder import writing_to
from benchmark.suite.loading import Suite
from reports import write_report
from reports.results import Results
from reports.terminal.progress import ProgressBar
from reports.terminal.summary import print_summary


def run_suite(
    suite: Suite, *, out: Path | None, workers: int | None, scheduler: str | None, command: str
) -> int:
    """Run what `out` lacks, write the report and print the table. Returns the exit status."""
    progress = ProgressBar()
    with executed(suite, progress, out=out, command=command, workers=workers, scheduler=scheduler) as folder:
        results = reported(folder)
    print_summary(results)
    progress.say(f"Results are in {folder}. The report is {folder / 'report.html'}")
    return exit_status(results)


def reported(folder: Path) -> Results:
    """The results of a run that has just ended, once their report is written."""
    results = open_results(folder)
    with writing_to(folder):
        write_report(results, folder)
    return results


def exit_status(results: Results) -> int:
    """1 if a backend failed. One that declined is no failure."""
    return int((results.summary["status"] == Status.FAILED).any())

"""The `report` command, and the way from a stored run to the package `reports`."""

from pathlib import Path

from benchmark.backends.registry import BUILT_IN
from benchmark.errors import InputError, windows_remedy
from benchmark.store.reading import read_run
from reports import write_report
from reports.results import Results
from reports.terminal.progress import ProgressBar
from reports.terminal.summary import print_summary
from solvers.model.objectives import OBJECTIVES


def open_results(folder: Path) -> Results:
    """The run in `folder`, as reports take it."""
    run, tables = read_run(folder)
    return Results(run, built_in=list(BUILT_IN), objectives=OBJECTIVES, **tables)


def rebuild_report(folder: Path) -> int:
    """Write the report of the run in `folder` from its stored results alone, and print the table."""
    results = open_results(folder)
    try:
        write_report(results, folder)
    except OSError as error:
        usual = "Free some disk space, or copy the folder to a place that you can write to."
        remedy = windows_remedy(error) or usual
        raise InputError(
            f"cannot write the report to {folder}: {error.strerror or error}. {remedy}"
        ) from None
    print_summary(results)
    ProgressBar().say(f"The report is {folder / 'report.html'}")
    return 0

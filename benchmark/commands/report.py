"""The `report` command."""

from pathlib import Path

from benchmark.errors import InputError
from benchmark.store import read_results
from reports import write_report
from reports.terminal.progress import say
from reports.terminal.summary import print_summary


def rebuild_report(folder: Path) -> int:
    """Write the report of the run in `folder` from its stored results alone, and print the table."""
    results = read_results(folder)
    try:
        write_report(results, folder)
    except OSError as error:
        raise InputError(
            f"cannot write the report to {folder}: {error.strerror or error}. Free some disk space, or copy "
            "the folder to a place that you can write to."
        ) from None
    print_summary(results)
    say(f"The report is {folder / 'report.html'}")
    return 0


open_results = read_results

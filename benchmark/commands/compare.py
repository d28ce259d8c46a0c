"""The `compare` command."""

from pathlib import Path

from benchmark.commands.report import open_results
from benchmark.errors import InputError
from reports.comparison import compare
from reports.terminal.comparison import print_comparison


def compare_runs(a: Path, b: Path, *, fail_on_regression: bool) -> int:
    """Print how run `b` stands to run `a`, and return the exit status."""
    comparison = compare(open_results(a), open_results(b))
    if not comparison.changes:
        raise InputError(
            f"{a} and {b} have no case and backend in common. Compare two runs of one suite, in which "
            "the backends have the same labels."
        )
    print_comparison(comparison, a, b)
    return int(fail_on_regression and any(change.regressed for change in comparison.changes))

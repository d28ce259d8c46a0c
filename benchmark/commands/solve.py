"""The `solve` command: one backend's cache plan, beside a uniform cache."""

from pathlib import Path

from benchmark.commands.run import exit_status, reported
from benchmark.running.execution import executed
from benchmark.suite.loading import Suite
from benchmark.suite.planning import planning_suite
from reports.cases import RATE_REFERENCE, split_cases
from reports.terminal.plan import print_plans
from reports.terminal.progress import ProgressBar


def solve_suite(suite: Suite, *, whole_units: bool, out: Path | None, command: str) -> int:
    """Plan each case of `suite`, which has one row. Returns the exit status.

    The plan is stored under the backend's label, rounded or not, so that scripts find it in one place.
    """
    label, progress = suite.cases[0].entries[0].label, ProgressBar()
    unrounded = f"{label} unrounded"
    planned = planning_suite(suite, RATE_REFERENCE, unrounded if whole_units else None)
    with executed(planned, progress, out=out, command=command, exported=label) as folder:
        results = reported(folder)
    cases = split_cases(results)
    print_plans(cases, unrounded)
    plan = " The plan is in caches.csv." * any(case.rows[0].scored for case in cases)
    progress.say(f"Results are in {folder}.{plan} The report is report.html.")
    return exit_status(results)

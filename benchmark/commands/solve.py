"""The `solve` command: one backend's cache plan, beside a uniform cache."""

from dataclasses import replace
from pathlib import Path

from benchmark.commands.run import execute
from benchmark.harness.result import Status
from benchmark.store.beamformers import write_beamformers
from benchmark.store.folder import claim
from benchmark.suite import Suite, build_network
from benchmark.suite.case import BackendSpec, Case, Entry
from reports.cases import RATE_REFERENCE, CaseResults, split_cases
from reports.terminal.plan import print_plans
from reports.terminal.progress import say
from solvers.model.rounding import ROUNDED_BACKEND, round_cache


def solve_suite(suite: Suite, *, whole_units: bool, out: Path | None, command: str) -> int:
    """Plan each case of `suite`, which has one row. Returns the exit status.

    The plan is stored under the backend's label, rounded or not, so that scripts find it in one place.
    """
    label = suite.cases[0].entries[0].label
    unrounded = f"{label} unrounded"
    cases = tuple(_beside_uniform(case, unrounded if whole_units else label) for case in suite.cases)
    if whole_units:
        out, results, _ = execute(replace(suite, cases=cases), out=out, command=command, report=False)
        cases = tuple(
            _with_rounded(case, stored, label)
            for case, stored in zip(cases, split_cases(results), strict=True)
        )
    folder, results, found = execute(
        replace(suite, cases=cases), out=out, command=command, keep_beamformers=[label]
    )
    stored_cases = split_cases(results)
    with claim(folder):
        write_beamformers(folder, cases, stored_cases, found)
    print_plans(stored_cases, unrounded)
    say(f"Results are in {folder}. The plan is in caches.csv, and the report is report.html.")
    return int((results.summary["status"] == Status.FAILED).any())


def _beside_uniform(case: Case, label: str) -> Case:
    """The case's row under `label`, and a uniform cache with the same delivery: only the caches differ."""
    (entry,) = case.entries
    rows = [replace(entry, label=label)]
    if RATE_REFERENCE not in (entry.label, entry.backend.name):
        rows.append(_delivered_alike(entry, RATE_REFERENCE, BackendSpec(RATE_REFERENCE), entry.label))
    return replace(case, entries=tuple(rows))


def _with_rounded(case: Case, stored: CaseResults, label: str) -> Case:
    """The case with a first row for its plan in whole units, for which beamformers are found anew."""
    entry, row = case.entries[0], stored.rows[0]
    if row.cache.empty:
        return case
    cache = round_cache(build_network(case).training, row.cache.to_numpy())
    backend = BackendSpec(
        ROUNDED_BACKEND,
        {"cache": cache.tolist(), "backend": entry.delivery.name, "options": dict(entry.delivery.options)},
    )
    return replace(case, entries=(_delivered_alike(entry, label, backend, label), *case.entries))


def _delivered_alike(entry: Entry, label: str, backend: BackendSpec, planner: str) -> Entry:
    """A row for a cache that needs no search, so its training is a delivery and has a delivery's limits."""
    delivery = planner if entry.delivery_label == "own" else entry.delivery_label
    return replace(
        entry, label=label, backend=backend, limits=entry.delivery_limits, delivery_label=delivery, repeats=1
    )

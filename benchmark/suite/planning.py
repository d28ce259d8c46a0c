"""The rows that `solve` puts beside a plan. All have the plan's delivery, so that only the caches differ."""

from dataclasses import replace

from benchmark.backends.spec import BackendSpec
from benchmark.suite.case import Case, Entry
from benchmark.suite.entries import OWN, named_backend
from benchmark.suite.loading import Suite


def planning_suite(suite: Suite, reference: str, unrounded: str | None) -> Suite:
    """`suite`, whose cases have one row each, with a row for the backend `reference` too.

    With `unrounded`, the plan is put in whole units, and the row that finds it gets that label.
    """
    cases = [replace(case, entries=_rows(case, reference, unrounded)) for case in suite.cases]
    return replace(suite, cases=tuple(cases))


def _rows(case: Case, reference: str, unrounded: str | None) -> tuple[Entry, ...]:
    plan = case.entries[0]
    rows = [plan]
    if unrounded is not None:
        rounded = replace(_without_search(plan, plan.label, plan.delivery), rounds=unrounded)
        rows = [rounded, replace(plan, label=unrounded)]
    if reference not in (plan.label, plan.backend.name):
        uniform = _without_search(plan, reference, named_backend(reference, {}))
        rows.append(replace(uniform, evened="fixed_cache" in case.scenario))
    return tuple(rows)


def _without_search(plan: Entry, label: str, backend: BackendSpec) -> Entry:
    """A row whose cache needs no search, so that its training is a delivery and has a delivery's limits."""
    delivery = plan.label if plan.delivery_label == OWN else plan.delivery_label
    return replace(
        plan, label=label, backend=backend, limits=plan.delivery_limits, delivery_label=delivery, repeats=1
    )

"""Tables of the time to each target."""

import math

import pandas as pd

from reports import wording
from reports.cases import TARGETS, TIME_REFERENCE, CaseResults, Row
from reports.document import Table
from reports.statistics import Timing, speed_up

_FLAGS = ("shared_machine", "note")


def time_table(case: CaseResults, prefix: str) -> Table:
    times = {row: [case.time_to(row, target) for target in TARGETS] for row in case.rows if row.ran}
    sum_rate = case.best_value if case.goal.is_sum_rate else math.nan
    lines = [
        (row.label, target, target * sum_rate, *time, *_flags(row), case.goal.name, target * case.best_value)
        for row, own in times.items()
        for target, time in zip(TARGETS, own, strict=True)
    ]
    cells = [
        [
            wording.name(row, timed=True),
            *(wording.timing(time) if len(row.trace) else wording.MISSING for time in own),
            wording.run_time(row),
            wording.rate(row.best_value) if len(row.trace) else wording.MISSING,
        ]
        for row, own in times.items()
    ]
    notes = []
    if any(not time.reached and len(row.trace) for row, own in times.items() for time in own):
        notes.append("> marks a lower bound: the backend stopped at that time, short of the target.")
    if any(row.summary["repeats"] > 1 for row in case.rows):
        notes.append("Times are medians over the repeats, with the fastest and the slowest in brackets.")
    notes += wording.shared_note(times)
    notes += wording.skips([row for row in case.rows if not row.ran])
    best = wording.rate(case.best_value)
    return Table(
        f"{prefix}times",
        f"Time to reach a share of the best training {case.goal.title} that any backend found, "
        f"{best} bit/s/Hz.",
        ["Backend", *(f"{target:.0%}\n(s)" for target in TARGETS), "Ran for\n(s)", "Own best\n(bit/s/Hz)"],
        cells,
        pd.DataFrame(
            lines,
            columns=["solver", "target", "sum_rate", *Timing._fields, *_FLAGS, "objective", "training_value"],
        ),
        notes=notes,
    )


def speed_up_table(case: CaseResults, prefix: str) -> Table | None:
    """None where there is no reference with a curve, or nothing to compare it with."""
    reference = case.reference(TIME_REFERENCE)
    if reference is None or not len(reference.trace) or sum(row.ran for row in case.rows) < 2:
        return None
    ratios = {
        row: [
            speed_up(case.time_to(row, target), case.time_to(reference, target))
            if len(row.trace)
            else (math.nan, "")
            for target in TARGETS
        ]
        for row in case.rows
        if row is not reference and row.ran
    }
    bounds = {">": "lower", "<": "upper", "": ""}
    lines = [
        (row.label, target, ratio, bounds[sign], *_flags(row))
        for row, own in ratios.items()
        for target, (ratio, sign) in zip(TARGETS, own, strict=True)
    ]
    notes = []
    if any(sign or math.isnan(ratio) for own in ratios.values() for ratio, sign in own):
        notes.append(
            f"> means that {reference.label} missed the target, < that the backend did, and – that both did "
            "or that there is no curve."
        )
    notes += wording.shared_note([reference, *ratios])
    return Table(
        f"{prefix}speed-ups",
        f"Speed-up over {wording.name(reference, timed=True)}: its time to each target, divided by "
        "the backend's.",
        ["Backend", *(f"{target:.0%}\n(ratio)" for target in TARGETS)],
        [
            [
                wording.name(row, timed=True),
                *(f"{sign} {wording.significant(ratio)}".strip() for ratio, sign in own),
            ]
            for row, own in ratios.items()
        ],
        pd.DataFrame(lines, columns=["solver", "target", "speed_up", "bound", *_FLAGS]),
        notes=notes,
    )


def _flags(row: Row) -> list[object]:
    return [row.summary[key] for key in _FLAGS]

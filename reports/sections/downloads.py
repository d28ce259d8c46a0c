"""Download times of one case, and of plans for different objectives side by side."""

from collections.abc import Mapping
from itertools import islice

import pandas as pd

from reports import wording
from reports.cases import RATE_REFERENCE, CaseResults, common_kind
from reports.document import Section, Table
from reports.goals import Goal
from reports.results import Measure
from reports.sweeps import goal_rivals

# As with sweeps, this bounds the report however long the run is.
_MOST_SECTIONS = 3


def download_table(case: CaseResults, prefix: str) -> Table | None:
    """None for a run that stored no file sizes."""
    rows = [row for row in case.scored if row.has_downloads]
    if not rows:
        return None
    times = [case.downloads(row) for row in rows]
    columns = {"Backend": [wording.name(row) for row in rows]} | wording.download_columns(case, times)
    data = pd.DataFrame(times).assign(time_unit=case.time_unit, note=[row.summary["note"] for row in rows])
    data.insert(0, "solver", [row.label for row in rows])
    return Table(
        f"{prefix}download-times",
        f"Time to download a file, over the clusters and the {case.kind} samples. The slowest cluster has "
        f"the longest mean time.{wording.deliveries(rows)}{wording.uneven_samples(rows)}",
        list(columns),
        list(zip(*columns.values(), strict=True)),
        data,
        notes=wording.download_notes(case, times),
    )


def objective_sections(cases: list[CaseResults], measures: Mapping[str, Measure]) -> list[Section]:
    """One for each set of cases that differ in nothing but their objective or weights."""
    varied = goal_rivals(cases)
    return [
        Section(
            f"{name}: the objectives side by side" if name else "The objectives side by side",
            _side_by_side(own, measures, f"objectives-{number}"),
        )
        for number, (name, own) in enumerate(islice(varied.items(), _MOST_SECTIONS), start=1)
    ]


def _side_by_side(cases: list[CaseResults], measures: Mapping[str, Measure], name: str) -> list[Table]:
    plans = [(case, row) for case in cases for row in case.scored if not row.failed]
    rows, kind = [row for _, row in plans], common_kind(cases)
    shared = len({case.goal.weights for case in cases}) == 1
    goals = [Goal(key, cases[0].goal.weights if shared else (), measure) for key, measure in measures.items()]
    values = {goal: [goal.terms(row.scenes).mean(skipna=False) for row in rows] for goal in goals}
    times = [case.downloads(row) for case, row in plans]
    names = {"Planned for": [row.goal.name for row in rows], "Backend": [wording.name(row) for row in rows]}
    keys = {"objective": names["Planned for"], "solver": [row.label for row in rows]}
    rates = names | {
        f"{goal.title.capitalize()}\n(bit/s/Hz)": [wording.rate(value) for value in own]
        for goal, own in values.items()
    }
    waits = names | wording.download_columns(cases[0], times)
    notes = [] if shared else ["The weights differ between the plans, so these measures use none."]
    if any(case.reference(RATE_REFERENCE) for case in cases):
        notes.append("A uniform cache differs between objectives only in its beamformers.")
    return [
        Table(
            name,
            f"Each plan by every measure, on the {kind} samples. Higher is better. Compare within a column, "
            f"and not along a line.{wording.uneven_samples(rows)}",
            list(rates),
            list(zip(*rates.values(), strict=True)),
            pd.DataFrame(keys | {goal.objective: own for goal, own in values.items()}),
            text_columns=(0, 1),
            notes=notes,
        ),
        Table(
            f"{name}-download",
            f"Time to download a file under each plan, on the {kind} samples. Lower is better.",
            list(waits),
            list(zip(*waits.values(), strict=True)),
            pd.DataFrame(keys).join(pd.DataFrame(times)).assign(time_unit=cases[0].time_unit),
            text_columns=(0, 1),
            notes=wording.download_notes(cases[0], times),
        ),
    ]

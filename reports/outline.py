"""Which sections a report has, and in what order."""

import math
from collections.abc import Mapping, Sequence

from reports import wording
from reports.bounds import highest
from reports.cases import CaseResults, by_goal, split_cases
from reports.claims.rows import PaperRun
from reports.claims.sections import claim_sections
from reports.document import Document, Findings, Paragraph, Section
from reports.findings import cautions, findings, planning_findings
from reports.results import Measure, Results
from reports.sections.case import case_sections
from reports.sections.downloads import objective_sections
from reports.sections.overview import overview_section, sweep_section
from reports.sections.provenance import provenance_section
from reports.series import Styles, assign_styles
from reports.sweeps import find_sweeps

# Drawing is most of a report's time, so these bound it however long the run is.
_MOST_DETAILED_CASES = 8
_MOST_SWEEPS = 12


def build_document(results: Results) -> Document:
    run, cases = results.run, split_cases(results)
    styles = assign_styles(results.summary["solver"], results.built_in)
    if run["report"]["kind"] == "paper":
        sections = _paper_sections(PaperRun(cases), results.built_in)
    else:
        sections = _comparison_sections(cases, styles, run["report"]["kind"], results.objectives)
    sections.append(provenance_section(run, cases))
    size = f"{wording.counted(len(cases), 'case')}, {wording.counted(len(styles), 'backend')}"
    return Document(run["report"]["title"] or run["name"], f"Suite {run['name']}: {size}", sections)


def _comparison_sections(
    cases: list[CaseResults], styles: Styles, kind: str, measures: Mapping[str, Measure]
) -> list[Section]:
    sentences = planning_findings(cases) if kind == "planning" else findings(cases)
    sections = [Section("Findings", [Findings(sentences), *map(Paragraph, cautions(cases))])]
    if len(cases) == 1:
        sections += case_sections(cases[0], styles)
    elif cases:
        sections += _sweep_sections(cases, styles, kind)
        sections += objective_sections(cases, measures)
        sections.append(overview_section(cases, styles, ranked=kind != "planning"))
        sections += _detail_sections(cases, styles)
    return sections


def _paper_sections(run: PaperRun, built_in: Sequence[str]) -> list[Section]:
    """The paper's cases answer unrelated questions, so nothing ranks or averages across them."""
    main = [run.one_file] if run.one_file else []
    # The main case has the most rows in one figure, so it picks its colours first.
    styles = assign_styles((row.label for case in [*main, *run.cases] for row in case.rows), built_in)
    sections = claim_sections(run, styles)
    for case in main:
        note = (
            "Every row of the case behind Figs. 5(b), 6 and 7 and Table I. Gains and speed-ups here are over "
            "one reference row, whatever the start; the claims compare rows of the same start."
        )
        sections.append(Section("One file, in detail", [Paragraph(note)]))
        sections += case_sections(case, styles, f"case-{case.number}-", level=3)
    return sections + _sweep_sections(run.others, styles, "paper") + _detail_sections(run.others, styles)


def _sweep_sections(cases: list[CaseResults], styles: Styles, kind: str) -> list[Section]:
    sweeps, mixed = find_sweeps(cases), len(by_goal(cases)) > 1
    sections = [
        sweep_section(sweep, styles, scaling=kind == "scaling", planning=kind == "planning", mixed=mixed)
        for sweep in sweeps[:_MOST_SWEEPS]
    ]
    if len(sweeps) > _MOST_SWEEPS:
        note = f"The first {_MOST_SWEEPS} of {len(sweeps)} sweeps are drawn; tables/cases.csv has every case."
        sections.append(Section("Further sweeps", [Paragraph(note)]))
    return sections


def _detail_sections(cases: list[CaseResults], styles: Styles) -> list[Section]:
    chosen, sections = _detailed(cases), []
    if len(chosen) < len(cases):
        note = (
            f"The sections below show {len(chosen)} of the {len(cases):,} cases in full, taken from the ends "
            "of the sweeps. The stored CSV files hold every case."
        )
        sections.append(Section("Cases in detail", [Paragraph(note)]))
    for case in chosen:
        sections.append(Section(f"Case {case.number}: {case.name}", [Findings(findings([case]))]))
        sections += case_sections(case, styles, f"case-{case.number}-", level=3)
    return sections


def _detailed(cases: list[CaseResults]) -> list[CaseResults]:
    """All of a short run. Else each group's last case, with a bound if any has, or the only group's ends."""
    if len(cases) <= _MOST_DETAILED_CASES:
        return cases
    by_bound = sorted(cases, key=lambda case: math.isfinite(highest(case.rows)))
    lasts = sorted({case.info["group"]: case for case in by_bound}.values(), key=lambda case: case.number)
    return lasts[:_MOST_DETAILED_CASES] if len(lasts) > 1 else [cases[0], cases[-1]]

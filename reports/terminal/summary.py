"""The tables of values and times on standard output."""

import math

from reports import wording
from reports.bounds import gap_column
from reports.cases import MAIN_TARGET, RATE_REFERENCE, CaseResults, split_cases
from reports.claims.rows import PaperRun
from reports.claims.summary import claim_findings, judge_claims
from reports.escaping import one_line
from reports.findings import cautions, findings, planning_findings
from reports.results import Results
from reports.terminal.console import print_lines, print_table
from reports.terminal.plan import print_downloads

_MOST_CASES = 12
_MOST_FAILURES = 20


def print_summary(results: Results) -> None:
    """Print each case's values and times, the messages of failed rows, and the findings or the claims."""
    cases = split_cases(results)
    paper = PaperRun(cases) if results.run["report"]["kind"] == "paper" else None
    planning = results.run["report"]["kind"] == "planning"
    # The sum-rates of the paper's other cases are by-products, on a handful of samples.
    shown = [*filter(None, [paper.one_file]), *paper.others] if paper else cases
    for case in shown[:_MOST_CASES]:
        if len(cases) > 1:
            print_lines([f"Case {case.number}: {case.name}"])
        _print_rates(case)
        if planning:
            print_downloads(case, {wording.name(row): row for row in case.scored})
        else:
            _print_times(case)
    if len(shown) > _MOST_CASES:
        print_lines([f"{wording.counted(len(shown) - _MOST_CASES, 'more case')}: see summary.csv.", ""])
    failures = [
        f"{row.label} failed{f' in {case.name}' if len(cases) > 1 else ''}: {row.summary['message']}"
        for case in cases
        for row in case.rows
        if row.failed
    ]
    if failures:
        print_lines([*wording.first_few(failures, _MOST_FAILURES, "summary.csv"), ""])
    if paper:
        _print_claims(paper)
    else:
        print_lines(planning_findings(cases) if planning else findings(cases))
    print_lines(cautions(cases))


def _print_rates(case: CaseResults) -> None:
    rows, bandwidth, reference = case.rows, case.megahertz, case.reference(RATE_REFERENCE)
    counts = {wording.samples(row) for row in case.scored}
    over = f" over {counts.pop()}" if len(counts) == 1 else ""
    whose = " on the given cache" if case.cache_is_given else "'s cache"
    print_lines(
        [
            f"{case.kind.capitalize()} {case.goal.title} of each backend{whose}{over}.",
            wording.interval_note(rows),
            f"By itself: its {case.goal.title} on the training samples, with its own beamformers.",
        ]
    )
    columns = {"backend": [wording.name(row) for row in rows]}
    columns["by itself\nbit/s/Hz"] = [wording.rate(row.own_value) for row in rows]
    columns["cache\ndelivered by"] = [wording.delivered_by(row) for row in rows]
    columns[f"{case.kind}\nbit/s/Hz"] = [wording.figure(row) for row in rows]
    if believed := wording.believed_column(rows):
        (columns["believed\nbit/s/Hz"],) = believed.values()
    if len({wording.samples(row) for row in case.scored}) > 1:
        columns["over"] = [wording.samples(row) if row.scored else wording.MISSING for row in rows]
    if bandwidth:
        columns["Mbit/s"] = [wording.significant(row.value.mean * bandwidth) for row in rows]
    if reference and reference.scored and len(rows) > 1:
        gains = [row.relative_gain(reference) if row is not reference else math.nan for row in rows]
        columns[f"gain over\n{one_line(reference.label)}"] = [wording.percent(gain) for gain in gains]
    columns |= {title.lower(): cells for title, cells in gap_column(rows).items()}
    print_table(list(columns), zip(*columns.values(), strict=True), (0, 2))
    print_lines([""])


def _print_times(case: CaseResults) -> None:
    rows = case.rows
    columns = {"backend": [wording.name(row, timed=True) for row in rows]}
    columns[f"time to {MAIN_TARGET:.0%} (s)"] = [
        wording.timing(case.time_to(row)) if len(row.trace) else wording.MISSING for row in rows
    ]
    columns["ran (s)"] = [
        wording.significant(row.summary["seconds"] if row.ran else math.nan) for row in rows
    ]
    columns["status"] = [wording.status(row) for row in rows]
    print_table(list(columns), zip(*columns.values(), strict=True), (0, len(columns) - 1))
    print_lines([""])


def _print_claims(run: PaperRun) -> None:
    claims = judge_claims(run)
    lines = [(claim.source, claim.statement, claim.verdict) for claim in claims]
    print_table(["source", "claim", "verdict"], lines, range(3))
    print_lines(["", *claim_findings(run, claims)])

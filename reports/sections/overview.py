"""The sections on a run of several cases."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from reports import wording
from reports.bounds import BOUND_MEANING, rounded_up
from reports.cases import (
    MAIN_TARGET,
    RATE_REFERENCE,
    TARGETS,
    CaseResults,
    Row,
    all_rows,
    any_borrows,
    by_goal,
    by_label,
    common_kind,
)
from reports.document import Block, Paragraph, Section, Table
from reports.figures.profiles import own_shortfalls, profile_plots, shortfalls, time_ratios
from reports.figures.sweeps import averaging, own_value_plot, start_remark, time_plots, value_plot
from reports.sections.planning import download_blocks
from reports.series import Styles
from reports.statistics import Interval, Timing
from reports.sweeps import Sweep

# A table shows this many lines at most. Its CSV file has them all.
_MOST_LINES = 40
_MOST_REMARKS = 20
_OWN_RATES = " In brackets, each backend by itself: its training {} with its own beamformers."


def overview_section(cases: list[CaseResults], styles: Styles, *, ranked: bool = True) -> Section:
    """With `ranked`, it has the standings and the profiles of each goal that has several cases."""
    groups = by_goal(cases)
    blocks: list[Block] = []
    for number, own in enumerate(groups.values(), start=1):
        suffix = f"-{number}" if len(groups) > 1 else ""
        if ranked and len(own) > 1:
            blocks += [Paragraph(f"The {len(own):,} cases for {own[0].goal.name}:")] if suffix else []
            blocks += [_standings(own, suffix), *profile_plots(own, styles, suffix)]
    return Section("All cases", [*blocks, _all_cases(cases)])


def sweep_section(
    sweep: Sweep, styles: Styles, *, scaling: bool, planning: bool = False, mixed: bool = False
) -> Section:
    rates = [plot(sweep, styles, logarithmic=scaling) for plot in (own_value_plot, value_plot)]
    blocks: list[Block | None] = [*rates, _sweep_rates(sweep)]
    if scaling:
        blocks = [time_plots(sweep, styles), *rates, _sweep_times(sweep), _sweep_rates(sweep)]
    if planning and (downloads := download_blocks(sweep, styles)):
        blocks = [*downloads, rates[-1], _sweep_rates(sweep)]
    title = f"{sweep.group}: sweep of {sweep.key}" if sweep.group else f"Sweep of {sweep.key}"
    if mixed or not sweep.goal.is_sum_rate:
        title += f", for {sweep.goal.name}"
    return Section(title, [*filter(None, blocks)])


def _standings(cases: list[CaseResults], suffix: str) -> Table:
    rows, title = all_rows(cases), cases[0].goal.title
    backends, ratios = by_label(rows), time_ratios(cases)
    gaps, own_gaps = shortfalls(cases), own_shortfalls(cases)
    wins = Counter(row.label for case in cases for row in case.leaders)
    own_wins = Counter(row.label for case in cases for row in case.own_leaders)
    firsts = Counter(row.label for case in cases for row in case.first_to_target)
    data = pd.DataFrame(
        {
            "solver": label,
            "cases": sum(row.ran for row in own),
            "best": wins[label],
            "shortfall_percent": _finite_mean(gaps.get(label, [])),
            "reached": sum(map(math.isfinite, ratios.get(label, []))),
            "first": firsts[label],
            "failed": sum(row.failed for row in own),
            "skipped": sum(row.skipped for row in own),
            "own_best": own_wins[label],
            "own_shortfall_percent": _finite_mean(own_gaps.get(label, [])),
            "delivery": wording.listing(row.summary["delivery"] for row in own),
            "shared_machine": sum(row.summary["shared_machine"] for row in own),
            "note": wording.notes(own),
            "objective": cases[0].goal.name,
        }
        for label, own in backends.items()
    ).sort_values(["best", "own_best", "shortfall_percent"], ascending=[False, False, True])
    best = "Best cache" if any_borrows(rows) else "Best in"
    columns = {
        "Backend": [wording.name(*backends[label], timed=True) for label in data["solver"]],
        "Ran in\n(cases)": data["cases"].map(str),
        "Best by itself\n(cases)": data["own_best"].map(str),
        "Shortfall by itself\n(%)": [wording.rate(gap, 1) for gap in data["own_shortfall_percent"]],
        "Delivered by": [wording.delivered_by(*backends[label]) for label in data["solver"]],
        f"{best}\n(cases)": data["best"].map(str),
        "Shortfall\n(%)": [wording.rate(gap, 1) for gap in data["shortfall_percent"]],
        "Reached target\n(cases)": data["reached"].map(str),
        "First to target\n(cases)": data["first"].map(str),
        "Failed in\n(cases)": data["failed"].map(str),
    }
    if data["skipped"].any():
        columns["Skipped in\n(cases)"] = data["skipped"].map(str)
    caption = (
        "Each backend over all cases. By itself, it is judged on the training samples with its own "
        f"beamformers. Its cache is judged by the {common_kind(cases)} {title}, with the beamformers of the "
        "backend that delivers. A shortfall is the mean distance from each case's best, on the same samples, "
        f"and a tie counts for each. The target is {MAIN_TARGET:.0%} of the best training {title}, "
        "and times that differ by no more than noise tie."
    )
    cells, notes = list(zip(*columns.values(), strict=True)), wording.shared_note(rows) + wording.skips(rows)
    if any(case.reference(RATE_REFERENCE) for case in cases):
        notes.append(wording.OF_BASELINES)
    return Table(f"standings{suffix}", caption, list(columns), cells, data, text_columns=(0, 4), notes=notes)


def _finite_mean(values: list[float]) -> float:
    finite = list(filter(math.isfinite, values))
    return float(np.mean(finite)) if finite else math.nan


def _all_cases(cases: list[CaseResults]) -> Table:
    rows = all_rows(cases)
    borrowed = any_borrows(rows)
    starred = {row for row in rows if wording.remark(row) and not (row.failed or row.skipped)}

    def cell(row: Row) -> str:
        text = wording.figure(row) + "*" * (row in starred)
        text += f", believed {wording.rate(row.believed)}" * math.isfinite(row.believed)
        return _with_own(text, row.own_value) if borrowed and not row.failed else text

    data = pd.DataFrame(
        {
            "case": row.summary["case"],
            "solver": row.label,
            **dict(zip(("sum_rate", "low", "high"), row.sum_rate, strict=True)),
            "status": wording.status(row),
            "message": row.summary["message"],
            "training_sum_rate": row.summary["training_sum_rate"],
            **{key: row.summary[key] for key in ("delivery", "test_samples", "test_drops", "note")},
            **row.value_columns,
        }
        for row in rows
    )
    # Failures first, since only the first few remarks are shown.
    flagged = sorted(rows, key=lambda row: not row.failed)
    remarks = [f"{row.summary['case']}: {remark}" for row in flagged if (remark := wording.remark(row))]
    notes = wording.first_few(remarks, _MOST_REMARKS, "summary.csv")
    if starred:
        notes.insert(0, "* stopped at the time limit, or had a point repaired.")
    mixed = len(by_goal(cases)) > 1
    title = "value" if mixed else cases[0].goal.title
    caption = f"Mean {common_kind(cases)} {title} of each case in bit/s/Hz. {wording.interval_note(rows)}"
    caption += wording.deliveries(rows) + _OWN_RATES.format(title) * borrowed
    caption += " Values of different objectives do not compare." * mixed
    cells = {(row.summary["case"] + f" ({row.goal.title})" * mixed, row.label): cell(row) for row in rows}
    return _crossed("cases", caption, _header("Case", rows), cells, data, notes)


def _sweep_rates(sweep: Sweep) -> Table:
    borrowed = any_borrows(sweep.rows)

    def cell(line: Mapping[Any, Any]) -> str:
        text = wording.interval(Interval(line["test_value"], line["test_value_low"], line["test_value_high"]))
        if math.isfinite(line["test_believed"]):
            text += f", believed {wording.rate(line['test_believed'])}"
        if not line["cases"]:
            text = " or ".join(fate for fate in ("failed", "skipped") if line[fate]) or text
        elif line["cases"] < line["all_cases"]:
            text = f"{line['cases']} of {line['all_cases']} cases"
        return _with_own(text, line["training_value"]) if borrowed else text

    cells = {(line["value"], line["solver"]): cell(line) for line in sweep.sum_rates.to_dict("records")}
    caption = f"Mean {common_kind(sweep.cases)} {sweep.goal.title} in bit/s/Hz. {averaging(sweep)}"
    header, data = _header(sweep.title, sweep.rows), sweep.keyed(sweep.sum_rates)
    if len(sweep.bounds):
        # No label is empty.
        header[1][""] = "Upper bound"
        cells |= {(str(value), ""): rounded_up(bound) for value, bound in sweep.bounds.items()}
        caption += f" {BOUND_MEANING}"
    return _crossed(
        sweep.name,
        caption + _OWN_RATES.format(sweep.goal.title) * borrowed,
        header,
        cells,
        data,
        wording.skips(sweep.rows),
    )


def _with_own(text: str, own_value: float) -> str:
    return f"{text} ({wording.rate(own_value)})" if math.isfinite(own_value) else text


def _sweep_times(sweep: Sweep) -> Table:
    def cell(line: Mapping[Any, Any]) -> str:
        if line["seconds"] > 0:
            return wording.timing(Timing(*(line[key] for key in Timing._fields)))
        return "skipped" if line["skipped"] else wording.MISSING

    lines = sweep.times.to_dict("records")
    cells = {(f"{line['target']:.0%}, {line['value']}", line["solver"]): cell(line) for line in lines}
    notes = ["> marks a lower bound, and brackets hold the fastest and the slowest of several timings."]
    notes += wording.shared_note(sweep.rows)
    notes += filter(None, (start_remark(sweep, target) for target in TARGETS))
    slopes = defaultdict(list)
    for (target, solver), own in sweep.times[sweep.times["reached"]].groupby(
        ["target", "solver"], sort=False
    ):
        places = own["value"].map(sweep.positions)
        if sweep.numeric and len(own) > 2 and places.min() > 0 and own["seconds"].min() > 0:
            slope = np.polyfit(np.log(places), np.log(own["seconds"]), 1)[0]
            slopes[target].append(f"{solver} {wording.rate(slope, 1)}")
    notes += [
        f"Log-log slopes at {target:.0%}, without bounds: {', '.join(own)}." for target, own in slopes.items()
    ]
    caption = f"Seconds to each share of the best training {sweep.goal.title}, against {sweep.key}."
    header = _header(f"Target, {sweep.key}", sweep.rows, timed=True)
    return _crossed(f"{sweep.name}-time", caption, header, cells, sweep.keyed(sweep.times), notes)


def _header(corner: str, rows: list[Row], *, timed: bool = False) -> tuple[str, dict[str, str]]:
    """The title of the first column, and by solver that of its own."""
    return corner, {label: wording.name(*own, timed=timed) for label, own in by_label(rows).items()}


def _crossed(
    name: str,
    caption: str,
    header: tuple[str, Mapping[str, str]],
    cells: Mapping[tuple[str, str], str],
    data: pd.DataFrame,
    notes: list[str],
) -> Table:
    """A line for each first part of the keys of `cells`, and a column for each solver."""
    lines: dict[str, dict[str, str]] = defaultdict(dict)
    for (line, solver), cell in cells.items():
        lines[line][solver] = cell
    corner, solvers = header
    rows = [[line, *(own.get(solver, wording.MISSING) for solver in solvers)] for line, own in lines.items()]
    if len(rows) > _MOST_LINES:
        notes = [
            f"These are the first {_MOST_LINES} of {len(rows):,} lines; tables/{name}.csv has all.",
            *notes,
        ]
    return Table(name, caption, [corner, *solvers.values()], rows[:_MOST_LINES], data, notes=notes)

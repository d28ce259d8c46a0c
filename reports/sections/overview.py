"""The sections on a run of several cases."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from reports import wording
from reports.cases import (
    MAIN_TARGET,
    RATE_REFERENCE,
    TARGETS,
    CaseResults,
    Row,
    all_rows,
    any_borrows,
    by_label,
    common_kind,
)
from reports.document import Block, Section, Table
from reports.figures.profiles import own_shortfalls, profile_plots, shortfalls, time_ratios
from reports.figures.sweeps import averaging, own_rate_plot, start_remark, sum_rate_plot, time_plots
from reports.series import Styles
from reports.statistics import Interval, Timing
from reports.sweeps import Sweep

# A table shows this many lines at most. Its CSV file has them all.
_MOST_LINES = 40
_MOST_REMARKS = 20
_OWN_RATES = " In brackets, each backend by itself: its training sum-rate with its own beamformers."


def overview_section(cases: list[CaseResults], styles: Styles) -> Section:
    return Section("All cases", [_standings(cases), *profile_plots(cases, styles), _all_cases(cases)])


def sweep_section(sweep: Sweep, styles: Styles, *, scaling: bool) -> Section:
    rates = [plot(sweep, styles, logarithmic=scaling) for plot in (own_rate_plot, sum_rate_plot)]
    blocks: list[Block | None] = [*rates, _sweep_rates(sweep)]
    if scaling:
        blocks = [time_plots(sweep, styles), *rates, _sweep_times(sweep), _sweep_rates(sweep)]
    title = f"{sweep.group}: sweep of {sweep.key}" if sweep.group else f"Sweep of {sweep.key}"
    return Section(title, [*filter(None, blocks)])


def _standings(cases: list[CaseResults]) -> Table:
    rows = all_rows(cases)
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
        f"beamformers. Its cache is judged by the {common_kind(cases)} sum-rate, with the beamformers of the "
        "backend that delivers. A shortfall is the mean distance from each case's best, on the same samples, "
        f"and a tie counts for each. The target is {MAIN_TARGET:.0%} of the best training sum-rate, "
        "and times that differ by no more than noise tie."
    )
    cells, notes = list(zip(*columns.values(), strict=True)), wording.shared_note(rows) + wording.skips(rows)
    if any(case.reference(RATE_REFERENCE) for case in cases):
        notes.append(wording.OF_BASELINES)
    return Table("standings", caption, list(columns), cells, data, text_columns=(0, 4), notes=notes)


def _finite_mean(values: list[float]) -> float:
    finite = list(filter(math.isfinite, values))
    return float(np.mean(finite)) if finite else math.nan


def _all_cases(cases: list[CaseResults]) -> Table:
    rows = all_rows(cases)
    borrowed = any_borrows(rows)
    starred = {row for row in rows if wording.remark(row) and not (row.failed or row.skipped)}

    def cell(row: Row) -> str:
        text = wording.figure(row) + "*" * (row in starred)
        return _with_own(text, row.own_rate) if borrowed and not row.failed else text

    data = pd.DataFrame(
        {
            "case": row.summary["case"],
            "solver": row.label,
            **dict(zip(("sum_rate", "low", "high"), row.sum_rate, strict=True)),
            "status": wording.status(row),
            "message": row.summary["message"],
            "training_sum_rate": row.own_rate,
            **{key: row.summary[key] for key in ("delivery", "test_samples", "test_drops", "note")},
        }
        for row in rows
    )
    # Failures first, since only the first few remarks are shown.
    flagged = sorted(rows, key=lambda row: not row.failed)
    remarks = [f"{row.summary['case']}: {remark}" for row in flagged if (remark := wording.remark(row))]
    notes = wording.first_few(remarks, _MOST_REMARKS, "summary.csv")
    if starred:
        notes.insert(0, "* stopped at the time limit, or had a point repaired.")
    caption = f"Mean {common_kind(cases)} sum-rate of each case in bit/s/Hz. {wording.interval_note(rows)}"
    caption += wording.deliveries(rows) + _OWN_RATES * borrowed
    cells = {(row.summary["case"], row.label): cell(row) for row in rows}
    return _crossed("cases", caption, _header("Case", rows), cells, data, notes)


def _sweep_rates(sweep: Sweep) -> Table:
    borrowed = any_borrows(sweep.rows)

    def cell(line: Mapping[Any, Any]) -> str:
        text = wording.interval(Interval(line["sum_rate"], line["low"], line["high"]))
        if not line["cases"]:
            text = " or ".join(fate for fate in ("failed", "skipped") if line[fate]) or text
        elif line["cases"] < line["all_cases"]:
            text = f"{line['cases']} of {line['all_cases']} cases"
        return _with_own(text, line["training_sum_rate"]) if borrowed else text

    cells = {(line["value"], line["solver"]): cell(line) for line in sweep.sum_rates.to_dict("records")}
    caption = f"Mean {common_kind(sweep.cases)} sum-rate in bit/s/Hz. {averaging(sweep)}"
    header, data = _header(sweep.title, sweep.rows), _keyed(sweep, sweep.sum_rates)
    return _crossed(
        sweep.name, caption + _OWN_RATES * borrowed, header, cells, data, wording.skips(sweep.rows)
    )


def _with_own(text: str, own_rate: float) -> str:
    return f"{text} ({wording.rate(own_rate)})" if math.isfinite(own_rate) else text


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
    caption = f"Seconds to each share of the best training sum-rate, against {sweep.key}."
    header = _header(f"Target, {sweep.key}", sweep.rows, timed=True)
    return _crossed(f"{sweep.name}-time", caption, header, cells, _keyed(sweep, sweep.times), notes)


def _keyed(sweep: Sweep, lines: pd.DataFrame) -> pd.DataFrame:
    """With the swept key as a column of its own, as numbers where it has numbers."""
    values = lines["value"].map(sweep.positions) if sweep.numeric else lines["value"]
    return lines.assign(value=values).rename(columns={"value": sweep.key})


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

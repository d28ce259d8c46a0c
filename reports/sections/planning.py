"""What a report of the kind "planning" says of a sweep."""

import math

import pandas as pd

from reports import wording
from reports.cases import by_label, common_kind
from reports.costs import cache_moved
from reports.document import Block, Table
from reports.figures.downloads import download_plot
from reports.savings import savings
from reports.series import Styles
from reports.sweeps import Sweep


def download_blocks(sweep: Sweep, styles: Styles) -> list[Block]:
    """Empty where no row has a download time."""
    plot = download_plot(sweep, styles)
    return [plot, _table(sweep)] if plot else []


def _table(sweep: Sweep) -> Table:
    case, backends = sweep.cases[0], by_label(sweep.rows)
    times = sweep.sum_rates.pivot(index="value", columns="solver", values="mean_time").loc[[*sweep.positions]]
    columns = {sweep.title: list(sweep.positions)}
    for label, own in backends.items():
        columns[f"{wording.name(*own)}\n({case.time_unit})"] = [wording.significant(t) for t in times[label]]
    data = sweep.sum_rates[["value", "solver", "mean_time"]].assign(time_unit=case.time_unit)
    notes = wording.download_notes(case, [c.downloads(row) for c in sweep.cases for row in c.scored])
    if found := {saving.budget: saving for saving in savings(sweep)}:
        plan, each = sweep.rows[0].label, [found.get(budget) for budget in sweep.positions.values()]
        needs = pd.Series([s.uniform_budget if s else math.nan for s in each], times.index)
        shares = pd.Series([100 * s.share if s else math.nan for s in each], times.index)
        columns["Uniform cache needs\n(budget)"] = [wording.significant(need) for need in needs]
        columns["Cache saved\n(%)"] = [wording.significant(share) for share in shares]
        planned = data["value"].where(data["solver"] == plan)
        data = data.assign(uniform_budget=planned.map(needs), saved_percent=planned.map(shares))
        notes.append(
            f"The budget at which a uniform cache has the mean time of {plan} is interpolated linearly "
            "between the swept budgets, and is left out beyond them."
        )
    if moved := cache_moved(sweep):
        columns["Cache moved\n(%)"] = [wording.rate(100 * moved[value], 1) for value in sweep.positions]
        planned = data["value"].where(data["solver"] == sweep.rows[0].label)
        data = data.assign(moved_percent=100 * planned.map(moved))
        notes.append(
            f"Cache moved is the part of the plan of {sweep.rows[0].label} that lies at other stations or "
            f"files than with {sweep.key} = {next(iter(moved))}. The search may only have ended at another "
            "local optimum. To see whether a move pays, list that first plan's cache in scenario.fixed_cache."
        )
    return Table(
        f"{sweep.name}-download",
        f"Mean {common_kind(sweep.cases)} download time.{wording.uneven_samples(sweep.rows)}",
        list(columns),
        list(zip(*columns.values(), strict=True)),
        sweep.keyed(data),
        notes=notes,
    )

"""The sections on one case."""

import pandas as pd

from reports import wording
from reports.cases import CaseResults
from reports.document import Block, Section, Table
from reports.figures.caches import cache_plots
from reports.figures.convergence import convergence_plots, delivery_plot
from reports.figures.rates import cluster_plot, distribution_plot, ranking_plot
from reports.sections.downloads import download_table
from reports.sections.rates import cluster_table, sum_rate_table
from reports.sections.times import speed_up_table, time_table
from reports.series import Styles

_STATION = ("name", "cluster", "distance_m")


def case_sections(case: CaseResults, styles: Styles, prefix: str = "", level: int = 2) -> list[Section]:
    """Those that the case has data for. `prefix` starts the name of each file."""
    rates: list[Block | None] = [sum_rate_table(case, prefix)]
    if len(case.ranking) > 1 and case.ranking[0].value.mean > 0:
        rates.append(ranking_plot(case, styles, prefix))
    clusters: list[Block | None] = []
    if case.scored:
        rates.append(distribution_plot(case, styles, prefix))
        clusters += [cluster_plot(case, styles, prefix), cluster_table(case, prefix)]
    speed: list[Block | None] = []
    if curves := convergence_plots(case, styles, prefix):
        speed += [curves, time_table(case, prefix), speed_up_table(case, prefix)]
    speed.append(delivery_plot(case, styles, prefix))
    caches: list[Block | None] = [*cache_plots(case, styles, prefix), cache_table(case, prefix)]
    parts: dict[str, list[Block | None]] = {
        case.goal.title.capitalize(): rates,
        "Download time": [download_table(case, prefix)],
        "Speed": speed,
        "Cache": caches,
        "Clusters": clusters,
    }
    return [Section(title, [*filter(None, blocks)], level) for title, blocks in parts.items() if any(blocks)]


def cache_table(case: CaseResults, prefix: str) -> Table | None:
    totals = {row: row.cache.sum(axis=1).to_numpy() for row in case.rows if len(row.cache)}
    if not totals:
        return None
    stations = case.info["stations"]
    placed = any(station["distance_m"] is not None for station in stations)
    largest = max(own.max() for own in totals.values())
    cells = [
        [
            str(station["name"]),
            station["cluster"],
            *([wording.significant(station["distance_m"])] if placed else []),
            *(wording.rate(own[index], largest) for own in totals.values()),
        ]
        for index, station in enumerate(stations)
    ]
    lines = [
        (row.label, index + 1, *(station[key] for key in _STATION), own[index], row.summary["note"])
        for row, own in totals.items()
        for index, station in enumerate(stations)
    ]
    return Table(
        f"{prefix}caches",
        "Cache of each station over all files, in the unit of the file size.",
        ["Station", "Cluster", *(["Distance\n(m)"] if placed else []), *map(wording.name, totals)],
        cells,
        pd.DataFrame(lines, columns=["solver", "station", *_STATION, "cache", "note"]),
        text_columns=(0, 1),
    )

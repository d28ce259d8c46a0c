"""The cache plan on standard output."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from reports import wording
from reports.bounds import distance, unknown_bounds
from reports.cases import NEGLIGIBLE, RATE_REFERENCE, CaseResults, Row
from reports.goals import DOWNLOAD_TIME
from reports.statistics import mean_interval
from reports.terminal.console import print_lines, print_table

# More files than this are listed by name where they are held, since a column each would not fit a screen.
_MOST_FILE_COLUMNS = 6
# A relative loss that deserves a sentence.
_NOTABLE = 0.02


def print_plans(cases: Sequence[CaseResults], unrounded: str) -> None:
    """Print each case's first row as its plan. `unrounded` labels the plan before rounding, if any."""
    for case in cases:
        plan, *others = case.rows
        scored = {row.label: row for row in others if row.scored}
        if len(cases) > 1:
            print_lines([f"Case {case.number}: {case.name}"])
        if len(plan.cache) and not plan.failed:
            _print_caches(case, plan)
        if plan.scored:
            uniform = scored.get(RATE_REFERENCE)
            name = "given cache" if case.cache_is_given else "plan"
            _print_clusters(case, plan, uniform)
            print_downloads(case, {name: plan} | ({"uniform cache": uniform} if uniform else {}))
            print_lines(_totals(case, plan, scored.get(unrounded), uniform))
            print_lines(_against_uniform(case, plan, uniform) if uniform else [])
            print_lines([distance(plan)] if np.isfinite(plan.bound) else unknown_bounds([case]))
        print_lines([*filter(None, map(wording.remark, case.rows)), ""])


def print_downloads(case: CaseResults, rows: Mapping[str, Row]) -> None:
    """Print the download times of the rows, by the name to show, if their file sizes were stored."""
    times = {name: case.downloads(row) for name, row in rows.items() if row.has_downloads}
    if not times:
        return
    columns = wording.download_columns(case, [*times.values()])
    # The unit stands once, above the table, so that this fits 80 columns.
    header = [title.lower().replace(f"\n({case.time_unit})", "").replace("\n", " ") for title in columns]
    print_lines([f"{case.kind.capitalize()} download time ({case.time_unit})"])
    print_table(["", *header], zip(times, *columns.values(), strict=True), text_columns=(0,))
    print_lines([*wording.download_notes(case, [*times.values()]), ""])


def _against_uniform(case: CaseResults, plan: Row, uniform: Row) -> Iterator[str]:
    own, theirs = (case.downloads(row).mean_time for row in (plan, uniform))
    if own > (1 + NEGLIGIBLE) * theirs:
        what = "cache" if case.cache_is_given else "plan"
        by = f"{own / theirs - 1:.1%} " if theirs > 0 and np.isfinite(own) else ""
        yield f"The mean download takes {by}longer with this {what} than with a uniform cache."
        if plan.goal.objective != DOWNLOAD_TIME and not case.cache_is_given:
            yield f"For short downloads, plan with --objective {DOWNLOAD_TIME}."
    held, planned = (float(row.cache.to_numpy().sum()) for row in (uniform, plan))
    if held < (1 - _NOTABLE) * planned:
        yield (
            f"The uniform cache holds only {wording.significant(held)} against the plan's "
            f"{wording.significant(planned)}, since an equal share is more than some stations can use."
        )


def _spare_budget(case: CaseResults, files: int) -> Iterator[str]:
    scenario, clusters = case.info["scenario"], [station["cluster"] for station in case.info["stations"]]
    members = np.array([clusters.count(name) for name in dict.fromkeys(clusters)])
    # A flat list of sizes is by cluster.
    sizes = np.array(scenario["file_size"], dtype=np.float64, ndmin=1)
    sizes = np.broadcast_to(sizes.reshape(len(sizes), -1), (len(members), files))
    fraction, budget = scenario["max_cache_fraction"], scenario["cache_budget"]
    room = fraction * float(members @ sizes.sum(axis=1))
    if budget > room * (1 + 1e-9):
        yield (
            f"The budget is more than the stations may hold: max_cache_fraction = {fraction:.10g} "
            f"allows {wording.setting(room)} in all, so {wording.setting(budget - room)} cannot be used."
        )


def _print_caches(case: CaseResults, plan: Row) -> None:
    cache, stations = plan.cache.to_numpy(dtype=np.float64), case.info["stations"]
    budget, files = case.info["scenario"]["cache_budget"], cache.shape[1]
    decimals = _decimals(cache)
    columns = {
        "station": [each["name"] for each in stations],
        "cluster": [each["cluster"] for each in stations],
    }
    if stations[0]["distance_m"] is not None:
        columns["distance (m)"] = [f"{each['distance_m']:g}" for each in stations]
    columns["cache"] = [f"{total:.{decimals}f}" for total in cache.sum(axis=1)]
    if files > _MOST_FILE_COLUMNS:
        columns["files held"] = [_files_held(held, decimals) for held in cache]
    elif files > 1:
        columns |= {f"file {f + 1}": [f"{part:.{decimals}f}" for part in cache[:, f]] for f in range(files)}
    used = f"{cache.sum():.{decimals}f} of a budget of {wording.setting(budget)}"
    used += f" {case.info['scenario'].get('file_unit', '')}".rstrip()
    whose = "Given cache, with beamformers" if case.cache_is_given else "Cache plan"
    print_lines([f"{whose} by {wording.name(plan)}: {used}"])
    print_table(list(columns), zip(*columns.values(), strict=True), text_columns=(0, 1))
    print_lines([*_spare_budget(case, files), ""])


def _decimals(cache: NDArray[np.float64]) -> int:
    """None for whole units; otherwise enough to show the largest entry to four digits."""
    return 0 if (cache == cache.round()).all() else max(0, 3 - int(np.floor(np.log10(cache.max()))))


def _files_held(held: NDArray[np.float64], decimals: int) -> str:
    files = [f for f in np.argsort(-held, kind="stable") if round(held[f], decimals) > 0]
    return wording.listing((f"{f + 1} ({held[f]:.{decimals}f})" for f in files), most=4) or wording.MISSING


def _print_clusters(case: CaseResults, plan: Row, uniform: Row | None) -> None:
    rates = {str(cluster): mean_interval(column) for cluster, column in plan.cluster_rates.items()}
    columns = {"cluster": list(rates), "bit/s/Hz": [wording.interval(rate) for rate in rates.values()]}
    if bandwidth := case.info["bandwidth_mhz"]:
        columns["Mbit/s"] = [wording.significant(rate.mean * bandwidth) for rate in rates.values()]
    if uniform:
        columns["with a uniform cache"] = [wording.rate(rate) for rate in uniform.cluster_rates.mean()]
    print_lines([f"{case.kind.capitalize()} rate of each cluster. {wording.interval_note([plan])}"])
    print_table(list(columns), zip(*columns.values(), strict=True), text_columns=(0,))
    print_lines([""])


def _totals(case: CaseResults, plan: Row, unrounded: Row | None, uniform: Row | None) -> Iterator[str]:
    bandwidth, name = case.megahertz, f"{case.kind.capitalize()} {case.goal.title}"
    speed = f" ({wording.significant(plan.value.mean * bandwidth)} Mbit/s)" if bandwidth else ""
    if unrounded:
        yield f"{name} before rounding: {wording.interval(unrounded.value)} bit/s/Hz"
        name += " after rounding"
    yield f"{name}: {wording.interval(plan.value)} bit/s/Hz{speed}, over {wording.samples(plan)}"
    if plan.on_estimate:
        yield f"On the estimated channels alone, it believed {wording.rate(plan.believed)} bit/s/Hz."
    if unrounded and (loss := -plan.relative_gain(unrounded)) > _NOTABLE:
        yield f"Rounding costs {loss:.0%}. For finer steps, give the sizes and the budget in a smaller unit."
    if uniform:
        gain = wording.interval(plan.gain_over(uniform), plan.value.mean, signed=True)
        yield f"Gain over a uniform cache: {gain} bit/s/Hz ({wording.percent(plan.relative_gain(uniform))})"
    if not case.goal.is_sum_rate:
        yield f"{case.kind.capitalize()} sum-rate: {wording.interval(plan.sum_rate)} bit/s/Hz"
    if plan.borrows:
        yield (
            f"These rates are with {plan.deliverer}'s beamformers. With its own, {plan.label} reaches "
            f"{wording.rate(plan.own_value)} bit/s/Hz on the training samples."
        )
    if cut := [row.label for row in case.rows if row.summary["delivery_status"] == "time-limit"]:
        yield (
            f"The search for beamformers ended on time for {wording.listing(cut)}, so these rates may be "
            "too low. Raise run.delivery_time_limit."
        )
    if case.one_drop:
        yield (
            "The channel file has one drop only, so these figures are not held out: they flatter the plan, "
            "and say nothing of other drops."
        )
    elif not case.info["held_out"]:
        yield "No sample was left for testing, so these figures flatter the plan."

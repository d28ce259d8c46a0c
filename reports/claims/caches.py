"""Figs. 7 and 8: where Algorithm 3 puts the cache."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from itertools import pairwise, permutations

import pandas as pd

from reports import wording
from reports.cases import CaseResults, Row
from reports.claims.rows import POPULARITIES, NotMeasuredError, NotRunError, PaperRun, needed
from reports.claims.verdicts import Check, Claim, Evidence, judged

# Amounts closer than this share of the whole cache are equal: less than a bar chart shows.
_MARGIN = 0.005
_ALMOST_ALL = 0.9
_WEAKEST = [3, 6]
# Algorithm 3's stopping rule ends a run that gains less than this.
_STALLED = 0.01


def cache_claims(run: PaperRun) -> list[Claim]:
    equal = f"Amounts within {_MARGIN:.1%} of the whole cache are equal"
    farther = (
        "In each cluster that has any cache, no station has less than a nearer one, and the farthest has "
        f"more than the nearest. {equal}."
    )
    extreme = f"The values are the clusters' totals. {equal}, and a tie does not hold."
    weakest = (
        "At each of the popularities 0.5, 0.7 and 0.9, both have more than any other station, over both "
        f"files. {equal}."
    )
    share = (
        "The values are file 1's share of the cache. From popularity 0.5 to 0.7 to 0.9 it never falls, and "
        f"it rises overall, by more than {_MARGIN:.1%} of the cache. Almost all is {_ALMOST_ALL:.0%} or more."
    )
    one, two = partial(_judged, run, "Fig. 7"), partial(_judged, run, "Fig. 8")
    return [
        one("Within a cluster, farther stations get more", "every cluster", farther, _farther),
        one("Cluster 1 gets most", "most", extreme, partial(_extreme, "1", 1)),
        one("Cluster 4 gets least", "least", extreme, partial(_extreme, "4", -1)),
        two("Stations 3 and 6 get most", "3 of 3 cases", weakest, _weakest),
        two("A file's share grows with its popularity", "grows", share, _growing),
        two("At popularity 0.9 a file gets almost all", "almost all", share, _almost_all),
    ]


def _judged(run: PaperRun, source: str, statement: str, printed: str, rule: str, check: Check) -> Claim:
    """With a further reason where training hardly left its start, so that the cache says little."""

    def explained(own: PaperRun, start: str) -> Evidence:
        shown = check(own, start)
        curves = [row.trace["sum_rate"] for row in shown.rows if len(row.trace)]
        stalled = sum(curve.max() < (1 + _STALLED) * curve.iloc[0] for curve in curves)
        if not stalled:
            return shown
        where = f" in {stalled} of the {len(curves)} cases" if len(curves) > 1 else ""
        reason = f"{shown.reason} Training stopped within {_STALLED:.0%} of its starting sum-rate{where}."
        return replace(shown, reason=reason)

    return judged(run, source, statement, printed, rule, explained)


def _allotted(case: CaseResults | None, start: str) -> Row:
    """Further seeds run Algorithm 3 for its cache alone, under a label that no claim on rates reads."""
    row = needed(case, f"algorithm-3-{start}", f"cache-only-{start}")
    if not row.cache.to_numpy().sum() > 0:
        raise NotMeasuredError(f"{row.label} allotted no cache.")
    return row


def _stations(run: PaperRun, start: str) -> tuple[Row, pd.DataFrame, float]:
    """The row, a line per station with its cache, and the margin."""
    row = _allotted(run.one_file, start)
    assert run.one_file
    stations = pd.DataFrame(run.one_file.info["stations"]).assign(cache=row.cache.sum(axis=1).to_numpy())
    return row, stations, _MARGIN * stations["cache"].sum()


def _clusters(names: Iterable[str]) -> str:
    listed = list(names)
    return f"cluster{'s' * (len(listed) > 1)} {wording.listing(listed)}"


def _farther(run: PaperRun, start: str) -> Evidence:
    row, stations, margin = _stations(run, start)
    if stations["distance_m"].isna().any():
        raise NotMeasuredError("The stations have no distances.")
    ordered, empty = {}, 0
    for name, own in stations.groupby("cluster", sort=False):
        points = sorted(zip(own["distance_m"], own["cache"], strict=True))
        if own["cache"].sum() <= margin:
            empty += 1
        elif points[0][0] < points[-1][0]:
            falls = any(a[0] < b[0] and a[1] > b[1] + margin for a, b in permutations(points, 2))
            ordered[str(name)] = not falls and points[-1][1] > points[0][1] + margin
    if not ordered:
        raise NotMeasuredError("No cluster with a cache has stations at different distances.")
    wrong = [name for name, good in ordered.items() if not good]
    measured = f"{len(ordered) - len(wrong)} of {wording.counted(len(ordered), 'cluster')}"
    measured += f" ({empty} more without cache)" if empty else ""
    return Evidence(
        not wrong, measured, f"The cache does not grow with distance in {_clusters(wrong)}.", [row]
    )


def _extreme(cluster: str, sign: int, run: PaperRun, start: str) -> Evidence:
    row, stations, margin = _stations(run, start)
    totals = stations.groupby("cluster", sort=False)["cache"].sum()
    if cluster not in totals.index or len(totals) < 2:
        raise NotMeasuredError(f"There is no cluster {cluster}, or none to compare it with.")
    leads = sign * (totals[cluster] - totals.drop(cluster))
    beyond, level = leads.index[leads < -margin], leads.index[leads.abs() <= margin]
    reason = (
        f"{'More' if sign > 0 else 'Less'} goes to {_clusters(beyond)}."
        if len(beyond)
        else f"It ties with {_clusters(level)}."
    )
    measured = ", ".join(f"{total:.1f}" for total in totals)
    return Evidence(bool(leads.min() > margin), measured, reason, [row])


def _two_files(run: PaperRun, start: str, popularity: float) -> Row:
    case = run.two_files(popularity)
    if case is None:
        raise NotRunError(f"The case of two files with popularity {popularity} did not run.")
    return _allotted(case, start)


def _weakest(run: PaperRun, start: str) -> Evidence:
    rows, misses = [_two_files(run, start, popularity) for popularity in POPULARITIES], []
    for popularity, row in zip(POPULARITIES, rows, strict=True):
        totals = dict(enumerate(row.cache.sum(axis=1), start=1))
        if len(totals) < max(_WEAKEST):
            raise NotMeasuredError("There are fewer than six stations.")
        weaker = min(_WEAKEST, key=totals.__getitem__)
        rival = max((station for station in totals if station not in _WEAKEST), key=totals.__getitem__)
        margin = _MARGIN * sum(totals.values())
        if totals[weaker] <= totals[rival] + margin:
            amounts = f"{totals[weaker]:.1f} and station {rival} has {totals[rival]:.1f}"
            tie = ", a tie" * (totals[rival] - totals[weaker] <= margin)
            misses.append(f"At popularity {popularity}, station {weaker} has {amounts}{tie}.")
    measured = f"{len(rows) - len(misses)} of {len(rows)} cases"
    return Evidence(not misses, measured, " ".join(misses[:1]), rows)


def _share(row: Row) -> float:
    return float(row.cache[1].sum() / row.cache.to_numpy().sum())


def _growing(run: PaperRun, start: str) -> Evidence:
    rows = [_two_files(run, start, popularity) for popularity in POPULARITIES]
    shares = [_share(row) for row in rows]
    falls = any(after < before - _MARGIN for before, after in pairwise(shares))
    return Evidence(
        not falls and shares[-1] > shares[0] + _MARGIN,
        ", ".join(f"{share:.0%}" for share in shares),
        "The share falls." if falls else "The share stays level.",
        rows,
    )


def _almost_all(run: PaperRun, start: str) -> Evidence:
    row = _two_files(run, start, POPULARITIES[-1])
    share = _share(row)
    return Evidence(share >= _ALMOST_ALL, f"{share:.1%}", f"The other file keeps {1 - share:.1%}.", [row])

"""How far rows are from the optimum for their cache."""

import math
from collections.abc import Iterable, Sequence

from reports import wording
from reports.cases import CaseResults, Row, all_rows, by_label

_OPTIMUM = "of the optimum for this cache"
BOUND_MEANING = "No beamformers exceed the upper bound with any of these caches, on all of the test samples."
# Past this gap, "within" would read as praise.
_FAR = 0.1


def highest(rows: Iterable[Row]) -> float:
    """A bound on those of the scored `rows` that have the most samples, or NaN unless each has one."""
    scored = [row for row in rows if row.scored]
    most = max((row.summary["test_samples"] for row in scored), default=0)
    bounds = [row.bound for row in scored if row.summary["test_samples"] == most]
    return max(bounds) if bounds and all(map(math.isfinite, bounds)) else math.nan


def rounded_up(bound: float) -> str:
    """As `wording.rate` writes it, and still a bound."""
    text = wording.rate(bound)
    return text if float(text) >= bound else wording.rate(bound + 0.5 * 10 ** -len(text.partition(".")[2]))


def gap_column(rows: Sequence[Row]) -> dict[str, list[str]]:
    """A table's column by its title; none unless a row has a bound."""
    cells = [_cell(row.gap) if math.isfinite(row.bound) else wording.MISSING for row in rows]
    return {"Of the optimum\nfor this cache": cells} if {*cells} - {wording.MISSING} else {}


def gap_sentence(cases: Sequence[CaseResults]) -> str | None:
    """Of the backend that leads most often where a bound is known."""
    bounded = [row for row in all_rows(cases) if math.isfinite(row.bound)]
    leading = by_label(row for case in cases for row in case.leaders if row in bounded)
    if not leading:
        return None
    rows = by_label(bounded)[max(leading, key=lambda label: len(leading[label]))]
    if len(rows) == 1:
        return distance(rows[0])
    gaps = sorted(row.gap for row in rows)
    return (
        f"{_subject(rows[0])} {_within(gaps[-1])} {_OPTIMUM} in all {len(rows):,} cases with a bound, and "
        f"{_within(gaps[(len(gaps) - 1) // 2])} in half of them."
    )


def distance(row: Row) -> str:
    """A sentence on a row that has a bound."""
    known = ", even with the true channels known" * row.on_estimate
    return (
        f"{_subject(row)} {_within(row.gap)} {_OPTIMUM}: no beamformers exceed "
        f"{rounded_up(row.bound)} bit/s/Hz on these samples{known}."
    )


def unknown_bounds(cases: Sequence[CaseResults]) -> list[str]:
    """A sentence where a bound was asked for in vain."""
    count = sum(any(row.summary["bound_method"] and math.isnan(row.bound) for row in c.rows) for c in cases)
    where = "this problem" if len(cases) == 1 else f"{count:,} of the {len(cases):,} cases"
    known = "Bounds exist for one cluster, and for max-min with single-antenna stations."
    return [f"No bound is known for {where}. {known}"] if count else []


def _subject(row: Row) -> str:
    return f"For the cache of {row.label}, {row.deliverer} is" if row.borrows else f"{row.label} is"


def _cell(gap: float) -> str:
    return _within(gap) if gap <= _FAR else f"{gap:.0%} below the bound"


def _within(gap: float) -> str:
    """Rounded up, so that it stays true."""
    return f"within {max(1, math.ceil(1000 * gap)) / 10:.1f}%"

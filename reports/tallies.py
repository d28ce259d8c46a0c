"""The findings of several cases of one goal: who wins how often."""

import math
from collections import Counter
from collections.abc import Sequence
from statistics import median

from reports import wording
from reports.cases import MAIN_TARGET, RATE_REFERENCE, CaseResults, all_rows, any_borrows, common_kind


def tallies(cases: list[CaseResults]) -> list[str | None]:
    """The headline first; None for a sentence that the results cannot support."""
    ranked = [case for case in cases if case.ranking]
    if not ranked:
        return [_by_itself(cases), _fastest(cases)]
    headline, lead = _winners(ranked, len(cases))
    if any_borrows(all_rows(ranked)):
        headline = f"{_by_itself(cases)} {headline}"
    return [headline, wording.deliveries(all_rows(ranked)).strip(), lead, _gains(ranked), _fastest(cases)]


def _by_itself(cases: list[CaseResults]) -> str:
    wins = Counter(row.label for case in cases for row in case.own_leaders)
    label, contested = wins.most_common(1)[0][0], any(len(case.own_ranking) > 1 for case in cases)
    if not contested and len(wins) == 1:
        span = _span([row.own_value for case in cases for row in case.own_leaders])
        return (
            f"With its own beamformers, {label} reaches a training {cases[0].goal.title} of {span} bit/s/Hz."
        )
    often = _how_often(wins, len(cases), tied=any(len(case.own_leaders) > 1 for case in cases))
    return f"With its own beamformers, {label} has the highest training {cases[0].goal.title} {often}."


def _winners(cases: list[CaseResults], total: int) -> tuple[str, str | None]:
    wins, kind = Counter(row.label for case in cases for row in case.leaders), common_kind(cases)
    label = wins.most_common(1)[0][0]
    won = {row: case for case in cases for row in case.leaders if row.label == label}
    subject = f"The cache of {label}" if any_borrows(all_rows(cases)) else label
    pairs = [
        (row, next(other for other in case.ranking if other is not row))
        for row, case in won.items()
        if len(case.ranking) > 1
    ]
    if len(wins) == 1 and not pairs:
        span, count = _span([row.value.mean for row in won]), wording.counted(len(won), "case")
        return f"{subject} reaches a {kind} {cases[0].goal.title} of {span} bit/s/Hz over {count}.", None
    often = _how_often(wins, total, tied=any(len(case.leaders) > 1 for case in cases))
    headline = f"{subject} has the highest {kind} {cases[0].goal.title} {often}."
    if not pairs:
        return headline, None
    judged = [(best, second) for best, second in pairs if math.isfinite(best.gain_over(second).low)]
    clear = sum(best.is_ahead_of(second) for best, second in judged)
    leads = _spread([best.relative_gain(second) for best, second in pairs])
    whose = "Its lead" if subject == label else f"The lead of {label}'s cache"
    parts = [f"is clear in {wording.counted(clear, 'case')}, by the paired 95% interval"] if judged else []
    if unjudged := len(pairs) - len(judged):
        parts.append(f"has no interval in {wording.counted(unjudged, 'case')}")
    return headline, f"{whose} over the next best {', '.join(parts)}" + (
        f", and is {leads}." if leads else "."
    )


def _how_often(wins: Counter[str], total: int, *, tied: bool) -> str:
    (_, most), *others = wins.most_common()
    rest = wording.listing(f"{label} in {count:,}" for label, count in others)
    rest += "; a tie counts for each" if tied else ""
    return f"in {most:,} of {total:,} cases" + (f" ({rest})" if rest else "")


def _gains(cases: list[CaseResults]) -> str | None:
    pairs = [
        (case.ranking[0], reference)
        for case in cases
        if (reference := case.reference(RATE_REFERENCE)) and reference in case.ranking and case.ranking[1:]
    ]
    gains = _spread([best.relative_gain(reference) for best, reference in pairs])
    best = "cache" if any_borrows(all_rows(cases)) else "backend"
    return f"The best {best}'s gain over {pairs[0][1].label} is {gains}." if gains else None


def _fastest(cases: list[CaseResults]) -> str | None:
    races = [case.first_to_target for case in cases if len(case.own_ranking) > 1 and case.first_to_target]
    if not races:
        return None
    wins = Counter(row.label for firsts in races for row in firsts)
    often = _how_often(wins, len(races), tied=any(len(firsts) > 1 for firsts in races))
    target = f"{MAIN_TARGET:.0%} of the best training {cases[0].goal.title}"
    return f"{wins.most_common(1)[0][0]} is the first to reach {target} {often}."


def _spread(fractions: Sequence[float]) -> str | None:
    known = sorted(filter(math.isfinite, fractions))
    if not known:
        return None
    span = " to ".join(dict.fromkeys(map(wording.percent, (known[0], known[-1]))))
    return f"{span}, with a median of {wording.percent(median(known))}" if len(known) > 2 else span


def _span(rates: Sequence[float]) -> str:
    return " to ".join(dict.fromkeys(map(wording.rate, (min(rates), max(rates)))))

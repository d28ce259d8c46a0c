"""The sentences that open a report: who wins, by how much, and how sure that is."""

import math
from itertools import islice

from reports import wording
from reports.bounds import gap_sentence, highest, unknown_bounds
from reports.cases import (
    MAIN_TARGET,
    RATE_REFERENCE,
    TIME_REFERENCE,
    CaseResults,
    Row,
    all_rows,
    any_borrows,
    by_goal,
    by_label,
)
from reports.costs import cost_sentence
from reports.savings import saving_sentence
from reports.statistics import speed_up
from reports.sweeps import find_sweeps, goal_rivals
from reports.tallies import tallies

_MOST_WARNINGS = _MOST_RIVALRIES = 3
# The headline gives the own values of this many rows, and of any other whose cache leads.
_OWN_RATES = 3


def findings(cases: list[CaseResults]) -> list[str]:
    """The headline first. Each sentence is left out where the results cannot support it."""
    if not any(case.ranking or case.own_ranking for case in cases):
        return [_nothing(all_rows(cases))]
    if len(groups := by_goal(cases)) > 1:
        return [
            f"For {goal.name}: {findings(own)[0]} {gap_sentence(own) or ''}".rstrip()
            for goal, own in groups.items()
        ]
    sentences = _of_one_case(cases[0]) if len(cases) == 1 else tallies(cases)
    return [*filter(None, [*sentences, gap_sentence(cases)])]


def planning_findings(cases: list[CaseResults]) -> list[str]:
    """What the first row's plan saves, and what the choice of objective costs; or else the `findings`."""
    sweeps = find_sweeps(cases)
    saved = {
        f"{sweep.group}, for {sweep.goal.name}".removeprefix(", "): sentence
        for sweep in sweeps
        if (sentence := saving_sentence(sweep))
    }
    sentences = [f"{text} ({name})" if len(saved) > 1 else text for name, text in saved.items()]
    sentences += filter(None, map(cost_sentence, sweeps))
    for name, rivals in islice(goal_rivals(cases).items(), _MOST_RIVALRIES):
        plans = [(case, case.rows[0]) for case in rivals if case.rows[0] in case.ranking]
        times = sorted((case.downloads(row).mean_time, row.goal.name) for case, row in plans)
        each = (f"{wording.significant(time)} {rivals[0].time_unit} for {goal}" for time, goal in times)
        if len(times) > 1:
            where = f" ({name})" if name else ""
            sentences.append(
                f"By objective{where}, the plan's mean download time is {wording.listing(each)}."
            )
    return sentences or findings(cases)


def cautions(cases: list[CaseResults]) -> list[str]:
    """What limits the trust that the findings deserve."""
    rows = all_rows(cases)
    sentences = []
    causes = {
        "training": "No sample was left for testing{}, so these are training figures, which flatter an "
        "optimised cache.",
        "same-drop": "The channel file has one drop only{}, which training and test share. So the figures "
        "are not held out, flatter an optimised cache, and have no interval. Use a file of several drops.",
    }
    for kind, cause in causes.items():
        if names := [case.name for case in cases if case.kind == kind]:
            sentences.append(
                cause.format("" if len(names) == len(cases) else f" in {wording.listing(names)}")
            )
    # Both causes are among the stored warnings too, and have just been said.
    warned = dict.fromkeys(
        text[:1].upper() + text[1:]
        for case in cases
        for text in case.info.get("warnings", [])
        if case.info["held_out"] or not ("left for testing" in text or "not held out" in text)
    )
    sentences += wording.first_few(list(warned), _MOST_WARNINGS, "run.json")
    troubles = {
        "failed": [row for row in rows if row.failed],
        "stopped at the time limit, and may improve with more time": [row for row in rows if row.cut_short],
        "broke a budget, and the points were repaired before scoring": [
            row for row in rows if row.summary["repaired"]
        ],
        f"shared a machine while timed: {wording.SHARED_MEANING}": [
            row for row in rows if row.summary["shared_machine"]
        ],
    }
    for trouble, affected in troubles.items():
        names = [
            f"{label} ({wording.counted(len(own), 'case')})" if len(cases) > 1 else label
            for label, own in by_label(affected).items()
        ]
        if names:
            sentences.append(f"{wording.listing(names, most=12)} {trouble}.")
    sentences += wording.skips(rows) + unknown_bounds(cases)
    if any(
        "antenna_power_w" in case.info["scenario"] and math.isfinite(highest(case.rows)) for case in cases
    ):
        sentences.append("The bound knows only the total power, so the antennas' limits are part of the gap.")
    if any(row.on_estimate for row in rows):
        sentences.append(wording.OF_ESTIMATES)
    given = [case for case in cases if case.cache_is_given]
    if any(len(case.rows) > 1 and not case.reference(RATE_REFERENCE) for case in given):
        where = "" if len(given) == len(cases) else f" in {len(given)} of the {len(cases)} cases"
        sentences.append(
            f"Every row{where} has the given cache, whatever its name: only the beamformers differ."
        )
    if len(machines := {row.summary["machine"] for row in rows if row.summary["machine"]}) > 1:
        sentences.append(f"Timings come from {len(machines)} machines; summary.csv names each row's.")
    return sentences


def _nothing(rows: list[Row]) -> str:
    if not rows:
        return "No result is stored."
    fates = sorted({"was skipped" if row.skipped else "failed" for row in rows})
    return f"Every backend {' or '.join(fates)}, so there is nothing to compare."


def _of_one_case(case: CaseResults) -> list[str | None]:
    if not case.ranking:
        return [_by_itself(case), _fastest(case)]
    opening = [_winner(case), _by_itself(case) if len(case.leaders) > 1 else None]
    if any_borrows(case.ranking):
        opening = [f"{_by_itself(case)} {opening[0]}"]
    return [*opening, _lead(case), _gain(case), _fastest(case)]


def _by_itself(case: CaseResults) -> str:
    """How the backends compare when none is helped by another's beamformers."""
    leaders, rows = case.own_leaders, case.own_ranking
    names, value = wording.listing(row.label for row in leaders), wording.rate(rows[0].own_value)
    if len(rows) == 1:
        return f"With its own beamformers, {names} reaches a training {case.goal.title} of {value} bit/s/Hz."
    whose, verb = ("their", "tie for") if len(leaders) > 1 else ("its", "has")
    rivals = [row for row in rows[len(leaders) :] if row in rows[:_OWN_RATES] or row in case.leaders]
    against = wording.listing(f"{wording.rate(row.own_value)} for {row.label}" for row in rivals)
    sentence = f"With {whose} own beamformers, {names} {verb} the highest training {case.goal.title}"
    sentence += f": {value} bit/s/Hz"
    return f"{sentence}, against {against}." if rivals else f"{sentence}."


def _winner(case: CaseResults) -> str:
    """Where the best rows differ by next to nothing, naming one of them would mislead."""
    best, names = case.ranking[0], wording.credited(case.leaders)
    if names.startswith("the cache"):
        names = f"T{names[1:]}"
    verb = "tie for" if len(case.leaders) > 1 else "has"
    claim = f"{verb} the highest {case.kind} {case.goal.title}:"
    if len(case.ranking) == 1:
        claim = f"reaches a {case.kind} {case.goal.title} of"
    bandwidth = case.megahertz
    megabits = f" ({wording.significant(best.value.mean * bandwidth)} Mbit/s)" if bandwidth else ""
    return f"{names} {claim} {wording.interval(best.value)} bit/s/Hz{megabits} over {wording.samples(best)}."


def _lead(case: CaseResults) -> str | None:
    best, *others = case.ranking
    if not others or len(case.leaders) > 1:
        return None
    second, difference = wording.credited(others[:1]), _difference(best, others[0])
    if not math.isfinite(best.gain_over(others[0]).low):
        unit = "drop" if min(len(best.sample_rates), len(others[0].sample_rates)) > 1 else "sample"
        return f"It leads {second} by {difference}; one {unit} gives no interval."
    level = [row for row in others if not best.is_ahead_of(row)]
    if not level:
        return f"It is clearly ahead of the next, {second}: by {difference}."
    nearest = f"the cache of {level[0].label}" if level[0].borrows else level[0].label
    difference = _difference(best, level[0])
    return f"It is not clearly ahead of {wording.credited(level)}: it leads {nearest} by {difference}."


def _gain(case: CaseResults) -> str | None:
    reference, tied = case.reference(RATE_REFERENCE), len(case.leaders) > 1
    # Without a tie, the lead over the second has just been given.
    if reference is None or reference not in case.ranking[max(2, len(case.leaders)) :]:
        return None
    difference = _difference(case.ranking[0], reference)
    return f"{'Their' if tied else 'Its'} gain over {wording.credited([reference])} is {difference}."


def _difference(row: Row, other: Row) -> str:
    gain, whole = row.gain_over(other), row.value.mean
    # Two digits of a small difference, but none of what is only rounding.
    like = min(whole, max(10 * abs(gain.mean), whole / 1000))
    mean, low, high = (wording.rate(value, like) for value in gain)
    details = [wording.percent(row.relative_gain(other))] if other.value.mean > 0 else []
    details += [f"paired 95% interval {low} to {high}"] if math.isfinite(gain.low) else []
    return f"{mean} bit/s/Hz" + (f" ({'; '.join(details)})" if details else "")


def _fastest(case: CaseResults) -> str | None:
    firsts, reference = case.first_to_target, case.reference(TIME_REFERENCE)
    if not firsts:
        return None
    time = case.time_to(firsts[0])
    verb = "is the first to reach" if len(case.own_ranking) > 1 else "reaches"
    if len(firsts) > 1:
        verb = "tie, within timing noise, as the first to reach"
    names = wording.listing(row.label for row in firsts)
    span = dict.fromkeys(wording.significant(case.time_to(row).seconds) for row in (firsts[0], firsts[-1]))
    sentence = f"{names} {verb} {MAIN_TARGET:.0%} of the best training {case.goal.title}"
    sentence += f", in {' to '.join(span)} s"
    if reference is None or reference in firsts or reference.failed or not reference.ran:
        return f"{sentence}."
    ratio, bound = speed_up(time, case.time_to(reference))
    if not bound:
        times = "up to " * (len(firsts) > 1) + wording.significant(ratio)
        return f"{sentence}: {times} times as fast as {reference.label}."
    ran = wording.significant(case.time_to(reference).seconds)
    return f"{sentence}; {reference.label} had not reached it when it stopped, after {ran} s."

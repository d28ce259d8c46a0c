"""The comparison of two runs on standard output."""

import math
from itertools import groupby
from pathlib import Path

from reports import wording
from reports.cases import MAIN_TARGET, Row
from reports.comparison import Change, Comparison, Verdict
from reports.statistics import Timing
from reports.terminal.console import print_lines, print_table

# Past this many rows, only those that changed are listed.
_MOST_ROWS = 60
_RATE_WORDS = {Verdict.WORSE: "worse", Verdict.BETTER: "better"}
_OTHER_GOAL = "other objective"
_TIME_WORDS = {Verdict.WORSE: "slower", Verdict.BETTER: "faster"}


def print_comparison(comparison: Comparison, a: Path, b: Path) -> None:
    """Print how the run in the folder `b` stands to that in `a`."""
    changes = comparison.changes
    print_lines([f"Warning: {warning}" for warning in comparison.warnings], stderr=True)
    print_lines([f"A: {a}", f"B: {b}"])
    listed = changes if len(changes) <= _MOST_ROWS else [change for change in changes if _moved(change)]
    for case, own in groupby(listed, key=lambda change: change.case):
        print_lines(["", f"Case {case}"] if changes[0].case != changes[-1].case else [""])
        of_case = list(own)
        _print_rates(of_case)
        print_lines([""])
        _print_by_itself(of_case)

    counts = {
        "regressed": sum(change.regressed for change in changes),
        "improved": sum(change.improved for change in changes),
    }
    if skipped := sum(change.before.skipped or change.after.skipped for change in changes):
        counts["skipped"] = skipped
    if unranked := sum(not change.comparable for change in changes):
        counts["not ranked, since the objectives or weights differ"] = unranked
    tally = ", ".join(f"{count:,} {word}" for word, count in counts.items())
    lines = ["", f"{wording.counted(len(changes), 'row')} compared: {tally}."]
    if len(listed) < len(changes):
        lines.append("Rows that changed by no more than noise are not listed.")
    lines += [
        f"{change.after.label} failed in B, case {change.case}: {change.after.summary['message']}"
        for change in listed
        if change.after.failed
    ]
    for run, rows in (("A", [c.before for c in changes]), ("B", [c.after for c in changes])):
        lines += [f"{run}: {sentence}" for sentence in wording.skips(rows)]
    print_lines(lines)


def _print_rates(changes: list[Change]) -> None:
    lines = [
        [
            _name(change),
            " / ".join(dict.fromkeys(wording.delivered_by(row) for row in _both(change) if row.scored)),
            *(_figure(row, row.value.mean) for row in _both(change)),
            wording.interval(change.gain, change.before.value.mean, signed=True),
            _rate_verdict(change) + _cuts(change),
        ]
        for change in changes
    ]
    held_out = all(row.summary["held_out"] for change in changes for row in _both(change))
    title = f"Held-out {_title(changes)} of each cache"
    if not held_out:
        title = f"{_title(changes)[0].upper()}{_title(changes)[1:]} of each cache, not held out,"
    pairing = "paired" if all(change.paired for change in changes) else "not paired"
    print_lines([f"{title} in bit/s/Hz" + f"; the change is {pairing}" * changes[0].comparable])
    print_table(["backend", "delivered by", "A", "B", "change", "verdict"], lines, text_columns=(0, 1, 5))


def _print_by_itself(changes: list[Change]) -> None:
    lines = [
        [
            _name(change, timed=True),
            *(_figure(row, row.own_value) for row in _both(change)),
            *(map(_median, change.times) if change.times else [wording.MISSING] * 2),
            _own_verdict(change),
        ]
        for change in changes
    ]
    target = f"to {MAIN_TARGET:.0%}"
    print_lines([f"Each backend by itself: training {_title(changes)} with its own beamformers, and time"])
    header = ["backend", "A", "B", f"{target}\nA (s)", f"{target}\nB (s)", "verdict"]
    print_table(header, lines, text_columns=(0, 5))


def _title(changes: list[Change]) -> str:
    """What the values of one case are called."""
    old, new = (row.goal.title for row in _both(changes[0]))
    return old if old == new else f"{old} (A) and {new} (B)"


def _cuts(change: Change) -> str:
    runs = zip("AB", _both(change), strict=True)
    return "".join(f"; {run}: {wording.status(row)}" for run, row in runs if row.cut_short)


def _both(change: Change) -> tuple[Row, Row]:
    return change.before, change.after


def _name(change: Change, *, timed: bool = False) -> str:
    old, new = (wording.notes([row], timed=timed) for row in _both(change))
    notes = new if old == new else "; ".join(f"{run}: {own}" for run, own in (("A", old), ("B", new)) if own)
    return f"{change.after.label} ({notes})" if notes else change.after.label


def _figure(row: Row, value: float) -> str:
    if row.failed:
        return "failed"
    return "skipped" if row.skipped and math.isnan(value) else wording.rate(value)


def _median(time: Timing) -> str:
    return f"{'' if time.reached else '> '}{wording.significant(time.seconds)}"


def _moved(change: Change) -> bool:
    moved = not {change.rate, change.own, change.time}.isdisjoint(_RATE_WORDS)
    return moved or not change.comparable or change.before.skipped != change.after.skipped


def _rate_verdict(change: Change) -> str:
    before, after = _both(change)
    if not change.comparable:
        return _OTHER_GOAL
    if after.failed:
        return "fails in both" if before.failed else "REGRESSION: fails"
    if before.skipped or after.skipped:
        return f"skipped in {'both' if before.skipped == after.skipped else 'B' if after.skipped else 'A'}"
    if before.failed:
        return "no longer fails"
    if change.rate is Verdict.UNKNOWN:
        return "other delivery" if before.deliverer != after.deliverer else "cannot tell"
    text = _RATE_WORDS.get(change.rate, "within noise")
    if change.inherited:
        return f"{text}, as is {after.deliverer}"
    return f"REGRESSION: {text}" if change.rate_regressed else text


def _own_verdict(change: Change) -> str:
    if not change.comparable:
        return _OTHER_GOAL
    words = [_RATE_WORDS.get(change.own), _TIME_WORDS.get(change.time)]
    if change.own is Verdict.UNKNOWN and all(row.ran and not row.failed for row in _both(change)):
        words[0] = "other samples"
    text = ", ".join(filter(None, words)) or (
        "within noise" if change.own is Verdict.SAME else wording.MISSING
    )
    return f"REGRESSION: {text}" if change.regressed_by_itself else text

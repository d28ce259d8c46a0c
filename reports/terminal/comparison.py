"""The comparison of two runs on standard output."""

from itertools import groupby
from pathlib import Path

from reports import wording
from reports.cases import MAIN_TARGET
from reports.comparison import Change, Comparison, Verdict
from reports.statistics import Timing
from reports.terminal.console import print_lines, print_table

# Past this many rows, only those that changed are listed.
_MOST_ROWS = 60


def print_comparison(comparison: Comparison, a: Path, b: Path) -> None:
    """Print how the run in the folder `b` stands to that in `a`."""
    changes = comparison.changes
    print_lines([f"Warning: {warning}" for warning in comparison.warnings], stderr=True)
    print_lines([f"A: {a}", f"B: {b}"])
    listed = changes if len(changes) <= _MOST_ROWS else [change for change in changes if _moved(change)]
    for case, own in groupby(listed, key=lambda change: change.case):
        print_lines(["", f"Case {case}"] if changes[0].case != changes[-1].case else [""])
        _print_case(list(own))

    regressions = [change for change in changes if change.regressed]
    improved = sum(
        Verdict.BETTER in (change.rate, change.time) and not change.regressed for change in changes
    )
    rows = wording.counted(len(changes), "row")
    lines = ["", f"{rows} compared: {len(regressions):,} regressed, {improved:,} improved."]
    if len(listed) < len(changes):
        lines.append("Rows that changed by no more than noise are not listed.")
    lines += [
        f"{change.after.label} failed in B, case {change.case}: {change.after.summary['message']}"
        for change in listed
        if change.after.failed
    ]
    print_lines(lines)


def _print_case(changes: list[Change]) -> None:
    rates = [
        [
            change.after.label,
            *(
                "failed" if row.failed else wording.rate(row.sum_rate.mean)
                for row in (change.before, change.after)
            ),
            wording.interval(change.gain, change.before.sum_rate.mean, signed=True),
            *(map(_median, change.times) if change.times else [wording.MISSING] * 2),
            _verdict(change),
        ]
        for change in changes
    ]
    trained = any(not row.summary["held_out"] for change in changes for row in (change.before, change.after))
    kind, target = "training\nsum-rate" if trained else "sum-rate", f"time to\n{MAIN_TARGET:.0%} (s)"
    header = [
        "backend",
        f"{kind}\nA",
        f"{kind}\nB",
        "change\n(bit/s/Hz)",
        f"{target}\nA",
        f"{target}\nB",
        "verdict",
    ]
    print_table(header, rates, text_columns=(0, len(header) - 1))


def _median(time: Timing) -> str:
    return f"{'' if time.reached else '> '}{wording.significant(time.seconds)}"


def _moved(change: Change) -> bool:
    return not {change.rate, change.time}.isdisjoint({Verdict.BETTER, Verdict.WORSE})


def _verdict(change: Change) -> str:
    if change.before.failed or change.after.failed:
        return {Verdict.WORSE: "REGRESSION: fails", Verdict.BETTER: "no longer fails"}.get(
            change.rate, "fails in both"
        )
    words = [
        {Verdict.WORSE: "worse", Verdict.BETTER: "better"}.get(change.rate),
        {Verdict.WORSE: "slower", Verdict.BETTER: "faster"}.get(change.time),
    ]
    text = ", ".join(filter(None, words)) or "within noise"
    return f"REGRESSION: {text}" if change.regressed else text

"""What changed between two stored runs, with noise told from change."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import numpy as np

from reports import wording
from reports.cases import MAIN_TARGET, CaseResults, Row, split_cases
from reports.results import Results
from reports.statistics import Interval, Timing

# Rounding on another machine can move a converged run by up to about this share of its sum-rate.
_RATE_TOLERANCE = 0.005
# A delivery that ends on time leaves no curve from which to judge how much its result varies.
_TIMED_DELIVERY_TOLERANCE = 0.02
# One timing may differ from the next by the first factor. Medians of enough repeats are steadier.
_TIME_FACTOR, _REPEATED_TIME_FACTOR, _ENOUGH_REPEATS = 1.5, 1.2, 3
# One pause by the operating system can cost this many seconds.
_TIME_FLOOR = 0.05


class Verdict(StrEnum):
    """How the second run stands to the first."""

    BETTER = "better"
    SAME = "same"
    WORSE = "worse"
    UNKNOWN = "unknown"


@dataclass(frozen=True, eq=False)
class Change:
    """One case and backend in both runs.

    Attributes:
        gain: the second sum-rate minus the first, paired over samples.
        times: each run's time to the same target; None where one has no curve.
        same_clock: both timings had a machine of the same kind to themselves.
    """

    case: str
    before: Row
    after: Row
    gain: Interval
    rate: Verdict
    times: tuple[Timing, Timing] | None
    time: Verdict
    same_clock: bool

    @property
    def regressed(self) -> bool:
        return self.rate is Verdict.WORSE or (self.time is Verdict.WORSE and self.same_clock)


@dataclass(frozen=True)
class Comparison:
    """The rows that both runs have, and what makes the runs hard to compare."""

    changes: list[Change]
    warnings: list[str]


def compare(first: Results, second: Results) -> Comparison:
    """Match rows by case and label. Two runs of one case each are matched whatever their cases' names."""
    old, new = split_cases(first), split_cases(second)
    names = {new[0].name: old[0].name} if len(old) == len(new) == 1 else {}
    before = {(case.name, row.label): (case, row) for case in old for row in case.rows}
    after = {(names.get(case.name, case.name), row.label): (case, row) for case in new for row in case.rows}
    common = [key for key in before if key in after]
    same_processor = first.run["processor"] == second.run["processor"]
    changes = [_change(key[0], before[key][1], after[key][1], same_processor) for key in common]

    warnings = list(_machine_warnings(first.run, second.run, changes))
    differences = [text for key in common for text in _differences(before[key][0], after[key][0], key[1])]
    if first.run["name"] != second.run["name"]:
        differences.insert(0, f"name ({first.run['name']} against {second.run['name']})")
    if differences:
        warnings.append(f"The suites differ in {wording.listing(differences)}.")
    for run, own, other in (("A", before, after), ("B", after, before)):
        alone = [
            label if names else f"{label} in {case}" for case, label in own if (case, label) not in other
        ]
        if alone:
            warnings.append(f"The suites differ in their rows. Only {run} has {wording.listing(alone)}.")
    return Comparison(changes, warnings)


def _change(case: str, before: Row, after: Row, same_processor: bool) -> Change:
    gain = after.gain_over(before)
    times, time = None, Verdict.UNKNOWN
    if len(before.trace) and len(after.trace):
        # A target that both reach, so that a change in quality is not counted again as one in speed.
        target = MAIN_TARGET * min(before.best_value, after.best_value)
        times = before.time_to(target), after.time_to(target)
        time = _time_verdict(*times, repeats=min(before.summary["repeats"], after.summary["repeats"]))
    shared = before.summary["shared_machine"] or after.summary["shared_machine"]
    same_clock = same_processor and not shared and before.summary["threads"] == after.summary["threads"]
    return Change(case, before, after, gain, _rate_verdict(before, after, gain), times, time, same_clock)


def _rate_verdict(before: Row, after: Row, gain: Interval) -> Verdict:
    if before.failed != after.failed:
        return Verdict.WORSE if after.failed else Verdict.BETTER
    if before.failed or not math.isfinite(gain.mean):
        return Verdict.UNKNOWN
    tolerance = max(_repeatability(before), _repeatability(after)) * before.sum_rate.mean
    if gain.low <= 0 <= gain.high or abs(gain.mean) <= tolerance:
        return Verdict.SAME
    return Verdict.BETTER if gain.mean > 0 else Verdict.WORSE


def _repeatability(row: Row) -> float:
    """By what share the row's sum-rate may differ when the same code runs again."""
    shares = [
        _TIMED_DELIVERY_TOLERANCE if row.summary["delivery_status"] == "time-limit" else _RATE_TOLERANCE
    ]
    if row.summary["status"] == "time-limit" and row.best_value > 0:
        # A run that ends on time gets less far on a slow day; its curve says how much less.
        seconds, values = (row.trace[name].to_numpy(dtype=np.float64) for name in ("seconds", "sum_rate"))
        early = seconds <= max(row.summary["seconds"] / _TIME_FACTOR, seconds.min())
        shares.append(1 - values[early].max() / row.best_value)
    return max(shares)


def _time_verdict(before: Timing, after: Timing, repeats: int) -> Verdict:
    factor = _REPEATED_TIME_FACTOR if repeats >= _ENOUGH_REPEATS else _TIME_FACTOR
    for slow, fast, verdict in ((after, before, Verdict.WORSE), (before, after, Verdict.BETTER)):
        far = slow.seconds > max(factor * fast.seconds, fast.seconds + _TIME_FLOOR)
        if far and slow.fastest > fast.slowest:
            return verdict
    return Verdict.SAME if before.reached and after.reached else Verdict.UNKNOWN


def _machine_warnings(
    first: Mapping[str, Any], second: Mapping[str, Any], changes: list[Change]
) -> Iterator[str]:
    pairs = [(key, first[key], second[key]) for key in ("machine", "processor")]
    pairs += [
        (key, c.before.summary[key], c.after.summary[key]) for c in changes for key in ("machine", "threads")
    ]
    if differences := [f"{key} ({old} against {new})" for key, old, new in pairs if old != new]:
        yield f"The machines differ in {wording.listing(differences)}."
    if any(row.summary["shared_machine"] for change in changes for row in (change.before, change.after)):
        yield "Some timings shared a machine with other cases."
    if not all(change.same_clock for change in changes):
        yield "Times from another processor, thread count or a shared machine do not count as regressions."
    if differences := list(_changed(first["versions"], second["versions"])):
        yield f"The versions differ in {wording.listing(differences)}."


def _differences(first: CaseResults, second: CaseResults, label: str) -> Iterator[str]:
    """The settings behind the row `label` that are not the same in both cases."""
    yield from _changed(first.info["scenario"], second.info["scenario"])
    # A row's fingerprint changes with everything else, the code under comparison included.
    old, new = (case.info["solvers"].get(label, {}) | {"fingerprint": None} for case in (first, second))
    yield from (f"{label}'s {text}" for text in _changed(old, new))
    if len({(case.info["channel_file"] or {}).get("sha256") for case in (first, second)}) > 1:
        yield "the channel file"
    elif (
        first.info["stations"] != second.info["stations"]
        and first.info["scenario"] == second.info["scenario"]
    ):
        yield "the stations"


def _changed(first: Mapping[str, Any], second: Mapping[str, Any]) -> Iterator[str]:
    for key in dict.fromkeys([*first, *second]):
        if first.get(key) != second.get(key):
            old, new = (wording.setting(side[key]) if key in side else "not set" for side in (first, second))
            yield f"{key} ({old} against {new})" if len(old + new) <= 60 else key

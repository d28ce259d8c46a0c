"""What changed between two stored runs, with noise told from change."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any

import numpy as np
import pandas as pd

from reports import wording
from reports.cases import MAIN_TARGET, CaseResults, Row, split_cases
from reports.pairing import Side, change_in_value, same_test_samples, same_training_samples
from reports.results import Results
from reports.statistics import TIME_FACTOR, Interval, Timing, clearly_slower

# Rounding on another machine can move a converged run by up to about this share of its value.
_RATE_TOLERANCE = 0.005
# A delivery that ends on time may vary by this share, where no stored curve says how much.
_TIMED_DELIVERY_TOLERANCE = 0.02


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
        gain: the second value on the test samples minus the first.
        paired: both runs have the same test samples, so that `gain` is paired over them.
        rate: the verdict on `gain`.
        own: the verdict on the training value, which the backend reaches with its own beamformers.
        times: each run's time to the same target; None where one has no curve.
        same_clock: both timings had a machine of the same kind to themselves.
        inherited: `rate` is also the verdict on the backend that delivers, so it is not held for this one's.
    """

    case: str
    before: Row
    after: Row
    gain: Interval
    paired: bool
    rate: Verdict
    own: Verdict
    times: tuple[Timing, Timing] | None
    time: Verdict
    same_clock: bool
    inherited: bool = False

    @property
    def comparable(self) -> bool:
        """Both rows have one objective and the same weights. Otherwise every verdict is unknown."""
        return self.before.goal == self.after.goal

    @property
    def rate_regressed(self) -> bool:
        return self.rate is Verdict.WORSE and not self.inherited

    @property
    def regressed_by_itself(self) -> bool:
        return self._own_counts(Verdict.WORSE) or (self.time is Verdict.WORSE and self.same_clock)

    @property
    def regressed(self) -> bool:
        return self.rate_regressed or self.regressed_by_itself

    @property
    def improved(self) -> bool:
        rate = self.rate is Verdict.BETTER and not self.inherited
        return (
            rate or self._own_counts(Verdict.BETTER) or self.time is Verdict.BETTER
        ) and not self.regressed

    def _own_counts(self, verdict: Verdict) -> bool:
        """A backend that delivers for itself is judged on the test samples, which are the better judge."""
        tested = all(row.scored and not row.borrows for row in (self.before, self.after))
        return self.own is verdict and not tested


@dataclass(frozen=True)
class Comparison:
    """The rows that both runs have, and what makes the runs hard to compare."""

    changes: list[Change]
    warnings: list[str]


def compare(first: Results, second: Results) -> Comparison:
    """Match rows by case and label. Two runs of one case each are matched whatever their cases' names."""
    old, new = split_cases(first), split_cases(second)
    names = {new[0].name: old[0].name} if len(old) == len(new) == 1 else {}
    before = {(case.name, row.label): Side(first.run, case, row) for case in old for row in case.rows}
    after = {
        (names.get(case.name, case.name), row.label): Side(second.run, case, row)
        for case in new
        for row in case.rows
    }
    common = [key for key in before if key in after]
    found = {key: _change(key[0], before[key], after[key]) for key in common}
    changes = [replace(change, inherited=_is_inherited(change, found)) for change in found.values()]

    warnings = list(_machine_warnings(first.run, second.run, changes))
    for old_goal, new_goal in dict.fromkeys(
        (c.before.goal, c.after.goal) for c in changes if not c.comparable
    ):
        warnings.append(
            f"A is judged by {old_goal.name} and B by {new_goal.name}. Those measure different things, so "
            "such rows are not ranked. Run both with the same objective and cluster_weights, or sweep them "
            "in one suite to see each plan by every measure."
        )
    differences = [text for key in common for text in _differences(before[key].case, after[key].case, key[1])]
    if first.run["name"] != second.run["name"]:
        differences.insert(0, f"name ({first.run['name']} against {second.run['name']})")
    if differences:
        warnings.append(f"The suites differ in {wording.listing(differences)}.")
    if unpaired := [change.case for change in changes if not change.paired]:
        where = "" if len(unpaired) == len(changes) else f" in {wording.listing(unpaired)}"
        warnings.append(
            f"The runs have different test samples{where}, so the changes are not paired, and only large "
            "ones can be told from noise."
        )
    for run, own, other in (("A", before, after), ("B", after, before)):
        alone = [
            label if names else f"{label} in {case}" for case, label in own if (case, label) not in other
        ]
        if alone:
            warnings.append(f"The suites differ in their rows. Only {run} has {wording.listing(alone)}.")
    return Comparison(changes, warnings)


def _change(case: str, first: Side, second: Side) -> Change:
    before, after, paired = first.row, second.row, same_test_samples(first, second)
    if before.goal != after.goal:
        unknown, nothing = Verdict.UNKNOWN, Interval(math.nan, math.nan, math.nan)
        return Change(case, before, after, nothing, paired, unknown, unknown, None, unknown, same_clock=True)
    gain = change_in_value(before, after, paired=paired)
    own = _own_verdict(before, after) if same_training_samples(first, second) else Verdict.UNKNOWN
    times, time = None, Verdict.UNKNOWN
    if len(before.trace) and len(after.trace):
        # A target that both reach, so that a change in quality is not counted again as one in speed.
        target = MAIN_TARGET * min(before.best_value, after.best_value)
        times = before.time_to(target), after.time_to(target)
        time = _time_verdict(*times, repeats=min(before.summary["repeats"], after.summary["repeats"]))
    shared = before.summary["shared_machine"] or after.summary["shared_machine"]
    same_processor = first.run["processor"] == second.run["processor"]
    same_clock = same_processor and not shared and before.summary["threads"] == after.summary["threads"]
    rate = _rate_verdict(before, after, gain, paired)
    return Change(case, before, after, gain, paired, rate, own, times, time, same_clock)


def _is_inherited(change: Change, changes: Mapping[tuple[str, str], Change]) -> bool:
    deliverer = changes.get((change.case, change.after.deliverer))
    if deliverer is None or not (change.after.borrows and change.before.scored and change.after.scored):
        return False
    moved = change.rate in (Verdict.BETTER, Verdict.WORSE)
    if not (moved and deliverer.rate is change.rate and deliverer.before.value.mean > 0):
        return False
    base = change.before.value.mean
    rest = change.gain.mean - base * deliverer.gain.mean / deliverer.before.value.mean
    return math.isfinite(rest) and _beyond(rest, _RATE_TOLERANCE * base) is not change.rate


def _rate_verdict(before: Row, after: Row, gain: Interval, paired: bool) -> Verdict:
    if before.failed != after.failed and not after.skipped:
        return Verdict.WORSE if after.failed else Verdict.BETTER
    # On the same samples a change is real even without an interval. On others, it may be the samples'.
    known = math.isfinite(gain.mean if paired else gain.low)
    if before.failed or not known or before.deliverer != after.deliverer:
        return Verdict.UNKNOWN
    tolerance = max(_repeatability(before), _repeatability(after))
    for row in (before, after):
        if row.summary["delivery_status"] == "time-limit":
            curve, seconds = row.delivery_trace, row.summary["delivery_seconds"]
            tolerance = max(
                tolerance, _late_gain(curve, seconds) if len(curve) else _TIMED_DELIVERY_TOLERANCE
            )
    return Verdict.SAME if gain.low <= 0 <= gain.high else _beyond(gain.mean, tolerance * before.value.mean)


def _own_verdict(before: Row, after: Row) -> Verdict:
    gain = after.own_value - before.own_value
    if before.failed or after.failed or not math.isfinite(gain):
        return Verdict.UNKNOWN
    return _beyond(gain, max(_repeatability(before), _repeatability(after)) * before.own_value)


def _beyond(gain: float, tolerance: float) -> Verdict:
    return Verdict.SAME if abs(gain) <= tolerance else Verdict.BETTER if gain > 0 else Verdict.WORSE


def _repeatability(row: Row) -> float:
    """By what share the row's training value may differ when the same code runs again."""
    timed = row.summary["status"] == "time-limit" and row.best_value > 0
    return max(_RATE_TOLERANCE, _late_gain(row.trace, row.summary["seconds"]) if timed else 0)


def _late_gain(curve: pd.DataFrame, ran_for: float) -> float:
    """A stage that ends on time gets less far on a slow day; its curve says by what share."""
    seconds, values = (curve[name].to_numpy(dtype=np.float64) for name in ("seconds", "objective_value"))
    early = seconds <= max(ran_for / TIME_FACTOR, seconds.min())
    return float(1 - values[early].max() / values.max()) if values.max() > 0 else 0.0


def _time_verdict(before: Timing, after: Timing, repeats: int) -> Verdict:
    for slow, fast, verdict in ((after, before, Verdict.WORSE), (before, after, Verdict.BETTER)):
        if clearly_slower(slow, fast, repeats):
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
    for run, rows in (("A", [c.before for c in changes]), ("B", [c.after for c in changes])):
        if shared := [row.label for row in rows if row.summary["shared_machine"]]:
            names = wording.listing(shared)
            yield f"In {run}, {names} shared a machine while timed: {wording.SHARED_MEANING}."
    if not all(change.same_clock for change in changes):
        yield "Times from another processor, thread count or a shared machine do not count as regressions."
    if differences := list(_changed(first["versions"], second["versions"])):
        yield f"The versions differ in {wording.listing(differences)}."


def _differences(first: CaseResults, second: CaseResults, label: str) -> Iterator[str]:
    """The settings behind the row `label` that are not the same in both cases."""
    scenarios = (case.info["scenario"] | {"objective": case.goal.objective} for case in (first, second))
    yield from _changed(*scenarios)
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

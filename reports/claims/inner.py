"""Fig. 5(a): Algorithms 1 and 2 on the first subproblem."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from reports import wording
from reports.cases import Row
from reports.claims.rows import NotMeasuredError, PaperRun, needed
from reports.claims.verdicts import Claim, Evidence, judged, within

# The paper's own stopping tolerance.
TOLERANCE = 1e-3
_ABOUT_HALF = (1 / 3, 2 / 3)
# The dual value may swing from step to step, so the very last one alone would be a matter of luck.
_LAST_STEPS = 10
# The size of a swing is luck too, so a spread within this factor of TOLERANCE decides nothing.
_SWING_FACTOR = 2


@dataclass(frozen=True, eq=False)
class DualCurve:
    """The dual value before each inner step, and the time of one step."""

    row: Row
    values: NDArray[np.float64]
    step_seconds: float

    @property
    def last(self) -> NDArray[np.float64]:
        return self.values[-_LAST_STEPS:]

    def gaps(self, optimum: float) -> NDArray[np.float64]:
        return (optimum - self.values) / (abs(optimum) or 1)

    def swings(self, optimum: float) -> bool:
        """Whether it still falls by more than half of TOLERANCE in its last steps."""
        return bool(np.max(np.maximum.accumulate(self.last) - self.last) > TOLERANCE / 2 * abs(optimum))

    def steps_to(self, optimum: float) -> float:
        """How many steps bring it within TOLERANCE of `optimum`; infinite if none do."""
        near = np.flatnonzero(self.gaps(optimum) <= TOLERANCE)
        return float(near[0]) if near.size else math.inf


def ascents(run: PaperRun, start: str) -> tuple[DualCurve, DualCurve, float]:
    """Those of Algorithms 1 and 2, and the optimum: the highest dual value that either reaches."""
    plain, fast = (_ascent(needed(run.subproblem, f"algorithm-{number}-{start}")) for number in (1, 2))
    return plain, fast, float(max(plain.values.max(), fast.values.max()))


def inner_claims(run: PaperRun) -> list[Claim]:
    same = (
        f"Over the last {_LAST_STEPS} steps of the subproblem, all dual values agree to {TOLERANCE:.1%}. A "
        f"spread within a factor of {_SWING_FACTOR} of that is undecided."
    )
    counted = (
        f"The value is the ratio of the steps to first come within {TOLERANCE:.1%} of the highest dual "
        "value. Steps stand for time, since both algorithms do the same work in one. Faster is a ratio below "
        "1, and about half is 1/3 to 2/3."
    )
    claim = partial(judged, run, "Fig. 5(a)")
    return [
        claim("Algorithms 1 and 2 reach the same value", "equal", same, _same_value),
        claim("Algorithm 2 is faster than Algorithm 1", "below 1", counted, partial(_steps, (0, 1))),
        claim("Algorithm 2 takes about half the time", "0.5", counted, partial(_steps, _ABOUT_HALF)),
    ]


def _ascent(row: Row) -> DualCurve:
    # Point 1 is the start, so the first subproblem is solved between it and point 2.
    values = row.diagnostic("dual", point=2)
    repeats = [own.to_numpy() for _, own in row.trace.groupby("repeat")["seconds"]]
    spans = [seconds[1] - seconds[0] for seconds in repeats if len(seconds) > 1]
    if not (values.size and spans):
        raise NotMeasuredError(f"{row.label} stored no dual values.", [row])
    if not np.isfinite(values).all():
        raise NotMeasuredError(f"The dual value of {row.label} is not finite.")
    return DualCurve(row, values, float(np.median(spans)) / values.size)


def _same_value(run: PaperRun, start: str) -> Evidence:
    *both, optimum = ascents(run, start)
    spread = float(np.ptp(np.concatenate([ascent.last for ascent in both]))) / (abs(optimum) or 1)
    means = [float(ascent.last.mean()) for ascent in both]
    if swinging := [f"Algorithm {n}" for n, ascent in enumerate(both, start=1) if ascent.swings(optimum)]:
        reason = f"With the printed step size, the value keeps swinging in {wording.listing(swinging)}."
    else:
        reason = f"Algorithm {np.argmin(means) + 1} ends lower."
    measured = f"{' and '.join(map(wording.rate, means))} (within {spread:.2%})"
    holds = within(spread / _SWING_FACTOR, spread * _SWING_FACTOR, 0, TOLERANCE)
    if holds is None:
        reason += f" The spread is too near {TOLERANCE:.1%} to tell."
    return Evidence(holds, measured, reason, [ascent.row for ascent in both])


def _steps(allowed: tuple[float, float], run: PaperRun, start: str) -> Evidence:
    plain, fast, optimum = ascents(run, start)
    steps, rows = [ascent.steps_to(optimum) for ascent in (plain, fast)], [plain.row, fast.row]
    if math.isinf(steps[1]):
        return Evidence(False, "never", "Algorithm 2 does not reach the value of Algorithm 1.", rows)
    taken = min(steps[0], plain.values.size)
    if taken == 0:
        raise NotMeasuredError("The first multipliers are optimal already.")
    ratio = steps[1] / taken
    below, over = ("< ", "over ") if math.isinf(steps[0]) else ("", "")
    if below and ratio > allowed[0] and (allowed[0] > 0 or ratio >= allowed[1]):
        raise NotMeasuredError("Algorithm 1 stopped too early to bound the ratio.")
    measured = f"{below}{wording.significant(ratio)} ({steps[1]:,.0f} steps against {over}{taken:,.0f})"
    if any(ascent.swings(optimum) for ascent in (plain, fast)):
        measured += ", without settling"
    if steps[1] >= steps[0]:
        return Evidence(False, measured, "Momentum saves no step.", rows)
    reason = (
        "Momentum saves more than printed." if ratio < allowed[0] else "Momentum saves less than printed."
    )
    holds = allowed[0] <= ratio < allowed[1]
    return Evidence(holds, measured, reason, rows)

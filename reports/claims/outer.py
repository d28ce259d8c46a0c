"""Fig. 5(b): Algorithm 3 against SCA-IPM."""

from functools import partial
from typing import NamedTuple

from reports import wording
from reports.cases import Row
from reports.claims.rows import NotMeasuredError, PaperRun, needed
from reports.claims.verdicts import Claim, Evidence, above, every, judged, within

# Of the way from the starting value to the highest that both methods reach.
_SHARES = (0.25, 0.5, 0.75, 1.0)
_LEAST, _MOST = 5, 18
# The two methods' steps have no common unit, so these claims need the clock. Only Algorithm 3 gains much from
# more cores, and only it loses severalfold when another program takes one of them.
_FACTOR = 8


class Level(NamedTuple):
    """A training sum-rate, and the seconds that each method takes to reach it."""

    sum_rate: float
    first_order: float
    interior_point: float

    @property
    def ratio(self) -> float:
        return self.interior_point / self.first_order

    @property
    def elsewhere(self) -> tuple[float, float]:
        """The range that the ratio may have on another machine."""
        return self.ratio / _FACTOR, self.ratio * _FACTOR


def levels(run: PaperRun, start: str) -> list[Level]:
    rows = _rows(run, start)
    # In every repeat, so that each level has a median time.
    curves = [(row, own) for row in rows for _, own in row.trace.groupby("repeat")["sum_rate"]]
    first = max((float(own.iloc[0]) for _, own in curves), default=0.0)
    stuck = [row.label for row, own in curves if own.max() <= first]
    if stuck := stuck + [row.label for row in rows if row.trace.empty]:
        raise NotMeasuredError(f"{wording.listing(stuck)} stopped without improving on the start.", rows)
    top = min(float(own.max()) for _, own in curves)
    values = [top - (1 - share) * (top - first) for share in _SHARES]
    return [Level(value, *(row.time_to(value).seconds for row in rows)) for value in values]


def outer_claims(run: PaperRun) -> list[Claim]:
    timed = (
        f"SCA-IPM's time over Algorithm 3's, at {wording.listing(f'{share:.0%}' for share in _SHARES)} of "
        "the way from the starting value to the highest training sum-rate that both reach. Every ratio must "
        f"be above 1. Machines differ, so a ratio within a factor of {_FACTOR} of a threshold is undecided."
    )
    ranged = (
        "Every such ratio must lie in the printed range, which is narrower than that factor: it can be "
        "refuted, but not confirmed. The paper timed MATLAB; here Algorithm 3 is compiled and SCA-IPM calls "
        "Clarabel."
    )
    claim = partial(judged, run, "Fig. 5(b)")
    return [
        claim("SCA-IPM needs longer than Algorithm 3", "above 1", timed, _longer),
        claim(f"SCA-IPM needs {_LEAST} to {_MOST} times as long", f"{_LEAST} to {_MOST}", ranged, _in_range),
    ]


def _rows(run: PaperRun, start: str) -> list[Row]:
    return [needed(run.one_file, f"{name}-{start}") for name in ("algorithm-3", "sca-ipm")]


def _span(found: list[Level]) -> str:
    ratios = sorted(level.ratio for level in found)
    span = " to ".join(dict.fromkeys(map(wording.significant, (ratios[0], ratios[-1]))))
    return f"{span} (up to {wording.rate(found[-1].sum_rate)} bit/s/Hz)"


def _longer(run: PaperRun, start: str) -> Evidence:
    found = levels(run, start)
    first = sum(level.ratio <= 1 for level in found)
    reason = f"SCA-IPM is first to {first} of the {len(found)} levels."
    holds = every(above(*level.elsewhere, 1) for level in found)
    return Evidence(holds, _span(found), _too_near("1") if holds is None else reason, _rows(run, start))


def _in_range(run: PaperRun, start: str) -> Evidence:
    found = levels(run, start)
    counts = {
        f"above {_MOST}": sum(level.ratio > _MOST for level in found),
        f"below {_LEAST}": sum(level.ratio < _LEAST for level in found),
    }
    parts = [f"{side} at {count}" for side, count in counts.items() if count]
    reason = f"The ratio is {' and '.join(parts)} of the {len(found)} levels."
    holds = every(within(*level.elsewhere, _LEAST, _MOST) for level in found)
    reason = _too_near(f"{_LEAST} or {_MOST}") if holds is None else reason
    return Evidence(holds, _span(found), reason, _rows(run, start))


def _too_near(threshold: str) -> str:
    return f"A ratio of times within a factor of {_FACTOR} of {threshold} depends on the machine."

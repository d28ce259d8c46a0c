"""How much cache a plan saves against a uniform cache with the same mean download time."""

import math
from itertools import pairwise
from typing import NamedTuple

from reports import wording
from reports.cases import RATE_REFERENCE
from reports.sweeps import Sweep


class Saving(NamedTuple):
    """`uniform_budget` gives a uniform cache the plan's `time`. It is NaN outside the swept budgets."""

    budget: float
    time: float
    uniform_budget: float

    @property
    def share(self) -> float:
        """Of the uniform cache's budget; negative where the plan needs more."""
        return 1 - self.budget / self.uniform_budget if self.uniform_budget > 0 else math.nan


def savings(sweep: Sweep) -> list[Saving]:
    """Of the first row, at each budget above 0. Empty unless budgets are swept beside a uniform cache."""
    plan, uniform = sweep.rows[0], sweep.cases[0].reference(RATE_REFERENCE)
    if sweep.key != "cache_budget" or uniform is None or uniform is plan:
        return []
    # An equal share can be more than a station has use for, and what is left over is no cache to save.
    held = {
        case.info["sweep"][sweep.key]: float(row.cache.to_numpy().sum())
        for case in sweep.cases
        for row in case.scored
        if row.label == uniform.label
    }
    reference = [(held[budget], time) for budget, time in _curve(sweep, uniform.label)]
    return [
        Saving(budget, time, _budget_for(time, reference))
        for budget, time in _curve(sweep, plan.label)
        if budget > 0
    ]


def clearest(found: list[Saving]) -> Saving | None:
    """The one that saves the most cache."""
    known = (saving for saving in found if math.isfinite(saving.share))
    return max(known, key=lambda saving: saving.uniform_budget - saving.budget, default=None)


def saving_sentence(sweep: Sweep) -> str | None:
    found = savings(sweep)
    best = clearest(found)
    if best is None:
        return None
    case = sweep.cases[0]
    unit = f" {case.info['scenario'].get('file_unit', '')}".rstrip()
    sentence = (
        f"With a budget of {wording.setting(best.budget)}{unit}, the plan of {sweep.rows[0].label} has a "
        f"mean download time of {wording.significant(best.time)} {case.time_unit}. For that, a uniform cache "
        f"needs about {wording.significant(best.uniform_budget)}{unit}, so the plan "
        + (f"saves {best.share:.0%} of the cache." if best.share >= 0.005 else "saves nothing.")
    )
    known = [saving for saving in found if math.isfinite(saving.share)]
    if len(known) > 1:
        least, most = (f"{pick(s.share for s in known):z.0%}".replace("-", "−") for pick in (min, max))
        first, last = (wording.setting(saving.budget) for saving in (known[0], known[-1]))
        sentence += f" Over budgets from {first} to {last}{unit}, the saving is between {least} and {most}."
    return sentence


def _curve(sweep: Sweep, label: str) -> list[tuple[float, float]]:
    lines = sweep.sum_rates[sweep.sum_rates["solver"] == label]
    points = zip(lines["value"], lines["mean_time"], strict=True)
    return [(sweep.positions[value], time) for value, time in points if math.isfinite(time)]


def _budget_for(time: float, curve: list[tuple[float, float]]) -> float:
    """Interpolated linearly, which is exact until the uniform cache fills a station."""
    for (small, slow), (large, fast) in pairwise(curve):
        if fast <= time <= slow and fast < slow:
            return small + (large - small) * (slow - time) / (slow - fast)
    return math.nan

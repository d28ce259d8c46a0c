"""What a swept condition costs a plan, and whether it changes the plan."""

import math

import numpy as np

from reports import wording
from reports.sweeps import Sweep

_CONDITIONS = ("antenna_power_w", "channel_error_db")


def cache_moved(sweep: Sweep) -> dict[str, float]:
    """By value, the part of the first row's cache that lies elsewhere than in the sweep's first case.

    Empty unless a condition of the transmitter alone is swept.
    """
    plans = {wording.setting(case.info["sweep"][sweep.key]): case.rows[0] for case in sweep.cases}
    if sweep.key not in _CONDITIONS or sweep.other_keys or not all(row.scored for row in plans.values()):
        return {}
    caches = {value: row.cache.to_numpy() for value, row in plans.items()}
    first = next(iter(caches.values()))
    return {
        value: float(np.abs(cache - first).sum() / (2 * first.sum())) if first.any() else math.nan
        for value, cache in caches.items()
    }


def cost_sentence(sweep: Sweep) -> str | None:
    """From the sweep's first case to its last."""
    if not (moved := cache_moved(sweep)):
        return None
    (first, *_, last), unit = moved, sweep.cases[0].time_unit
    before, after = (case.downloads(case.rows[0]).mean_time for case in (sweep.cases[0], sweep.cases[-1]))
    sentence = (
        f"From {sweep.key} = {first} to {last}, the plan's mean download time goes from "
        f"{wording.significant(before)} to {wording.significant(after)} {unit}"
    )
    if not math.isfinite(share := moved[last]):
        return f"{sentence}."
    caveat = (
        f" Plans are local optima, so the first cache may do as well at {last}." if round(share, 2) else ""
    )
    return f"{sentence}, and {share:.0%} of its cache moves.{caveat}"

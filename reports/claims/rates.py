"""Table I and Fig. 6: the schemes' sum-rates."""

import math
from dataclasses import replace
from functools import partial

import pandas as pd

from reports import wording
from reports.cases import Row
from reports.claims.rows import NotMeasuredError, PaperRun, needed
from reports.claims.verdicts import Check, Claim, Evidence, above, judged, within
from reports.statistics import Interval, paired_difference

PROPOSED, UNIFORM = "algorithm-3-{start}", "uniform-{start}"
# Table I, in bit/s/Hz. The paper does not say how [8] was applied, so its 5 stands against both readings.
PRINTED = {PROPOSED: 59, "time-division": 26, "direct": 5, "direct-optimised": 5}
NAMES = {
    PROPOSED: "the proposed scheme",
    UNIFORM: "the uniform cache",
    "time-division": "our time division (optimised cache)",
    "time-division-uniform": "our time division (uniform cache)",
    "direct": "our direct [8] (cache split evenly, to match Table I)",
    "direct-optimised": "our direct [8] (optimised cache)",
}
EVEN_SPLIT = (
    "The row direct splits its cache evenly. We chose that reading of [8] because it matches the printed "
    f"{PRINTED['direct']} bit/s/Hz, so the match confirms nothing; direct-optimised optimises each cluster's "
    "cache as if the cluster were alone."
)
RECONSTRUCTIONS = (
    "The paper does not say how [8] was applied, so time division and direct [8] are our reconstructions. "
    "quasi-newton solves their one-cluster problems, so they are the same for both starts."
)
# Rounding sends Algorithm 4 to other optima on another machine, which is much like drawing new samples. A
# mean that clears its threshold by one interval alone would often fail to do so there.
_WIDENING = 2
# The rounding of the printed 5 alone is this large.
_TOLERANCE = 0.1
_FACTORS = {"time-division": 2, "direct": 10, "direct-optimised": 10}
_DIVISIONS = ("time-division", "time-division-uniform")


def rate_claims(run: PaperRun) -> list[Claim]:
    clear = f"It is undecided if the threshold lies within {_WIDENING} times that interval."
    near = (
        f"The mean, in bit/s/Hz with its 95% interval, is within {_TOLERANCE:.0%} of the printed value. "
        f"{clear}"
    )
    times = (
        "The value is the ratio of the mean sum-rates, with its 95% interval by the delta method. The "
        "proposed scheme's sum-rate, less that multiple of the other's, is above 0, with a paired 95% "
        f"interval. {clear}"
    )
    beats = f"The difference in sum-rate, in bit/s/Hz with its paired 95% interval, is above 0. {clear}"

    def claim(label: str, source: str, statement: str, printed: str, rule: str, check: Check) -> Claim:
        found = judged(run, source, statement, printed, rule, check)
        return replace(found, reconstructed=label not in (PROPOSED, UNIFORM))

    claims = [
        claim(label, "Table I", f"Sum-rate of {NAMES[label]}", str(value), near, partial(_near, label))
        for label, value in PRINTED.items()
    ]
    for label, factor in _FACTORS.items():
        statement = f"Proposed is more than {factor} times {NAMES[label]}"
        printed = wording.significant(PRINTED[PROPOSED] / PRINTED[label])
        claims.append(claim(label, "Table I", statement, printed, times, partial(_multiple, label, factor)))
    pairs = [(PROPOSED, UNIFORM), *((own, other) for own in (PROPOSED, UNIFORM) for other in _DIVISIONS)]
    for own, other in pairs:
        statement = f"{NAMES[own].capitalize()} beats {NAMES[other]}"
        claims.append(claim(other, "Fig. 6", statement, "above 0", beats, partial(_beats, own, other)))
    return claims


def _near(label: str, run: PaperRun, start: str) -> Evidence:
    row, printed = needed(run.one_file, label.format(start=start)), PRINTED[label]
    _need_interval(row.sum_rate)
    holds = within(*_widened(row.sum_rate), (1 - _TOLERANCE) * printed, (1 + _TOLERANCE) * printed)
    excess = row.sum_rate.mean / printed - 1
    reason = f"It is {abs(excess):.0%} {'above' if excess > 0 else 'below'} the printed value."
    if holds is None:
        reason += f" The samples cannot tell that from {_TOLERANCE:.0%}."
    measured = f"{wording.interval(row.sum_rate)} ({wording.counted(len(row.sample_rates), 'sample')})"
    return Evidence(holds, measured, reason, [row], delivered=True)


def _multiple(label: str, factor: int, run: PaperRun, start: str) -> Evidence:
    own, other = needed(run.one_file, PROPOSED.format(start=start)), needed(run.one_file, label)
    ours, theirs = _shared(own, other), _shared(other, own)
    lead = paired_difference(ours, factor * theirs)
    _need_interval(lead)
    holds = above(*_widened(lead), 0)
    ratio = ours.mean() / theirs.mean() if theirs.mean() > 0 else math.nan
    error = paired_difference(ours, ratio * theirs).high / (theirs.mean() or 1)
    reason = (
        f"The samples cannot tell the ratio from {factor}."
        if holds is None
        else f"That takes {wording.rate(factor * theirs.mean())} bit/s/Hz, and it has "
        f"{wording.rate(ours.mean())}."
    )
    measured = f"{wording.interval(Interval(ratio, ratio - error, ratio + error))} ({len(ours):,} samples)"
    return Evidence(holds, measured, reason, [own, other], delivered=True)


def _beats(winner: str, loser: str, run: PaperRun, start: str) -> Evidence:
    own, other = (needed(run.one_file, label.format(start=start)) for label in (winner, loser))
    gain = own.gain_over(other)
    _need_interval(gain)
    holds = above(*_widened(gain), 0)
    samples = len(_shared(own, other))
    measured = f"{wording.interval(gain, own.sum_rate.mean, signed=True)} ({samples:,} samples)"
    reason = (
        "The samples cannot tell the gain from 0."
        if holds is None
        else f"{other.label} is {'ahead' if gain.mean < 0 else 'level'}."
    )
    return Evidence(holds, measured, reason, [own, other], delivered=True)


def _shared(row: Row, other: Row) -> "pd.Series[float]":
    """The sum-rates of `row` on the samples that `other` has too."""
    return row.sample_rates[row.sample_rates.index.isin(other.sample_rates.index)]


def _widened(value: Interval) -> tuple[float, float]:
    reach = _WIDENING * (value.high - value.mean)
    return value.mean - reach, value.mean + reach


def _need_interval(value: Interval) -> None:
    if not math.isfinite(value.high):
        raise NotMeasuredError("An interval needs two independent test samples.")

"""Projected gradient steps on the cache, taken between rounds."""

import numpy as np

from solvers.kernels.jit import kernel, kernel_entry
from solvers.model.arrays import Integers, Reals
from solvers.model.scaling import FILE_SIZE
from solvers.quasi_newton.ascent import Ascent, relative_gain
from solvers.quasi_newton.workspace import Layout

# The objective curves the more, the less it is smoothed, so the first step is in proportion to τ.
_FIRST_STEP, _LONGEST_STEP = 8.0, 2.0
_MOMENTUM = 0.5
# A relative loss beyond this means that the last step went too far.
_SETBACK = 3e-4
# No step changes the part of a file that a station misses by more than this, relatively.
_TRUST = 0.25
# A station that misses less than this, beside the one of its cluster that misses most, is filled for good.
_NEARLY_FULL = 0.02
# Enough for full precision, though prices span many orders of magnitude.
_BISECTIONS = 120


class CacheSteps:
    """The step size and momentum of one candidate.

    A cluster's rate is inversely proportional to the parts that its stations miss, so steps are taken
    relative to those parts, and to the rate at stake in each entry. One step size then suits a rare file
    and a popular one, and a nearly full station and an empty one.
    """

    def __init__(self, ascent: Ascent, smoothing: float) -> None:
        self._ascent, self._size, self._move = ascent, _FIRST_STEP * smoothing, np.zeros_like(ascent.cache)
        self._value = 0.0
        # The warm-up's problem fills no station, so an empty call loads that kernel off the clock.
        project(np.empty(0), np.empty((3, 0)), np.empty(0), 0.0)

    def step(self) -> None:
        """Move the cache along the gradient that the last round left."""
        ascent, scaled = self._ascent, self._ascent.scaled
        before, self._value = self._value, ascent.value
        if not self._value > 0:
            return
        sums, box = np.zeros((2, len(ascent.cache))), np.empty((3, len(ascent.cache)))
        _add_up(
            scaled.entry,
            ascent.layout,
            scaled.probability,
            ascent.importance,
            ascent.rates,
            ascent.shares,
            sums,
        )
        moved, setback = np.empty_like(ascent.cache), relative_gain(before, self._value) < -_SETBACK
        limits = scaled.limit, scaled.cost, scaled.budget
        turned = _step(ascent.cache, sums, self._size, setback, *limits, box, self._move, moved)
        self._size = self._size / 2 if turned else min(1.2 * self._size, _LONGEST_STEP)
        ascent.set_cache(self._fill(moved, metric=box[0]))

    def _fill(self, cache: Reals, metric: Reals) -> Reals:
        """Fill nearly full stations, at the others' cost: their weight would grow without bound."""
        scaled, missing = self._ascent.scaled, FILE_SIZE - cache
        if scaled.limit < FILE_SIZE or missing.min() > _NEARLY_FULL * FILE_SIZE:
            return cache
        cluster, by_station = scaled.problem.cluster_index, missing.reshape(scaled.entry.shape[1], -1)
        most = np.zeros(scaled.problem.file_size.shape)
        np.maximum.at(most, cluster, by_station)
        if scaled.objective.exponent < 0:
            # A whole cluster may be filled too.
            most[:] = most.max(axis=0)
        low = np.where(by_station <= _NEARLY_FULL * most[cluster], FILE_SIZE, 0.0).ravel()
        if (scaled.cost * low).sum() > scaled.budget:
            return cache
        filled = cache.copy()
        project(filled, np.stack([metric, low, np.maximum(cache, low)]), scaled.cost, scaled.budget)
        return filled


@kernel_entry
def _add_up(
    entry: Integers,
    layout: Layout,
    probability: Reals,
    importance: Reals,
    rates: Reals,
    shares: Reals,
    sums: Reals,
) -> None:
    """For each entry: what is at stake, and the part of it that the entry holds back.

    A group's stake is the objective's slope in the logarithm of its rate, up to a common factor.
    """
    for s in range(len(entry)):
        for g in range(len(layout.groups) - 1):
            if rates[s, g] < np.inf:
                rate = rates[s, g] if layout.exponent == 1 else max(rates[s, g], 1e-30) ** layout.exponent
                stake = probability[s] * importance[s, g] * rate
                for k in range(layout.groups[g], layout.groups[g + 1]):
                    sums[0, entry[s, k]] += stake
                    sums[1, entry[s, k]] += stake * shares[s, k]


@kernel_entry
def _step(
    cache: Reals,
    sums: Reals,
    size: float,
    setback: bool,
    limit: float,
    cost: Reals,
    budget: float,
    box: Reals,
    move: Reals,
    moved: Reals,
) -> bool:
    """Set `box` for `project`, the new cache `moved`, and `move`. Returns whether the direction turned."""
    least, agreement = 0.0, 0.0
    for stake in sums[0]:
        least = max(least, 1e-9 * stake)
    for momentum in 0.0, _MOMENTUM:
        for e in range(len(cache)):
            # The gradient is sums[1] / missing.
            stake, missing = max(sums[0, e], least), FILE_SIZE - cache[e]
            box[0, e] = max(missing, 1e-9) ** 2 / stake
            box[1, e], box[2, e] = (
                max(cache[e] - _TRUST * missing, 0.0),
                min(cache[e] + _TRUST * missing, limit),
            )
            moved[e] = cache[e] + size * missing * sums[1, e] / stake + momentum * move[e]
        project(moved, box, cost, budget)
        if momentum == 0:
            for e in range(len(cache)):
                agreement += (moved[e] - cache[e]) * move[e] / box[0, e]
            if setback or agreement < 0:
                break
    turned = setback or agreement < 0
    for e in range(len(cache)):
        moved[e] = (cache[e] + moved[e]) / 2 if turned else moved[e]
        move[e] = moved[e] - cache[e]
    return turned


@kernel_entry
def project(point: Reals, box: Reals, cost: Reals, budget: float) -> None:
    """Move `point` to the nearest x with low ≤ x ≤ high and cost·x ≤ budget; `box` is (metric, low, high).

    Distance is Σ (x − point)² / metric, so x is clip(point − ν·metric·cost) for the least price ν that fits.
    """
    cheap = dear = 0.0
    if _spending(point, box, cost, 0.0) > budget:
        for e in range(len(point)):
            dear = max(dear, (point[e] - box[1, e]) / (box[0, e] * cost[e]))
        for _ in range(_BISECTIONS):
            price = (cheap + dear) / 2
            cheap, dear = (price, dear) if _spending(point, box, cost, price) > budget else (cheap, price)
    for e in range(len(point)):
        point[e] = _priced(point, box, cost, dear, e)


@kernel
def _priced(point: Reals, box: Reals, cost: Reals, price: float, e: int) -> float:
    return float(min(max(point[e] - price * box[0, e] * cost[e], box[1, e]), box[2, e]))


@kernel
def _spending(point: Reals, box: Reals, cost: Reals, price: float) -> float:
    total = 0.0
    for e in range(len(point)):
        total += cost[e] * _priced(point, box, cost, price, e)
    return total

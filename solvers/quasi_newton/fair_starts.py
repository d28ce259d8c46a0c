"""Caches to start from under a fair objective.

Its local optima differ in which stations get any cache, and in which hold their whole file and so stop
taking power and room from the others. No gradient leads from one such choice to another.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from solvers.model.arrays import Integers, Reals
from solvers.model.scaling import Scaled
from solvers.quasi_newton.cache_starts import entries_of, levelled, poured, rough_rates

# Each order of the clusters is tried with so many of its first ones in front.
_MOST_LEADERS = 4


def fair_starts(scaled: Scaled) -> list[Reals]:
    """Distinct caches that spend the budget. With the first, all stations finish together."""
    problem, rates = scaled.problem, rough_rates(scaled)
    reached = (scaled.importance.max(axis=0) > 0)[problem.cluster_index] & (rates > 0)
    paces = np.where(reached, rates, np.inf) / problem.cluster_weights[problem.cluster_index]
    asked = problem.request_probabilities[problem.cluster_index]
    # Roughly the waiting that a unit of each entry saves.
    need = asked / paces[:, None]
    favourite = np.arange(asked.shape[1]) == asked.argmax(axis=1, keepdims=True)
    chosen = (np.flatnonzero(each) for each in (need, need * favourite))
    starts = [
        *(levelled(scaled, entries, paces[entries // asked.shape[1]]) for entries in chosen),
        scaled.start,
        *(poured(scaled, [*tiers, np.flatnonzero(need)]) for tiers in _orders(scaled, need)),
    ]
    return list({start.round(6).tobytes(): start for start in starts}.values())


def _orders(scaled: Scaled, need: Reals) -> Iterator[list[Integers]]:
    """Sets of entries, to be filled one after another."""
    cluster, files = scaled.problem.cluster_index, need.shape[1]
    singly = list(np.argsort(-need, axis=None, kind="stable")[: np.count_nonzero(need), None])
    filled = _affordable(scaled, singly)
    for count in {max(filled - 1, 0), filled // 2, filled, 0}:
        for width in 1, 2, 3, 4, len(cluster) // 2, len(singly):
            if singly[count:] and width:
                yield [*singly[:count], np.concatenate(singly[count : count + width])]

    worst, sizes = np.zeros(scaled.problem.file_size.shape), np.bincount(cluster)[:, None]
    np.maximum.at(worst, cluster, need)
    for score in worst / sizes, worst, worst * sizes:
        pairs = [
            divmod(int(i), files)
            for i in np.argsort(-score, axis=None, kind="stable")[: np.count_nonzero(score)]
        ]
        whole = [entries_of(scaled, g, f) for g, f in pairs]
        for leader in range(min(len(whole), _MOST_LEADERS)):
            order = [whole[leader], *whole[:leader], *whole[leader + 1 :]]
            filled = _affordable(scaled, order)
            yield order
            # In a crowded network, a cluster gains most once few of its stations are left to serve.
            by_need = [tier[np.argsort(-need.flat[tier], kind="stable"), None] for tier in order]
            yield [entry for tier in by_need for entry in tier]
            if leader == 0:
                yield [entry for tier in by_need for entry in tier[:-1]]
            if filled:
                yield [*order[:filled], *singly]
                yield order[:filled]
            if filled > 1 and leader == 0:
                yield order[: filled - 1]


def _affordable(scaled: Scaled, tiers: Sequence[Integers]) -> int:
    prices = np.cumsum([scaled.cost[tier].sum() * scaled.limit for tier in tiers])
    return int(np.searchsorted(prices, scaled.budget, side="right"))

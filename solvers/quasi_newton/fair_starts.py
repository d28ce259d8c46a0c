"""Caches to start from under a fair objective.

Its local optima differ in which stations get any cache, and in which hold their whole file and so stop
taking power and room from the others. No gradient leads from one such choice to another.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from solvers.model.arrays import Integers, Reals
from solvers.model.scaling import FILE_SIZE, POWER, Scaled
from solvers.quasi_newton.cache_starts import entries_of, poured
from solvers.quasi_newton.cache_step import project

# Each order of the clusters is tried with so many of its first ones in front.
_MOST_LEADERS = 4


def fair_starts(scaled: Scaled) -> list[Reals]:
    """Distinct caches that spend the budget, the uniform one first."""
    need = _need(scaled)
    starts = [
        scaled.start,
        *_levelled(scaled, need),
        *(poured(scaled, [*tiers, np.flatnonzero(need)]) for tiers in _orders(scaled, need)),
    ]
    return list({start.round(6).tobytes(): start for start in starts}.values())


def _need(scaled: Scaled) -> Reals:
    """(stations, files): roughly the waiting that a unit of each entry saves."""
    problem, (_, streams, stations, rx, _) = scaled.problem, scaled.sizes
    parts = scaled.channels.reshape(len(scaled.channels), stations, -1).view(np.float64)
    rates = np.log1p(np.einsum("skm,skm->sk", parts, parts) * POWER / (stations * rx * min(streams, rx)))
    counted = np.repeat(scaled.importance > 0, np.diff(scaled.bounds), axis=1)
    mean = (rates[scaled.sample] * counted).sum(axis=0) / np.maximum(counted.sum(axis=0), 1)
    pace = np.empty(stations)
    pace[np.argsort(problem.cluster_index, kind="stable")] = np.where(mean > 0, mean, np.inf)
    asked = problem.request_probabilities * problem.cluster_weights[:, None]
    need: Reals = asked[problem.cluster_index] / pace[:, None]
    return need


def _levelled(scaled: Scaled, need: Reals) -> Iterator[Reals]:
    """Caches with which all stations finish together: on every file, or on their most popular one alone."""
    asked = scaled.problem.request_probabilities[scaled.problem.cluster_index]
    slowness = np.divide(need, asked, out=np.zeros_like(need), where=asked > 0)
    favourite = np.arange(asked.shape[1]) == asked.argmax(axis=1, keepdims=True)
    for chosen in slowness, slowness * favourite:
        if chosen.any():
            cache, slack = np.full(chosen.size, FILE_SIZE), 1 / np.maximum(chosen.ravel(), 1e-300)
            most = np.where(chosen.ravel() > 0, scaled.limit, 0.0)
            metric = np.where(most > 0, slack, slack.min()) / scaled.cost
            project(cache, np.stack([metric, np.zeros_like(most), most]), scaled.cost, scaled.budget)
            yield cache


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

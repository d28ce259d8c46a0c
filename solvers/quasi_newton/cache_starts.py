"""Caches to start from under the sum-rate. It rewards concentration, so each favours one cluster."""

from collections.abc import Sequence

import numpy as np

from solvers.model.arrays import Integers, Reals
from solvers.model.scaling import FILE_SIZE, POWER, Scaled
from solvers.quasi_newton.cache_step import project

_MOST_LEADERS = 12


def cache_starts(scaled: Scaled) -> list[Reals]:
    """Distinct caches, first for the cluster whose rate would gain most, and last the uniform one."""
    problem, rates = scaled.problem, rough_rates(scaled)
    cluster, sizes = problem.cluster_index, np.diff(scaled.bounds)
    to_fill = sizes[:, None] * problem.file_size
    held = np.minimum(problem.cache_budget / to_fill, min(problem.max_cache_fraction, 1 - 1e-9))
    # With cache, a cluster's stations share the work. Without, its power goes to the weak ones.
    mean = np.bincount(cluster, rates) / sizes
    uncached = np.log1p(sizes / np.bincount(cluster, 1 / np.expm1(np.maximum(rates, 1e-300))))
    cached = np.minimum(
        mean[:, None] / (1 - held), uncached[:, None] / max(1 - problem.max_cache_fraction, 1e-300)
    )
    served = problem.cluster_weights * (1.001 - problem.scenes.probability @ problem.outage)
    worth = problem.request_probabilities * served[:, None]
    gain = worth * (cached - uncached[:, None] + 1e-300)
    leaders = [(int(g), int(gain[g].argmax())) for g in np.argsort(-gain.max(axis=1), kind="stable")]
    starts = []
    # What a leader cannot hold goes to the next, by their rates with cache and by those without.
    for pace in mean, uncached:
        order = np.argsort(-worth * pace[:, None] / to_fill, axis=None, kind="stable")
        spill = [divmod(int(i), gain.shape[1]) for i in order]
        rest = [entries_of(scaled, *pair) for pair in spill if worth[pair] > 0]
        for leader in leaders[:_MOST_LEADERS]:
            own, paces = entries_of(scaled, *leader), rates[cluster == leader[0]]
            has_room = scaled.cost[own].sum() * scaled.limit > scaled.budget and paces.all()
            starts.append(levelled(scaled, own, paces) if has_room else poured(scaled, [own, *rest]))

    sometimes_silent = ~np.all(problem.channels.any(axis=(2, 3)), axis=0)
    for leader in leaders:
        # A station without a channel stops its cluster until it holds the whole file. No gradient shows that.
        silent = (problem.cluster_index == leader[0]) & sometimes_silent
        price = silent.sum() * problem.file_size[leader]
        if (
            scaled.limit == FILE_SIZE
            and 0 < price <= problem.cache_budget
            and len(starts) < 3 * _MOST_LEADERS
        ):
            first = np.flatnonzero(silent) * gain.shape[1] + leader[1]
            starts.append(poured(scaled, [first, entries_of(scaled, *leader), *rest]))
    return list({start.round(9).tobytes(): start for start in [*starts, scaled.start]}.values())


def rough_rates(scaled: Scaled) -> Reals:
    """(stations,), in the user's order: a stream's mean rate at an equal share of the power.

    Samples in which a station has no channel do not count.
    """
    _, streams, stations, rx, _ = scaled.sizes
    parts = scaled.channels.reshape(len(scaled.channels), stations, -1).view(np.float64)
    gains = np.einsum("skm,skm->sk", parts, parts) * POWER / (stations * rx * min(streams, rx))
    rates = np.empty(stations)
    order = np.argsort(scaled.problem.cluster_index, kind="stable")
    rates[order] = np.log1p(gains).sum(axis=0) / np.maximum(np.count_nonzero(gains, axis=0), 1)
    return rates


def levelled(scaled: Scaled, entries: Integers, paces: Reals) -> Reals:
    """The budget spent on `entries`, so that stations which download at these `paces` finish together."""
    cache, held, cost = np.zeros(len(scaled.cost)), np.full(len(entries), FILE_SIZE), scaled.cost[entries]
    box = np.stack([paces / cost, np.zeros_like(held), np.full_like(held, scaled.limit)])
    project(held, box, cost, scaled.budget)
    cache[entries] = held
    return cache


def entries_of(scaled: Scaled, cluster: int, file: int) -> Integers:
    """Where the flat cache has `file` at the stations of `cluster`."""
    stations: Integers = np.flatnonzero(scaled.problem.cluster_index == cluster)
    return stations * int(scaled.problem.file_size.shape[1]) + file


def poured(scaled: Scaled, tiers: Sequence[Integers]) -> Reals:
    """Each tier's empty entries are filled evenly, as far as the budget goes."""
    cache, left = np.zeros(len(scaled.cost)), scaled.budget
    for tier in tiers:
        if left <= 1e-12 * scaled.budget:
            break
        if len(empty := tier[cache[tier] == 0]):
            price = scaled.cost[empty].sum()
            cache[empty] = level = min(left / price, scaled.limit)
            left -= level * price
    return cache

"""Caches to start from under the sum-rate. It rewards concentration, so each favours one cluster."""

from collections.abc import Sequence

import numpy as np

from solvers.model.arrays import Integers, Reals
from solvers.model.scaling import FILE_SIZE, Scaled
from solvers.quasi_newton.ascent import Ascent

_MOST_LEADERS = 12


def cache_starts(ascent: Ascent) -> list[Reals]:
    """Distinct caches, for the clusters that promise most by the rates of `ascent`."""
    scaled, problem = ascent.scaled, ascent.scaled.problem
    rates = (scaled.probability[:, None] * ascent.importance * ascent.rates).sum(axis=0)
    # A cluster that these beamformers leave unserved may still be worth serving once it has the cache.
    worth = problem.request_probabilities * np.maximum(rates, 0.1 * rates.mean() + 1e-300)[:, None]
    to_fill = np.diff(scaled.bounds)[:, None] * problem.file_size
    held = np.minimum(problem.cache_budget / to_fill, min(problem.max_cache_fraction, 1 - 1e-9))
    gain = worth * held / (1 - held)
    spill = [divmod(int(i), gain.shape[1]) for i in np.argsort(-worth / to_fill, axis=None, kind="stable")]
    rest = [entries_of(scaled, *pair) for pair in spill if worth[pair] > 0]
    leaders = [(int(g), int(gain[g].argmax())) for g in np.argsort(-gain.max(axis=1), kind="stable")]
    starts = [poured(scaled, [entries_of(scaled, *leader), *rest]) for leader in leaders[:_MOST_LEADERS]]
    sometimes_silent = ~np.all(problem.channels.any(axis=(2, 3)), axis=0)
    for leader in leaders:
        # A station without a channel stops its cluster until it holds the whole file. No gradient shows that.
        silent = (problem.cluster_index == leader[0]) & sometimes_silent
        price = silent.sum() * problem.file_size[leader]
        if (
            scaled.limit == FILE_SIZE
            and 0 < price <= problem.cache_budget
            and len(starts) < 2 * _MOST_LEADERS
        ):
            first = np.flatnonzero(silent) * gain.shape[1] + leader[1]
            starts.append(poured(scaled, [first, entries_of(scaled, *leader), *rest]))
    return list({start.round(9).tobytes(): start for start in starts}.values())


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

"""Caches to start from. The objective rewards concentration, so each favours one cluster."""

import numpy as np

from solvers.model.arrays import Reals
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
    spill = [pair for pair in spill if worth[pair] > 0]
    leaders = [(int(g), int(gain[g].argmax())) for g in np.argsort(-gain.max(axis=1), kind="stable")]
    empty = np.zeros((len(problem.clusters), gain.shape[1]))
    starts = [_pour(scaled, empty, [leader, *spill]) for leader in leaders[:_MOST_LEADERS]]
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
            filled = empty.copy()
            filled[silent, leader[1]] = FILE_SIZE
            starts.append(_pour(scaled, filled, [leader, *spill]))
    return list({start.round(9).tobytes(): start for start in starts}.values())


def _pour(scaled: Scaled, cache: Reals, order: list[tuple[int, int]]) -> Reals:
    """Add to `cache` (stations, files), evenly for one (cluster, file) after another, within the budget."""
    cache, cost = cache.copy(), scaled.cost.reshape(cache.shape)
    left = scaled.budget - (cost * cache).sum()
    for cluster, file in order:
        if left <= 1e-12 * scaled.budget:
            break
        stations = (scaled.problem.cluster_index == cluster) & (cache[:, file] == 0)
        if stations.any():
            price = cost[stations, file].sum()
            cache[stations, file] = level = min(left / price, scaled.limit)
            left -= level * price
    return cache.ravel()

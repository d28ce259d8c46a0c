"""Leaving the points where clusters that are alike share what one of them would use better.

A step treats such clusters alike, so it never breaks their tie. A fair objective must serve them all, unless
the cache takes one off the air.
"""

import numpy as np

from solvers.kernels.starts import leakage_start
from solvers.model.arrays import Complexes, Flags, Reals
from solvers.model.scaling import FILE_SIZE, Scaled
from solvers.sca.antennas import saturated
from solvers.sca.constraints import largest_eta, spend_budget
from solvers.sca.surrogate import Expansion
from solvers.sca.utility import is_fair, mute_idle

# Beside this loading no leakage counts, so the start points each cluster's streams straight at its stations.
_MATCHED = 1e20


def give_way(
    scaled: Scaled, expansion: Expansion, cache: Reals, beamformers: Complexes, tolerance: float
) -> tuple[Reals, Complexes, Flags]:
    """Try each cluster muted and each served alone, scene by scene, and then each without a cache.

    A move is kept if it gains more than `tolerance`, relatively. The order is fixed, so that all scenes
    settle a tie for the same cluster. Returns the new cache and beamformers, and the scenes that changed.
    """
    if is_fair(scaled):
        return _fill(scaled, expansion, cache, beamformers, tolerance)

    def values(cache: Reals, beamformers: Complexes) -> Reals:
        rates = expansion.expand(beamformers, full_power=True, rates_only=True)
        return scaled.objective.scene_values(largest_eta(scaled, cache, rates), scaled.importance)

    clusters, streams, *_ = scaled.sizes
    best, changed = values(cache, beamformers.copy()), np.zeros(len(beamformers), dtype=bool)
    beamformers, owner = beamformers.copy(), np.repeat(np.arange(clusters), streams)[:, None]

    def offer(trial: Complexes) -> None:
        found = values(cache, trial)
        better = found > best * (1 + tolerance)
        beamformers[better], best[better], changed[better] = trial[better], found[better], True

    for g in reversed(range(clusters)):
        offer(beamformers * (owner != g))
    matched = leakage_start(scaled, _MATCHED)
    for g in range(clusters):
        offer(matched * (owner == g))
        if len(limits := scaled.antenna_limits):
            offer(saturated(matched * (owner == g), limits))
    for g in reversed(range(0 if scaled.fixed else clusters)):
        emptied = cache.copy()
        emptied[scaled.entry[:, scaled.bounds[g] : scaled.bounds[g + 1]]] = 0
        emptied = spend_budget(scaled, emptied)
        found = values(emptied, beamformers.copy())
        if scaled.probability @ found > scaled.probability @ best * (1 + tolerance):
            cache, best, changed[:] = emptied, found, True
    return cache, beamformers, changed


def _fill(
    scaled: Scaled, expansion: Expansion, cache: Reals, beamformers: Complexes, tolerance: float
) -> tuple[Reals, Complexes, Flags]:
    """Try each cluster with the whole of a file, and no power for it, at the cost of the other entries.

    The best such move is kept, for as long as one gains.
    """

    def value(cache: Reals, beamformers: Complexes) -> float:
        eta = largest_eta(scaled, cache, expansion.expand(beamformers, full_power=True, rates_only=True))
        return scaled.objective.value(eta, scaled.importance, scaled.probability)

    changed = np.zeros(len(beamformers), dtype=bool)
    if scaled.fixed or scaled.limit < FILE_SIZE:
        return cache, beamformers, changed
    best = value(cache, beamformers.copy())
    reads = np.split(scaled.entry, scaled.bounds[1:-1], axis=1)
    files = [entries for read in reads for entries in np.unique(read, axis=0)]
    while True:
        bar, winner = best * (1 + tolerance), None
        for entries in files:
            filled = cache.copy()
            filled[entries] = FILE_SIZE
            if (filled == cache).all() or scaled.cost @ (filled == FILE_SIZE) * FILE_SIZE > scaled.budget:
                continue
            filled = spend_budget(scaled, filled)
            trial = mute_idle(scaled, filled, beamformers.copy())
            if (found := value(filled, trial)) > bar:
                bar, winner = found, (filled, trial)
        if winner is None:
            return cache, beamformers, changed
        (cache, beamformers), best, changed[:] = winner, bar, True

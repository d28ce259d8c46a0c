"""One cluster's problem, as if the others were not there."""

import copy

import numpy as np

from solvers.model.arrays import Integers, read_only
from solvers.model.objectives import DOWNLOAD_TIME, MAX_MIN
from solvers.model.problem import Problem
from solvers.model.scenes import scene_records


def one_cluster(problem: Problem, cluster: int, power: float, budget: float) -> tuple[Problem, Integers]:
    """The problem of `cluster` alone, and which of its scenes stands for each of `problem`'s.

    Scenes that differ only in what other clusters request are merged. A fixed cache replaces `budget`.
    Each antenna's limit shrinks with the power.
    """
    stations, own = problem.cluster_index == cluster, slice(cluster, cluster + 1)
    files, scenes = problem.file_size.shape[1], problem.scenes
    pairs, merged = np.unique(scenes.sample * files + scenes.request[:, cluster], return_inverse=True)
    fixed = None if problem.fixed_cache is None else read_only(problem.fixed_cache[stations])
    weight = np.asarray(np.bincount(merged, scenes.probability), dtype=np.float64)
    alone, limits = copy.copy(problem), problem.antenna_power
    vars(alone).update(
        channels=read_only(problem.channels.compress(stations, axis=1)),
        clusters=(problem.cluster_labels[cluster],) * int(stations.sum()),
        noise_power=read_only(problem.noise_power[stations]),
        power=power,
        antenna_power=None if limits is None else read_only(limits * (power / problem.power)),
        file_size=problem.file_size[own],
        cache_budget=budget if fixed is None else float(fixed.sum()),
        popularity=None if problem.popularity is None else problem.popularity[own],
        fixed_cache=fixed,
        cluster_weights=problem.cluster_weights[own],
        _outage=vars(problem)["_outage"][:, own],
        _cluster_index=read_only(np.zeros(stations.sum(), dtype=np.int64)),
        _scenes=scene_records(pairs // files, pairs[:, None] % files, weight),
    )
    # Alone, a cluster that can hold one of its files has an infinite mean rate, but a finite download time.
    cheapest = len(alone.clusters) * alone.file_size[alone.request_probabilities > 0].min()
    if problem.objective == MAX_MIN and alone.cache_budget >= cheapest:
        vars(alone)["objective"] = DOWNLOAD_TIME
    return alone, merged

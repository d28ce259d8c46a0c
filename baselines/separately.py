"""Solving each cluster's problem by itself, as a single-cluster method must."""

from collections.abc import Iterator

import numpy as np

from solvers import Backend, Point, Problem
from solvers.model.arrays import Integers
from solvers.model.one_cluster import one_cluster


def clusters_alone(problem: Problem, *, time_shared: bool) -> list[tuple[Problem, Integers]]:
    """`one_cluster` for each, with an equal part of the budget, and of the time or the power."""
    clusters = len(problem.file_size)
    power = problem.power if time_shared else problem.power / clusters
    return [one_cluster(problem, g, power, problem.cache_budget / clusters) for g in range(clusters)]


def separately(problem: Problem, solver: Backend, *, time_shared: bool) -> Iterator[Point]:
    """Advance all clusters in step."""
    parts = clusters_alone(problem, time_shared=time_shared)
    cache, runs = np.zeros(problem.cache_shape), {}
    beamformers = np.zeros(problem.beamformer_shape, dtype=np.complex128)
    for g, (alone, _) in enumerate(parts):
        whole = np.where(alone.request_probabilities > 0, alone.file_size, 0) * np.ones(
            (len(alone.clusters), 1)
        )
        # A cluster whose part of the budget holds all its files needs no beamformers.
        if alone.max_cache_fraction == 1 and alone.cache_budget >= whole.sum():
            cache[problem.cluster_index == g] = whole.reshape(alone.cache_shape)
        else:
            runs[g] = iter(solver.iterate(alone))
    while True:
        points = {g: point for g, run in runs.items() if (point := next(run, None)) is not None}
        if not points:
            return
        for g, point in points.items():
            cache[problem.cluster_index == g] = point.cache
            beamformers[:, g] = point.beamformers[parts[g][1], 0]
        yield Point(cache.copy(), beamformers.copy(), time_shared)

"""Solving each cluster's problem by itself, as a single-cluster method must."""

from collections.abc import Iterator

import numpy as np

from solvers import Backend, Point, Problem
from solvers.model.arrays import Integers, Reals
from solvers.model.one_cluster import one_cluster


def clusters_alone(problem: Problem, *, time_shared: bool) -> dict[int, tuple[Problem, Integers]]:
    """`one_cluster` for each, with an equal part of the budget, and of the time or the power.

    A cluster whose part of the budget holds all its files needs no beamformers, and is left out.
    """
    clusters = len(problem.file_size)
    power = problem.power if time_shared else problem.power / clusters
    parts = {g: one_cluster(problem, g, power, problem.cache_budget / clusters) for g in range(clusters)}
    return {g: part for g, part in parts.items() if _needs_backhaul(part[0])}


def separately(problem: Problem, solver: Backend, *, time_shared: bool) -> Iterator[Point]:
    """Advance all clusters in step."""
    parts = clusters_alone(problem, time_shared=time_shared)
    runs = {g: iter(solver.iterate(alone)) for g, (alone, _) in parts.items()}
    cache = _everything(problem) if problem.fixed_cache is None else problem.fixed_cache.copy()
    beamformers = np.zeros(problem.beamformer_shape, dtype=np.complex128)
    while True:
        points = {g: point for g, run in runs.items() if (point := next(run, None)) is not None}
        if not points:
            return
        for g, point in points.items():
            cache[problem.cluster_index == g] = point.cache
            beamformers[:, g] = point.beamformers[parts[g][1], 0]
        yield Point(cache.copy(), beamformers.copy(), time_shared)


def _needs_backhaul(alone: Problem) -> bool:
    if alone.fixed_cache is not None:
        return bool((alone.fixed_cache < _everything(alone)).any())
    return bool(alone.max_cache_fraction < 1 or alone.cache_budget < _everything(alone).sum())


def _everything(problem: Problem) -> Reals:
    whole = problem.file_size * (problem.request_probabilities > 0)
    cache: Reals = whole[problem.cluster_index].reshape(problem.cache_shape)
    return cache

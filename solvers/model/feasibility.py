"""Bringing a point within the problem's budgets."""

import numpy as np

from solvers.model.arrays import Complexes, Reals, as_complexes, as_reals
from solvers.model.point import Point
from solvers.model.problem import Problem


def checked_beamformers(problem: Problem, value: object) -> Complexes:
    """Finite beamformers of the right shape, or a ValueError."""
    beamformers = as_complexes("beamformers", value)
    if beamformers.shape != problem.beamformer_shape:
        raise ValueError(
            f"beamformers must have the shape (scenes, clusters, tx, streams) = {problem.beamformer_shape}, "
            f"not {beamformers.shape}."
        )
    return beamformers


def power_load(problem: Problem, beamformers: Complexes, time_shared: bool) -> Reals:
    """The power used over the budget: (scenes, clusters) when time is shared, else (scenes, 1)."""
    parts = beamformers.view(np.float64)
    used: Reals = np.einsum("sgmd,sgmd->sg", parts, parts) / problem.power
    return used if time_shared else used.sum(axis=1, keepdims=True)


def repair(problem: Problem, point: Point) -> tuple[Point, float]:
    """A feasible copy of `point`, and the largest relative violation that had to be mended.

    The cache is clipped and scaled down, or reset where it is fixed; beamformers are scaled down.
    A wrong shape or a number that is not finite raises ValueError.
    """
    beamformers = checked_beamformers(problem, point.beamformers)
    load = power_load(problem, beamformers, point.time_shared)
    if load.max() > 1:
        beamformers = beamformers / np.sqrt(np.maximum(load, 1))[:, :, None, None]
    given, limits = as_reals("cache", point.cache), problem.cache_limits
    if given.shape != problem.cache_shape:
        raise ValueError(f"cache must have the shape {problem.cache_shape}, not {given.shape}.")
    cache = np.clip(given, 0, limits) if problem.fixed_cache is None else problem.fixed_cache
    violation = max(load.max() - 1, (abs(given - cache) / limits).max())
    if problem.fixed_cache is None and cache.sum() > problem.cache_budget:
        kept = problem.cache_budget / cache.sum()
        # Beside a budget of 0 any rounding would be all of the cache, so small sums count against a file.
        violation = max(
            violation, (cache.sum() - problem.cache_budget) / max(cache.sum(), 1e-2 * limits.min())
        )
        # A sum that is over by rounding alone must not turn a full station into a nearly full one.
        cache = cache * kept if kept < 1 - 1e-12 else cache
    return Point(cache, beamformers, bool(point.time_shared), point.diagnostics), float(violation)

"""Bringing a point within the problem's budgets."""

from dataclasses import replace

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


def antenna_load(problem: Problem, beamformers: Complexes, time_shared: bool) -> Reals:
    """Each antenna's power over its limit: as `power_load`, with one more axis. Zeros without limits."""
    if problem.antenna_power is None:
        return np.zeros((len(beamformers), 1, 1))
    parts = np.ascontiguousarray(beamformers).view(np.float64)
    used: Reals = np.einsum("sgmd,sgmd->sgm", parts, parts) / problem.antenna_power
    return used if time_shared else used.sum(axis=1, keepdims=True)


def within_antenna_limits(problem: Problem, point: Point) -> tuple[Point, float]:
    """`point` with each scene scaled down as a whole until no antenna is overloaded, and the largest load.

    Scaling single antennas instead would undo the nulls that the beamformers steer.
    """
    load = antenna_load(problem, point.beamformers, point.time_shared).max(axis=2)
    return replace(point, beamformers=_scaled_down(point.beamformers, load)), float(load.max())


def repair(problem: Problem, point: Point) -> tuple[Point, float]:
    """A copy of `point` within both budgets, and the largest relative violation that had to be mended.

    The cache is clipped and scaled down, or reset where it is fixed; beamformers are scaled down.
    A wrong shape or a number that is not finite raises ValueError.
    """
    beamformers = checked_beamformers(problem, point.beamformers)
    load = power_load(problem, beamformers, point.time_shared)
    beamformers = _scaled_down(beamformers, load)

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


def _scaled_down(beamformers: Complexes, load: Reals) -> Complexes:
    return beamformers / np.sqrt(np.maximum(load, 1))[:, :, None, None] if load.max() > 1 else beamformers

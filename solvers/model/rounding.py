"""Caches in whole units (Remark 3 of the paper)."""

import numpy as np

from solvers.model.arrays import Reals
from solvers.model.objectives import SUM_RATE
from solvers.model.problem import Problem

# A limit such as 0.29 × 100 is a whole number that floating point misses by a hair.
_HAIR = 1e-9


def round_cache(problem: Problem, cache: Reals) -> Reals:
    """Each entry rounded down or up, so that the total is kept.

    The largest remainders go up first. Under a fair objective they count relative to the part that a station
    misses, which is what its time is in proportion to.

    Rounding each to the nearest unit could exceed the budget, or an entry's limit.
    """
    limits = np.floor(problem.cache_limits + _HAIR).ravel()
    whole = np.minimum(np.floor(cache.ravel() + _HAIR), limits)
    remainder = np.where(whole < limits, cache.ravel() - whole, 0)
    total = min(np.floor(problem.cache_budget + _HAIR), np.round(cache.sum()))
    missing = np.maximum(problem.file_size[problem.cluster_index].ravel() - whole, _HAIR)
    loss = remainder if problem.objective == SUM_RATE else remainder / missing
    raised = np.argsort(-loss, kind="stable")[: max(0, int(total - whole.sum()))]
    whole[raised] += remainder[raised] > _HAIR
    rounded: Reals = whole.reshape(problem.cache_shape)
    return rounded

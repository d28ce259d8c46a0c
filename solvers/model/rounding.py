"""Caches in whole units (Remark 3 of the paper)."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmark.backends.registry import make_backend
from solvers import Point, Problem
from solvers.model.arrays import Reals

# A limit such as 0.29 × 100 is a whole number that floating point misses by a hair.
_HAIR = 1e-9

ROUNDED_BACKEND = f"{__name__}:RoundedCache"


def round_cache(problem: Problem, cache: Reals) -> Reals:
    """Each entry rounded down or up, the largest remainders up first, so that the total is kept.

    Rounding each to the nearest unit could exceed the budget, or an entry's limit.
    """
    limits = np.floor(problem.cache_limits + _HAIR).ravel()
    whole = np.minimum(np.floor(cache.ravel() + _HAIR), limits)
    remainder = np.where(whole < limits, cache.ravel() - whole, 0)
    total = min(np.floor(problem.cache_budget + _HAIR), np.round(cache.sum()))
    raised = np.argsort(-remainder, kind="stable")[: max(0, int(total - whole.sum()))]
    whole[raised] += remainder[raised] > _HAIR
    rounded: Reals = whole.reshape(problem.cache_shape)
    return rounded


@dataclass(frozen=True)
class RoundedCache:
    """A cache that is settled already, so that it can be timed, scored and stored like any other.

    Attributes:
        cache: nested lists, in the shape of the problem's cache.
        backend: the name of the backend that finds the beamformers, with its `options`.
    """

    cache: list[Any]
    backend: str
    options: Mapping[str, Any]

    def iterate(self, problem: Problem) -> Iterator[Point]:
        # The warm-up problem has stations of its own.
        fits = (
            np.shape(self.cache) == problem.cache_shape and np.sum(self.cache) <= problem.cache_budget + _HAIR
        )
        delivery = problem.with_cache(self.cache if fits else problem.uniform_cache())
        yield from make_backend(self.backend, self.options).iterate(delivery)

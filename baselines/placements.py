"""Baselines that place the cache by a rule, and optimise the beamformers alone."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from baselines.solver import Baseline
from solvers import Point, Problem, Traits
from solvers.model.arrays import Reals


class _Placement(Baseline, ABC):
    @property
    def traits(self) -> Traits:
        """Its rows compare caches, and its solver only ever delivers."""
        return replace(self._traits_on(lambda problem: [self._delivery(problem)]), common_delivery=True)

    def iterate(self, problem: Problem) -> Iterator[Point]:
        """Yield the solver's points for the rule's cache, or for the cache that is fixed already."""
        yield from self.solver.iterate(self._delivery(problem))

    def _delivery(self, problem: Problem) -> Problem:
        return problem if problem.fixed_cache is not None else problem.with_cache(self._cache(problem))

    @abstractmethod
    def _cache(self, problem: Problem) -> Reals: ...


@dataclass(frozen=True)
class Uniform(_Placement):
    """An equal share of the budget for each station, split evenly over the files.

    Attributes:
        solver: the backend that finds the beamformers.
    """

    def _cache(self, problem: Problem) -> Reals:
        return problem.uniform_cache()


@dataclass(frozen=True)
class MostPopular(_Placement):
    """An equal share for each station, filled with the most popular files, up to max_cache_fraction of each.

    Attributes:
        solver: the backend that finds the beamformers.
    """

    def _cache(self, problem: Problem) -> Reals:
        popularity = problem.request_probabilities[problem.cluster_index]
        order = np.argsort(-popularity, axis=1, kind="stable")
        room = np.take_along_axis(problem.cache_limits.reshape(order.shape) * (popularity > 0), order, axis=1)
        left = problem.cache_budget / len(order) - (room.cumsum(axis=1) - room)
        cache = np.empty(order.shape)
        np.put_along_axis(cache, order, np.clip(left, 0, room), axis=1)
        return cache.reshape(problem.cache_shape)


@dataclass(frozen=True)
class NoCache(_Placement):
    """No cache at all.

    Attributes:
        solver: the backend that finds the beamformers.
    """

    def _cache(self, problem: Problem) -> Reals:
        return np.zeros(problem.cache_shape)

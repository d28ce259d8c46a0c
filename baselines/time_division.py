"""The paper's extension of Dai, Liu and Yu (2018) to several clusters, reconstructed."""

from collections.abc import Iterator
from dataclasses import dataclass

from baselines.separately import clusters_alone, separately
from baselines.solver import Baseline
from solvers import Point, Problem, Traits
from solvers.model.arrays import check_choice


@dataclass(frozen=True)
class TimeDivision(Baseline):
    """Each cluster has an equal part of the time and of the budget, the whole power and no interference.

    Attributes:
        solver: the backend for each cluster's problem.
        cache: "optimised" within each cluster, or "uniform".
    """

    cache: str = "optimised"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("cache", self.cache, ("optimised", "uniform"))

    @property
    def traits(self) -> Traits:
        return self._traits_on(
            lambda problem: [
                alone for alone, _ in clusters_alone(self._posed(problem), time_shared=True).values()
            ]
        )

    def iterate(self, problem: Problem) -> Iterator[Point]:
        """Yield time-shared points."""
        yield from separately(self._posed(problem), self.solver, time_shared=True)

    def _posed(self, problem: Problem) -> Problem:
        uniform = self.cache == "uniform" and problem.fixed_cache is None
        return problem.with_cache(problem.uniform_cache()) if uniform else problem

"""The paper's direct application of Dai, Liu and Yu (2018), reconstructed."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace

from baselines.placements import Uniform
from baselines.separately import clusters_alone, separately
from baselines.solver import Baseline
from solvers import Backend, Point, Problem, Traits
from solvers.model.arrays import check_choice


@dataclass(frozen=True)
class Direct(Baseline):
    """Each cluster is served as if alone, with an equal part of the power and the budget, all at once.

    Attributes:
        solver: the backend for each cluster's problem.
        cache: "even" over a cluster's stations, or "optimised" as if the cluster were alone.
    """

    cache: str = "even"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("cache", self.cache, ("even", "optimised"))

    @property
    def traits(self) -> Traits:
        """The paper does not say how the cache was split, and the result depends on it, so rows say so."""
        traits = self._traits_on(
            lambda problem: [alone for alone, _ in clusters_alone(problem, time_shared=False).values()]
        )
        return replace(traits, note=f"{self.cache} cache")

    def iterate(self, problem: Problem) -> Iterator[Point]:
        """Yield the last point alone.

        The harness keeps the best point it is shown. Earlier ones often interfere less, by accident, and
        choosing among them would use the knowledge that this scheme is defined not to have.
        """
        yield from deque(separately(problem, self._inner, time_shared=False), maxlen=1)

    @property
    def _inner(self) -> Backend:
        return Uniform(self.solver) if self.cache == "even" else self.solver

"""The backend's options. Numba is imported only once it iterates."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

from solvers.backend import Traits
from solvers.model.arrays import as_count
from solvers.model.feasibility import repair, within_antenna_limits
from solvers.model.objectives import OBJECTIVES
from solvers.model.point import Point
from solvers.model.problem import Problem
from solvers.model.scaling import limited, rescale


@dataclass(frozen=True)
class QuasiNewton:
    """Preconditioned L-BFGS on a smoothed objective, from several caches and beamformers. The best backend.

    Attributes:
        search: race several cache starts; false asks for one local ascent from the uniform cache.
        starts: beamformer starts for each scene; by default as many as pay, or one without `search`.
        seed: of the further starts.
    """

    search: bool = True
    starts: int | None = None
    seed: int = 0

    traits: ClassVar[Traits] = Traits(objectives=tuple(OBJECTIVES), libraries=("numba",))

    def __post_init__(self) -> None:
        if not isinstance(self.search, bool):
            raise ValueError(f"search must be true or false, not {self.search!r}.")
        if self.starts is not None:
            as_count("starts", self.starts)
        as_count("seed", self.seed, least=0)

    def iterate(self, problem: Problem) -> Iterator[Point]:
        """Yield the start, then the leading candidate after each round or further start."""
        from solvers.quasi_newton.search import search, search_row_space_first

        starts = 1 if self.starts is None and not self.search else self.starts
        is_limited, (_, stations, rx, tx) = limited(problem), problem.channels.shape
        method = (
            search_row_space_first if is_limited and problem.streams <= stations * rx < tx / 2 else search
        )
        for leader in method(
            rescale(problem, row_space=not is_limited, triangular=True), self.search, starts, self.seed
        ):
            point = leader.scaled.point(leader.cache, leader.beamformers)
            # A start, or a leader in the row space, does not fit the limits yet.
            yield within_antenna_limits(problem, repair(problem, point)[0])[0] if is_limited else point

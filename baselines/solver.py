"""The option that every baseline has: the backend that does its optimising."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from solvers import Backend, Problem, Traits
from solvers.backend import traits_of
from solvers.quasi_newton import QuasiNewton


@dataclass(frozen=True)
class Baseline:
    """A scheme that leaves its optimising to `solver`."""

    solver: Backend = field(default=QuasiNewton())

    def __post_init__(self) -> None:
        if isinstance(self.solver, type) or not isinstance(self.solver, Backend):
            raise ValueError(
                f"solver must be a backend, such as QuasiNewton(), not {self.solver!r}. "
                "A name such as 'quasi-newton' serves where the baseline is given by its name too."
            )

    @property
    def _inner(self) -> Backend:
        return self.solver

    def _traits_on(self, parts: Callable[[Problem], list[Problem]]) -> Traits:
        """The traits of `solver`, for a scheme that hands it these `parts` of a problem."""
        inner = traits_of(self._inner)
        return replace(
            inner,
            declines=lambda problem: next(filter(None, map(inner.declines, parts(problem))), None),
            memory=lambda problem: sum(map(inner.memory, parts(problem))),
            common_delivery=False,
        )

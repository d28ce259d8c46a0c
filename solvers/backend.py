"""The interface between an optimisation method and the harness."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from solvers.model.objectives import SUM_RATE
from solvers.model.point import Point
from solvers.model.problem import Problem


@runtime_checkable
class Backend(Protocol):
    """A method: a frozen dataclass of its options, with one generator. It may also have `traits`."""

    def iterate(self, problem: Problem) -> Iterator[Point]:
        """Yield the starting point, then each iterate, and return on convergence.

        A backend reads no clock, prints nothing and does not score itself.
        """
        ...


@dataclass(frozen=True, kw_only=True)
class Traits:
    """What a backend declares about itself, in an attribute or a property called `traits`.

    Attributes:
        declines: the reason why it does not apply to a problem, as a sentence; None where it does.
        memory: about how many bytes it needs for a problem.
        objectives: those that it optimises. Under another it is scored by that one, and its row says so.
        common_delivery: a suite's common delivery backend finds its beamformers for the test samples.
        libraries: slow imports, such as "numba" or "cvxpy", that are best loaded once for all rows.
        note: a few words that every table shows beside its rows.
    """

    declines: Callable[[Problem], str | None] = lambda problem: None
    memory: Callable[[Problem], int] = lambda problem: 0
    objectives: tuple[str, ...] = (SUM_RATE,)
    common_delivery: bool = False
    libraries: tuple[str, ...] = ()
    note: str = ""


def traits_of(backend: Backend) -> Traits:
    """What `backend` declares. An option that happens to be called `traits` declares nothing."""
    # Not `getattr` with a default, which would hide an AttributeError inside a property.
    has_any = "traits" in dir(backend)
    declared = backend.traits if has_any else None  # type: ignore[attr-defined]
    return declared if isinstance(declared, Traits) else Traits()


def reason_to_decline(backend: Backend, problem: Problem) -> str | None:
    """Why `backend` does not apply to `problem`; None if it does."""
    reason: object = traits_of(backend).declines(problem)
    if reason and not isinstance(reason, str):
        raise ValueError(f"traits.declines returned {reason!r}. Return the reason as a sentence, or None.")
    return str(reason) if reason else None

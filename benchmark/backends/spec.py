"""A backend as plain data, from which another process or machine can build it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import PureWindowsPath
from typing import Any, Self

from benchmark.backends.own import is_file
from benchmark.backends.registry import make_backend
from solvers import Backend


@dataclass(frozen=True)
class BackendSpec:
    """A backend as a suite names it.

    Attributes:
        name: a registered name, `module:Class`, or `/absolute/path.py:Class`.
        solver: what a baseline's option `solver` stands for.
        depends_on: the absolute paths of files that it reads.
        libraries: those that its traits name.
    """

    name: str
    options: Mapping[str, Any] = field(default_factory=dict)
    solver: Self | None = None
    depends_on: tuple[str, ...] = ()
    libraries: tuple[str, ...] = field(default=(), compare=False)

    @property
    def innermost(self) -> Self:
        """The backend that does the optimising. No other can be a user's own."""
        return self if self.solver is None else self.solver.innermost

    def with_innermost(self, name: str) -> Self:
        """The same, where the innermost backend goes by another name."""
        if self.solver is None:
            return replace(self, name=name)
        return replace(self, solver=self.solver.with_innermost(name))

    def build(self, beside: Iterable[str] = ()) -> Backend:
        """The backend itself. `beside` is as for `make_backend`."""
        inner = {} if self.solver is None else {"solver": self.solver.build()}
        return make_backend(self.name, {**self.options, **inner}, beside)


def public_name(name: str) -> str:
    """A backend's name without its folder, which is private and means nothing on another machine."""
    home, _, attribute = name.rpartition(":")
    return f"{PureWindowsPath(home).name}:{attribute}" if is_file(name) else name

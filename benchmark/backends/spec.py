"""A backend as plain data, from which another process or machine can build it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import PureWindowsPath
from typing import Any, Self

from benchmark.backends.own import imports_of, is_file, is_matlab
from benchmark.backends.registry import BUILT_IN, make_backend
from benchmark.errors import InputError
from solvers import Backend, Traits
from solvers.backend import traits_of


@dataclass(frozen=True)
class BackendSpec:
    """A backend as a suite names it.

    Attributes:
        name: a registered name, `module:Class`, `/absolute/path.py:Class` or `/absolute/path.m`.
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

    def traits(self, beside: Iterable[str] = ()) -> Traits:
        """What the backend declares. Building it also refuses bad options."""
        backend = self.build(beside)
        try:
            with imports_of(self.innermost.name):
                traits = traits_of(backend)
        except Exception as error:
            raise InputError(
                f"the traits of backend {self.name!r} failed: {error!r}. Correct them."
            ) from None
        home = getattr(
            next((kind for kind in type(backend).__mro__ if "traits" in vars(kind)), None), "__module__", ""
        )
        # A user's subclass of a built-in backend delivers for itself, unless it declares otherwise.
        inherited = self.name not in BUILT_IN and home.startswith(("solvers.", "baselines."))
        return replace(traits, common_delivery=False) if inherited else traits

    def build(self, beside: Iterable[str] = ()) -> Backend:
        """The backend itself. `beside` is as for `make_backend`."""
        inner = {} if self.solver is None else {"solver": self.solver.build()}
        return make_backend(self.name, {**self.options, **inner}, beside)


def public_name(name: str) -> str:
    """A backend's name without its folder, which is private and means nothing on another machine."""
    if is_matlab(name):
        return PureWindowsPath(name).name
    home, _, attribute = name.rpartition(":")
    return f"{PureWindowsPath(home).name}:{attribute}" if is_file(name) else name

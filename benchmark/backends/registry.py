"""Backends by name."""

import inspect
from collections.abc import Iterable, Mapping
from dataclasses import is_dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any

from benchmark.backends.matlab.backend import MatlabFunction
from benchmark.backends.own import imports_of, installed_backends, is_file, is_matlab, load_class, load_module
from benchmark.errors import InputError, suggestion
from benchmark.import_path import file_hiding
from solvers import Backend

BEST = "quasi-newton"

# Imported on demand. Each module loads Numba or CVXPY only once it iterates. Add new ones at the end, since
# a backend's look in the figures follows its place here.
BUILT_IN = {
    "quasi-newton": "solvers.quasi_newton:QuasiNewton",
    "accelerated": "solvers.sca:Accelerated",
    "first-order": "solvers.sca:FirstOrder",
    "sca-ipm": "solvers.sca:InteriorPoint",
    "uniform": "baselines.placements:Uniform",
    "most-popular": "baselines.placements:MostPopular",
    "no-cache": "baselines.placements:NoCache",
    "time-division": "baselines.time_division:TimeDivision",
    "direct": "baselines.direct:Direct",
}
# A user's backend that had one of these names before they were built in keeps it.
LATER_BUILT_IN = {
    "matched-filter": "baselines.matched_filter:MatchedFilter",
    "zero-forcing": "baselines.zero_forcing:ZeroForcing",
    "wmmse": "baselines.wmmse:Wmmse",
    "sdr": "baselines.sdr:Sdr",
}
BUILT_IN |= {name: home for name, home in LATER_BUILT_IN.items() if name not in installed_backends()}


def backend_names() -> list[str]:
    """Every backend that can be asked for by name. An installed package cannot replace a built-in one."""
    return list(dict.fromkeys([*BUILT_IN, *installed_backends()]))


def backend_class(name: str) -> type[Any]:
    """The class that `name` stands for: a registered name, `file.py:Class` or `module:Class`."""
    if name not in BUILT_IN:
        return load_class(_reference(name))
    module, _, attribute = BUILT_IN[name].partition(":")
    # The command puts such a file out of the way. A script's own imports are not ours to change.
    if file := file_hiding(module.partition(".")[0]):
        raise InputError(f"{file} hides the package that holds the backend {name!r}. Rename it.")
    found: type[Any] = getattr(import_module(module), attribute)
    return found


def backend_source(name: str) -> Path | None:
    """The file that defines a backend from outside the package; None for a built-in one."""
    if name in BUILT_IN:
        return None
    reference = _reference(name)
    # A package may only re-export the class, and it is the defining file that edits go to.
    module = load_module(reference) if is_file(reference) else inspect.getmodule(load_class(reference))
    file = getattr(module, "__file__", None)
    return None if file is None else Path(file)


def configured(backend: object, options: Mapping[str, Any]) -> Backend:
    """The backend that a Python call was given, by name, as an object or not at all, with `options`."""
    if backend is None or isinstance(backend, str | Path):
        return make_backend(BEST if backend is None else str(backend), options)
    if isinstance(backend, type):
        raise ValueError(f"backend must be an object, not a class. Pass {backend.__name__}().")
    if not isinstance(backend, Backend):
        raise ValueError(f"backend must be a name or have an iterate(problem) method, not {backend!r}.")
    if not options:
        return backend
    if not is_dataclass(backend):
        raise ValueError(f"backend is not a dataclass, so it takes no options: {', '.join(options)}.")
    try:
        return replace(backend, **options)
    except TypeError as error:
        raise ValueError(f"backend {type(backend).__name__} refused its options: {error}.") from None


def make_backend(name: str, options: Mapping[str, Any], beside: Iterable[str] = ()) -> Backend:
    """The backend `name` with `options`. An option called `solver` takes another backend's name.

    `beside` are the keys that stand among the options where they were written, for the spelling hint.
    """
    if is_matlab(name):
        return MatlabFunction.named(name, options)
    kind = backend_class(name)
    parameters = inspect.signature(kind).parameters
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
    for option in options:
        if option not in parameters and not takes_any:
            known = [*parameters, *beside]
            hint = suggestion(option, known) if known else "It takes none."
            raise InputError(f"backend {name!r} has no option {option!r}. {hint}")
    if name in BUILT_IN and isinstance(options.get("solver"), str):
        options = {**options, "solver": make_backend(options["solver"], {})}
    try:
        with imports_of(name):
            backend: Backend = kind(**options)
    except Exception as error:
        raise InputError(f"backend {name!r}: {error}") from None
    return backend


def _reference(name: str) -> str:
    if ":" in name:
        return name
    if name.endswith(".py"):
        raise InputError(f"the backend {name!r} names a file but no class. Write {name}:ClassName.")
    if name not in installed_backends():
        raise InputError(f"unknown backend {name!r}. {suggestion(name, backend_names())}")
    return installed_backends()[name]

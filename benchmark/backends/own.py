"""Backends from outside the package: `file.py:Class`, `module:Class` and entry points."""

import hashlib
import sys
import traceback
from contextlib import AbstractContextManager, nullcontext
from functools import cache, reduce
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from benchmark.backends.neighbours import BACKEND_MODULE, neighbours_in
from benchmark.errors import InputError
from benchmark.import_path import PACKAGES, file_of

ENTRY_POINT_GROUP = "backhaul_bench.backends"


@cache
def installed_backends() -> dict[str, str]:
    """The `module:Class` of each backend that an installed package offers, by name."""
    # Imported here, since it is slow to load and built-in backends do without it.
    from importlib.metadata import entry_points

    return {point.name: f"{point.module}:{point.attr}" for point in entry_points(group=ENTRY_POINT_GROUP)}


def is_file(reference: str) -> bool:
    """Whether it has the form `file.py:Class`."""
    return reference.rpartition(":")[0].endswith(".py")


def is_matlab(reference: str) -> bool:
    """Whether it has the form `method.m`."""
    return reference.endswith(".m")


def imports_of(reference: object) -> AbstractContextManager[None]:
    """Where the code of a backend that is named by its file can import the modules beside it."""
    if not (isinstance(reference, str) and is_file(reference)):
        return nullcontext()
    return neighbours_in(Path(reference.rpartition(":")[0]).resolve().parent).in_reach()


def load_module(reference: str) -> ModuleType:
    """The module of a `file.py:Class` or `module:Class` reference."""
    home = reference.rpartition(":")[0]
    if is_file(reference) and not Path(home).is_file():
        raise InputError(f"the backend file {home} does not exist. In a suite, paths start at its folder.")
    try:
        return _run_file(Path(home).resolve()) if is_file(reference) else import_module(home)
    except (Exception, SystemExit) as error:
        lines = [
            frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == home
        ]
        place = f" at line {lines[-1]}" if lines else ""
        remedy = _import_remedy(error, Path(home).parent) if isinstance(error, ImportError) else "Correct it."
        raise InputError(
            f"the backend {reference} failed to import{place}: {type(error).__name__}: {error}. {remedy}"
        ) from None


def load_class(reference: str) -> type[Any]:
    """The class of a `file.py:Class` or `module:Class` reference."""
    module, (home, _, attribute) = load_module(reference), reference.rpartition(":")
    try:
        found: object = reduce(getattr, attribute.split("."), module)
    except AttributeError:
        offered = [name for name, member in vars(module).items() if _is_backend_class(member)]
        hint = f"Choose from: {', '.join(offered)}." if offered else "Define one with a method iterate."
        raise InputError(f"{home} has no class {attribute!r}. {hint}") from None
    if not isinstance(found, type) or not _is_backend_class(found):
        raise InputError(f"{reference} is not a backend. Name a class with a method iterate(self, problem).")
    return found


def _import_remedy(error: ImportError, folder: Path) -> str:
    name = (error.name or "").partition(".")[0]
    if name in PACKAGES and file_of(name, str(folder)):
        return f"`{name}` always means the package of backhaul-bench. To import your own, rename it."
    return "Install what is missing."


def _is_backend_class(member: object) -> bool:
    return isinstance(member, type) and callable(getattr(member, "iterate", None))


def _run_file(path: Path) -> ModuleType:
    """Compiled from its text every time, since stored bytecode can miss an edit made within a second."""
    source = path.read_bytes()
    name = f"{BACKEND_MODULE}{hashlib.sha256(bytes(path) + source).hexdigest()[:16]}"
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:
            with imports_of(f"{path}:"):
                exec(compile(source, path, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]

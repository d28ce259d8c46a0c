"""The packages have everyday names, which a user's files on the import path may have too."""

import sys
from importlib.machinery import PathFinder
from pathlib import Path

PACKAGES = ("solvers", "baselines", "reports", "benchmark")
_HOME = Path(__file__).parents[1].resolve()


def prefer_own_packages() -> None:
    """Move to the end of the import path each folder that would hide one of `PACKAGES`."""
    for entry in sys.path[:]:
        if Path(entry).resolve() == _HOME:
            return
        if any(file_of(name, entry) for name in PACKAGES):
            sys.path.remove(entry)
            sys.path.append(entry)


def file_of(name: str, folder: str) -> str | None:
    """The module `name` in `folder`. A subfolder without an `__init__.py` is none, and hides nothing."""
    return getattr(PathFinder.find_spec(name, [folder]), "origin", None)


def file_hiding(package: str) -> str | None:
    """The user's file that `import package` would find, or has found, instead of ours."""
    loaded = getattr(sys.modules.get(package), "__file__", None)
    found = loaded or getattr(PathFinder.find_spec(package), "origin", None)
    return found if found and Path(found).parent.parent.resolve() != _HOME else None

"""The modules beside a user's backend. Those of two folders may have the same names, such as `helper`."""

import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType

from benchmark.import_path import PACKAGES

LIBRARY_FOLDERS = ("site-packages", "dist-packages")
NEVER_NEIGHBOURS = {*PACKAGES, "__main__", *sys.stdlib_module_names}
# Starts the name of a backend's own module, which no other can have.
BACKEND_MODULE = "_backend_"
# A process has one import path, so its threads take turns.
_TURN = threading.RLock()


class Neighbours:
    """An import finder for one folder. It precedes the working folder, but shadows no library."""

    def __init__(self, folder: Path) -> None:
        # The folder is on the path too, for folders without an `__init__.py` and for processes that start.
        self._folder, self._path, self._modules = folder, [str(folder)], dict[str, ModuleType]()

    @contextmanager
    def in_reach(self) -> Iterator[None]:
        """Imports find these modules, and what they add to the path. Afterwards all is as it was."""
        with _TURN:
            if self in sys.meta_path:
                yield
                return
            path = sys.path[:]
            sys.path_importer_cache.pop(str(self._folder), None)
            hidden = _taken_out({name for name in sys.modules.copy() if self._hides(name)})
            before = {*sys.modules}
            sys.modules.update(self._modules)
            sys.path += [entry for entry in self._path if entry not in path]
            sys.meta_path.insert(0, self)
            try:
                yield
            finally:
                sys.meta_path.remove(self)
                self._path = [str(self._folder), *(entry for entry in sys.path if entry not in path)]
                homes = {Path(entry).resolve() for entry in self._path if not _holds_libraries(entry)}
                self._modules = _taken_out({name for name in {*sys.modules} - before if _home(name) in homes})
                sys.modules.update(hidden)
                sys.path[:] = path

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        """The module `name` in this folder. A mere subfolder, such as `data`, is left to the path."""
        if path is not None or name in NEVER_NEIGHBOURS:
            return None
        spec = PathFinder.find_spec(name, [str(self._folder)])
        if spec is None or spec.origin is None:
            return None
        libraries = [entry for entry in sys.path if _holds_libraries(entry)]
        return None if PathFinder.find_spec(name, libraries) else spec

    def _hides(self, name: str) -> bool:
        """Whether a module that is loaded must give way to one from here."""
        top = name.partition(".")[0]
        return top in self._modules or bool(self.find_spec(top, None) and _home(name) != self._folder)


neighbours_in = cache(Neighbours)


def _holds_libraries(entry: str) -> bool:
    return Path(entry).name in LIBRARY_FOLDERS


def _home(name: str) -> Path | None:
    """The folder that the top of a loaded module's package was found in."""
    top = name.partition(".")[0]
    if top in NEVER_NEIGHBOURS or top.startswith(BACKEND_MODULE):
        return None
    attributes = getattr(sys.modules.get(top), "__dict__", {})
    place = next(iter(attributes.get("__path__") or []), None) or attributes.get("__file__")
    return Path(place).resolve().parent if isinstance(place, str) else None


def _taken_out(names: set[str]) -> dict[str, ModuleType]:
    return {name: sys.modules.pop(name) for name in names}

"""The modules beside a user's backend. Those of two folders may have the same names, such as `helper`."""

import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType

LIBRARY_FOLDERS = ("site-packages", "dist-packages")
NEVER_NEIGHBOURS = {"solvers", "baselines", "reports", "benchmark", "__main__", *sys.stdlib_module_names}


class _Neighbours:
    """An import finder for one folder at a time. It precedes the working folder, but shadows no library."""

    def __init__(self) -> None:
        self._folder: Path | None = None
        self._added: str | None = None
        self._set_aside: dict[tuple[Path | None, str], dict[str, ModuleType]] = {}

    def turn_to(self, folder: Path) -> None:
        """From now on, an import finds the modules in `folder`, whichever of that name were loaded before."""
        if self not in sys.meta_path:
            sys.meta_path.insert(0, self)
        sys.path[:] = self.import_path()
        # On the path too, for folders without an `__init__.py` and for processes that the backend starts.
        self._folder, self._added = folder, None if str(folder) in sys.path else str(folder)
        sys.path += [self._added] if self._added else []
        sys.path_importer_cache.pop(str(folder), None)
        for name in {entry.name.partition(".")[0] for entry in folder.iterdir()}:
            if name.isidentifier() and (spec := self._neighbour(name)):
                self._swap(name, folder, is_package_part=spec.origin is None)

    def import_path(self) -> list[str]:
        """`sys.path` without any backend's folder."""
        return [entry for entry in sys.path if entry != self._added]

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = self._neighbour(name) if path is None else None
        return spec if spec and spec.origin else None

    def _neighbour(self, name: str) -> ModuleSpec | None:
        if name in NEVER_NEIGHBOURS or not (spec := PathFinder.find_spec(name, [str(self._folder)])):
            return None
        libraries = [entry for entry in sys.path if Path(entry).name in LIBRARY_FOLDERS]
        return None if PathFinder.find_spec(name, libraries) else spec

    def _swap(self, name: str, folder: Path, is_package_part: bool) -> None:
        loaded = {key: module for key, module in sys.modules.copy().items() if key.partition(".")[0] == name}
        # A mere folder, such as `data`, never takes the place of a real module.
        if is_package_part and getattr(loaded.get(name), "__file__", None):
            return
        if loaded:
            self._set_aside[_home(loaded), name] = loaded
        for key in loaded:
            del sys.modules[key]
        sys.modules.update(self._set_aside.pop((folder, name), {}))


def _home(modules: dict[str, ModuleType]) -> Path | None:
    """The folder that a top-level module and its submodules were imported from."""
    for name, module in modules.items():
        if file := getattr(module, "__file__", None):
            return Path(file).resolve().parents[name.count(".") + hasattr(module, "__path__")]
    return None


NEIGHBOURS = _Neighbours()

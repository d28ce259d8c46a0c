"""The source of a user's backend: its file, and the user's modules that it imports or functions beside it."""

import ast
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from benchmark.backends.neighbours import LIBRARY_FOLDERS, NEVER_NEIGHBOURS
from benchmark.backends.own import is_file, is_matlab
from benchmark.backends.registry import backend_source
from benchmark.backends.spec import BackendSpec


@dataclass(frozen=True)
class Source:
    """The content of each file by its path below `root`, where imports start. The backend's own is first."""

    root: str
    files: dict[str, bytes]

    @property
    def installed(self) -> bool:
        """Whether it is part of an installed package, which may have more to it than these files."""
        return Path(self.root).name in LIBRARY_FOLDERS

    @property
    def libraries(self) -> tuple[str, ...]:
        """The slow libraries that it seems to use. A wrong guess only lengthens a warm-up."""
        texts = self.files.values()
        return tuple(name for name in ("numba", "cvxpy") if any(name.encode() in text for text in texts))

    def is_on_disk(self) -> bool:
        """Whether this machine has these very files at `root`."""
        try:
            return all(Path(self.root, name).read_bytes() == content for name, content in self.files.items())
        except OSError:
            return False

    def copy_to(self, folder: Path, backend: BackendSpec) -> BackendSpec:
        """Write the files below `folder`, and return `backend` as it is called there."""
        for name, content in self.files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
        for path in map(Path, backend.innermost.depends_on):
            if path.is_relative_to(self.root) and path.exists():
                _link(path, folder / path.relative_to(self.root))
        name = backend.innermost.name
        main = folder / next(iter(self.files))
        if is_matlab(name):
            return backend.with_innermost(str(main))
        return backend.with_innermost(f"{main}:{name.rpartition(':')[2]}") if is_file(name) else backend


def read_source(name: str) -> Source | None:
    """The source of the backend `name`; None for a built-in one. Imports are followed as they are written."""
    if is_matlab(name):
        home = Path(name).parent
        paths = [Path(name), *_functions_in(home)]
        return Source(str(home), {path.relative_to(home).as_posix(): path.read_bytes() for path in paths})
    main = backend_source(name)
    if main is None or not main.is_file():
        return None
    root = main.parent
    while not is_file(name) and (root / "__init__.py").exists() and root != root.parent:
        root = root.parent
    parts = main.relative_to(root).with_suffix("").parts
    # Among installed packages, the neighbours are libraries and not the user's code.
    only = parts[0] if root.name in LIBRARY_FOLDERS else None
    files: dict[str, bytes] = {}
    waiting = [*([] if is_file(name) else _files_of(root, parts)), main]
    while waiting:
        path = waiting.pop()
        relative = path.relative_to(root).as_posix()
        if relative not in files:
            files[relative] = path.read_bytes()
            for module in _imports(files[relative], PurePosixPath(relative).parent.parts):
                if module[0] not in NEVER_NEIGHBOURS and only in (None, module[0]):
                    waiting += _files_of(root, module)
    return Source(str(root), files)


def _functions_in(folder: Path) -> Iterator[Path]:
    """All that MATLAB finds from `folder`. Calls are not followed, since a name may be computed."""
    for path in sorted(folder.iterdir()):
        if path.suffix == ".m" and path.is_file():
            yield path
        elif (path.name == "private" or path.name.startswith(("+", "@"))) and path.is_dir():
            yield from _functions_in(path)


def _link(data: Path, place: Path) -> None:
    """Let a copied backend find its data where it looks for them. They may be too large to copy."""
    if data.is_dir() and place.is_dir():
        for inner in data.iterdir():
            _link(inner, place / inner.name)
    elif not place.exists():
        place.parent.mkdir(parents=True, exist_ok=True)
        with suppress(OSError):  # Windows may not allow it, and the backend's error then names the file.
            place.symlink_to(data, data.is_dir())


def _imports(source: bytes, package: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
    """Each name that may be a module, split at its dots."""
    # A compiled extension, or a module that only another Python would import, has none that we can see.
    with suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                yield from (tuple(alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                base = package[: len(package) - node.level + 1] if node.level else ()
                base += tuple(node.module.split(".")) if node.module else ()
                yield from ((*base, alias.name) for alias in node.names)


def _files_of(root: Path, module: tuple[str, ...]) -> list[Path]:
    """The files below `root` that importing `module` runs."""
    stems = [root.joinpath(*module[:depth]) for depth in range(1, len(module) + 1)]
    candidates = [path for stem in stems for path in (stem / "__init__.py", Path(f"{stem}.py"))]
    return [path for path in candidates if path.is_file()]

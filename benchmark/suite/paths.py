"""Paths as people type them."""

from contextlib import suppress
from pathlib import Path

from benchmark.backends.own import is_matlab


def typed_path(text: str, folder: Path = Path()) -> Path:
    """`text` relative to `folder`. It may start with `~`, or have the backslashes of Windows."""
    path = Path(text if (folder / text).exists() else text.replace("\\", "/"))
    # Where a leading ~ stands for no user's home, it is part of the file's name.
    with suppress(RuntimeError):
        path = path.expanduser()
    return folder / path


def anchored(name: str, folder: Path) -> str:
    """`name` with an absolute path, if it refers to a file relative to `folder`; otherwise unchanged."""
    if is_matlab(name):
        return str(typed_path(name, folder).resolve())
    home, _, attribute = name.rpartition(":")
    file = typed_path(home.removesuffix(".py") + ".py", folder)
    is_file = home.endswith(".py") or (home.isidentifier() and file.is_file())
    return f"{file.resolve()}:{attribute}" if is_file else name

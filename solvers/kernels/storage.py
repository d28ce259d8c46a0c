"""Where compiled kernels are stored. Importing this does not load Numba."""

import hashlib
import os
import platform
import shutil
import sys
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_COMPILERS = "numba", "llvmlite", "numpy"
# The kernels that this process could not store.
UNSTORED: set[str] = set()


@cache
def kernel_folder() -> Path:
    """A folder for this version of the kernels alone, since Numba misses edits to a kernel's callees.

    Every file of the package counts: a kernel also compiles in the constants and tuples that it imports.
    """
    digest = hashlib.sha256(repr([version(name) for name in _COMPILERS]).encode())
    for path in sorted(_PACKAGE.rglob("*.py")):
        # Numba compiles again when a file's time changes, even if its text does not.
        stamp = path.relative_to(_PACKAGE).as_posix(), path.stat().st_mtime_ns
        digest.update(repr(stamp).encode() + path.read_bytes())
    if "NUMBA_CACHE_DIR" in os.environ or not os.access(_PACKAGE, os.W_OK):
        shared = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or "~/.cache"
        installation = hashlib.sha256(bytes(_PACKAGE)).hexdigest()[:12]
        parent = Path(os.path.expanduser(shared), "backhaul-bench", installation)  # noqa: PTH111 (never raises)
    else:
        parent = _PACKAGE / "__pycache__"
    if sys.platform == "win32":
        parent = Path(_without_length_limit(str(parent.resolve())))
    return parent / f"kernels-{sys.implementation.cache_tag}" / digest.hexdigest()[:16]


def is_compiled() -> bool:
    """Whether this version of the kernels is stored for this machine."""
    return os.path.exists(_marker())  # noqa: PTH110 (never raises)


def mark_compiled() -> None:
    """Note that every kernel is stored, if that is so, and remove those of other versions."""
    if UNSTORED:
        return
    with suppress(OSError):
        _marker().touch()
        for other in kernel_folder().parent.iterdir():
            if other != kernel_folder():
                shutil.rmtree(other, ignore_errors=True)


def _without_length_limit(path: str) -> str:
    """The form of an absolute Windows path that may pass 260 characters, as Numba's long names make it."""
    if path.startswith("\\\\?\\"):
        return path
    return rf"\\?\UNC{path[1:]}" if path.startswith("\\\\") else rf"\\?\{path}"


def _marker() -> Path:
    # Machines that share a disk may differ in their processors, and Numba compiles for each.
    return kernel_folder() / f"compiled-on-{hashlib.sha256(platform.node().encode()).hexdigest()[:12]}"

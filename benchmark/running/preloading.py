"""Loading libraries once in the launcher, to spare each forked worker the wait."""

import gc
from functools import cache
from importlib import import_module

from benchmark.backends.sources import Source
from benchmark.suite.case import BackendSpec


def libraries_of(backend: BackendSpec, source: Source | None) -> tuple[str, ...]:
    """The slow libraries that `backend` seems to use. A wrong guess only lengthens a warm-up."""
    if source is not None:
        texts = source.files.values()
        return tuple(name for name in ("numba", "cvxpy") if any(name.encode() in text for text in texts))
    return ("numba", "cvxpy") if "sca-ipm" in (backend.name, backend.options.get("solver")) else ("numba",)


@cache
def preload(libraries: tuple[str, ...]) -> None:
    """Load `libraries`, and Numba's thread controls, without starting any of its threads."""
    numba = import_module("numba")
    if "numba" in libraries:
        # Numba sets itself up on first use, which takes most of the time of loading a stored kernel.
        numba.njit(lambda: 0)()
    if "cvxpy" in libraries:
        import_module("cvxpy")
    # A collection in a worker would otherwise walk, and so copy, all of this on the backend's clock.
    gc.freeze()

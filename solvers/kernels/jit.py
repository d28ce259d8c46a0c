"""The decorators that compile kernels."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

from solvers.kernels.storage import UNSTORED, kernel_folder

if numba.config.DISABLE_JIT:
    raise ValueError(
        "NUMBA_DISABLE_JIT is set, but the built-in solvers run only as compiled code. Unset it, or debug "
        "your own backend alone, with benchmark.solve."
    )

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they need no reference counts, whose atomic updates would dominate small calls.
_INNER = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy"}


class _OptionalCache(FunctionCache):  # type: ignore[misc]
    """Storing only saves time, so neither a full disk nor a damaged file may fail a kernel."""

    def load_overload(self, signature: object, context: object) -> object:
        try:
            return super().load_overload(signature, context)
        except Exception:  # Unpickling damaged bytes can raise anything.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: object, compiled: object) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception:
            UNSTORED.add(self._name)


def kernel(function: Function) -> Function:
    """Compile a function that only other kernels call."""
    return cast(Function, numba.njit(**_INNER)(function))


def kernel_inline(function: Function) -> Function:
    """Compile a short function into each kernel that calls it."""
    return cast(Function, numba.njit(forceinline=True, **_INNER)(function))


def kernel_entry(function: Function) -> Function:
    """Compile and store a function that Python calls."""
    compiled = numba.njit(error_model="numpy", no_cfunc_wrapper=True, _nrt=True, nogil=True)(function)
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(kernel_folder())
    try:
        compiled._cache = _OptionalCache(function)
    except (RuntimeError, OSError):  # No folder is writable.
        UNSTORED.add(repr(function))
    finally:
        numba.config.CACHE_DIR = usual
    return cast(Function, compiled)

"""The decorators that compile kernels."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

from solvers.kernels.storage import kernel_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they need no reference counts, whose atomic updates would dominate small calls.
_INNER = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy"}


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
        with suppress(RuntimeError):  # Raised where no folder is writable.
            compiled.enable_caching()
    finally:
        numba.config.CACHE_DIR = usual
    return cast(Function, compiled)

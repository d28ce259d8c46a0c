"""One thread limit for Numba, BLAS and Clarabel."""

import ctypes
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache

from threadpoolctl import ThreadpoolController, threadpool_limits

from benchmark.errors import InputError

_ACCELERATE = "/System/Library/Frameworks/Accelerate.framework/Accelerate"
_BLAS_THREADING_SINGLE_THREADED = 1


def resolve_threads(threads: int | None) -> int:
    """The thread count to use on this machine: `threads`, or every core that the process may use."""
    import numba

    cores: int = numba.config.NUMBA_NUM_THREADS
    if threads is not None and threads > cores:
        raise InputError(f"threads is {threads}, but this machine offers {cores}. Use {cores} or fewer.")
    return cores if threads is None else threads


@contextmanager
def thread_limit(threads: int | None) -> Iterator[None]:
    """Hold the process to `threads`. Backends read the limit from `numba.get_num_threads()`."""
    import numba

    count, before = resolve_threads(threads), numba.get_num_threads()
    numba.set_num_threads(count)
    try:
        with threadpool_limits(count), _accelerate_limit(count):
            yield
    finally:
        numba.set_num_threads(before)


@contextmanager
def _accelerate_limit(count: int) -> Iterator[None]:
    """Apple's BLAS, which threadpoolctl does not reach, can be held to one thread but to no other count."""
    with ExitStack() as stack:
        if count == 1 and (library := _accelerate()):
            stack.callback(library.BLASSetThreading, library.BLASGetThreading())
            library.BLASSetThreading(_BLAS_THREADING_SINGLE_THREADED)
        yield


@cache
def _accelerate() -> ctypes.CDLL | None:
    """The library, on macOS 15 or later."""
    if sys.platform == "darwin":
        with suppress(OSError):
            library = ctypes.CDLL(_ACCELERATE)
            return library if hasattr(library, "BLASSetThreading") else None
    return None


class _ProcessSettings:
    """Warning filters and BLAS limits belong to the process, so runs that overlap restore each other's."""

    def __init__(self) -> None:
        self._lock, self._runs, self._originals = threading.Lock(), 0, ExitStack()

    @contextmanager
    def preserved(self) -> Iterator[None]:
        """The last run to end puts back what the first one found."""
        with self._lock:
            if self._runs == 0:
                self._originals.enter_context(ThreadpoolController().select(user_api="blas").limit())
                self._originals.enter_context(warnings.catch_warnings())
            self._runs += 1
        try:
            yield
        finally:
            with self._lock:
                self._runs -= 1
                if self._runs == 0:
                    self._originals.close()


PROCESS_SETTINGS = _ProcessSettings()

"""The clock of one run. Only the harness, and its own link to MATLAB, may touch it."""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from time import perf_counter
from typing import Any

# Seconds past its limit after which a silent backend is stopped.
GRACE = 2.5
# Seconds for imports, the backend's constructor, a compiler or an interpreter's start.
LOADING_PATIENCE = 300.0


class OutOfTime(BaseException):
    """Work was cut short. Not an Exception, which would be taken for a fault of the backend."""


class Clock:
    """A backend's own time, and the processes that work for it until the run ends.

    Attributes:
        deadline: the reading at which work in another process is cut short.
        kept: what a backend passes from its warm-up to the real problem.
        cleanup: what must end with the run.
    """

    def __init__(self) -> None:
        self.seconds, self.deadline = 0.0, math.inf
        self.kept, self.cleanup = dict[object, Any](), ExitStack()
        self._since: float | None = None

    @property
    def left(self) -> float:
        """Until the deadline, while the clock stands."""
        return self.deadline - self.seconds

    def start(self) -> None:
        """Count real time from now on."""
        self._since = perf_counter()

    def stop(self) -> None:
        """Count no more of it."""
        if self._since is not None:
            self.seconds, self._since = self.seconds + perf_counter() - self._since, None

    @contextmanager
    def paused(self) -> Iterator[None]:
        """For waiting on a process that times itself, whose time is then added to `seconds`."""
        was_running = self._since is not None
        self.stop()
        try:
            yield
        finally:
            if was_running:
                self.start()

    def close(self) -> None:
        """End the run."""
        self.cleanup.close()


_CURRENT = ContextVar[Clock | None]("clock", default=None)
current_clock = _CURRENT.get


@contextmanager
def new_clock() -> Iterator[Clock]:
    """The current clock within this context. Through it, a baseline's inner backend reaches it too."""
    clock = Clock()
    token = _CURRENT.set(clock)
    try:
        yield clock
    finally:
        _CURRENT.reset(token)
        clock.close()

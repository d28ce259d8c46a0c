"""Ending a warm-up that neither imports, compiles nor finishes.

A backend that hangs on the real problem usually hangs on the warm-up's too. Cutting that short lets it
show its curve, while a compiler may take as long as it needs.
"""

import signal
import sys
import traceback
from collections.abc import Callable
from types import FrameType

from benchmark.harness.clock import LOADING_PATIENCE, OutOfTime
from benchmark.harness.warmup import allowance
from benchmark.running.isolation.messages import Preparing

_INTERVAL = 0.25
_COMPILERS = ("importlib", "numba.core", "llvmlite", "jax._src.compiler", "torch._dynamo", "Cython")
# It may be slow to start, and holds its function to the allowance by itself.
_INTERPRETER = "benchmark.backends.matlab"


class WarmUpAlarm:
    """A context that is left, without an error, once it has used its allowance.

    Native code cannot be interrupted, so the alarm also tells the watchdog how long a silence to accept.
    """

    def __init__(self, time_limit: float | None, send: Callable[[Preparing], None]) -> None:
        self._left = allowance(time_limit)
        self._compiling_left = LOADING_PATIENCE
        self._send = send
        self._armed = False

    def __enter__(self) -> None:
        if sys.platform == "win32":
            self._send(Preparing(allowance(None)))
            return
        self._send(Preparing(self._left))
        self._armed = True
        signal.signal(signal.SIGALRM, self._check)
        signal.setitimer(signal.ITIMER_REAL, _INTERVAL)

    def __exit__(self, kind: object, error: object, frames: object) -> bool:
        if sys.platform != "win32" and self._armed:
            self._armed = False
            signal.setitimer(signal.ITIMER_REAL, 0)
        return isinstance(error, OutOfTime)

    def _check(self, number: int, frame: FrameType | None) -> None:
        if sys.platform == "win32" or not self._armed:
            return
        modules = (str(caller.f_globals.get("__name__")) for caller, _ in traceback.walk_stack(frame))
        if self._compiling_left > 0 and any(
            module.startswith((*_COMPILERS, _INTERPRETER)) for module in modules
        ):
            self._compiling_left -= _INTERVAL
            self._send(Preparing(self._compiling_left + self._left))
        else:
            self._left -= _INTERVAL
            self._send(Preparing(self._left))
        if self._left <= 0:
            raise OutOfTime
        signal.setitimer(signal.ITIMER_REAL, _INTERVAL)

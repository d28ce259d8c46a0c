"""The one-off compilation, done before any backend's watchdog starts."""

import subprocess
from functools import cache

from benchmark.backends.registry import BUILT_IN
from benchmark.running.isolation.launcher import python_command
from benchmark.suite.case import Entry

_COMPILE = (
    "from benchmark.running.isolation.processes import become_expendable; become_expendable(); "
    "from benchmark.running.compiling import compile_all; compile_all()"
)


def uses_kernels(entry: Entry) -> bool:
    """Whether `entry` trains or delivers with a built-in backend."""
    return entry.backend.name in BUILT_IN or entry.delivery.name in BUILT_IN


@cache
def compile_kernels() -> None:
    """Compile in another process, so that the compiler's memory is given back.

    It is tried once. A failure is left to the backends, whose rows then say why.
    """
    command = python_command(_COMPILE)
    subprocess.run(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def compile_all() -> None:
    from benchmark.harness.loop import miniature, warm_up
    from solvers.kernels.storage import mark_compiled
    from solvers.quasi_newton import QuasiNewton
    from solvers.sca import Accelerated

    for backend in QuasiNewton(), Accelerated():
        warm_up(backend, miniature())
    mark_compiled()

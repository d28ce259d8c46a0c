"""The one-off compilation of the built-in kernels, done before any backend's watchdog starts."""

import subprocess
from functools import cache
from importlib import import_module

import numpy as np

from benchmark.backends.registry import BUILT_IN, make_backend
from benchmark.backends.spec import BackendSpec
from benchmark.errors import InputError
from benchmark.harness.processes import become_expendable
from benchmark.harness.warmup import warm_up
from benchmark.running.isolation.launcher import python_command
from solvers import Problem
from solvers.backend import traits_of
from solvers.kernels import storage


def needs_compiling(*backends: BackendSpec) -> bool:
    """Whether one of `backends` uses the built-in kernels, and they are not yet stored.

    Raises:
        InputError: it does, and Numba's compiler is switched off.
    """
    used = any(each.innermost.name in BUILT_IN and "numba" in each.libraries for each in backends)
    if used:
        try:
            import_module("solvers.kernels.jit")
        except ValueError as error:
            raise InputError(str(error)) from None
    return used and not storage.is_compiled()


@cache
def compile_kernels() -> None:
    """Compile in another process, so that the compiler's memory is given back.

    It is tried once. A failure is left to the backends, whose rows then say why.
    """
    command = python_command(f"from {__name__} import _compile; _compile()")
    subprocess.run(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def _compile() -> None:
    become_expendable()
    problem = Problem(np.ones((1, 4, 2, 6)), [1, 1, 2, 2], 1.0, 10.0, file_size=100.0, cache_budget=40.0)
    backends = [make_backend(name, {}) for name in BUILT_IN]
    if not any(warm_up(each, problem) for each in backends if traits_of(each).libraries == ("numba",)):
        storage.mark_compiled()

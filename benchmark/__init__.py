"""Run, time and score backends. Imports are lazy, so that `--help` stays quick."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from benchmark.api import deliver, score, solve, upper_bound
    from benchmark.backends.contract import check_backend
    from benchmark.harness.result import Result, Status
    from benchmark.notebook import load_case

__all__ = ["Result", "Status", "check_backend", "deliver", "load_case", "score", "solve", "upper_bound"]

_HOMES = {
    "Result": "harness.result",
    "Status": "harness.result",
    "check_backend": "backends.contract",
    "deliver": "api",
    "load_case": "notebook",
    "score": "api",
    "solve": "api",
    "upper_bound": "api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"benchmark.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__

"""The Python calls `solve`, `deliver` and `score`."""

from dataclasses import is_dataclass, replace
from typing import Any

from numpy.typing import ArrayLike

from benchmark.backends.registry import BEST, make_backend
from benchmark.capacity import check_backend_size
from benchmark.harness.limits import Limits, parse_duration
from benchmark.harness.loop import drive
from benchmark.harness.result import Result
from benchmark.suite.case import BackendSpec
from solvers import Backend, Problem
from solvers.model.arrays import Reals, as_count
from solvers.model.feasibility import checked_beamformers, power_load
from solvers.model.problem import TOLERANCE
from solvers.model.rates import cluster_rates


def solve(
    problem: Problem,
    backend: str | Backend | None = None,
    *,
    time_limit: float | str | None = None,
    max_points: int | None = None,
    threads: int | None = None,
    **options: Any,
) -> Result:
    """Choose a cache and beamformers for `problem`.

    Args:
        backend: a name or a backend object; the best one by default.
        time_limit: seconds of the backend's own time, or text such as "5m". It is checked between points.
        max_points: stop after this many points, the start included.
        threads: every core by default.
        options: the backend's own options.
    """
    _check_problem(problem)
    limits = Limits(
        time_limit=None if time_limit is None else parse_duration("time_limit", time_limit),
        max_points=None if max_points is None else as_count("max_points", max_points),
        threads=None if threads is None else as_count("threads", threads),
    )
    configured = _configured(BEST if backend is None else backend, options)
    if isinstance(backend, str):
        check_backend_size(BackendSpec(backend, options), problem)
    return drive(configured, problem, limits)


def deliver(
    problem: Problem,
    cache: ArrayLike,
    backend: str | Backend | None = None,
    *,
    time_limit: float | str | None = None,
    max_points: int | None = None,
    threads: int | None = None,
    **options: Any,
) -> Result:
    """Find beamformers for `problem` with `cache` fixed. The other arguments are those of `solve`."""
    _check_problem(problem)
    delivery = problem.with_cache(cache)
    return solve(delivery, backend, time_limit=time_limit, max_points=max_points, threads=threads, **options)


def score(problem: Problem, cache: ArrayLike, beamformers: ArrayLike, time_shared: bool = False) -> Reals:
    """Each cluster's download rate by equation (3): (scenes, clusters), in bit/s/Hz.

    Raises:
        ValueError: the point has a wrong shape, or exceeds a budget by more than a relative 1e-6.
    """
    _check_problem(problem)
    feasible_cache = problem.with_cache(cache).fixed_cache
    assert feasible_cache is not None
    checked = checked_beamformers(problem, beamformers)
    load = power_load(problem, checked, time_shared).max(axis=1)
    if load.max() > 1 + TOLERANCE:
        raise ValueError(
            f"beamformers use {load.max() * problem.power:.10g} W in scene {load.argmax() + 1}, more than "
            f"the power of {problem.power:.10g} W. Scale them down."
        )
    return cluster_rates(problem, feasible_cache, checked, time_shared)


def _check_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise ValueError(f"problem must be a solvers.Problem, not {type(problem).__name__}.")


def _configured(backend: object, options: dict[str, Any]) -> Backend:
    if isinstance(backend, str):
        return make_backend(backend, options)
    if isinstance(backend, type):
        raise ValueError(f"backend must be an object, not a class. Pass {backend.__name__}().")
    if not isinstance(backend, Backend):
        raise ValueError(f"backend must be a name or have an iterate(problem) method, not {backend!r}.")
    if not options:
        return backend
    if not is_dataclass(backend):
        raise ValueError(f"backend is not a dataclass, so it takes no options: {', '.join(options)}.")
    try:
        return replace(backend, **options)
    except TypeError as error:
        raise ValueError(f"backend {type(backend).__name__} refused its options: {error}.") from None

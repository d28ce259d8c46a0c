"""The Python calls `solve`, `deliver`, `score` and `upper_bound`."""

from typing import Any

from numpy.typing import ArrayLike

from benchmark.backends.own import imports_of
from benchmark.backends.registry import configured
from benchmark.harness.limits import Limits, parse_duration
from benchmark.harness.loop import drive
from benchmark.harness.result import Result
from solvers import Backend, Problem, bounds
from solvers.model.arrays import Reals, as_count
from solvers.model.feasibility import antenna_load, checked_beamformers, power_load
from solvers.model.problem import TOLERANCE
from solvers.model.rates import cluster_rates


def solve(
    problem: Problem | None = None,
    backend: str | Backend | None = None,
    /,
    *,
    time_limit: float | str | None = None,
    max_points: int | None = None,
    threads: int | None = None,
    **options: Any,
) -> Result:
    """Choose a cache and beamformers for `problem`.

    The leading arguments may be given by keyword too. Once one is given by position, its name is free for an
    option of the backend.

    Args:
        backend: a name or a backend object; the best one by default.
        time_limit: seconds of the backend's own time, or text such as "5m". It is checked between points.
        max_points: stop after this many points, the start included.
        threads: every core by default.
        options: the backend's own options.
    """
    checked = _checked(_argument("problem", problem, options))
    limits = Limits(
        time_limit=None if time_limit is None else parse_duration("time_limit", time_limit),
        max_points=None if max_points is None else as_count("max_points", max_points),
        threads=None if threads is None else as_count("threads", threads),
    )
    chosen = _argument("backend", backend, options)
    with imports_of(chosen), imports_of(options.get("solver")):
        return drive(configured(chosen, options), checked, limits)


def deliver(
    problem: Problem | None = None,
    cache: ArrayLike | None = None,
    backend: str | Backend | None = None,
    /,
    *,
    time_limit: float | str | None = None,
    max_points: int | None = None,
    threads: int | None = None,
    **options: Any,
) -> Result:
    """Find beamformers for `problem` with `cache` fixed. The other arguments are those of `solve`."""
    delivery = _checked(_argument("problem", problem, options)).with_cache(_argument("cache", cache, options))
    return solve(delivery, backend, time_limit=time_limit, max_points=max_points, threads=threads, **options)


def score(problem: Problem, cache: ArrayLike, beamformers: ArrayLike, time_shared: bool = False) -> Reals:
    """Each cluster's download rate by equation (3): (scenes, clusters), in bit/s/Hz.

    Raises:
        ValueError: the point has a wrong shape, or exceeds a budget by more than a relative 1e-6.
    """
    feasible_cache = _checked(problem).with_cache(cache).fixed_cache
    assert feasible_cache is not None
    checked = checked_beamformers(problem, beamformers)
    load = power_load(problem, checked, time_shared).max(axis=1)
    if load.max() > 1 + TOLERANCE:
        raise ValueError(
            f"beamformers use {load.max() * problem.power:.10g} W in scene {load.argmax() + 1}, more than "
            f"the power of {problem.power:.10g} W. Scale them down."
        )
    antennas = antenna_load(problem, checked, time_shared).max(axis=1)
    if antennas.max() > 1 + TOLERANCE:
        scene, antenna = divmod(int(antennas.argmax()), antennas.shape[1])
        raise ValueError(
            f"beamformers put {antennas.max():.7g} times its antenna_power on antenna {antenna + 1} in scene "
            f"{scene + 1}. Scale them down."
        )
    return cluster_rates(problem, feasible_cache, checked, time_shared)


def upper_bound(problem: Problem, cache: ArrayLike) -> bounds.Bound | None:
    """A value of the objective that no beamformers can exceed with `cache`, and how it was proven.

    One is known for one cluster, and for "max-min" with single-antenna stations. Elsewhere this gives None.
    """
    return bounds.upper_bound(_checked(problem).with_cache(cache))


def _argument(name: str, by_position: object, keywords: dict[str, Any]) -> Any:
    return keywords.pop(name, None) if by_position is None else by_position


def _checked(problem: object) -> Problem:
    if not isinstance(problem, Problem):
        raise ValueError(f"problem must be a solvers.Problem, not {type(problem).__name__}.")
    return problem

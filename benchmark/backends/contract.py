"""The contract between the harness and a backend, as a check that authors can run on their own."""

import io
from collections.abc import Iterator, Sequence
from contextlib import redirect_stdout
from dataclasses import replace
from itertools import islice

import numpy as np

from benchmark.backends.matlab.backend import MatlabFunction
from benchmark.backends.own import imports_of
from benchmark.backends.registry import configured
from benchmark.harness.clock import new_clock
from benchmark.harness.scoring import SLIGHT_REPAIR, score_point
from solvers import Backend, Point, Problem
from solvers.backend import reason_to_decline, traits_of
from solvers.model.arrays import Complexes, as_count
from solvers.model.feasibility import repair
from solvers.model.objectives import DOWNLOAD_TIME, MAX_MIN, SUM_RATE


def check_backend(backend: str | Backend, *, max_points: int = 5) -> None:
    """Run `backend` twice on each of a few small problems that it accepts, for up to `max_points` points.

    It must yield finite points of the right shape within the budgets, keep a fixed cache, reach a value
    above 0, print nothing, leave the problem alone and give the same points both times.

    Raises:
        AssertionError: naming the problem, the point and the rule that was broken.
    """
    method = configured(backend, {})
    name = method.file.name if isinstance(method, MatlabFunction) else type(method).__name__
    as_count("max_points", max_points)
    accepted = [
        pair for pair in _problems(traits_of(method).objectives) if not reason_to_decline(method, pair[1])
    ]
    if not accepted:
        raise AssertionError(f"{name} declines every problem, so nothing was checked.")
    # One clock for all, so that a MATLAB function's interpreter starts once.
    with new_clock():
        for description, problem in accepted:
            try:
                with imports_of(backend):
                    first, second = (_values(method, problem, max_points) for _ in range(2))
                if len(first) != len(second) or not np.allclose(first, second, rtol=1e-9, atol=0):
                    raise ValueError(
                        "two runs gave different points. Draw random numbers from a `seed` option."
                    )
            except Exception as error:
                raise AssertionError(
                    f"{name} breaks the contract on {description}, {problem}: {type(error).__name__}: {error}"
                ) from error


def _problems(objectives: Sequence[str]) -> Iterator[tuple[str, Problem]]:
    rng = np.random.default_rng(0)

    def fading(*shape: int) -> Complexes:
        return rng.standard_normal(shape) + 1j * rng.standard_normal(shape)

    plain = Problem(fading(3, 4, 2, 5), [1, 1, 2, 2], noise_power=1, power=40, file_size=100, cache_budget=60)
    uneven = Problem(
        1e-6 * fading(2, 5, 1, 3),
        ["west", "east", "west", "south", "west"],
        noise_power=[2e-12, 1e-12, 3e-12, 2e-12, 2e-12],
        power=5,
        file_size=[8e6, 2e6, 4e6],
        cache_budget=9e6,
        max_cache_fraction=0.5,
    )
    several = replace(
        plain, file_size=np.array([[100, 60], [80, 100]]), popularity=np.array([[0.7, 0.3], [0.4, 0.6]])
    )
    yield "one file", plain
    yield "delivery with a fixed cache", plain.with_cache([5, 30, 0, 25])
    yield "uneven, interleaved clusters in physical units", uneven
    yield "one stream and no cache budget", replace(plain, streams=1, cache_budget=0)
    yield "one antenna at each station", replace(plain, channels=plain.channels[:, :, :1], streams=1)
    yield "several files", several
    yield "delivery of several files", several.with_cache([[5, 0], [20, 10], [0, 0], [15, 10]])
    for objective in objectives:
        if objective != SUM_RATE:
            # One antenna, since that is all that some methods for these objectives take.
            posed = replace(uneven, objective=objective, cluster_weights=np.array([1.0, 2.0, 0.5]))
            yield f"the objective {objective}", posed
        if objective in (DOWNLOAD_TIME, MAX_MIN):
            filled = replace(posed, max_cache_fraction=1.0).with_cache([1e6, 2e6, 0, 0, 0])
            yield f"{objective} with a cluster that holds its whole file", filled


def _values(backend: Backend, problem: Problem, max_points: int) -> list[float]:
    with redirect_stdout(io.StringIO()) as printed:
        points = enumerate(islice(backend.iterate(problem), max_points), start=1)
        values = [_value(problem, point, number) for number, point in points]
    if printed.getvalue():
        raise ValueError(f"it printed {printed.getvalue()[:40]!r}. Put such values in a point's diagnostics.")
    if not values:
        raise ValueError("it yielded no point. Yield the starting point first.")
    if not max(values) > 0:
        raise ValueError("no point has a value above 0. Give the beamformers some power.")
    return values


def _value(problem: Problem, point: object, number: int) -> float:
    if not isinstance(point, Point):
        raise TypeError(f"point {number} is a {type(point).__name__}. Yield solvers.Point.")
    try:
        scored = score_point(problem, point, 0.0)
    except ValueError as error:
        raise ValueError(f"in point {number}, {error}") from None
    if scored.repaired:
        _, power_violation = repair(problem, replace(point, cache=scored.cache))
        if power_violation > SLIGHT_REPAIR:
            raise ValueError(f"point {number} exceeds problem.power by {power_violation:.1%}. Scale it down.")
        if problem.fixed_cache is not None:
            raise ValueError(f"point {number} changes the cache. In delivery, yield problem.fixed_cache.")
        raise ValueError(f"point {number} is outside problem.cache_budget or problem.cache_limits.")
    return scored.objective_value

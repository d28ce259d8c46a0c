"""The one loop that times and scores every backend."""

import math
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from time import perf_counter

import numpy as np
import pandas as pd
from threadpoolctl import ThreadpoolController

from benchmark.harness.limits import Limits
from benchmark.harness.result import Result, Status
from benchmark.harness.threads import PROCESS_SETTINGS, thread_limit
from solvers import Backend, Point, Problem
from solvers.model.arrays import Reals
from solvers.model.feasibility import repair
from solvers.model.rates import cluster_rates

# A repair up to this relative size is what an inexact solver leaves behind; a larger one is flagged.
SLIGHT_REPAIR = 1e-2
_WARM_UP_POINTS = 3


@dataclass(frozen=True, eq=False)
class Scored:
    """A feasible point with its (scenes, clusters) rates, and the time on the clock when it came."""

    seconds: float
    point: Point
    rates: Reals
    sum_rate: float
    violation: float


@dataclass
class Record:
    """What a run has shown so far. It keeps the best point and forgets the others."""

    best: Scored | None = None
    trace: list[tuple[float, float]] = field(default_factory=list)
    violation: float = 0.0
    diagnostics: dict[int, Mapping[str, Reals]] = field(default_factory=dict)

    def add(self, scored: Scored) -> None:
        self.trace.append((scored.seconds, scored.sum_rate))
        self.violation = max(self.violation, scored.violation)
        if scored.point.diagnostics:
            self.diagnostics[len(self.trace)] = {
                str(name): np.array(series, dtype=np.float64).ravel()
                for name, series in scored.point.diagnostics.items()
            }
        if self.best is None or scored.sum_rate > self.best.sum_rate:
            self.best = scored

    def result(self, problem: Problem, status: Status, message: str, seconds: float, warmup: float) -> Result:
        best = self.best or _nothing(problem)
        repaired = self.violation > SLIGHT_REPAIR
        if repaired:
            message += f" A point broke a limit by {self.violation:.1%} and was repaired before scoring."
        return Result(
            cache=best.point.cache.copy(),
            beamformers=best.point.beamformers.copy(),
            time_shared=best.point.time_shared,
            rates=best.rates,
            sum_rate=best.sum_rate,
            status=status,
            message=message,
            trace=pd.DataFrame(self.trace, columns=["seconds", "sum_rate"], dtype=float),
            seconds=seconds,
            warmup_seconds=warmup,
            repaired=repaired,
            diagnostics=self.diagnostics,
        )


def warm_up(backend: Backend, problem: Problem) -> float:
    """Run a few steps on a tiny problem of the same kind, and return the seconds that took."""
    started = perf_counter()
    # A backend that cannot handle the tiny problem may still handle the real one, and is judged on that.
    with suppress(Exception), warnings.catch_warnings(action="ignore"):
        for _ in islice(backend.iterate(_miniature(problem)), _WARM_UP_POINTS):
            pass
    return perf_counter() - started


def drive(
    backend: Backend,
    problem: Problem,
    limits: Limits,
    *,
    on_start: Callable[[float], None] = lambda warmup_seconds: None,
    on_point: Callable[[Scored], None] = lambda scored: None,
) -> Result:
    """Warm `backend` up, then run it until it converges, fails or reaches a limit.

    The clock runs only while the backend works. The callbacks are called with the clock paused.
    """
    with PROCESS_SETTINGS.preserved():
        with thread_limit(limits.threads):
            warmup = warm_up(backend, problem)
        # Entered again, since a limit reaches only the libraries that are loaded, and the warm-up loads more.
        with thread_limit(limits.threads):
            record = Record()
            on_start(warmup)
            status, message, seconds = _run(backend, problem, limits, record, on_point)
    return record.result(problem, status, message, seconds, warmup)


def _run(
    backend: Backend, problem: Problem, limits: Limits, record: Record, on_point: Callable[[Scored], None]
) -> tuple[Status, str, float]:
    blas = ThreadpoolController().select(user_api="blas")
    time_limit = math.inf if limits.time_limit is None else limits.time_limit
    seconds, points, finished = 0.0, None, object()
    while len(record.trace) != limits.max_points:
        started = perf_counter()
        try:
            try:
                points = iter(backend.iterate(problem)) if points is None else points
                point = next(points, finished)
            finally:
                seconds += perf_counter() - started
            if point is finished:
                break
            if seconds > time_limit and record.trace:
                return Status.TIME_LIMIT, f"Stopped at the time limit of {time_limit:g} s.", time_limit
            # Idle BLAS threads spin for a while, and would take a core from the backend.
            with blas.limit(limits=1):
                scored = _score(problem, point, seconds)
            record.add(scored)
        except (Exception, SystemExit) as error:
            return Status.FAILED, f"{type(error).__name__}: {error}".removesuffix(": "), seconds
        on_point(scored)
        if seconds > time_limit:
            return Status.TIME_LIMIT, f"Its first point came after the limit of {time_limit:g} s.", seconds
    else:
        return Status.MAX_POINTS, f"Stopped at max_points = {limits.max_points}.", seconds
    if not record.trace:
        return Status.FAILED, "The backend yielded no point. Yield the starting point first.", seconds
    return Status.CONVERGED, f"Converged at point {len(record.trace)}.", min(seconds, time_limit)


def _score(problem: Problem, point: object, seconds: float) -> Scored:
    if not isinstance(point, Point):
        raise TypeError(f"iterate must yield solvers.Point, not {type(point).__name__}.")
    feasible, violation = repair(problem, point)
    rates = cluster_rates(problem, feasible.cache, feasible.beamformers, feasible.time_shared)
    sum_rate = float(problem.scenes.probability @ rates.sum(axis=1))
    if not math.isfinite(sum_rate):
        raise ValueError("the point's sum-rate is not finite. Check the size of its beamformers.")
    return Scored(seconds, feasible, rates, sum_rate, violation)


def _nothing(problem: Problem) -> Scored:
    shape = problem.beamformer_shape
    point = Point(np.full(problem.cache_shape, np.nan), np.full(shape, np.nan, dtype=np.complex128))
    return Scored(0.0, point, np.full(shape[:2], np.nan), math.nan, 0.0)


def _miniature(problem: Problem) -> Problem:
    tiny = miniature(several_files=problem.popularity is not None)
    return tiny if problem.fixed_cache is None else tiny.with_cache(tiny.uniform_cache())


def miniature(several_files: bool = False) -> Problem:
    parts = np.random.default_rng(0).standard_normal((2, 2, 4, 2, 6))
    shares = [0.6, 0.4] if several_files else None
    return Problem(parts[0] + 1j * parts[1], [1, 1, 2, 2], 1.0, 10.0, 100.0, 40.0, popularity=shares)

"""From a backend's points to its result: each is repaired and scored, and the best is kept."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from benchmark.harness.result import Result, Status, merit
from solvers import Point, Problem
from solvers.model.arrays import Reals
from solvers.model.feasibility import repair, within_antenna_limits
from solvers.model.rates import cluster_rates

# A repair up to this relative size is what an inexact solver leaves behind; a larger one is flagged.
SLIGHT_REPAIR = 1e-2
_SLIGHT_OVERLOAD = 1e-3
_SCALED_DOWN = {"scaled down": "Its beamformers overload single antennas, and were scaled down to fit."}
_NO_TRACE = pd.DataFrame()


def score_point(problem: Problem, point: object, seconds: float, truth: Problem | None = None) -> Result:
    """The result of `point` alone, which came after `seconds`. It has no trace.

    With `truth`, `problem` is an estimate of that, and gives only the believed value.
    """
    if not isinstance(point, Point):
        raise TypeError(f"iterate must yield solvers.Point, not {type(point).__name__}.")
    feasible, violation = repair(problem, point)
    feasible, load = within_antenna_limits(problem, feasible)

    def on(channels: Problem) -> Result:
        rates = cluster_rates(channels, feasible.cache, feasible.beamformers, feasible.time_shared)
        scored = _result(channels, feasible, rates, seconds, violation)
        if math.isnan(scored.sum_rate) or not math.isfinite(scored.objective_value):
            raise ValueError("the point's value is not finite. Check the size of its beamformers.")
        return replace(scored, notes=tuple(_SCALED_DOWN)) if load > 1 + _SLIGHT_OVERLOAD else scored

    return on(problem) if truth is None else replace(on(truth), believed_value=on(problem).objective_value)


@dataclass
class Tally:
    """What a run has shown so far. It keeps the best point and forgets the others.

    Attributes:
        remarks: what a reader must know of the result: a sentence, or none, under a few words for tables.
    """

    problem: Problem
    remarks: Mapping[str, str] = field(default_factory=dict)
    warmup_seconds: float = 0.0
    best: Result | None = None
    violation: float = 0.0
    trace: list[tuple[float, float, float]] = field(default_factory=list)
    diagnostics: dict[int, Mapping[str, Reals]] = field(default_factory=dict)

    @property
    def seconds(self) -> float:
        """When the last point came."""
        return self.trace[-1][0] if self.trace else 0.0

    def add(self, scored: Result) -> None:
        """Count a result of `score_point`."""
        if self.best is None or merit(scored) > merit(self.best):
            self.best = scored
        # No curve may choose by the true channels either, so with an estimate it follows the point in hand.
        shown = scored if math.isnan(scored.believed_value) else self.best
        self.trace.append((scored.seconds, shown.sum_rate, shown.objective_value))
        self.violation = max(self.violation, scored.violation)
        if scored.diagnostics:
            self.diagnostics[len(self.trace)] = scored.diagnostics[1]

    def result(self, status: Status, message: str, seconds: float) -> Result:
        """The result of a run that ends here."""
        best = self.best or _nothing(self.problem)
        repaired = self.violation > SLIGHT_REPAIR
        if repaired:
            message += f" A point broke a limit by {self.violation:.1%} and was repaired before scoring."
        remarks = {} if status == Status.FAILED else {**self.remarks, **(_SCALED_DOWN if best.notes else {})}
        message = " ".join(filter(None, [message, *remarks.values()]))
        return replace(
            best,
            cache=best.cache.copy(),
            beamformers=best.beamformers.copy(),
            status=status,
            message=message,
            trace=pd.DataFrame(self.trace, columns=["seconds", "sum_rate", "objective_value"], dtype=float),
            seconds=seconds,
            warmup_seconds=self.warmup_seconds,
            repaired=repaired,
            diagnostics=self.diagnostics,
            violation=self.violation,
            notes=tuple(remarks),
        )


def error_text(error: BaseException) -> str:
    """An exception as a result's message."""
    return f"{type(error).__name__}: {error}".removesuffix(": ")


def _result(problem: Problem, point: Point, rates: Reals, seconds: float, violation: float) -> Result:
    series = {str(name): np.array(own, dtype=np.float64).ravel() for name, own in point.diagnostics.items()}
    return Result(
        cache=point.cache,
        beamformers=point.beamformers,
        time_shared=point.time_shared,
        rates=rates,
        sum_rate=float(problem.scenes.probability @ rates.sum(axis=1)),
        status=Status.MAX_POINTS,
        message="",
        trace=_NO_TRACE,
        seconds=seconds,
        warmup_seconds=0.0,
        repaired=violation > SLIGHT_REPAIR,
        diagnostics={1: series} if series else {},
        objective_value=math.nan if np.isnan(rates).any() else problem.objective_value(rates),
        violation=violation,
    )


def _nothing(problem: Problem) -> Result:
    shape = problem.beamformer_shape
    point = Point(np.full(problem.cache_shape, math.nan), np.full(shape, math.nan, dtype=np.complex128))
    return _result(problem, point, np.full(shape[:2], math.nan), 0.0, 0.0)

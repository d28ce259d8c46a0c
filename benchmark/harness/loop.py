"""The one loop that times every backend."""

import math
from collections.abc import Callable, Iterator
from time import perf_counter

from threadpoolctl import ThreadpoolController

from benchmark.capacity import check_memory
from benchmark.harness.clock import GRACE, Clock, OutOfTime, new_clock
from benchmark.harness.limits import Limits
from benchmark.harness.result import Result, Status
from benchmark.harness.scoring import Tally, error_text, score_point
from benchmark.harness.threads import PROCESS_SETTINGS, thread_limit
from benchmark.harness.warmup import UNFINISHED_WARM_UP, allowance, warm_up
from solvers import Backend, Problem, Traits
from solvers.backend import reason_to_decline, traits_of


def drive(
    backend: Backend,
    problem: Problem,
    limits: Limits,
    *,
    truth: Problem | None = None,
    prepare: Callable[[Backend, Problem], str] = warm_up,
    on_start: Callable[[Tally], None] = lambda tally: None,
    on_point: Callable[[Result], None] = lambda scored: None,
) -> Result:
    """Warm `backend` up, then run it until it converges, fails or reaches a limit.

    The clock runs only while the backend works. The callbacks are called with the clock paused.
    Where `problem` is an estimate, points are scored on `truth`.

    Raises:
        InputError: the backend says that it needs more memory than there is.
    """
    traits = traits_of(backend)
    if reason := reason_to_decline(backend, problem):
        return Tally(problem).result(Status.SKIPPED, reason, 0.0)
    check_memory(
        f"On {len(problem.scenes):,} scenes, this backend",
        traits.memory(problem),
        "Use fewer samples, a lower max_scenes, or another backend.",
    )
    with PROCESS_SETTINGS.preserved(), new_clock() as clock:
        with thread_limit(limits.threads):
            started, clock.deadline = perf_counter(), allowance(limits.time_limit)
            try:
                cold = prepare(backend, problem)
            except OutOfTime:
                cold = UNFINISHED_WARM_UP
            tally = Tally(problem, dict(_remarks(traits, problem, cold)), perf_counter() - started)
        # Entered again, since a limit reaches only the libraries that are loaded, and the warm-up loads more.
        with thread_limit(limits.threads):
            on_start(tally)
            return _run(backend, limits, clock, tally, truth, on_point)


def _remarks(traits: Traits, problem: Problem, cold: str) -> Iterator[tuple[str, str]]:
    if traits.note:
        yield traits.note, ""
    if traits.objectives and problem.objective not in traits.objectives:
        own = " or ".join(traits.objectives)
        yield f"{own} only", f"It optimises only the {own}, and is scored by {problem.objective}."
    if cold:
        yield "not warmed up", f"{cold}, so the time may include imports and compilation."


def _run(
    backend: Backend,
    limits: Limits,
    clock: Clock,
    tally: Tally,
    truth: Problem | None,
    on_point: Callable[[Result], None],
) -> Result:
    blas = ThreadpoolController().select(user_api="blas")
    limit = math.inf if limits.time_limit is None else limits.time_limit
    seconds, points, finished = 0.0, None, object()
    clock.seconds, late = 0.0, f"Stopped at the time limit of {limit:g} s"
    while len(tally.trace) != limits.max_points:
        clock.deadline = limit if tally.trace else limit + GRACE
        clock.start()
        try:
            try:
                points = iter(backend.iterate(tally.problem)) if points is None else points
                point = next(points, finished)
            finally:
                clock.stop()
                seconds = clock.seconds
            if point is finished:
                break
            if seconds > limit and tally.trace:
                raise OutOfTime
            # Idle BLAS threads spin for a while, and would take a core from the backend.
            with blas.limit(limits=1):
                scored = score_point(tally.problem, point, seconds, truth)
        except OutOfTime:
            if tally.trace:
                return tally.result(Status.TIME_LIMIT, f"{late}.", limit)
            message = f"{late} with no point. Raise the limit, or report the starting point first."
            return tally.result(Status.FAILED, message, limit)
        except (Exception, SystemExit) as error:
            return tally.result(Status.FAILED, error_text(error), seconds)
        tally.add(scored)
        on_point(scored)
        if seconds > limit:
            message = f"Its first point came after the limit of {limit:g} s."
            return tally.result(Status.TIME_LIMIT, message, seconds)
    else:
        return tally.result(Status.MAX_POINTS, f"Stopped at max_points = {limits.max_points}.", seconds)
    if not tally.trace:
        message = "The backend yielded no point. Yield the starting point first."
        return tally.result(Status.FAILED, message, seconds)
    return tally.result(Status.CONVERGED, f"Converged at point {len(tally.trace)}.", min(seconds, limit))

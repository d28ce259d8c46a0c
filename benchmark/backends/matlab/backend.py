"""The backend that `method.m` stands for."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from benchmark.backends.matlab.arrays import NAME, NAME_RULE, as_point, matlab_value, problem_fields
from benchmark.backends.matlab.interpreter import Interpreter, find_program
from benchmark.errors import InputError, naming, suggestion
from benchmark.harness.clock import Clock, current_clock
from solvers import Point, Problem, Traits
from solvers.model.objectives import OBJECTIVES, SUM_RATE

# The most that one variable of a version 6 MAT-file may hold.
_MOST_BYTES = 2**31


@dataclass(frozen=True, eq=False)
class MatlabFunction:
    """The function in `file`, which `program` calls with `options` and which optimises `objectives`."""

    file: Path
    program: Path
    objectives: tuple[str, ...]
    options: Mapping[str, Any]

    @classmethod
    def named(cls, name: str, options: Mapping[str, Any]) -> Self:
        """The backend `name`, with all checked that can be without starting the interpreter."""
        file, own = Path(name).expanduser().resolve(), dict(options)
        if not file.is_file():
            raise InputError(
                f"the backend file {name} does not exist. In a suite, paths start at its folder."
            )
        with naming(f"backend {file.name!r}"):
            if not NAME.fullmatch(file.stem):
                raise InputError(f"MATLAB cannot call a file of this name. {NAME_RULE}")
            given = own.pop("objectives", SUM_RATE)
            objectives = tuple(map(str, given if isinstance(given, list | tuple) else [given]))
            for objective in objectives:
                if objective not in OBJECTIVES:
                    raise InputError(f"objectives has {objective!r}. {suggestion(objective, OBJECTIVES)}")
            program = find_program(own.pop("interpreter", None))
            return cls(file, program, objectives, matlab_value("options", own))

    @property
    def traits(self) -> Traits:
        """The channels are held here, while they are written, and in the interpreter."""
        too_large = "Its channels exceed the 2 GB that can be passed to MATLAB. Use fewer samples."
        return Traits(
            declines=lambda problem: too_large if _channel_bytes(problem) >= _MOST_BYTES else None,
            memory=lambda problem: 3 * _channel_bytes(problem),
            objectives=self.objectives,
            libraries=("scipy.io",),
        )

    def iterate(self, problem: Problem) -> Iterator[Point]:
        """Yield each point that the function reports, then the one it returns, unless that is the last."""
        with ExitStack() as stack:
            clock = current_clock() or stack.enter_context(closing(Clock()))
            with clock.paused():
                interpreter = stack.enter_context(self._borrowed(clock))
                interpreter.call(problem_fields(problem) | {"options": self.options})
            point, returned = None, False
            while not returned:
                with clock.paused():
                    answer = interpreter.advance(clock.left)
                    clock.seconds += answer["seconds"].item()
                    interpreter.raise_failure(answer)
                    last, point = point, as_point(problem, answer) if "V" in answer else None
                    returned = answer["kind"] == "returned"
                    is_repeat = returned and _is_same(point, last)
                if point is not None and not is_repeat:
                    yield point

    @contextmanager
    def _borrowed(self, clock: Clock) -> Iterator[Interpreter]:
        """That of the warm-up, if it is free. A baseline may run the function on each cluster in step."""
        import numba

        free: list[Interpreter] = clock.kept.setdefault(self, [])
        free[:] = [each for each in free if each.reset()]
        threads = numba.get_num_threads()
        interpreter = free.pop() if free else Interpreter(self.program, self.file, threads, clock.cleanup)
        try:
            yield interpreter
        finally:
            free.append(interpreter)


def _channel_bytes(problem: Problem) -> int:
    return len(problem.scenes) * int(problem.channels[0].nbytes)


def _is_same(one: Point | None, other: Point | None) -> bool:
    if one is None or other is None:
        return False
    return np.array_equal(one.beamformers, other.beamformers) and np.array_equal(one.cache, other.cache)

"""The three SCA backends. Numba and CVXPY are imported only once one of them iterates."""

import copy
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from solvers.backend import Traits
from solvers.model.arrays import Complexes, as_number, check_choice
from solvers.model.objectives import OBJECTIVES
from solvers.model.point import Point
from solvers.model.problem import Problem
from solvers.model.scaling import Scaled, limited, rescale
from solvers.sca.antennas import feasible_start
from solvers.sca.memory import program_bytes, surrogate_bytes
from solvers.sca.presets import PRESETS

# With a fixed cache, `sca-ipm` yields a point after this many scenes' programs.
_PROGRAMS_PER_POINT = 8


@dataclass(frozen=True)
class _Approximation:
    preset: str = "tuned"
    start: str = "leakage"
    _libraries: ClassVar[tuple[str, ...]] = ("numba",)

    def __post_init__(self) -> None:
        check_choice("preset", self.preset, tuple(PRESETS))
        check_choice("start", self.start, ("leakage", "ones"))

    @property
    def traits(self) -> Traits:
        """What the harness needs to know of this backend."""
        return Traits(
            memory=self._memory, objectives=tuple(OBJECTIVES), common_delivery=True, libraries=self._libraries
        )

    def _row_space(self, problem: Problem) -> bool:
        # The all-ones start does not lie in the channels' row space.
        return self.start == "leakage"

    def _memory(self, problem: Problem) -> int:
        return surrogate_bytes(problem, self._row_space(problem))

    def _begin(self, problem: Problem) -> tuple[Scaled, Complexes]:
        from solvers.kernels.starts import leakage_start, ones_start

        scaled = rescale(problem, row_space=self._row_space(problem))
        start = leakage_start(scaled) if self.start == "leakage" else ones_start(scaled)
        return scaled, feasible_start(start, scaled.antenna_limits)


@dataclass(frozen=True)
class _Dual(_Approximation):
    inner_tolerance: float | None = None
    _momentum: ClassVar[bool]

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.inner_tolerance is not None and as_number("inner_tolerance", self.inner_tolerance) < 0:
            raise ValueError(f"inner_tolerance must be 0 or more, not {self.inner_tolerance!r}.")

    def iterate(self, problem: Problem) -> Iterator[Point]:
        """Yield the start, then each outer step with its inner loop's values as the diagnostic `dual`."""
        from solvers.sca import outer
        from solvers.sca.dual import DualAscent

        # The dual has a multiplier for the total power only, so the harness scales these points down.
        unlimited = copy.copy(problem)
        vars(unlimited).update(antenna_power=None)
        scaled, start = self._begin(unlimited)
        yield scaled.point(scaled.start, start)
        preset = PRESETS[self.preset]
        if self.inner_tolerance is not None:
            preset = replace(preset, inner_tolerance=float(self.inner_tolerance))
        for step in outer.iterate(scaled, preset, DualAscent(scaled, preset, self._momentum), start):
            yield scaled.point(*step)


@dataclass(frozen=True)
class Accelerated(_Dual):
    """The paper's Algorithm 3, with Algorithm 2 inside: dual ascent with momentum.

    Attributes:
        preset: "tuned", or "paper" for the printed constants and stopping rules.
        start: "leakage", or "ones" for the printed start, which has rank one.
        inner_tolerance: the relative change of the dual value that ends an inner loop, if not the preset's.
    """

    _momentum = True


@dataclass(frozen=True)
class FirstOrder(_Dual):
    """The paper's Algorithm 3, with Algorithm 1 inside: plain dual ascent.

    Attributes:
        preset: "tuned", or "paper" for the printed constants and stopping rules.
        start: "leakage", or "ones" for the printed start, which has rank one.
        inner_tolerance: the relative change of the dual value that ends an inner loop, if not the preset's.
    """

    _momentum = False


@dataclass(frozen=True)
class InteriorPoint(_Approximation):
    """The paper's SCA-IPM, with Clarabel inside; with a fixed cache, its Algorithm 4.

    It optimises under `antenna_power`, with a cone for each antenna.

    Attributes:
        preset: "tuned", or "paper" for the printed constants and stopping rules.
        start: "leakage", or "ones" for the printed start, which has rank one.
    """

    _libraries = ("numba", "cvxpy")

    def _row_space(self, problem: Problem) -> bool:
        return super()._row_space(problem) and not limited(problem)

    def _memory(self, problem: Problem) -> int:
        return super()._memory(problem) + program_bytes(problem, self._row_space(problem))

    def iterate(self, problem: Problem) -> Iterator[Point]:
        """Yield the start, then each outer step; with a fixed cache, each step of a few scenes in turn.

        If Clarabel gave up on a scene for good, a RuntimeError follows the last point of the other scenes.
        """
        from solvers.sca import outer
        from solvers.sca.cone_program import ConeSolver

        scaled, beamformers = self._begin(problem)
        yield scaled.point(scaled.start, beamformers)
        scenes, preset = np.arange(len(beamformers)), PRESETS[self.preset]
        if preset.tuned:
            # Its steps are exact and long, so fewer of them show that it has stalled.
            preset = replace(preset, window=10)
        elif scaled.fixed:
            preset = replace(preset, window=1, tolerance=1e-3)
        size = _PROGRAMS_PER_POINT if scaled.fixed else len(scenes)
        parts = [(part, scaled.subset(part)) for part in np.split(scenes, scenes[size::size])]
        solvers = [ConeSolver(subset) for _, subset in parts]
        turns = deque(
            (part, outer.iterate(subset, preset, solver, beamformers[part]))
            for (part, subset), solver in zip(parts, solvers, strict=True)
        )
        while turns:
            part, steps = turns.popleft()
            if (step := next(steps, None)) is not None:
                cache, beamformers[part], _ = step
                turns.append((part, steps))
                yield scaled.point(cache, beamformers)
        if failures := [status for solver in solvers for status in solver.failures.values()]:
            where = f" on {len(failures)} of {len(scenes)} scenes" if scaled.fixed else ""
            raise RuntimeError(
                f"Clarabel gave up{where} ({'; '.join(sorted(set(failures)))}), so sca-ipm has not "
                "converged. Use the backend accelerated or quasi-newton for this problem."
            )

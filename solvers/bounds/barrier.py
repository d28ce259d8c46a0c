"""A barrier method for many small problems at once. It only proposes multipliers: `proven` judges them."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from solvers.bounds.demands import Demands
from solvers.model.arrays import Flags, Integers, Reals

MAX_STEPS = 300
# The barrier's weight μ starts at _SHRINK and is multiplied by it. The relative gap ends near 10 μ.
_SHRINK, _LAST_WEIGHT = 0.1, 1.5e-6
# Squared Newton decrements at which μ is lowered, and at which the last μ is done.
_CENTRED, _DONE = 0.5, 1e-3
_HALVINGS = 20


@dataclass(frozen=True)
class Relaxation:
    """A relaxation's functions of the demands, of (scenes, unknowns) points and of (scenes,) weights μ.

    Attributes:
        start: a point inside the feasible set.
        barrier: what is minimised; infinite outside the feasible set.
        newton: the Newton step, its squared decrement, and the multipliers that it suggests.
        proven: the bound that any multipliers prove, by eigenvalues; infinite if they prove none.
    """

    start: Callable[[Demands], Reals]
    barrier: Callable[[Demands, Reals, Reals], Reals]
    newton: Callable[[Demands, Reals, Reals], tuple[Reals, Reals, Reals]]
    proven: Callable[[Demands, Reals], Reals]


def follow_path(relaxation: Relaxation, demands: Demands, max_steps: int = MAX_STEPS) -> tuple[Reals, Reals]:
    """The least bound that was proven for each scene, or infinity, and the last point."""
    point = relaxation.start(demands)
    bound, weight = np.full(len(point), np.inf), np.full(len(point), _SHRINK)
    length, live = np.ones(len(point)), np.arange(len(point))
    # A failure leaves what has been proven so far.
    with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
        height = relaxation.barrier(demands, point, weight)
        for left in reversed(range(max_steps)):
            step, decrement, multipliers = relaxation.newton(demands[live], point[live], weight[live])
            last = weight[live] < _LAST_WEIGHT
            centred = decrement < np.where(last, _DONE, _CENTRED)
            step *= length[live, None]
            moved = _descend(relaxation, demands, live, step, point, weight, height)
            # Where rounding stops all descent, a lower weight may still find some.
            centred |= ~moved
            due = (centred | (left == 0)) & np.isfinite(multipliers).all(axis=1)
            if due.any():
                proven = relaxation.proven(demands[live[due]], multipliers[due])
                bound[live[due]] = np.fmin(bound[live[due]], proven)
            # Just after μ is lowered, this part of the Newton step is the tangent of the central path.
            length[live] = np.where(centred, _SHRINK, 1)
            lower, live = live[centred & ~last], live[~(centred & last)]
            if lower.size:
                weight[lower] *= _SHRINK
                height[lower] = relaxation.barrier(demands[lower], point[lower], weight[lower])
            if not live.size:
                break
    return bound, point


def _descend(
    relaxation: Relaxation,
    demands: Demands,
    live: Integers,
    step: Reals,
    point: Reals,
    weight: Reals,
    height: Reals,
) -> Flags:
    """Halve each step until it lowers the barrier, and take it in place. Returns which scenes moved."""
    moved = np.zeros(len(live), dtype=bool)
    trying = np.flatnonzero(np.isfinite(step).all(axis=1))
    for halvings in range(_HALVINGS):
        if not trying.size:
            break
        scenes = live[trying]
        trial = point[scenes] + step[trying] / 2**halvings
        reached = relaxation.barrier(demands[scenes], trial, weight[scenes])
        better = reached < height[scenes]
        point[scenes[better]], height[scenes[better]] = trial[better], reached[better]
        moved[trying[better]] = True
        trying = trying[~better]
    return moved


def solve_bordered(matrix: Reals, border: Reals, right: Reals, total: Reals) -> tuple[Reals, Reals]:
    """x and y with matrix·x + border·y = right and border·x = total, for positive semidefinite matrices."""
    count, size = right.shape
    scale = 1 / np.sqrt(np.einsum("sii->si", matrix))
    edge = np.linalg.norm(border * scale, axis=1)
    system = np.zeros((count, size + 1, size + 1))
    # Identical stations make the matrix singular but for rounding.
    system[:, :-1, :-1] = matrix * scale[:, :, None] * scale[:, None] + 1e-15 * np.eye(size)
    system[:, -1, :-1] = system[:, :-1, -1] = border * scale / edge[:, None]
    solution = np.linalg.solve(system, np.column_stack([right * scale, total / edge])[..., None])[..., 0]
    return solution[:, :-1] * scale, solution[:, -1] / edge


def rounding(demands: Demands) -> float:
    """A generous relative backward error for the products and factorisations of these channels."""
    _, stations, rx, dimension = demands.channels.shape
    return float(16 * (stations * rx + dimension) * np.finfo(np.float64).eps)

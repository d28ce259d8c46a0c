"""Rounds of preconditioned L-BFGS on the beamformers of independent scenes."""

import math
from typing import NamedTuple

from solvers.kernels.algebra import adjoint, apply, backward, combine, forward, inner, scale
from solvers.kernels.blocks import block_count, block_of, flat, load, store
from solvers.kernels.jit import kernel, kernel_entry
from solvers.kernels.lanes import RealLanes, as_complex, every, larger, minus, smaller, spread, sqrt, where
from solvers.kernels.threads import for_blocks
from solvers.model.arrays import Complexes, Integers, Reals
from solvers.model.scaling import POWER
from solvers.quasi_newton.objective import differentiate, measure, precondition, smoothed
from solvers.quasi_newton.power import largest, renew_multipliers, used, weigh
from solvers.quasi_newton.workspace import Layout, Work

# No station's multiplier falls below half the relative τ, within these ends: with less, a round neglects
# the stations that were ahead, and they fall far behind. In a larger group than this, the floor shrinks.
_FLOORS, _GROUP = (1e-3, 0.03), 50
_ARMIJO = 1e-4
_BACKTRACKS = 10


class Climb(NamedTuple):
    """Rounds of `steps` steps on `scenes`, which have `samples`.

    `schedule` has a row for each round: τ relative to the rates, and the factor on the noise.
    The last three arrays have a row for every scene, and are updated. `shares` give the first multipliers.
    """

    channels: Complexes
    layout: Layout
    samples: Integers
    scenes: Integers
    schedule: Reals
    steps: int
    weights: Reals
    importance: Reals
    beamformers: Complexes
    shares: Reals
    slowest: Reals


@kernel_entry
def ascend(task: Climb, storage: Work, crew: Integers) -> None:
    """Carry out `task`."""
    for_blocks(_ascend_block, crew, block_count(len(task.scenes)), (task, storage))


@kernel
def _ascend_block(thread: int, block: int, task: Climb, storage: Work) -> None:
    work, scenes = block_of(storage, thread), task.scenes
    load(task.channels, task.samples, block, work.channels)
    load(task.weights, scenes, block, work.weights)
    load(task.importance, scenes, block, work.importance)
    load(task.beamformers, scenes, block, work.beamformers)
    load(task.shares, scenes, block, work.shares)
    adjoint(work.channels, work.adjoint)
    for i in range(len(task.schedule)):
        smoothing, noise = task.schedule[i, 0], task.schedule[i, 1] / POWER
        _fit(work, task.layout)
        apply(work.channels, work.beamformers, work.heard, task.layout.shape)
        renew_multipliers(work)
        # q doubles from 1 to 32 as τ falls.
        squarings = int(min(max(math.log2(0.5 / smoothing) * 0.75, 0.0), 5.0))
        measure(work, task.layout, work.heard, noise * used(work, spread(0.0), squarings))
        _set_smoothing(work, task.layout, smoothing)
        _round(work, task.layout, task.steps, noise, squarings)
        if len(task.layout.limits):
            weigh(task.layout.limits, work.beamformers, work.beamformers, work.loads[0])
            measure(work, task.layout, work.heard, noise * largest(work.loads[0]))
    _fit(work, task.layout)
    store(work.beamformers, scenes, block, task.beamformers)
    store(work.shares, scenes, block, task.shares)
    store(work.slowest, scenes, block, task.slowest)


@kernel
def _fit(work: Work, layout: Layout) -> None:
    """Scale V until its largest load is the whole power."""
    weigh(layout.limits, work.beamformers, work.beamformers, work.loads[0])
    factor = POWER / largest(work.loads[0])
    scale(work.beamformers, sqrt(factor), work.beamformers)
    for m in range(len(work.prices)):
        work.loads[0, m] = work.loads[0, m] * factor
        work.loads[1, m] = work.loads[2, m] = spread(0.0)


@kernel
def _set_smoothing(work: Work, layout: Layout, relative: float) -> None:
    """τ follows the rates, so that no constant depends on the signal-to-noise ratio; μ follows λ."""
    groups, mean = len(work.slowest), spread(0.0)
    for g in range(groups):
        work.smoothing[g] = where(work.slowest[g] < math.inf, work.slowest[g], 1.0)
        mean += work.smoothing[g] / groups
    for g in range(groups):
        # A sum may leave a cluster unserved, but in a fair mean it is the slow ones that count most.
        size = 0.5 * (mean + work.smoothing[g]) if layout.exponent == 1 else work.smoothing[g]
        work.smoothing[g] = relative * larger(size, 1e-12)
        first, last = layout.groups[g], layout.groups[g + 1]
        floor = min(max(relative / 2, _FLOORS[0]), _FLOORS[1]) * min(1.0, _GROUP / (last - first))
        for k in range(first, last):
            work.multipliers[k] = where(work.weights[k] > 0.0, larger(work.shares[k], floor), 0.0)


@kernel
def _round(work: Work, layout: Layout, steps: int, noise: float, squarings: int) -> None:
    """L-BFGS in the coordinates LᴴV, where L Lᴴ is the preconditioner, which therefore is the identity.

    The noise power is `noise` times the power that V uses.
    """
    slots, streams = len(work.moves), len(work.beamformers) // len(work.factors)
    value, secant = smoothed(work, layout), spread(0.5)
    for step in range(steps):
        price = differentiate(work, layout, noise)
        if step == 0:
            precondition(work, layout, price)
        for g in range(len(work.factors)):
            forward(work.factors[g], work.gradient[g * streams : (g + 1) * streams])
        if step > 0:
            secant = _remember(work, (step - 1) % slots, secant)
        move = work.moves[step % slots]
        _two_loops(work, step, secant)
        scale(work.changes[step % slots], 1.0, work.gradient)
        scale(work.direction, 1.0, move)
        for g in range(len(work.factors)):
            backward(work.factors[g], work.direction[g * streams : (g + 1) * streams])
        length, value = _line_search(work, layout, noise, squarings, value, 2.0 * inner(work.gradient, move))
        scale(move, length, move)
        combine(work.beamformers, 1.0, work.beamformers, length, work.direction)
        scale(work.heard, 1.0, work.trial)


@kernel
def _remember(work: Work, slot: int, secant: RealLanes) -> RealLanes:
    """Complete the last step's pair (s, y), and return the scale sᵀy/yᵀy. A pair that curves up is void."""
    move, change = work.moves[slot], work.changes[slot]
    combine(change, 1.0, change, -1.0, work.gradient)
    curvature, size = inner(move, change), inner(change, change)
    usable = curvature > 1e-10 * size + 1e-200
    work.curvatures[slot, 0] = where(usable, 1.0 / curvature, 0.0)
    return where(usable, smaller(curvature / size, 1e6), secant)


@kernel
def _two_loops(work: Work, step: int, secant: RealLanes) -> None:
    """Put the L-BFGS direction in this step's slot of `work.moves`."""
    slots = len(work.moves)
    out, oldest = work.moves[step % slots], max(0, step - slots + 1)
    scale(out, 1.0, work.gradient)
    for past in range(step - 1, oldest - 1, -1):
        slot = past % slots
        work.curvatures[slot, 1] = work.curvatures[slot, 0] * inner(work.moves[slot], out)
        combine(out, 1.0, out, minus(work.curvatures[slot, 1]), work.changes[slot])
    scale(out, secant, out)
    for past in range(oldest, step):
        slot = past % slots
        along = work.curvatures[slot, 1] - work.curvatures[slot, 0] * inner(work.changes[slot], out)
        combine(out, 1.0, out, along, work.moves[slot])


@kernel
def _line_search(
    work: Work, layout: Layout, noise: float, squarings: int, value: RealLanes, slope: RealLanes
) -> tuple[RealLanes, RealLanes]:
    """Each lane's Armijo step, or 0, and the value there. H V is linear in the step, so trials are cheap."""
    direction = flat(work.direction)
    # Where the objective is flat, the model's step can be of any size, or overflow.
    finite = inner(direction, direction) < 1e200
    for i in range(len(direction)):
        direction[i] = where(finite, direction[i], as_complex(0.0))
    apply(work.channels, work.direction, work.heard_direction, layout.shape)
    weigh(layout.limits, work.beamformers, work.beamformers, work.loads[0])
    weigh(layout.limits, work.beamformers, work.direction, work.loads[1])
    weigh(layout.limits, work.direction, work.direction, work.loads[2])
    length, reached = smaller(sqrt(work.loads[0, -1] / work.loads[2, -1]), 1.0), value
    for attempt in range(_BACKTRACKS + 1):
        combine(work.trial, 1.0, work.heard, length, work.heard_direction)
        measure(work, layout, work.trial, noise * used(work, length, squarings))
        reached = smoothed(work, layout)
        # The allowance for rounding keeps a lane that has converged from holding up the others.
        good = reached >= value + _ARMIJO * length * slope - 1e-11 * (larger(value, minus(value)) + 1e-3)
        if every(good):
            break
        # The top of the parabola through both values and the slope, within safe bounds.
        top = 0.5 * length * slope / (value + length * slope - reached)
        shorter = length * smaller(larger(top, 0.1), 0.5) if attempt < _BACKTRACKS - 1 else spread(0.0)
        length = where(good, length, shorter)
    return length, reached

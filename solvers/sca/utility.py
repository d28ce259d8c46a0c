"""The objective as a subproblem sees it: a concave function of each scene's η."""

import math
from typing import NamedTuple

import numpy as np

from solvers.model.arrays import Complexes, Flags, Reals
from solvers.model.objectives import SUM_RATE
from solvers.model.scaling import FILE_SIZE, Scaled

# A starved cluster makes a fair objective 0, which is no unit to count in.
_LEAST_LEVEL = 1e-30


class Utility(NamedTuple):
    """What a scene adds to the subproblem's objective, over F; with the weights a and the level m.

    exponent  1    Σ a η
              0    Σ a m (1 + ln(η/m))
             −1    Σ a m (2 − m/η)
             −∞    G t for G clusters, where η = a t

    Each rises with the objective, and has the size and slope of the first where all η are m. So one set of
    constants serves all four.
    """

    exponent: float
    weight: Reals  # (scenes, clusters): 0 for a cluster that needs nothing
    level: Reals  # (scenes,)
    settled: Flags  # (entries,): full for good, so that its stations have no constraint


def is_fair(scaled: Scaled) -> bool:
    """Whether the objective forbids starving a cluster."""
    return scaled.objective.name != SUM_RATE


def utility_around(scaled: Scaled, cache: Reals, eta: Reals) -> tuple[Utility, Reals]:
    """The utility for a step from `cache` and `eta`, and the η to expand around, which is finite."""
    objective, full = scaled.objective, cache >= FILE_SIZE
    if not is_fair(scaled):
        return Utility(objective.exponent, scaled.importance, np.ones(len(eta)), full & scaled.fixed), eta
    weight = scaled.importance * served(scaled, cache)
    level = objective.scene_values(eta, weight)
    if objective.exponent == -math.inf:
        eta = weight * level[:, None]
    elif not scaled.fixed:
        # The cache joins the scenes, so they must count in one unit.
        level[:] = objective.value(eta, weight, scaled.probability)
    utility = Utility(objective.exponent, weight, np.maximum(level, _LEAST_LEVEL), full)
    return utility, np.where(weight > 0, eta, 0.0)


def served(scaled: Scaled, cache: Reals) -> Flags:
    """(scenes, clusters): those that count, and lack some of their file."""
    lacking = np.logical_or.reduceat((cache < FILE_SIZE)[scaled.entry], scaled.bounds[:-1], axis=1)
    counted: Flags = lacking & (scaled.importance > 0)
    return counted


def mute_idle(scaled: Scaled, cache: Reals, beamformers: Complexes) -> Complexes:
    """Take the power from the clusters that a fair objective does not serve, in place."""
    if is_fair(scaled):
        beamformers[np.repeat(~served(scaled, cache), scaled.problem.streams, axis=1)] = 0
    return beamformers

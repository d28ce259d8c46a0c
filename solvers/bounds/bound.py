"""From a problem to its bound."""

import math
from dataclasses import dataclass

import numpy as np

from solvers.bounds.barrier import MAX_STEPS, follow_path
from solvers.bounds.covariance import COVARIANCE
from solvers.bounds.demands import Demands, batches, distinct_scenes
from solvers.bounds.prices import PRICES
from solvers.model.arrays import Reals
from solvers.model.objectives import MAX_MIN
from solvers.model.problem import TOLERANCE, Problem

# Scenes are solved in batches whose largest arrays have about this many entries.
_BATCH_ENTRIES = 500_000
# The score takes the logarithm of 1 + SINR, which can add so many nats for each antenna to the least rate.
_SCORE_ROUNDING = 1e-15


@dataclass(frozen=True)
class Bound:
    """What no beamformers can exceed with a given cache.

    Attributes:
        value: of the problem's objective, in bit/s/Hz.
        method: how it was proven, in a few words.
    """

    value: float
    method: str


def has_bound(problem: Problem) -> bool:
    """Whether a bound is known: for one cluster, and for the max-min rate of single-antenna stations."""
    return len(problem.file_size) == 1 or (problem.objective == MAX_MIN and problem.channels.shape[2] == 1)


def upper_bound(problem: Problem, *, max_steps: int = MAX_STEPS) -> Bound | None:
    """The bound for `problem`, whose cache is fixed; None where none is known. Fewer steps only loosen it."""
    if problem.fixed_cache is None:
        raise ValueError("a bound holds for one cache, and this problem has none. Use problem.with_cache.")
    if not has_bound(problem):
        return None
    _, stations, rx, _ = problem.channels.shape
    clusters = len(problem.file_size)
    sample, need, which = distinct_scenes(problem, problem.fixed_cache)
    values, takes_turns = np.full(len(sample), np.inf), False
    size = max(1, _BATCH_ENTRIES // (clusters * (stations * rx * rx) ** 2))
    for scenes, demands, _ in batches(problem, sample, need, size):
        value = _at_once(demands, problem.streams, max_steps)
        if clusters > 1:
            shared = _in_turn(demands, clusters * value, max_steps) / clusters
            takes_turns |= bool((shared > value).any())
            value = np.maximum(value, shared)
        values[scenes] = value + (value > 0) * rx * _SCORE_ROUNDING / demands.need.min(axis=1)
    # The score accepts a little more than the whole power, which raises no value by a larger factor.
    rates = values[which, None] * problem.cluster_weights * (1 + 2 * TOLERANCE) / math.log(2)
    method = "semidefinite relaxation" if rx == 1 else "covariance relaxation"
    return Bound(problem.objective_value(rates), method + " and time division" * takes_turns)


def _at_once(demands: Demands, streams: int, max_steps: int) -> Reals:
    """(scenes,): the bound, in nats, when all clusters are served at the same time."""
    value, audible = demands.weakest_link(streams), demands.audible
    if audible.any():
        relaxation = PRICES if demands.channels.shape[2] == 1 else COVARIANCE
        value[audible] = np.minimum(value[audible], follow_path(relaxation, demands[audible], max_steps)[0])
    return value


def _in_turn(demands: Demands, enough: Reals, max_steps: int) -> Reals:
    """(scenes,): a bound on the slowest cluster when each is alone. It is refined only down to `enough`."""
    value = demands.weakest_link(1)
    for stations in demands.members:
        matters = value > enough
        if matters.any():
            alone = _at_once(demands[matters].among(stations), 1, max_steps)
            value[matters] = np.minimum(value[matters], alone)
    return value

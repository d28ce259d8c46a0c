"""The SCA backends under a limit for each antenna."""

from itertools import islice

import cvxpy as cp
import numpy as np
import pytest

from benchmark.harness.scoring import score_point
from solvers import Problem
from solvers.model.feasibility import antenna_load, power_load
from solvers.model.objectives import OBJECTIVES
from solvers.sca import Accelerated, FirstOrder, InteriorPoint

LIMITS = np.array([1.0, 4, 9, 16, 50])


def network(clusters=(1, 2, 1), samples=2, limits=LIMITS, **settings):
    channels = np.random.default_rng(3).standard_normal((samples, len(clusters), 1, 5, 2)) @ [1, 1j]
    return Problem(channels, clusters, 1.0, 40.0, 100, 40, antenna_power=limits, **settings)


def last_feasible(backend, problem, count):
    points = list(islice(backend.iterate(problem), count))
    for point in points:
        assert antenna_load(problem, point.beamformers, False).max() <= 1 + 1e-8
        assert power_load(problem, point.beamformers, False).max() <= 1 + 1e-8
    return score_point(problem, points[-1], 0)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("limits", [LIMITS, LIMITS / 100, [1e-9, 4, 9, 16, 2]])
def test_one_cluster_reaches_its_convex_relaxation(limits):
    # With two stations the relaxation has an optimum of rank one here, so it is tight.
    problem = network([1, 1], samples=1, limits=limits, fixed_cache=[0, 0])
    covariance, worst = cp.Variable((5, 5), hermitian=True), cp.Variable()
    used = cp.real(cp.diag(covariance))
    heard = [cp.real(h @ covariance @ h.conj()) >= worst for h in problem.channels[0, :, 0]]
    cp.Problem(cp.Maximize(worst), [covariance >> 0, used <= limits, cp.sum(used) <= 40, *heard]).solve(
        cp.CLARABEL
    )
    found = last_feasible(InteriorPoint(), problem, 100).sum_rate
    assert found == pytest.approx(np.log2(1 + worst.value), rel=1e-3)


@pytest.mark.parametrize("cache", [None, [10, 20, 10]], ids=["training", "delivery"])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_each_objective_beats_scaling_down(objective, cache):
    problem = network(objective=objective, fixed_cache=cache)
    *_, ignoring = islice(Accelerated().iterate(problem), 300)
    scaled_down, found = score_point(problem, ignoring, 0), last_feasible(InteriorPoint(), problem, 25)
    assert "scaled down" in scaled_down.notes
    assert not found.notes
    assert found.objective_value > 1.02 * scaled_down.objective_value


@pytest.mark.parametrize(("preset", "start"), [("paper", "leakage"), ("paper", "ones"), ("tuned", "ones")])
@pytest.mark.parametrize("cache", [None, [10, 20, 10]], ids=["training", "delivery"])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_other_presets_and_starts_gain_within_the_limits(objective, cache, preset, start):
    problem, backend = network(objective=objective, fixed_cache=cache), InteriorPoint(preset, start)
    assert (
        last_feasible(backend, problem, 4).objective_value
        > last_feasible(backend, problem, 1).objective_value
    )


@pytest.mark.parametrize("kind", [Accelerated, FirstOrder])
def test_the_dual_methods_ignore_the_limits(kind):
    with_limits, without = (list(islice(kind().iterate(network(limits=x)), 5))[-1] for x in (LIMITS, None))
    assert np.array_equal(with_limits.beamformers, without.beamformers)


def test_the_memory_estimate_counts_every_antenna():
    memory = InteriorPoint().traits.memory
    assert memory(network()) > memory(network(limits=None)) == memory(network(limits=40))

"""A limit for each antenna."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest

from benchmark import deliver, score, solve, upper_bound
from solvers import Point
from solvers.model.feasibility import antenna_load, within_antenna_limits
from solvers.model.objectives import OBJECTIVES
from tests.networks import small_problem


def unequal(tx, total):
    shares = np.random.default_rng(0).uniform(0.2, 1.8, tx)
    return total * shares / shares.sum()


@pytest.mark.parametrize(("tx", "total"), [(3, 40), (3, 48), (14, 20), (14, 70)])
def test_one_cluster_agrees_with_the_convex_relaxation(tx, total):
    problem = small_problem(1, [1, 1, 1], tx=tx, streams=3, antenna_power=unequal(tx, total), cache_budget=0)
    covariance, rate = cp.Variable((tx, tx), hermitian=True), cp.Variable()
    sent = cp.real(cp.diag(covariance))
    constraints = [covariance >> 0, sent <= problem.antenna_power, cp.sum(sent) <= problem.power]
    constraints += [cp.log_det(np.eye(2) + h @ covariance @ h.conj().T) >= rate for h in problem.channels[0]]
    best = cp.Problem(cp.Maximize(rate), constraints).solve(cp.CLARABEL) / np.log(2)
    result = solve(problem)
    assert 0.998 * best < result.sum_rate < 1.00001 * best < 1.0001 * upper_bound(problem, np.zeros(3)).value
    assert (result.notes, result.violation) == ((), pytest.approx(0, abs=1e-9))


@pytest.mark.parametrize("tx", [6, 24])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_optimising_under_the_limits_beats_scaling_down(objective, tx):
    free = small_problem(tx=tx, objective=objective, popularity=[0.7, 0.3])
    problem, unaware = replace(free, antenna_power=unequal(tx, 40)), solve(free)
    fitted, load = within_antenna_limits(problem, Point(unaware.cache, unaware.beamformers))
    scaled_down = problem.objective_value(score(problem, fitted.cache, fitted.beamformers))
    result = solve(problem)
    assert load > 1.5
    assert 1.05 * scaled_down < result.objective_value < 1.005 * unaware.objective_value
    assert problem.objective_value(score(problem, result.cache, result.beamformers)) == result.objective_value


@pytest.mark.parametrize(
    ("name", "scaled"),
    [("uniform", False), ("time-division", False), ("direct", False), ("accelerated", True), ("wmmse", True)],
)
def test_every_result_fits_and_says_if_it_was_scaled_down(name, scaled):
    problem = small_problem(antenna_power=unequal(5, 40))
    result = solve(problem, name, max_points=6)
    assert ("scaled down" in result.notes, result.repaired) == (scaled, False)
    assert 0.5 < antenna_load(problem, result.beamformers, result.time_shared).max() < 1 + 1e-9


def test_the_score_refuses_an_overloaded_antenna():
    problem, beamformers = small_problem(antenna_power=8), np.zeros((3, 2, 5, 2))
    beamformers[1, :, 3, 0] = 3
    score(replace(problem, antenna_power=9), np.zeros(4), beamformers, time_shared=True)
    with pytest.raises(ValueError, match=r"2\.25 times its antenna_power on antenna 4 in scene 2"):
        score(problem, np.zeros(4), beamformers)


def test_limits_that_cannot_bind_change_nothing():
    problem = small_problem(tx=12)
    results = [deliver(each, np.zeros(4)) for each in (problem, replace(problem, antenna_power=40))]
    assert results[0].sum_rate == pytest.approx(results[1].sum_rate, rel=1e-12)


@pytest.mark.parametrize(("limits", "words"), [([1, 2], "each of the 5 transmit"), (-1, "above 0, not -1")])
def test_bad_limits_are_refused(limits, words):
    with pytest.raises(ValueError, match=f"^antenna_power must.*{words}"):
        small_problem(antenna_power=limits)


def test_a_total_or_a_limit_that_cannot_bind_may_be_of_any_size():
    problems = [
        small_problem(clusters=[1, 1], tx=12, antenna_power=[first, *[1] * 11]) for first in (40, 1e9)
    ]
    assert len({solve(problem).sum_rate for problem in problems}) == 1
    bounds = [upper_bound(replace(problems[0], antenna_power=1, power=p), [0, 0]).value for p in (12, 400)]
    assert bounds[0] == bounds[1]

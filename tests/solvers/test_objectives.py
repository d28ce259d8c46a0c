"""The objectives' values, which budgets they refuse, and quasi-Newton's plans for them."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmark import deliver, score, solve
from solvers import Point, Problem
from solvers.model.objectives import OBJECTIVES
from solvers.model.problem import importance
from tests.networks import gaussian, paper_problem, small_problem

pytestmark = pytest.mark.filterwarnings("ignore:channels are all zero", "error::RuntimeWarning")
FAIR = ["download-time", "max-min", "proportional-fair"]
RATES = np.array([[2.0, 8.0], [4.0, 1.0]])


def two_clusters(objective, silent=False, **changes):
    channels = np.ones((2, 2, 1, 2))
    channels[1, 1] = not silent
    settings = {"file_size": [10, 30], "cache_budget": 0, "cluster_weights": [2, 1]} | changes
    return Problem(channels, [1, 2], 1, 1, objective=objective, **settings)


@pytest.mark.parametrize(
    ("objective", "whole", "with_outage"),
    [
        ("sum-rate", (12 + 9) / 2, (12 + 8) / 2),
        ("download-time", 100 / (20 / 2 + 30 / 8 + 20 / 4 + 30 / 1), 70 / (20 / 2 + 30 / 8 + 20 / 4)),
        ("max-min", (1 + 1) / 2, (1 + 2) / 2),
        ("proportional-fair", (2**2 * 8 * 4**2 * 1) ** (1 / 6), (2**2 * 8 * 4**2) ** (1 / 5)),
    ],
)
def test_the_values_by_hand(objective, whole, with_outage):
    assert two_clusters(objective).objective_value(RATES) == pytest.approx(whole)
    cut_off = RATES * [[1, 1], [1, 0]]
    assert two_clusters(objective, silent=True).objective_value(cut_off) == pytest.approx(with_outage)


def test_a_starved_cluster_counts_and_a_full_one_takes_no_time():
    starved, full = RATES * [0, 1], RATES * [np.inf, 1]
    assert [two_clusters(name).objective_value(starved) for name in FAIR] == [0, 0, 0]
    assert two_clusters("download-time").objective_value(full) == pytest.approx(100 / (30 / 8 + 30))
    assert two_clusters("max-min").objective_value(full) == 4.5


@pytest.mark.parametrize("name", OBJECTIVES)
def test_the_linearised_terms_are_each_scenes_influence(name):
    problem, objective = two_clusters(name, silent=True), OBJECTIVES[name]
    counts, even = importance(problem), np.array([0.5, 0.5])
    terms, value = objective.linearised(RATES, counts, even), problem.objective_value(RATES)
    slope = (objective.value(RATES, counts, even + np.array([1e-7, -1e-7])) - value) / 1e-7
    assert (terms.mean(), terms[0] - terms[1]) == pytest.approx((value, slope), rel=1e-5)


@pytest.mark.parametrize(
    ("objective", "changes", "least", "words"),
    [
        ("sum-rate", {}, 10, "cluster 1.*sum-rate unbounded.*objective download-time"),
        ("proportional-fair", {}, 10, "cluster 1.*objective download-time"),
        ("download-time", {}, 40, "enough for everything"),
        ("max-min", {}, 40, "enough for everything"),
        ("max-min", {"silent": True}, 10, "max-min rate unbounded"),
        ("max-min", {"popularity": [0.5, 0.5]}, 40, "max-min rate unbounded"),
        ("download-time", {"popularity": [0.5, 0.5]}, 80, "enough for everything"),
    ],
)
def test_only_an_unbounded_budget_is_refused(objective, changes, least, words):
    two_clusters(objective, cache_budget=0.999 * least, **changes)
    two_clusters(objective, cache_budget=1e9, max_cache_fraction=0.99, **changes)
    with pytest.raises(ValueError, match=words):
        two_clusters(objective, cache_budget=least, **changes)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"objective": "maxmin"}, "Did you mean 'max-min'"),
        ({"cluster_weights": [1, 0]}, "above 0"),
        ({"cluster_weights": [1, 1, 1]}, "each of the 2 clusters"),
    ],
)
def test_bad_arguments_are_named(changes, words):
    with pytest.raises(ValueError, match=f"^{next(iter(changes))} must.*{words}"):
        small_problem(**changes)


@pytest.mark.parametrize(
    ("objective", "shares"),
    [("sum-rate", [1, 4]), ("proportional-fair", [1, 4]), ("download-time", [1, 2]), ("max-min", [1, 4])],
)
def test_the_power_split_between_two_separate_links(objective, shares):
    """At low power a rate is in proportion to its share, except that the sum-rate needs high power."""
    power = 1e6 if objective == "sum-rate" else 1e-5
    problem = Problem(
        np.eye(2)[None, :, None], [1, 2], 1, power, 1, 0, objective=objective, cluster_weights=[1, 4]
    )
    used = (abs(solve(problem).beamformers[0]) ** 2).sum(axis=(1, 2))
    assert_allclose(used / power, np.divide(shares, sum(shares)), rtol=2e-3)


@pytest.mark.parametrize(
    ("objective", "budget"), [*itertools.product(FAIR, [60]), *itertools.product(FAIR[:2], [150])]
)
def test_no_cache_on_a_grid_over_three_stations_is_better(objective, budget):
    problem = small_problem(2, [1, 1, 2], rx=1, tx=2, objective=objective, cache_budget=budget)
    grid = [(a, b, budget - a - b) for a in range(0, 101, 20) for b in range(0, 101, 10)]
    caches = [cache for cache in grid if 0 <= cache[2] <= 100]
    best = max(deliver(problem, cache, starts=2).objective_value for cache in caches)
    assert solve(problem).objective_value >= 0.999 * best


def test_each_plan_is_the_best_by_its_own_measure():
    base = small_problem(8, [1, 1, 2, 2, 2, 3], file_size=[100, 60, 150], cluster_weights=[1, 2, 1], tx=8)
    problems = [replace(base, objective=name) for name in OBJECTIVES]
    plans = [solve(problem) for problem in problems]
    for problem, own in zip(problems, plans, strict=True):
        values = sorted(problem.objective_value(plan.rates) for plan in plans)
        assert own.objective_value == values[-1] > values[-2]
        assert own.objective_value == own.trace["objective_value"].max()
        assert own.sum_rate == pytest.approx(own.rates.sum(axis=1).mean())


@pytest.mark.parametrize("name", ["quasi-newton", "uniform", "time-division", "direct"])
@pytest.mark.parametrize("objective", FAIR[:2])
def test_a_cluster_that_holds_its_file_gets_no_power(objective, name):
    problem = small_problem(clusters=[1, 2, 2, 2], objective=objective, file_size=[20, 100], cache_budget=200)
    result = solve(problem, name) if name != "quasi-newton" else deliver(problem, [20, 60, 60, 60])
    assert (result.status, result.notes[name == "direct" :], result.sum_rate) == ("converged", (), np.inf)
    assert_array_equal(result.beamformers[:, 0], 0)
    assert 0 < result.objective_value < np.inf


@pytest.mark.parametrize("objective", FAIR)
def test_outages_and_several_files_leave_the_others_served(objective):
    channels = gaussian(np.random.default_rng(0), (4, 4, 1, 4))
    channels[0, 0] = channels[1] = 0
    settings = {"popularity": [0.7, 0.3], "objective": objective}
    problem = Problem(channels, [1, 1, 2, 2], 1, 40, [[100, 50], [80, 120]], 90, **settings)
    result = solve(problem)
    assert (result.rates[~problem.outage] > 0).all()
    assert_array_equal(result.beamformers[problem.outage], 0)
    assert result.objective_value > solve(problem, "uniform").objective_value
    assert result.objective_value == problem.objective_value(score(problem, result.cache, result.beamformers))


def test_nearly_everything_can_be_cached():
    problem = small_problem(objective="download-time", cache_budget=399.9)
    result = solve(problem)
    assert result.objective_value > 1.5 * solve(problem, "uniform").objective_value
    assert (result.cache == 100).sum() >= 2


def test_the_best_point_is_chosen_by_the_objective_and_a_sum_rate_method_is_marked():
    class Both:
        def iterate(self, problem):
            for powers in [0.5, 0.5], [0.999, 0.001]:
                yield Point(np.zeros(2), np.diag(np.sqrt(powers))[None, :, :, None])

    problem = Problem(np.diag([1, 0.5])[None, :, None], [1, 2], 1, 1, 1, 0, objective="max-min")
    result = solve(problem, Both())
    assert result.trace["sum_rate"].idxmax() == 1
    assert result.objective_value == pytest.approx(np.log2(1.125))
    assert "sum-rate only" in result.notes


def test_a_cluster_that_is_full_but_for_rounding_waits_for_nothing():
    problem = small_problem(objective="download-time", cache_budget=250)
    result = deliver(problem, [100 - 2e-14, 100, 20, 20])
    assert np.isinf(result.rates[:, 0]).all()
    assert result.objective_value > 0


def test_a_budget_that_holds_every_drawn_file_is_refused():
    shares = np.arange(1, 31) ** -2.0
    settings = {"objective": "download-time", "popularity": shares / shares.sum(), "cache_budget": 4000}
    with pytest.raises(ValueError, match="Raise max_scenes"):
        small_problem(max_scenes=16, **settings)
    assert len(small_problem(**settings).scenes) > 16


def test_a_refusal_names_the_outage_that_causes_it():
    channels = small_problem().channels.copy()
    channels[1, 3] = 0
    with pytest.raises(ValueError, match="cluster 2 is in outage in 1 of these 3 samples"):
        Problem(channels, [1, 1, 2, 2], 1, 40, 100, 250, objective="max-min")


@pytest.mark.parametrize("changes", [{"cache_budget": 300}, {"cache_budget": 390, "popularity": [0.7, 0.3]}])
def test_weighted_max_min_does_not_stop_at_a_filled_cluster(changes):
    distances = [[160, 360], [200, 300]]
    problem = paper_problem(4, 1, distances, tx=6, objective="max-min", cluster_weights=[1, 3], **changes)
    assert (
        solve(problem).objective_value > 0.98 * solve(problem, "accelerated", max_points=400).objective_value
    )

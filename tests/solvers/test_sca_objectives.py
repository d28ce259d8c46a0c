"""The SCA backends under each objective: closed forms, outages and full caches."""

from collections import deque
from itertools import islice

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from benchmark import score
from solvers import Problem
from solvers.model.objectives import OBJECTIVES
from solvers.sca import Accelerated, FirstOrder, InteriorPoint
from solvers.sca.presets import PRESETS
from tests.networks import paper_problem, small_problem

pytestmark = pytest.mark.filterwarnings("ignore:channels are all zero")

KINDS = [Accelerated, FirstOrder, InteriorPoint]
FAIR = ["download-time", "max-min", "proportional-fair"]
APART = np.diag([1.0, 0.5])[None, :, None]


def last(backend, problem, points=600):
    (point,) = deque(islice(backend.iterate(problem), points), maxlen=1)
    return point, problem.objective_value(score(problem, point.cache, point.beamformers))


def with_outage(objective, **changes):
    """The second cluster cannot be reached in the first sample."""
    problem = small_problem(samples=2, clusters=[1, 2, 1], tx=3)
    channels = problem.channels.copy()
    channels[0, 1] = 0
    settings = {"file_size": [100, 70], "cache_budget": 40, "cluster_weights": [1, 2]} | changes
    return Problem(channels, problem.clusters, 1.0, 40.0, objective=objective, **settings)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_two_links_that_do_not_interfere_get_the_best_split_of_the_power(kind, objective):
    problem = Problem(APART, [1, 2], 1, 40, [100, 60], 30, objective=objective, cluster_weights=[1, 2])

    def loss(power):
        first, second = np.log2(1 + power) / 0.9, np.log2(1 + (40 - power) / 4) / 0.75
        return -{
            "sum-rate": first + 2 * second,
            "download-time": 220 / (100 / first + 120 / second),
            "max-min": min(first, second / 2),
            "proportional-fair": (first * second**2) ** (1 / 3),
        }[objective]

    best = -minimize_scalar(loss, bounds=(0, 40), method="bounded").fun
    assert last(kind(), problem.with_cache([10, 15]))[1] == pytest.approx(best, rel=1e-3)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("budget", [130, 199.9])
def test_the_weaker_link_gets_its_whole_file_and_no_power(kind, budget):
    point, value = last(kind(), Problem(APART, [1, 2], 1, 40, 100, budget, objective="download-time"))
    assert point.cache[1] == 100
    assert not point.beamformers[:, 1].any()
    assert value == pytest.approx(200 / (200 - budget) * np.log2(41), rel=1e-4)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("objective", FAIR)
def test_a_station_that_the_start_starves_is_served(kind, objective):
    problem = Problem(APART, [1, 1], 1, 40, 100, 0, objective=objective)
    assert last(kind(), problem)[1] == pytest.approx(np.log2(1 + 8), rel=2e-3)


@pytest.mark.parametrize("kind", [Accelerated, InteriorPoint])
@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("objective", FAIR)
def test_a_cluster_in_outage_gets_no_power_and_the_rest_improves(kind, preset, objective):
    problem = with_outage(objective, max_cache_fraction=0.3)
    point, value = last(kind(preset), problem, 6)
    assert not point.beamformers[0, 1].any()
    assert value > last(kind(preset), problem, 1)[1]


@pytest.mark.parametrize("kind", [Accelerated, InteriorPoint])
@pytest.mark.parametrize("preset", PRESETS)
def test_a_scene_in_which_nobody_needs_anything_is_left_alone(kind, preset):
    problem = with_outage("download-time", cache_budget=220).with_cache([100, 20, 100])
    point, value = last(kind(preset), problem, 20)
    assert not point.beamformers[0].any()
    assert not point.beamformers[:, 0].any()
    assert last(kind(preset), problem, 1)[1] < value < np.inf


def test_each_plan_is_the_best_of_the_four_by_its_own_measure():
    problems = [paper_problem(4, objective=name, cluster_weights=[1, 1, 2, 1]) for name in OBJECTIVES]
    points = [last(Accelerated(), problem, 500)[0] for problem in problems]
    for own, problem in enumerate(problems):
        values = [problem.objective_value(score(problem, p.cache, p.beamformers)) for p in points]
        assert np.argmax(values) == own

"""The tuned preset away from the paper's scenario: ties between clusters, low power and full caches."""

from collections import deque
from itertools import islice

import numpy as np
import pytest

from benchmark import score
from solvers import Problem
from solvers.model.scaling import rescale
from solvers.quasi_newton import QuasiNewton
from solvers.sca import Accelerated, FirstOrder, InteriorPoint
from solvers.sca.damping import Damper
from solvers.sca.presets import PRESETS
from solvers.sca.utility import utility_around
from tests.networks import gaussian, paper_problem

SMALL = {"samples": 4, "distances_m": [[160, 360], [200, 320]], "tx": 6, "cache_budget": 40}


def reached(backend, problem, points=None):
    (last,) = deque(islice(backend.iterate(problem), points), maxlen=1)
    return problem.scenes.probability @ score(problem, last.cache, last.beamformers).sum(axis=1)


@pytest.mark.parametrize("kind", [Accelerated, FirstOrder, InteriorPoint])
@pytest.mark.parametrize(("clusters", "tx", "difference"), [(2, 1, 1e-6), (2, 2, 0), (4, 3, 0)])
@pytest.mark.parametrize("fixed", [False, True], ids=["free", "fixed"])
def test_of_stations_with_the_same_channel_one_is_served(kind, clusters, tx, difference, fixed):
    rng = np.random.default_rng(0)
    channels = gaussian(rng, (2, 1, 1, tx)) + difference * gaussian(rng, (2, clusters, 1, tx))
    problem = Problem(channels, range(clusters), 1.0, 1e4, 100.0, 20.0)
    problem = problem.with_cache(problem.uniform_cache()) if fixed else problem
    capacity = np.log2(1 + 1e4 * (abs(channels[:, 0]) ** 2).sum(axis=(1, 2))).mean()
    missing = 1 - 0.2 / (clusters if fixed else 1)
    assert reached(kind(), problem) == pytest.approx(capacity / missing, rel=2e-3)


@pytest.mark.parametrize("kind", [Accelerated, FirstOrder, InteriorPoint])
def test_of_equal_clusters_that_do_not_interfere_one_gets_the_cache(kind):
    problem = Problem(np.eye(2)[None, :, None], [1, 2], 1.0, 1e4, 100.0, 40.0)
    assert reached(kind(), problem) >= 0.999 * np.log2(1 + 5e3) * (1 + 1 / 0.6)


STRAINED = {
    "power 1e-6": {"power": 4e-5},
    "power 1e-5": {"power": 4e-4},
    "power 1e3": {"power": 4e4},
    "nearly full": {"cache_budget": 199},
    "nearly full at low power": {"cache_budget": 195, "power": 4e-4},
    "filled to the limit": {"cache_budget": 350, "max_cache_fraction": 0.98},
}


@pytest.mark.parametrize("kind", [Accelerated, FirstOrder])
@pytest.mark.parametrize("strain", STRAINED)
def test_the_dual_methods_keep_up_with_quasi_newton(kind, strain):
    problem = paper_problem(**SMALL | STRAINED[strain])
    assert reached(kind(), problem, 800) >= 0.95 * reached(QuasiNewton(search=False), problem)


@pytest.mark.parametrize("kind", [Accelerated, FirstOrder])
def test_delivery_at_low_power_keeps_up_with_quasi_newton(kind):
    problem = paper_problem(**SMALL, power=4e-5).with_cache([0, 20, 0, 20])
    assert reached(kind(), problem, 300) >= 0.99 * reached(QuasiNewton(search=False), problem)


def test_a_cluster_that_is_filled_second_is_not_muted_on_the_way():
    problem = paper_problem(8, cache_budget=600, max_cache_fraction=0.98)
    assert reached(Accelerated(), problem, 1200) >= 0.95 * reached(QuasiNewton(search=False), problem)


@pytest.mark.parametrize(
    ("name", "power", "cache"), [("tuned", 40, [27, 42, 51]), ("paper", 4e-5, [99, 99, 99])]
)
def test_ordinary_problems_and_the_paper_preset_keep_their_constants(name, power, cache):
    preset = PRESETS[name]
    scaled, cache = rescale(paper_problem(power=power)), np.array(cache + [0.0] * 9)
    utility, eta = utility_around(scaled, cache, np.ones((100, 4)))
    damping = Damper(scaled, preset).around(cache, eta, utility)
    for found, constant in zip(damping, (preset.alpha**2, *preset.rho), strict=True):
        assert np.all(found == constant)


@pytest.mark.parametrize("kind", [Accelerated, FirstOrder])
@pytest.mark.parametrize("power", [1e-5, 1e-8])
def test_at_very_low_power_the_cache_is_still_used(kind, power):
    problem = Problem(gaussian(np.random.default_rng(0), (3, 6, 2, 8)), [1, 1, 2, 2, 3, 3], 1, power, 100, 60)
    assert reached(kind(), problem, 1000) >= 0.95 * reached(QuasiNewton(search=False), problem)

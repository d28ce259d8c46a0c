"""The scorer against a naive loop, and the repair of infeasible points."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from solvers import Point
from solvers.model import rates
from solvers.model.feasibility import repair
from tests.networks import gaussian, small_problem


def naive_rates(problem, cache, beamformers, time_shared):
    """Equations (2) and (3) as printed."""
    out = np.full(beamformers.shape[:2], np.inf)
    for s, (sample, request, _) in enumerate(problem.scenes):
        for k, g in enumerate(problem.cluster_index):
            h, size = problem.channels[sample, k], problem.file_size[g, request[g]]
            heard = [h @ v @ v.conj().T @ h.conj().T for v in beamformers[s]]
            others = 0 if time_shared else sum(heard) - heard[g]
            j = np.linalg.inv(problem.noise_power[k] * np.eye(len(h)) + others)
            information = np.log2(np.linalg.det(np.eye(len(h)) + heard[g] @ j).real)
            if cache[k, request[g]] < size:
                out[s, g] = min(out[s, g], information * size / (size - cache[k, request[g]]))
    return out / out.shape[1] if time_shared else out


@pytest.mark.parametrize("time_shared", [False, True])
@pytest.mark.parametrize(("rx", "tx", "streams"), [(1, 1, 1), (2, 5, 2), (4, 3, 1), (2, 4, 3)])
def test_the_scorer_agrees_with_a_naive_loop(monkeypatch, rx, tx, streams, time_shared):
    monkeypatch.setattr(rates, "_BATCH_ENTRIES", 350)
    sizes = {"file_size": [[50, 90], [100, 120], [70, 80]], "noise_power": [1, 2, 0.5, 3, 1]}
    problem = small_problem(3, "xyxzy", rx, tx, streams=streams, popularity=[0.6, 0.4], **sizes)
    rng = np.random.default_rng(0)
    cache, beamformers = rng.uniform(0, 40, (5, 2)), gaussian(rng, problem.beamformer_shape)
    cache[0, 0] = 50
    found = rates.cluster_rates(problem, cache, beamformers, time_shared)
    assert_allclose(found, naive_rates(problem, cache, beamformers, time_shared))


@pytest.mark.parametrize(
    ("cache", "load", "repaired", "violation"),
    [
        ([10, 20, 0, 30], 0.5, [10, 20, 0, 30], 0),
        ([10, 20, 0, 30], 1.5, [10, 20, 0, 30], 0.5),
        ([-5, 20, 0, 30], 1, [0, 20, 0, 30], 0.05),
        ([20, 40, 0, 60], 1, [10, 20, 0, 30], 0.5),
    ],
)
def test_repair_scales_down_and_says_by_how_much(cache, load, repaired, violation):
    problem = small_problem()
    beamformers = np.full(problem.beamformer_shape, np.sqrt(2 * load), complex)
    point, found = repair(problem, Point(np.array(cache), beamformers))
    assert_allclose(point.cache, repaired)
    assert_allclose((abs(point.beamformers) ** 2).sum(axis=(1, 2, 3)), 40 * min(load, 1))
    assert found == pytest.approx(violation)


@pytest.mark.parametrize(("held", "flagged"), [(1e-8, False), (1.0, True)])
def test_rounding_beside_a_budget_of_zero_is_no_serious_violation(held, flagged):
    problem = small_problem(cache_budget=0)
    point, violation = repair(problem, Point(np.full(4, held), np.zeros(problem.beamformer_shape)))
    assert not point.cache.any()
    assert (violation > 1e-6) == flagged


def test_repair_resets_a_fixed_cache():
    problem = small_problem().with_cache([1, 2, 3, 4])
    point, violation = repair(problem, Point(np.array([1, 2, 3, 24]), np.zeros(problem.beamformer_shape)))
    assert_array_equal(point.cache, [1, 2, 3, 4])
    assert violation == pytest.approx(0.2)

"""The rescaling, and the starting beamformers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import eigh

from benchmark import score
from solvers.kernels.starts import leakage_start, ones_start
from solvers.model.scaling import FILE_SIZE, POWER, rescale
from tests.networks import small_problem
from tests.solvers import twins


@pytest.mark.parametrize("tx", [3, 11], ids=["antennas", "row space"])
def test_a_rescaled_point_has_the_same_rates_in_the_users_units(tx):
    changes = {"noise_power": [1, 2, 3, 4], "power": 7, "file_size": [[90, 50], [70, 200]]}
    problem = small_problem(clusters="baba", tx=tx, popularity=[0.6, 0.4], **changes)
    scaled = rescale(problem)
    v, cache = twins.random_beamformers(scaled), np.arange(8.0)
    point = scaled.point(cache, v)
    assert scaled.sizes[-1] == min(tx, 8)
    assert point.cache.sum() / problem.cache_budget == pytest.approx(scaled.cost @ cache / scaled.budget)
    for scene, found in enumerate(score(problem, point.cache, point.beamformers)):
        rates = np.array([twins.rate(h, v[scene], own) for h, _, own in twins.stations(scaled, scene)])
        paces = rates / (1 - cache[scaled.entry[scene]] / FILE_SIZE) / np.log(2)
        assert_allclose(found, paces.reshape(2, 2).min(axis=1))


@pytest.mark.parametrize("loading", [1.0, 30.0])
@pytest.mark.parametrize(
    "shape", [{}, {"clusters": [1, 2, 2, 2, 3], "rx": 1, "tx": 7}, {"clusters": [1, 1], "rx": 3}], ids=str
)
def test_the_leakage_start_is_the_leading_generalised_eigenvectors(shape, loading):
    scaled = rescale(small_problem(samples=9, **shape))
    clusters, streams, count, rx, n = scaled.sizes
    for scene, v in enumerate(leakage_start(scaled, loading, iterations=2000)):
        for cluster, rows in enumerate(v.reshape(clusters, streams, n)):
            wanted, leakage = 0, loading * count * rx / POWER * np.eye(n)
            for h, g, _ in twins.stations(scaled, scene):
                wanted = wanted + (g == cluster) * h.conj().T @ h / np.linalg.norm(h) ** 2
                leakage = leakage + (g != cluster) * h.conj().T @ h
            leading = eigh(wanted, leakage)[1][:, ::-1][:, :streams]
            overlap = abs((rows.conj() * leading.T).sum(axis=1)) / np.linalg.norm(leading, axis=0)
            assert_allclose(overlap, np.sqrt(POWER / len(v)), rtol=1e-6)


def test_the_printed_start_has_equal_entries_and_full_power():
    assert_allclose(ones_start(rescale(small_problem())), np.full((3, 4, 5), np.sqrt(POWER / 20)))

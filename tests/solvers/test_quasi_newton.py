"""The quasi-Newton kernels against NumPy, finite differences and Clarabel."""

from unittest.mock import Mock

import cvxpy as cp
import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import pmean

from benchmark import score
from solvers.kernels.algebra import DENSE, LOWER, UPPER, adjoint, apply
from solvers.kernels.blocks import block_of, pack, unpack
from solvers.kernels.lanes import spread
from solvers.model.scaling import POWER, rescale
from solvers.quasi_newton import QuasiNewton
from solvers.quasi_newton.ascent import Ascent, Round
from solvers.quasi_newton.cache_starts import cache_starts
from solvers.quasi_newton.cache_step import project
from solvers.quasi_newton.objective import differentiate, measure, precondition, smoothed
from solvers.quasi_newton.power import used, weigh
from solvers.quasi_newton.restarts import HOT, other_loading
from solvers.quasi_newton.workspace import Layout, Work, allocate
from tests.networks import paper_problem, small_problem
from tests.solvers import twins


@numba.njit(error_model="numpy")
def evaluate(storage, layout, noise, squarings):
    """The objective and the price are left in `curvatures`, which these kernels do not use."""
    work = block_of(storage, 0)
    adjoint(work.channels, work.adjoint)
    apply(work.channels, work.beamformers, work.heard, layout.shape)
    weigh(layout.limits, work.beamformers, work.beamformers, work.loads[0])
    measure(work, layout, work.heard, noise * used(work, spread(0.0), squarings))
    work.curvatures[0, 0] = smoothed(work, layout)
    work.curvatures[0, 1] = differentiate(work, layout, noise)
    precondition(work, layout, work.curvatures[0, 1])


@pytest.mark.parametrize(
    "shape",
    [
        {},
        {"clusters": [1, 1, 1, 2, 3], "rx": 3, "tx": 4, "streams": 1},
        {"clusters": [1, 1], "streams": 3},
        {"tx": 9},
        {"antenna_power": [4, 9, 12, 7, 20]},
    ],
    ids=str,
)
@pytest.mark.parametrize("exponent", [1.0, 0.0, -1.0, "one minimum"])
def test_the_objective_its_gradient_and_its_preconditioner(shape, exponent):
    scaled, rng = rescale(small_problem(samples=2, **shape)), np.random.default_rng(4)
    clusters, _, count, _, n = scaled.sizes
    beamformers = 0.7 * twins.random_beamformers(scaled)
    groups, exponent = (
        (scaled.bounds[[0, -1]], 1.0) if exponent == "one minimum" else (scaled.bounds, exponent)
    )
    weights, multipliers = rng.uniform(1, 2, (2, 2, count))
    multipliers /= 2 * count
    smoothing, importance = rng.uniform(0.3, 1, (2, 2, len(groups) - 1))
    weights[1, 0] = multipliers[1, 0] = 0  # A station that holds the whole file.
    given = {"channels": scaled.channels, "beamformers": beamformers, "weights": weights}
    limits, shapes = scaled.antenna_limits, (DENSE, DENSE) if scaled.basis is None else (LOWER, UPPER)
    nu = rng.dirichlet(np.ones(len(limits) + 1))

    def noise(v):
        sent = (abs(v) ** 2).sum(axis=0)
        return (nu @ np.append(sent[: len(limits)] / limits, sent.sum() / POWER) ** 4) ** 0.25

    given |= {
        "multipliers": np.hstack([multipliers, [nu, nu]]),
        "smoothing": smoothing,
        "importance": importance,
    }
    storage = allocate(scaled, len(groups) - 1, 1, memory=1)._replace(
        **{name: pack(array) for name, array in given.items()}
    )
    evaluate(storage, Layout(scaled.bounds, groups, exponent, limits, *shapes), 1 / POWER, 2)
    found = Work(*(unpack(blocks, 2) for blocks in storage))

    for s, v in enumerate(beamformers):
        stations = twins.stations(scaled, s)
        owner = np.repeat(np.arange(len(groups) - 1), np.diff(groups))

        def terms(v, s=s, stations=stations, owner=owner):
            rates = [twins.rate(h, v, own, noise(v)) for h, _, own in stations]
            return multipliers[s] * np.exp(-weights[s] * rates / smoothing[s, owner])

        def objective(v, s=s, owner=owner, terms=terms):
            levels = -smoothing[s] * np.log(np.bincount(owner, terms(v)))
            return importance[s] @ levels if exponent == 1 else pmean(levels, exponent, weights=importance[s])

        shares = terms(v) / np.bincount(owner, terms(v))[owner]
        assert found.curvatures[s, 0, 0] == pytest.approx(objective(v))
        assert_allclose(found.shares[s, :count], shares)
        assert_allclose(found.gradient[s], twins.gradient(objective, v), atol=1e-7)

        models, price = np.zeros((clusters, n, n), complex), 0
        for pull, (h, g, own) in zip(found.pulls[s], stations, strict=True):
            x, y = np.linalg.inv(twins.covariances(h, v, own, noise(v)))
            price += pull * np.trace(y - x).real / POWER
            for cluster in range(clusters):
                models[cluster] += pull * h.conj().T @ (x if cluster == g else y - x) @ h
        prices = found.prices[s, :n] + 0.1 * found.prices[s, :n].mean() if len(limits) else np.full(n, price)
        expected = np.linalg.cholesky(models + np.diag(prices))
        assert found.curvatures[s, 0, 1] == pytest.approx(price)
        assert_allclose(np.tril(found.factors[s], -1), np.tril(expected, -1), atol=1e-10)
        assert_allclose(found.factors[s].diagonal(0, 1, 2), 1 / expected.diagonal(0, 1, 2))


@pytest.mark.parametrize("budget", [4.5, 12.0, 1000.0])
def test_the_cache_projection_is_the_nearest_feasible_point(budget):
    rng = np.random.default_rng(5)
    point, cost, metric = rng.uniform(-2, 8, 7), rng.uniform(0.5, 2, 7), 10 ** rng.uniform(-1, 1, 7)
    low, high, x = rng.uniform(0, 0.3, 7), rng.uniform(3, 6, 7), cp.Variable(7)
    distance = cp.sum_squares((x - point) / np.sqrt(metric))
    cp.Problem(cp.Minimize(distance), [x >= low, x <= high, cost @ x <= budget]).solve(cp.CLARABEL)
    project(point, np.stack([metric, low, high]), cost, budget)
    assert_allclose(point, x.value, atol=1e-5)
    assert cost @ point <= budget * (1 + 1e-14)


def climbed(scaled, beamformers):
    ascent = Ascent(scaled, scaled.start, beamformers.copy())
    ascent.climb([Round(0.1), Round(0.02)])
    return ascent


def test_a_round_reports_the_true_rates_also_for_scenes_that_it_solves_once():
    problem = small_problem(popularity=[0.6, 0.4]).with_cache([[5, 5], [9, 9], [0, 20], [3, 1]])
    scaled = rescale(problem)
    ascent = climbed(scaled, twins.random_beamformers(scaled))
    point = scaled.point(ascent.cache, ascent.beamformers)
    assert_allclose(ascent.rates / np.log(2), score(problem, point.cache, point.beamformers), atol=1e-9)


def test_a_scene_does_not_depend_on_its_neighbours_in_a_block():
    scaled, some = rescale(small_problem(samples=11)), np.array([2, 9])
    start = twins.random_beamformers(scaled)
    assert_array_equal(
        climbed(scaled.subset(some), start[some]).beamformers, climbed(scaled, start).beamformers[some]
    )


def test_each_cache_start_favours_one_cluster_and_spills_the_rest():
    starts = cache_starts(rescale(small_problem(max_cache_fraction=0.25)))
    assert_allclose(starts, [[25, 25, 5, 5], [5, 5, 25, 25], [15] * 4])


def test_a_cache_start_gives_the_weaker_station_more():
    first = cache_starts(rescale(small_problem(samples=50)))[0]
    assert 0 < first[0] < first[1] == pytest.approx(60 - first[0])


def test_each_scene_adopts_the_best_of_its_copies():
    scaled = rescale(small_problem(samples=2))
    best = climbed(scaled, twins.random_beamformers(scaled))
    wide = best.repeated(4)
    trial = wide.restarted(other_loading(wide, np.random.default_rng(0))[0])
    trial.climb(HOT)
    expected = np.maximum(best.scene_values, trial.scene_values.reshape(4, 2).max(axis=0))
    best.adopt_better(trial)
    point = scaled.point(best.cache, best.beamformers)
    assert len(set(trial.scene_values)) == 8
    assert_allclose(score(scaled.problem, point.cache, point.beamformers).sum(axis=1), expected / np.log(2))


def test_large_channels_become_triangular_and_are_heard_alike():
    scaled = rescale(small_problem(samples=2, clusters=[1, 2] * 13, tx=48), triangular=True)
    ascent = climbed(scaled, twins.random_beamformers(scaled))
    point = scaled.point(ascent.cache, ascent.beamformers)
    assert not np.triu(scaled.channels, 1).any()
    assert_allclose(
        ascent.rates / np.log(2), score(scaled.problem, point.cache, point.beamformers), atol=1e-7
    )


@pytest.mark.parametrize("options", [{"search": "no"}, {"starts": 0}, {"starts": 1.5}, {"seed": -1}], ids=str)
def test_a_bad_option_is_named(options):
    with pytest.raises(ValueError, match=f"^{next(iter(options))} must"):
        QuasiNewton(**options)


@pytest.mark.parametrize("objective", ["sum-rate", "download-time"])
def test_the_candidates_of_a_race_share_their_working_memory(objective, monkeypatch):
    """On a large network it takes far more than the channels do."""
    counted = Mock(wraps=allocate)
    monkeypatch.setattr("solvers.quasi_newton.ascent.allocate", counted)
    list(QuasiNewton().iterate(paper_problem(16, objective=objective)))
    assert counted.call_count == 1

"""The surrogate, the closed forms and the inner solvers against the printed equations and Clarabel."""

from dataclasses import replace

import cvxpy as cp
import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose

from solvers.kernels.blocks import unpack
from solvers.model.objectives import OBJECTIVES
from solvers.model.scaling import FILE_SIZE, POWER, rescale
from solvers.sca.cone_program import ConeSolver
from solvers.sca.damping import Damper
from solvers.sca.dual import DualAscent
from solvers.sca.presets import PRESETS
from solvers.sca.response import Response, allocate, respond
from solvers.sca.subproblem import Subproblem
from solvers.sca.surrogate import Expansion
from solvers.sca.utility import utility_around
from tests.networks import small_problem
from tests.solvers import twins

SHAPES = [{}, {"clusters": [1, 2, 1], "rx": 3, "tx": 4, "streams": 1}, {"rx": 1, "tx": 3, "streams": 3}]

TINY = {"samples": 2, "clusters": [1, 2, 1], "tx": 3}
KINDS = {
    "one file": small_problem(**TINY, file_size=[100, 70]),
    "nearly full": small_problem(**TINY, file_size=[100, 70], cache_budget=150, max_cache_fraction=0.9),
    "no room": small_problem(**TINY, max_cache_fraction=0.2),
    "two files": small_problem(**TINY, popularity=[[0.7, 0.3], [1, 0]], file_size=[[100, 80], [90, 60]]),
    "fixed": small_problem(**TINY).with_cache([5, 25, 30]),
    "fixed and full": small_problem(**TINY, file_size=[50, 100]).with_cache([50, 5, 0]),
}
CASES = [
    pytest.param(problem, name, id=f"{name}-{kind}") for kind, problem in KINDS.items() for name in PRESETS
]
for objective in OBJECTIVES:
    # The uniform cache fills the second cluster's small file, unless that would be unbounded.
    sizes = [[100, 80], [90, 10 if objective in ("download-time", "max-min") else 70]]
    weighted = small_problem(
        **TINY | {"samples": 1},
        objective=objective,
        cluster_weights=[1, 2],
        popularity=[[1, 0], [0.7, 0.3]],
        file_size=sizes,
    )
    CASES.append(pytest.param(weighted, "tuned", id=objective))
    CASES.append(
        pytest.param(weighted.with_cache(weighted.uniform_cache()), "paper", id=f"fixed {objective}")
    )


@numba.njit
def respond_to_all(surrogate, work, out, rho):
    for block in range(len(surrogate.centre)):
        respond(0, block, surrogate, work, out, rho, len(out.scenes) > 0)


def expanded(problem):
    scaled = rescale(problem)
    expansion, centre = Expansion(scaled), twins.random_beamformers(scaled)
    rates = expansion.expand(centre, full_power=False)
    return scaled, expansion.surrogate, centre, rates


def bound_parts(surrogate, scene, k):
    factors, targets, constants = (unpack(part, scene + 1)[scene] for part in surrogate[2:])
    return factors.reshape(len(targets), -1, factors.shape[1])[k], targets[k].T, constants[k]


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_the_surrogate_has_the_printed_coefficients(shape):
    scaled, surrogate, centre, rates = expanded(small_problem(samples=9, **shape))
    for scene, v in enumerate(centre):
        for k, (h, _, own) in enumerate(twins.stations(scaled, scene)):
            phi, root, constant = bound_parts(surrogate, scene, k)
            a, b, printed_constant = twins.printed_coefficients(h, v, own)
            assert_allclose(phi.conj().T @ phi, a, atol=1e-10)
            assert_allclose(-root.conj().T @ phi, b, atol=1e-10)
            assert constant + np.linalg.norm(root) ** 2 == pytest.approx(printed_constant)
            assert rates[scene, k] == pytest.approx(twins.rate(h, v, own))


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_proposition_1_the_surrogate_touches_bounds_and_has_the_same_gradient(shape):
    scaled, surrogate, (centre,), _ = expanded(small_problem(samples=1, **shape))
    for k, (h, _, own) in enumerate(twins.stations(scaled, 0)):

        def gap(v, h=h, own=own, parts=bound_parts(surrogate, 0, k)):  # noqa: B008
            phi, root, constant = parts
            residual = phi @ v.T
            residual[:, own] -= root
            return np.linalg.norm(residual) ** 2 + constant + twins.rate(h, v, own)

        assert gap(centre) == pytest.approx(0, abs=1e-10)
        assert_allclose(twins.gradient(gap, centre), 0, atol=1e-7)
        for seed, distance in enumerate(np.geomspace(1e-3, 10, 20), start=1):
            assert gap(centre + distance * twins.random_beamformers(scaled, seed)[0]) > 0


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_the_response_is_equation_18_with_the_curvatures_of_the_dual(shape):
    scaled, surrogate, centre, _ = expanded(small_problem(samples=9, **shape))
    multipliers = np.random.default_rng(2).uniform(0.1, 2, (9, scaled.sizes[2] + 1))
    rho = np.linspace(1, 5, 9)
    values, curvatures = np.empty((2, *multipliers.shape))
    flat = multipliers.ravel(), values.ravel(), curvatures.ravel()
    out = Response(*flat, np.empty(9), np.empty_like(centre), np.arange(9), scaled.bounds)
    respond_to_all(surrogate, allocate(scaled, 1), out, rho)

    def printed(scene, x):
        parts = [
            (twins.printed_coefficients(h, centre[scene], own), own)
            for h, _, own in twins.stations(scaled, scene)
        ]
        system, right = (rho[scene] + x[-1]) * np.eye(centre.shape[2]), rho[scene] * centre[scene]
        for share, ((a, b, _), own) in zip(x, parts, strict=False):
            system = system + share * a
            right[own] -= share * b.conj()
        v = np.linalg.solve(system, right.T).T
        return v, np.array([*(twins.printed_bound(c, v, own) for c, own in parts), np.linalg.norm(v) ** 2])

    for scene, x in enumerate(multipliers):
        v, expected = printed(scene, x)
        assert_allclose(out.beamformers[scene], v)
        assert_allclose(values[scene], expected)
        assert out.distances[scene] == pytest.approx(np.linalg.norm(v - centre[scene]) ** 2)
        slopes = [(printed(scene, x - d)[1] - printed(scene, x + d)[1]) / 2e-5 for d in 1e-5 * np.eye(len(x))]
        assert_allclose(curvatures[scene], np.diag(slopes), rtol=1e-5)


def first_subproblem(problem, preset):
    scaled, surrogate, centre, rates = expanded(problem)
    with np.errstate(divide="ignore"):
        eta = np.minimum.reduceat(
            rates / (FILE_SIZE - scaled.start[scaled.entry]), scaled.bounds[:-1], axis=1
        )
    utility, eta = utility_around(scaled, scaled.start, eta)
    damping = Damper(scaled, preset).around(scaled.start, eta, utility)
    return (
        scaled,
        centre,
        Subproblem(surrogate, scaled.start, eta, utility, damping, np.ones(len(eta), dtype=bool)),
    )


def naive_utility(scaled, eta, weights, level):
    """One scene's utility, and the constraints that come with it."""
    counted = np.flatnonzero(weights)
    a, z = weights[counted], eta[counted] / level
    if scaled.problem.objective == "max-min":
        t = cp.Variable()
        return len(weights) * level * t, [z == a * t]
    if scaled.problem.objective == "download-time":
        return level * a @ (2 - cp.inv_pos(z)), []
    return level * a @ (z if scaled.problem.objective == "sum-rate" else 1 + cp.log(z)), []


def naive_optimum(scaled, centre, subproblem, damping, gain, mass):
    """Problem (15), or (13) where ρ is zero, written a constraint at a time."""
    eta0, utility = subproblem.eta, subproblem.utility
    c0, eta, v = scaled.start, cp.Variable(eta0.shape), [cp.Variable(x.shape, complex=True) for x in centre]
    cache = cp.Constant(c0) if scaled.fixed else cp.Variable(len(c0))
    constraints = (
        [] if scaled.fixed else [cache >= 0, cache <= scaled.limit, scaled.cost @ cache <= scaled.budget]
    )
    constraints += [cache[e] == FILE_SIZE for e in np.flatnonzero(c0 == FILE_SIZE)]
    cost = damping.cache / 2 * cp.sum_squares(cache - c0)
    for s, v0 in enumerate(centre):
        proximal = damping.eta[s] / 2 @ cp.square(eta[s] - eta0[s])
        proximal += damping.beamformers[s] * cp.sum_squares(v[s] - v0)
        gained, ties = naive_utility(scaled, eta[s], utility.weight[s], utility.level[s])
        cost += mass[s] * (proximal - gain[s] * FILE_SIZE * gained)
        constraints += ties + [eta[s, g] == 0 for g in np.flatnonzero(utility.weight[s] == 0)]
        constraints.append(cp.sum_squares(v[s]) <= POWER)
        alphas = np.sqrt(damping.hardness[s])
        for e, alpha, (h, g, own) in zip(scaled.entry[s], alphas, twins.stations(scaled, s), strict=True):
            a, b, constant = twins.printed_coefficients(h, v0, own)
            sizes, vectors = np.linalg.eigh(a)
            root = np.sqrt(sizes.clip(0))[:, None] * vectors.conj().T
            f = cp.sum_squares(root @ v[s].T) + 2 * cp.real(cp.sum(cp.multiply(b, v[s][own]))) + constant
            f += (FILE_SIZE - c0[e]) * eta[s, g]
            if not scaled.fixed:
                moved, rose = cache[e] - c0[e], eta[s, g] - eta0[s, g]
                f += (cp.square(alpha * rose) + cp.square(moved / alpha)) / 2 - eta0[s, g] * moved
            if c0[e] < FILE_SIZE:
                constraints.append(f <= 0)
    value = cp.Problem(cp.Minimize(cost), constraints).solve(cp.CLARABEL)
    return value, cache.value, eta.value, np.array([x.value for x in v])


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize(("problem", "name"), CASES)
def test_algorithms_1_and_2_reach_clarabels_optimum(problem, name):
    scaled, centre, subproblem = first_subproblem(problem, PRESETS[name])
    # With so few samples the printed step of 1 is too long for μ, which then never settles.
    preset = replace(PRESETS[name], step=0.2, inner_steps=100_000, inner_tolerance=1e-15)
    ones = np.ones(len(centre))
    weights = (
        (ones, scaled.probability * len(centre))
        if preset.tuned
        else (scaled.probability * len(scaled.channels), ones)
    )
    value, cache, eta, v = naive_optimum(scaled, centre, subproblem, subproblem.damping, *weights)
    for momentum in False, True:
        solution = DualAscent(scaled, preset, momentum).solve(subproblem)
        dual = solution.diagnostics["dual"]
        assert dual[-1] == pytest.approx(value, rel=1e-5)
        assert dual.max() <= value + 1e-5 * abs(value)
        assert_allclose(solution.cache, cache, atol=5e-3)
        assert_allclose(solution.eta, eta, atol=1e-5)
        assert_allclose(solution.beamformers, v, atol=1e-3)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize(("problem", "name"), CASES)
def test_the_cone_program_agrees_with_a_naive_model(problem, name):
    scaled, centre, subproblem = first_subproblem(problem, PRESETS[name])
    weights, damping = (scaled.probability, np.ones(len(centre))), subproblem.damping
    undamped = damping._replace(eta=0 * damping.eta, beamformers=0 * damping.beamformers, cache=0)
    _, cache, eta, _ = naive_optimum(scaled, centre, subproblem, undamped, *weights)
    solution = ConeSolver(scaled).solve(subproblem)
    assert solution.solved.all()
    found, expected = (
        scaled.objective.value(x, subproblem.utility.weight, scaled.probability) for x in (solution.eta, eta)
    )
    assert found == pytest.approx(expected, rel=1e-5)
    read = np.unique(scaled.entry)
    assert_allclose(solution.cache[read], cache[read], atol=0.02)
    for s, v in enumerate(solution.beamformers):
        assert np.linalg.norm(v) ** 2 <= POWER * (1 + 1e-6)
        for e, (h, g, own) in zip(scaled.entry[s], twins.stations(scaled, s), strict=True):
            assert (FILE_SIZE - solution.cache[e]) * solution.eta[s, g] <= twins.rate(h, v, own) + 1e-5

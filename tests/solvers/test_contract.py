"""What every backend owes the harness, on ordinary, odd and degenerate networks."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from benchmark import check_backend, score
from benchmark.backends.registry import BUILT_IN, make_backend
from benchmark.harness.scoring import SLIGHT_REPAIR
from solvers import Problem
from solvers.backend import reason_to_decline
from solvers.model.feasibility import repair
from tests.networks import gaussian, paper_problem, pick, small_problem
from tests.solvers.variants import DEFAULTS, EVERY_VARIANT, METHODS, PRINTED, skip_if_declined

pytestmark = pytest.mark.filterwarnings("ignore:channels are all zero", "error::RuntimeWarning")


def rates_of_points(backend, problem, points, slack=1e-9):
    """(points, scenes, clusters). Every point must be finite, and feasible but for `slack`."""
    skip_if_declined(backend, problem)
    rates = []
    for point in islice(backend.iterate(problem), points):
        feasible, violation = repair(problem, point)
        assert violation <= slack
        rates.append(score(problem, feasible.cache, feasible.beamformers, feasible.time_shared))
    assert np.isfinite(rates).all()
    return np.array(rates)


def length(backend, points):
    return 3 if type(backend).__name__ == "InteriorPoint" else points


@pytest.mark.parametrize("backend", EVERY_VARIANT)
def test_the_contract_holds_with_a_free_and_a_fixed_cache(backend):
    check_backend(backend, max_points=3)


def odd_problem(seed):
    rng = np.random.default_rng(seed)
    clusters = rng.choice(list("abc"), rng.integers(1, 6)).tolist()
    samples, (rx, tx, files) = pick(rng, 1, 2, 7, 9), rng.integers(1, [4, 8, 4])
    popularity = rng.dirichlet(np.ones(files), len(set(clusters)))
    if files == 3:
        popularity[0] = 0.25, 0, 0.75
    fraction = pick(rng, 1.0, 0.6)
    problem = Problem(
        gaussian(rng, (samples, len(clusters), rx, tx)),
        clusters,
        noise_power=rng.uniform(0.1, 3, len(clusters)),
        power=pick(rng, 0.1, 40.0, 3000.0),
        file_size=rng.uniform(50, 150, popularity.shape),
        cache_budget=pick(rng, 0, 5, 49) if fraction == 1 else pick(rng, 30, 5000),
        streams=rng.integers(1, min(tx, 4) + 1),
        max_cache_fraction=fraction,
        popularity=None if files == 1 else popularity,
        max_scenes=pick(rng, 1, 12),
        objective=pick(rng, "sum-rate", "sum-rate", "max-min"),
    )
    return problem.with_cache(problem.uniform_cache()) if pick(rng, True, False) else problem


@pytest.mark.parametrize("name", BUILT_IN)
def test_odd_shapes_give_feasible_points_that_serve_somebody(name):
    backend = make_backend(name, {})
    taken = (p for p in map(odd_problem, range(1000)) if not reason_to_decline(backend, p))
    for _ in range(12):
        rates = rates_of_points(backend, next(taken), length(backend, 25))
        assert (rates[-1].sum(axis=1) > 0).all()


STRAINED = {
    **{f"power {factor:g}": {"power": 40 * factor} for factor in (1e-5, 1e-2, 1e1, 1e3)},
    "128 antennas": {"tx": 128},
    "more stations than antennas": {"tx": 4},
}


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize("strain", STRAINED)
@pytest.mark.parametrize("fixed", [False, True], ids=["free", "fixed"])
def test_tuned_methods_gain_and_never_diverge(name, strain, fixed):
    problem = paper_problem(samples=1 if name == "sca-ipm" else 8, **STRAINED[strain])
    problem = problem.with_cache(problem.uniform_cache()) if fixed else problem
    backend = make_backend(name, {})
    values = rates_of_points(backend, problem, length(backend, 80)).sum(axis=2).mean(axis=1)
    assert values[-1] > 1.0002 * values[0]
    assert values[-1] > 0.98 * values.max()
    if name != "quasi-newton":
        assert (np.diff(values) >= -1e-9 * values[0]).all()


def altered(change):
    problem = small_problem(samples=2)
    channels = problem.channels.copy()
    change(channels)
    return replace(problem, channels=channels)


DEGENERATE = {
    "rank one": lambda h: np.copyto(h[:, :, 1], 2j * h[:, :, 0]),
    "identical stations": lambda h: np.copyto(h, h[:, :1]),
    "all ones": lambda h: h.fill(1),
    "a dead antenna": lambda h: h[..., 0].fill(0),
    "a silent station": lambda h: h[:, 0].fill(0),
    "a silent sample": lambda h: h[0].fill(0),
    "all zero": lambda h: h.fill(0),
}


@pytest.mark.parametrize("backend", [*DEFAULTS, *PRINTED])
@pytest.mark.parametrize("kind", DEGENERATE)
@pytest.mark.parametrize("fixed", [False, True], ids=["free", "fixed"])
def test_degenerate_channels_give_a_finite_answer(backend, kind, fixed):
    problem = altered(DEGENERATE[kind])
    problem = problem.with_cache(problem.uniform_cache()) if fixed else problem
    slack = np.inf if getattr(backend, "preset", "") == "paper" else 1e-9
    rates = rates_of_points(backend, problem, length(backend, 40 if slack < 1 else 5), slack)[-1]
    silent = ~problem.channels.any(axis=(2, 3))
    stopped = silent.reshape(2, 2, 2).any(axis=2)
    assert (rates[stopped] == 0).all()
    assert (rates.sum(axis=1)[~stopped.all(axis=1)] > 0.1).all()


@pytest.mark.parametrize("backend", [*DEFAULTS, *PRINTED])
def test_a_station_that_holds_its_whole_file_needs_no_channel(backend):
    problem = replace(altered(DEGENERATE["a silent station"]), cache_budget=150).with_cache([100, 20, 30, 0])
    rates = rates_of_points(backend, problem, length(backend, 30), SLIGHT_REPAIR)
    assert (rates[-1] > 0.5).all()
    assert rates[-1].sum() >= 0.99 * rates[0].sum()


@pytest.mark.parametrize("backend", DEFAULTS)
def test_a_budget_that_can_fill_single_stations_stays_finite(backend):
    problem = replace(altered(lambda h: np.copyto(h[:, 1], 0.01 * h[:, 1])), cache_budget=195)
    values = rates_of_points(backend, problem, length(backend, 300)).sum(axis=(1, 2))
    assert values[-1] >= values[0] > 0


@pytest.mark.parametrize("name", METHODS)
def test_one_cluster_with_one_stream(name):
    rates = rates_of_points(make_backend(name, {}), small_problem(samples=1, clusters=[1, 1], rx=1), 3)
    assert rates[-1] > rates[0]


def test_quasi_newton_fills_a_silent_station_when_that_frees_the_better_cluster():
    def change(h):
        h[:, 0], h[:, 2:] = 0, 0.01 * h[:, 2:]

    *_, last = make_backend("quasi-newton", {}).iterate(replace(altered(change), cache_budget=130))
    np.testing.assert_allclose(last.cache, [100, 30, 0, 0], atol=1e-6)

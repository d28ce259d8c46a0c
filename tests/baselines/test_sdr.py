"""Semidefinite relaxation is optimal where the relaxation is tight, and sound elsewhere."""

from dataclasses import replace

import cvxpy
import numpy as np
import pytest

from baselines.sdr import Sdr
from benchmark import check_backend, solve, upper_bound
from solvers.model.feasibility import repair
from tests.networks import small_problem
from tests.solvers.test_bounds import uncached, unit_gain, value_of

pytestmark = pytest.mark.filterwarnings("ignore:channels are all zero", "error::RuntimeWarning")


def values(problem, **options):
    points = list(Sdr(**options).iterate(problem))
    assert max(repair(problem, point)[1] for point in points) < 1e-9
    return [value_of(problem, point.beamformers) for point in points]


def bound(problem):
    return upper_bound(problem, problem.fixed_cache).value


def test_the_contract_holds():
    check_backend(Sdr())


@pytest.mark.parametrize("db", [-90, 10, 80])
@pytest.mark.parametrize(
    ("clusters", "stations", "streams"), [(4, 1, 1), (1, 3, 1), (1, 8, 2), (2, 2, 2)], ids=str
)
def test_it_is_optimal_where_the_rank_is_low_enough(clusters, stations, streams, db):
    weights = np.linspace(1, 3, clusters)
    problem = unit_gain(clusters, stations, 6, db, samples=3, streams=streams, cluster_weights=weights)
    assert values(problem)[-1] == pytest.approx(bound(problem), rel=5e-4, abs=0)


def test_training_keeps_the_uniform_cache_and_serves_each_request():
    problem = small_problem(rx=1, objective="max-min", popularity=[0.6, 0.4], file_size=[[100, 40], [70, 90]])
    result = solve(problem, Sdr(), threads=1)
    assert result.cache == pytest.approx(problem.uniform_cache())
    assert result.objective_value == pytest.approx(upper_bound(problem, result.cache).value, rel=5e-4)


def test_draws_beat_the_leading_eigenvectors_and_each_point_the_one_before():
    problem = unit_gain(2, 6, 8, 10, samples=17)
    start, partly, drawn = values(problem)
    assert 0 < start < partly < drawn
    assert 1.02 * values(problem, draws=0)[-1] < drawn < bound(problem)


def test_identical_stations_at_80_db_share_the_power_evenly():
    assert values(uncached(np.ones((1, 6, 1, 4)), "aabbcc", 1e8))[-1] == pytest.approx(np.log2(1.5), rel=1e-4)


def test_an_overloaded_network_gains_nothing_from_more_power():
    assert values(unit_gain(3, 4, 2, 80, samples=3))[-1] == pytest.approx(
        values(unit_gain(3, 4, 2, 50, samples=3))[-1], rel=5e-3
    )


def test_clusters_in_outage_get_no_power():
    problem = unit_gain(2, 2, 4, 10, samples=3)
    channels = problem.channels.copy()
    channels[0] = channels[1, 0] = 0
    problem = replace(problem, channels=channels)
    assert values(problem)[-1] == pytest.approx(bound(problem), rel=5e-4)


def test_it_draws_blindly_if_clarabel_fails(monkeypatch):
    def fail(*arguments, **settings):
        raise cvxpy.SolverError

    monkeypatch.setattr(cvxpy.Problem, "solve", fail)
    start, last = values(unit_gain(2, 2, 4, 10, samples=3))
    assert last > start


@pytest.mark.parametrize(
    ("rx", "objective", "reason"), [(1, "sum-rate", "max-min"), (2, "max-min", "antenna")]
)
def test_it_declines_other_problems(rx, objective, reason):
    result = solve(small_problem(rx=rx, objective=objective), Sdr(), threads=1)
    assert result.status == "skipped"
    assert reason in result.message


def test_bad_options_are_refused():
    with pytest.raises(ValueError, match="draws must be a whole number"):
        Sdr(draws=-1)

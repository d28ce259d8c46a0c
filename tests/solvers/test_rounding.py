import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solvers.model.rounding import round_cache
from tests.networks import small_problem


@pytest.mark.parametrize(
    ("cache", "changes", "expected"),
    [
        ([10.2, 19.7, 30.1, 0], {}, [10, 20, 30, 0]),
        ([14.6, 14.7, 14.8, 15.9], {}, [14, 15, 15, 16]),
        ([0, 0, 0, 59.9999], {}, [0, 0, 0, 60]),
        ([0, 0, 30.3, 30.6], {"cache_budget": 60.9}, [0, 0, 30, 30]),
        ([20.9, 20.9, 9.1, 9.1], {"max_cache_fraction": 0.209}, [20, 20, 10, 10]),
        ([100 * 0.29, 0, 0, 0], {"max_cache_fraction": 0.29}, [29, 0, 0, 0]),
        ([0, 0, 0, 0], {}, [0, 0, 0, 0]),
    ],
)
def test_the_largest_remainders_are_rounded_up(cache, changes, expected):
    assert round_cache(small_problem(**changes), np.array(cache, dtype=float)).tolist() == expected


@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(st.lists(st.floats(0, 1), min_size=8, max_size=8), st.floats(0, 500), st.floats(0.001, 0.999))
def test_a_rounded_cache_is_whole_feasible_and_near(shares, budget, fraction):
    problem = small_problem(cache_budget=budget, max_cache_fraction=fraction, popularity=[0.6, 0.4])
    cache = np.reshape(shares, (4, 2)) * problem.cache_limits
    cache *= budget / cache.sum() if cache.sum() > budget else 1
    rounded = round_cache(problem, cache)
    assert (rounded == rounded.round()).all()
    assert (abs(rounded - cache) < 1).all()
    assert rounded.sum() <= budget + 1e-9
    assert (rounded <= problem.cache_limits + 1e-9).all()


def test_a_fair_objective_rounds_up_where_the_time_would_grow_most():
    problem = small_problem(cache_budget=200, objective="download-time")
    assert round_cache(problem, np.array([99.3, 50.7, 50, 0])).tolist() == [100, 50, 50, 0]

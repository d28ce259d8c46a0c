"""The warm-up suits the backend, or the result says that it did not."""

from dataclasses import dataclass, field

import numpy as np
import pytest

from benchmark import solve
from solvers import Point
from tests.networks import small_problem


@dataclass(frozen=True)
class Narrow:
    """Raises unless it `accepts` the problem, and notes those that it does."""

    accepts: object
    seen: list = field(default_factory=list)

    def iterate(self, problem):
        if not self.accepts(problem):
            raise ValueError("not for me")
        self.seen.append(problem)
        yield Point(problem.uniform_cache(), np.zeros(problem.beamformer_shape))


@pytest.mark.parametrize(
    ("network", "accepts"),
    [
        ({"rx": 1}, lambda problem: problem.channels.shape[2] == 1),
        ({"streams": 1}, lambda problem: problem.streams == 1),
        ({"clusters": [1, 1, 1]}, lambda problem: len(problem.cluster_labels) == 1),
        ({"clusters": [1, 2, 3]}, lambda problem: len(problem.cluster_labels) == len(problem.clusters)),
        ({"cache_budget": 0}, lambda problem: problem.cache_budget == 0),
        ({"tx": 17}, lambda problem: problem.channels.shape[1:] == (4, 2, 17)),
        ({"popularity": [0.5, 0.3, 0.2]}, lambda problem: problem.cache_shape == (4, 3)),
    ],
    ids=["one antenna", "one stream", "one cluster", "unicast", "no cache", "one size", "three files"],
)
def test_a_narrow_backend_is_warmed_up_on_other_channels(network, accepts):
    problem, backend = small_problem(**network), Narrow(accepts)
    result = solve(problem, backend)
    made_up, real = backend.seen
    assert real is problem
    assert not np.isin(made_up.channels, problem.channels).any()
    assert result.notes == ()


def test_a_failed_warm_up_is_said():
    result = solve(small_problem(samples=7), Narrow(lambda problem: len(problem.channels) == 7))
    assert (result.status, result.notes) == ("converged", ("not warmed up",))
    assert "The warm-up failed (ValueError: not for me)" in result.message

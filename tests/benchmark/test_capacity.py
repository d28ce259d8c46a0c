"""The stated limits, and the machine's memory."""

import numpy as np
import pytest

from baselines.placements import Uniform
from baselines.time_division import TimeDivision
from benchmark import capacity, solve
from benchmark.backends.spec import BackendSpec
from benchmark.errors import InputError
from benchmark.harness.limits import Limits
from benchmark.running.isolation import worker
from benchmark.running.isolation.messages import Job
from solvers import Problem
from solvers.sca import Accelerated, InteriorPoint

PAPER = {"stations": 12, "rx": 2, "tx": 20, "clusters": 4, "streams": 2, "files": 1}


@pytest.fixture(autouse=True)
def small_machine(monkeypatch):
    monkeypatch.setattr(capacity, "machine_memory", lambda: 4 * 2**30)


def test_memory_admits_real_use_and_refuses_with_the_estimate():
    capacity.check_problem_size(samples=10_000, scenes=10_000, **PAPER)
    with pytest.raises(InputError, match=r"needs about 89\.4 GiB of memory, and this machine has 4 GiB"):
        capacity.check_problem_size(samples=10**6, scenes=10**6, **PAPER)


@pytest.mark.parametrize("stations", [10_001, 10**400], ids=["just past", "past any float"])
def test_a_stated_limit(stations):
    with pytest.raises(InputError, match=r"stations, past the limit of 10,000, and would need about \d"):
        capacity.check_problem_size(samples=1, scenes=1, **PAPER | {"stations": stations})


def paper_sized(samples):
    channels = np.ones((samples, 12, 2, 20), dtype=complex)
    return Problem(channels, np.arange(12) // 3, noise_power=1, power=1, file_size=100, cache_budget=120)


def test_only_the_joint_cone_program_is_too_large():
    problem, memory = paper_sized(2000), InteriorPoint().traits.memory
    assert max(memory(paper_sized(100)), memory(problem.with_cache(problem.uniform_cache()))) < 2**30
    assert max(Accelerated().traits.memory(problem), Uniform(InteriorPoint()).traits.memory(problem)) < 2**30
    assert 7 * 2**30 < memory(problem) < 8 * 2**30


@pytest.mark.parametrize("name", ["accelerated", "first-order", "sca-ipm"])
def test_a_backend_that_cannot_fit_fails_before_it_starts(name, monkeypatch):
    monkeypatch.setattr(capacity, "machine_memory", lambda: 2**15)
    sent = []
    with pytest.raises(InputError, match="On 2 scenes, this backend needs about"):
        worker._run(Job(BackendSpec(name), paper_sized(2), Limits(1.0, 1, 1)), sent.append)
    assert sent == []


@pytest.mark.parametrize("backend", ["sca-ipm", InteriorPoint(), TimeDivision(InteriorPoint())])
def test_the_python_call_refuses_it_too_however_the_backend_is_given(backend):
    with pytest.raises(ValueError, match="On 12,000 scenes, this backend needs about"):
        solve(paper_sized(12_000), backend)

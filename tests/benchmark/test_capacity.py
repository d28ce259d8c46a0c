"""The stated limits, and the machine's memory."""

import numpy as np
import pytest

from benchmark import capacity, solve
from benchmark.errors import InputError
from benchmark.harness.limits import Limits
from benchmark.running.isolation import worker
from benchmark.running.isolation.messages import Job
from benchmark.suite.case import BackendSpec
from solvers import Problem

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
    problem = paper_sized(2000)
    capacity.check_backend_size(BackendSpec("sca-ipm"), paper_sized(100))
    capacity.check_backend_size(BackendSpec("sca-ipm"), problem.with_cache(problem.uniform_cache()))
    capacity.check_backend_size(BackendSpec("accelerated"), problem)
    with pytest.raises(InputError, match=r"On 2,000 scenes, sca-ipm needs about 7\.\d GiB"):
        capacity.check_backend_size(BackendSpec("sca-ipm"), problem)


@pytest.mark.parametrize("name", ["accelerated", "first-order", "sca-ipm"])
def test_a_backend_that_cannot_fit_fails_before_it_starts(name, monkeypatch):
    monkeypatch.setattr(capacity, "machine_memory", lambda: 2**15)
    sent = []
    ended = worker._run(Job(BackendSpec(name), paper_sized(2), Limits(1.0, 1, 1)), sent.append)
    assert (ended.status, sent) == ("failed", [])
    assert ended.message.startswith(f"On 2 scenes, {name} needs about")


def test_the_python_call_refuses_it_too():
    with pytest.raises(ValueError, match="On 2,000 scenes, sca-ipm needs about"):
        solve(paper_sized(2000), "sca-ipm")

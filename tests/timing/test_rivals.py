"""The rivals' reference values, and their cost. The figures are in `extra_info`, by the harness's clock."""

import pytest

from benchmark import solve
from tests.baselines.test_rivals import RIVALS, unit_gain
from tests.networks import paper_problem

pytestmark = pytest.mark.full

PROBLEMS = {
    "reference": paper_problem,
    "unit gain": lambda: unit_gain(3, 4, 16, 10, samples=100),
    "many clusters": lambda: unit_gain(16, 4, 128, 10, samples=8, rx=2),
    "large clusters": lambda: unit_gain(4, 50, 128, 10, samples=8),
}
# The sum-rate of plain WMMSE after so many steps, less half of the last digit that is known.
PLAIN_WMMSE = {
    "reference": {30: 59.45, 100: 62.05, 300: 64.05, 1000: 65.35},
    "unit gain": {30: 10.7235, 100: 10.7725, 300: 10.7785},
}


def timed(benchmark, network, name, **limits):
    options = {"threads": 1, **limits}
    result = benchmark.pedantic(solve, (PROBLEMS[network](), name), options, rounds=1)
    assert result.status != "failed", result.message
    benchmark.extra_info.update(sum_rate=result.sum_rate, seconds=result.seconds, points=len(result.trace))
    return result


@pytest.mark.parametrize("network", PLAIN_WMMSE)
def test_wmmse_reaches_the_reference_values(benchmark, network):
    result = timed(benchmark, network, "wmmse", max_points=50)
    steps = {point: notes["steps"].item() for point, notes in result.diagnostics.items()}
    benchmark.extra_info["seconds_per_step"] = result.seconds / max(steps.values())
    for allowed, target in PLAIN_WMMSE[network].items():
        last = max(point for point, taken in steps.items() if taken <= allowed)
        assert result.trace.sum_rate[last - 1] >= target


@pytest.mark.parametrize("name", RIVALS)
@pytest.mark.parametrize("network", PROBLEMS)
def test_a_whole_run(benchmark, network, name):
    assert timed(benchmark, network, name, time_limit=30).sum_rate > 0

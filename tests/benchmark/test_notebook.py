"""What a notebook uses: a case in one line, and short summaries."""

import pytest
from numpy.testing import assert_allclose

from benchmark import load_case, solve
from tests.networks import paper_problem, small_problem


def test_the_papers_scenario_is_one_line():
    case = load_case("default")
    assert_allclose(case.training.channels, paper_problem().channels)
    assert_allclose(case.test.channels, paper_problem(400, seed=2).channels)
    assert case.true_test is case.test
    assert repr(case.training) == (
        "Problem(samples=100, stations=12, rx=2, tx=20, clusters=4, files=1, sum-rate, cache_budget=120, "
        "power=40 W)"
    )


def test_a_case_of_a_file_is_named_and_hides_the_true_channels(tmp_path):
    suite = tmp_path / "mine.toml"
    suite.write_text("scenario.channel_error_db = -10\nsweep.cache_budget = [0, 60]")
    case = load_case(suite, "cache_budget=60")
    assert case.training.cache_budget == 60
    assert (case.test.noise_power > case.true_test.noise_power).all()
    assert (case.test.channels != case.true_test.channels).all()
    with pytest.raises(ValueError, match="Name one of them: 'cache_budget=0', 'cache_budget=60'"):
        load_case(suite)
    with pytest.raises(ValueError, match=r"no case 'cache_budget=6'.*cache_budget=60"):
        load_case(suite, "cache_budget=6")


def test_a_result_prints_one_short_line():
    result = solve(small_problem(clusters=[1, 2] * 40), "matched-filter")
    assert f"sum_rate={result.sum_rate:.4g} bit/s/Hz" in str(result)
    assert len(str(result)) < 160
    assert str(solve(small_problem(), "sdr")).startswith("Result(skipped: Semidefinite relaxation applies")

"""Sweeps, cases, rows and overrides."""

import json
import pickle

import pytest

from benchmark.backends.spec import BackendSpec
from benchmark.harness.limits import Limits
from benchmark.suite import load_suite
from benchmark.suite.document import built_in_suites

TYPED = """# Zürich
[scenario]
distances_m = [[160, 260], [200]]
cache_budget = 40
cluster_names = ["Zürich", "東京"]
[run]
solvers = ["uniform"]
"""


def rows(suite):
    return {entry.label: entry for entry in suite.cases[0].entries}


@pytest.mark.parametrize("name", built_in_suites())
def test_every_built_in_suite_loads_to_plain_data(name):
    suite = load_suite(name)
    assert suite.name == name != suite.report["title"]
    assert json.loads(json.dumps(suite.resolved)) == suite.resolved
    assert pickle.loads(pickle.dumps(suite.cases)) == suite.cases


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_encodings_and_line_ends_change_nothing(load, tmp_path, encoding, line_end):
    saved = tmp_path / "saved.toml"
    saved.write_bytes(TYPED.replace("\n", line_end).encode(encoding))
    assert load_suite(str(saved)).cases == load(TYPED).cases


def test_no_break_spaces_from_a_web_page_change_nothing(load):
    assert load(TYPED.replace(" ", "\u00a0")).cases == load(TYPED).cases


def test_every_combination_of_a_sweep_is_a_case(load):
    suite = load("[scenario]\ncache_budget = 7\n[sweep]\ncache_budget = [0, 60.5]\nscenario.seed = [1, 3]")
    assert [(case.name, case.scenario["cache_budget"], case.scenario["seed"]) for case in suite.cases] == [
        ("cache_budget=0, seed=1", 0, 1),
        ("cache_budget=0, seed=3", 0, 3),
        ("cache_budget=60.5, seed=1", 60.5, 1),
        ("cache_budget=60.5, seed=3", 60.5, 3),
    ]
    assert suite.cases[1].sweep == {"cache_budget": 0, "seed": 3}


def test_a_case_is_unchanged_by_more_sweep_values_or_another_spelling(load):
    assert load("[sweep]\ncache_budget = [60]").cases[0] == load("[sweep]\ncache_budget = [0, 6e1]").cases[1]


def test_named_cases_override_the_suite_and_have_their_own_sweeps(load):
    suite = load("""
        scenario = {power_w = 10, files = 5, zipf_exponent = 1}
        run.solvers = ["uniform"]
        sweep.cache_budget = [0, 60]
        [[cases]]
        name = "two files"
        scenario = {popularity = [0.7, 0.3], cache_budget = 30}
        run.solvers = ["direct"]
        [[cases]]
        name = "loud"
        sweep.power_dbm = [50]
    """)
    two, _, loud = suite.cases
    assert [case.name for case in suite.cases][:2] == ["two files", "loud, cache_budget=0, power_dbm=50"]
    assert (two.scenario["cache_budget"], two.scenario["power_w"], two.entries[0].label) == (30, 10, "direct")
    assert (loud.group, loud.scenario["files"], loud.entries[0].label) == ("loud", 5, "uniform")
    assert "files" not in two.scenario
    assert "power_w" not in loud.scenario


def test_the_command_line_wins_over_cases_sweeps_and_a_backends_own_time_limit(load):
    text = """
        solvers.uniform.time_limit = "1h"
        sweep.seed = [1, 2]
        cases = [{name = "a", scenario.power_w = 3}]
    """
    flags = {"seed": 9, "time_limit": "5m", "threads": 1, "solvers": ["uniform"]}
    (case,) = load(text, **flags, settings=["scenario.power_dbm=30"]).cases
    assert (case.name, case.scenario["seed"], case.scenario["power_dbm"]) == ("a", 9, 30)
    assert "power_w" not in case.scenario
    assert [entry.limits for entry in case.entries] == [Limits(300, None, 1)]


@pytest.mark.parametrize("value", ['["direct", "uniform"]', "[direct,uniform]", "direct, uniform"])
def test_set_takes_toml_or_what_a_shell_leaves_of_it(load, value):
    assert list(rows(load(settings=[f"run.solvers={value}"]))) == ["direct", "uniform"]


def test_set_reaches_sweeps_options_and_the_title(load):
    suite = load(settings=["sweep.seed=[4,5]", "solvers.accelerated.preset=paper", "report.title=a = b"])
    assert [case.scenario["seed"] for case in suite.cases] == [4, 5]
    assert rows(suite)["accelerated"].backend == BackendSpec("accelerated", {"preset": "paper"})
    assert suite.report == {"title": "a = b", "kind": "comparison"}


def test_who_delivers_by_default(load):
    deliveries = {label: entry.delivery_label for label, entry in rows(load()).items()}
    assert deliveries == {
        **dict.fromkeys(["quasi-newton", "time-division", "direct"], "own"),
        **dict.fromkeys(["accelerated", "first-order", "sca-ipm", "uniform"], "quasi-newton"),
    }


def test_variants_carry_options_limits_and_deliveries(load):
    entries = rows(
        load("""
            run = {delivery = "printed", max_points = 50, repeats = 3}
            [solvers.printed]
            backend = "accelerated"
            preset = "paper"
            delivery = "own"
            delivery_time_limit = "1m"
            diagnostics = 2
            [solvers.sca-ipm]
            max_points = 2
            time_limit = 90
            test_samples = 8
        """)
    )
    printed, slow = entries["printed"], entries["sca-ipm"]
    assert (
        printed.backend
        == printed.delivery
        == slow.delivery
        == BackendSpec("accelerated", {"preset": "paper"})
    )
    assert (printed.delivery_label, printed.diagnostics, printed.repeats) == ("own", 2, 3)
    assert (slow.limits, slow.test_samples) == (Limits(90, 2), 8)
    assert slow.delivery_limits == entries["uniform"].delivery_limits == Limits(60, 50)

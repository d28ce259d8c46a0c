"""Reports follow each case's objective, and show download times whatever it is."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from reports.cases import split_cases
from reports.claims.rows import PaperRun
from reports.comparison import compare
from reports.outline import build_document
from reports.savings import saving_sentence, savings
from reports.sweeps import find_sweeps
from reports.terminal.comparison import print_comparison
from reports.terminal.plan import print_plans
from reports.terminal.summary import print_summary
from solvers.model.objectives import OBJECTIVES
from tests.reports.paper_runs import paper_run
from tests.reports.runs import assemble, case_info, summary_line

pytestmark = pytest.mark.filterwarnings("error")

# The first has the higher sum-rate, and the second the shorter downloads.
RIVALS = {"greedy": [[20, 1], [22, 1], [24, 1]], "uniform": [[4, 4], [5, 5], [4, 4]]}


def case(objective, rows=RIVALS, *, sweep=None, unit_bits=8e6, **scenario):
    """`rows` has each label's (samples, 2) rates, with NaN for an outage. Files are 100 MB, over 20 MHz."""
    scenario = {"file_size": 100, "cache_budget": 20, "max_cache_fraction": 1} | scenario
    info = case_info(
        f"{objective} {sweep}", stations=2, clusters="ab", scenario=scenario, sweep=sweep, unit_bits=unit_bits
    )
    return info, OBJECTIVES[objective], rows


def stored(*cases, **run):
    summary, rates, traces, caches = [], [], [], []
    for info, objective, rows in cases:
        for label, given in rows.items():
            key, outage = (info["name"], label), np.isnan(given)
            own, share = np.where(outage, 0.0, given), 1 / len(given)
            weights = np.array(info["scenario"].get("cluster_weights", [1, 1]))
            value = objective.value(own, objective.importance(weights, 100, outage), np.full(len(own), share))
            values = dict.fromkeys(
                ["training_value", "test_value", "test_value_low", "test_value_high"], value
            )
            summary.append(summary_line(*key, own.sum(axis=1), objective=objective.name, **values))
            rates += [(*key, s + 1, "1", share, "ab"[g], rate) for (s, g), rate in np.ndenumerate(own)]
            traces.append((*key, 1, 1.0, summary[-1]["test_sum_rate"]))
            each = min(
                (info["sweep"] or info["scenario"]).get("cache_budget", 20) / 2,
                70 if label == "uniform" else 100,
            )
            caches += [(*key, k + 1, "ab"[k], 1, each) for k in range(2)]
    results = assemble(
        [info for info, *_ in cases], summary, rates=rates, traces=traces, caches=caches, **run
    )
    outages = [np.isnan(given).ravel() for *_, rows in cases for given in rows.values()]
    return replace(
        results,
        rates=results.rates.assign(file_size=100.0, outage=np.concatenate(outages)),
        traces=results.traces.assign(objective_value=results.summary["training_value"]),
    )


def tables(results):
    return {table.name: table for table in build_document(results).tables()}


def printed(capsys):
    return " ".join(" ".join(capsys.readouterr()).split())


def test_rows_are_ranked_by_the_objective_and_sum_rate_columns_keep_their_meaning():
    results = stored(case("max-min"))
    headline = build_document(results).sections[0].blocks[0].sentences[0]
    assert headline.startswith("uniform has the highest held-out max-min rate: 4.33")
    found = tables(results)
    line = found["sum-rates"].data.set_index("solver").loc["greedy"]
    expected = {"sum_rate": 23, "gain": 23 - 26 / 3, "test_value": 1, "value_gain": 1 - 13 / 3}
    assert line[list(expected)].to_dict() == pytest.approx(expected)
    assert found["times"].data["sum_rate"].isna().all()
    assert found["times"].data.groupby("solver")["reached"].all().to_dict() == {
        "greedy": False,
        "uniform": True,
    }


def test_weights_count_and_are_named():
    (weighted,) = split_cases(stored(case("sum-rate", cluster_weights=[1, 10])))
    assert weighted.goal.title == "weighted sum-rate"
    assert weighted.megahertz is None
    assert weighted.rows[1].gain_over(weighted.rows[0]).mean == pytest.approx(11 * 13 / 3 - 32)


def test_a_gain_is_recomputed_on_the_common_samples():
    rows = {"all": [[2, 6], [2, 6], [90, 90]], "few": [[2, 2], [2, 2]]}
    every, few = split_cases(stored(case("download-time", rows)))[0].rows
    assert every.common_means(few) == pytest.approx((3, 2))
    assert every.gain_over(few).mean == pytest.approx(1)


def test_download_times_leave_out_outages_and_count_a_full_cache_as_no_time():
    (found,) = split_cases(stored(case("download-time", {"plan": [[math.inf, 4], [10, math.nan], [20, 2]]})))
    # 100 MB over 20 MHz take 40 s at 1 bit/s/Hz, so the times are 0, 10, 4, 2 and 20 s.
    assert found.downloads(found.rows[0]) == pytest.approx((7.2, 4, 20, "b", 15, 1 / 6))


def test_the_median_of_an_even_split_lies_between_its_halves():
    (found,) = split_cases(stored(case("download-time", {"plan": [[math.inf, 4]] * 3})))
    assert found.downloads(found.rows[0]).median_time == pytest.approx(5)


def test_download_times_follow_the_probability_of_each_request():
    results = stored(case("sum-rate", {"plan": [[40, 40], [4, 4]]}))
    (found,) = split_cases(
        replace(results, rates=results.rates.assign(sample=1, weight=[0.96] * 2 + [0.04] * 2))
    )
    assert found.downloads(found.rows[0])[:3] == pytest.approx((1.36, 1, 1))


def test_times_need_a_unit_for_seconds_and_stored_sizes_to_be_shown():
    results = stored(case("sum-rate", unit_bits=None))
    table = tables(results)["download-times"]
    assert table.header[1] == "Mean\n(relative units)"
    assert "set scenario.file_unit" in table.notes[0]
    assert "download-times" not in tables(replace(results, rates=results.rates.assign(file_size=math.nan)))


@pytest.mark.parametrize("objective", ["download-time", "max-min"])
def test_infinite_and_zero_rates_break_nothing(objective, capsys):
    rows = {
        "full": [[math.inf, 3], [math.inf, 4], [5, math.inf]],
        "uniform": [[math.inf, 2], [3, 3], [2, 2]],
        "starving": [[math.inf, 0], [1, 0], [math.nan, 0]],
    }
    results = stored(*(case(objective, rows, sweep={"cache_budget": b}) for b in (1, 2)), kind="planning")
    document = build_document(results)
    for plot in document.plots():
        if not plot.name.startswith("case-2"):
            plot.draw(Figure().subplots())
    cells = {cell for table in document.tables() for row in table.rows for cell in row}
    assert "∞" in cells
    assert not any("nan" in cell for cell in cells)
    print_summary(results)
    print_plans(split_cases(results), "")
    print_comparison(compare(results, results), "a", "b")
    assert "0 regressed, 0 improved" in printed(capsys)


@pytest.mark.parametrize("other", [case("max-min"), case("sum-rate", cluster_weights=[0.1, 0.2])])
def test_compare_ranks_no_rows_of_different_objectives_or_weights(other, capsys):
    print_comparison(compare(stored(case("sum-rate")), stored(other)), "a", "b")
    text = printed(capsys)
    assert "0 regressed, 0 improved, 2 not ranked" in text
    assert "A is judged by sum-rate and B by" in text


def test_compare_follows_the_objective():
    before, after = (stored(case("max-min", {"mine": RIVALS[label]})) for label in ("uniform", "greedy"))
    assert compare(before, after).changes[0].regressed


def test_nothing_is_averaged_across_objectives_and_they_stand_side_by_side():
    names = ["sum-rate", "max-min"]
    results = stored(*(case(name, sweep={"objective": name, "power_w": p}) for name in names for p in (1, 2)))
    sweeps = find_sweeps(split_cases(results))
    assert [(sweep.key, sweep.sum_rates["test_value"][0]) for sweep in sweeps] == [
        ("power_w", pytest.approx(23)),
        ("power_w", pytest.approx(1)),
    ]
    found = tables(results)
    assert [found[f"standings-{n}"].data["solver"].iloc[0] for n in (1, 2)] == ["greedy", "uniform"]
    expected = {
        "sum-rate": 26 / 3,
        "max-min": 13 / 3,
        "download-time": 3 / 0.7,
        "proportional-fair": 80 ** (1 / 3),
    }
    assert found["objectives-1"].data.loc[1, list(expected)].to_dict() == pytest.approx(expected)


def test_the_cache_saved_is_read_off_the_uniform_curve():
    def at(budget, plan, uniform):
        rows = {"plan": np.full((2, 2), 40 / plan), "uniform": np.full((2, 2), 40 / uniform)}
        return case("download-time", rows, sweep={"cache_budget": budget}, file_unit="MB")

    (sweep,) = find_sweeps(split_cases(stored(at(20, 8, 9), at(60, 5, 7), at(140, 2, 3))))
    assert [saving.uniform_budget for saving in savings(sweep)] == pytest.approx(
        [40, 100, math.nan], nan_ok=True
    )
    assert "needs about 100 MB, so the plan saves 40% of the cache" in saving_sentence(sweep)
    # At 180 the uniform cache holds only 140.
    (sweep,) = find_sweeps(split_cases(stored(at(60, 5, 7), at(180, 2, 3))))
    assert savings(sweep)[0].uniform_budget == pytest.approx(100)


def test_a_plan_says_where_the_uniform_cache_leaves_budget_unused(capsys):
    print_plans(split_cases(stored(case("download-time", cache_budget=180))), "")
    assert "uniform cache holds only 140 against the plan's 180" in printed(capsys)


@pytest.mark.parametrize(
    ("objective", "order", "said"), [("sum-rate", 1, True), ("sum-rate", -1, False), ("max-min", 1, True)]
)
def test_a_slow_plan_names_the_remedy(objective, order, said, capsys):
    rows = dict(zip(RIVALS, list(RIVALS.values())[::order], strict=True))
    print_plans(split_cases(stored(case(objective, rows))), "")
    assert ("--objective download-time" in printed(capsys)) == said


@pytest.mark.parametrize(("size", "said"), [(100, False), ([100, 60], True), ([[80]], True)])
def test_a_budget_beyond_what_the_stations_may_hold_is_named(size, said, capsys):
    print_plans(split_cases(stored(case("sum-rate", file_size=size, max_cache_fraction=0.1))), "")
    assert ("allows 16 in all, so 4 cannot be used" in printed(capsys)) == said


def test_another_objective_decides_no_claim_of_the_paper():
    results = paper_run()
    assert PaperRun(split_cases(results)).one_file is not None
    results.summary["objective"] = pd.Series("max-min", results.summary.index)
    assert PaperRun(split_cases(results)).one_file is None

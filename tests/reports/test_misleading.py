"""Numbers that would mislead are withheld or marked."""

import pytest

from reports import wording
from reports.cases import split_cases
from reports.claims.rows import PaperRun
from reports.claims.summary import claim_findings
from reports.comparison import compare
from reports.costs import cost_sentence
from reports.figures.sweeps import averaging
from reports.findings import cautions, findings
from reports.sections.overview import overview_section, sweep_section
from reports.sections.rates import sum_rate_table
from reports.sweeps import find_sweeps
from reports.tallies import tallies
from reports.terminal.comparison import print_comparison
from tests.reports.paper_runs import paper_run
from tests.reports.runs import made_up, run_of, summary_line, swept

ROWS = {"a": ([9, 10], {}), "b": ([5, 6], {"delivery": "a"})}


def test_an_incomplete_cell_has_no_mean():
    results = run_of(ROWS, swept(power_w=[1, 2], files=[1, 2]))
    results.summary.loc[0, "status"] = "failed"
    sweep = find_sweeps(split_cases(results))[0]
    assert sweep.sum_rates.loc[0, ["sum_rate", "training_sum_rate"]].isna().all()
    assert sweep_section(sweep, {"a": None, "b": None}, scaling=False).blocks[-1].rows[0][1] == "1 of 2 cases"


def test_other_test_samples_are_named():
    cases = [case | {"channel_file": {"name": "h"}} for case in swept(training_samples=[1, 2])]
    results = run_of(ROWS, cases, first_place=2)
    assert "not the same" not in averaging(find_sweeps(split_cases(results))[0])
    results.rates.loc[4:, "file_sample"] += 1
    assert "not the same" in averaging(find_sweeps(split_cases(results))[0])


def test_a_cut_delivery_is_marked(capsys):
    results = run_of({"a": ([5, 6], {"delivery_status": "time-limit"})}, swept(files=[1, 2]))
    cases = split_cases(results)
    assert "delivery time-limit" in wording.remark(cases[0].rows[0])
    assert "time limit: a" in averaging(find_sweeps(cases)[0])
    print_comparison(compare(results, results), "a", "b")
    assert "delivery time-limit" in capsys.readouterr().out


def test_a_deliverer_explains_only_its_share():
    after = run_of({"a": ([8.8, 9.8], {}), "b": ([2, 3], {"delivery": "a"})})
    assert compare(run_of(ROWS), after).changes[1].rate_regressed


def test_a_capped_delivery_is_named():
    assert "delivery max-points" in wording.status_of(summary_line("c", "m", delivery_status="max-points"))


def test_a_lead_without_an_interval():
    cases = split_cases(run_of({"a": ([9], {}), "b": ([5], {})}, swept(files=[1, 2])))
    assert "next best has no interval in 2 cases" in tallies(cases)[2]


def test_a_failed_row_sets_no_target():
    assert split_cases(run_of(ROWS | {"c": ([99], {"status": "failed"})}))[0].best_value == 9.5


def test_a_cut_delivery_may_vary_as_much_as_its_curve_rises():
    cut = {"delivery_status": "time-limit", "delivery_seconds": 1.0}
    before, after = run_of({"a": ([9, 10], cut)}), run_of({"a": ([8, 9], cut)})
    assert compare(before, after).changes[0].regressed
    after.delivery_traces.loc[0] = "c", "a", 0.5, 6.0, 6.0
    after.delivery_traces.loc[1] = "c", "a", 1.0, 8.5, 8.5
    assert not compare(before, after).changes[0].regressed


def test_uneven_sample_counts_are_shown():
    cases = split_cases(run_of(ROWS | {"b": ([5], {})}, swept(files=[1, 2])))
    assert "a has 2 samples; b has 1 sample" in averaging(find_sweeps(cases)[0])


def test_times_within_noise_tie_for_first():
    results = run_of(dict.fromkeys("abc", ([9, 10], {})), swept(files=[1, 2]))
    results.traces["seconds"] = [1.0, 1.1, 3.0] * 2
    cases = split_cases(results)
    assert findings(cases[:1])[-1].startswith("a and b tie, within timing noise, as the first")
    assert tallies(cases)[-1].endswith("in 2 of 2 cases (b in 2; a tie counts for each).")
    standings = overview_section(cases, dict.fromkeys("abc")).blocks[0].data
    assert standings.set_index("solver")["first"].to_dict() == {"a": 2, "b": 2, "c": 0}


def test_a_paired_order_is_not_called_best_first():
    (case,) = split_cases(run_of({"a": ([9, 1], {}), "b": ([8], {})}))
    table = sum_rate_table(case, "")
    assert list(table.data["sum_rate"]) == [5, 8]
    assert "best first" not in table.caption


def test_overridden_rows_of_the_paper_are_named():
    def said(max_points=None, **options):
        results = paper_run()
        stored = {"options": {"preset": "paper", "start": "ones"} | options, "max_points": max_points}
        results.run["cases"][1]["solvers"] = {"algorithm-3-ones": stored}
        return " ".join(claim_findings(PaperRun(split_cases(results)), []))

    assert "not the settings" not in said()
    assert "preset = tuned for algorithm-3-ones" in said(preset="tuned")
    assert "start = leakage for algorithm-3-ones" in said(start="leakage")
    assert "max_points = 4 for algorithm-3-ones" in said(max_points=4)


def test_a_cache_that_only_some_cases_are_given_is_not_claimed_for_all():
    def said(given):
        results = run_of(ROWS, swept(files=[1, 2]))
        for case in results.run["cases"][:given]:
            case["scenario"] = case["scenario"] | {"fixed_cache": "uniform"}
        return " ".join(cautions(split_cases(results)))

    assert "given cache" not in said(0)
    assert "Every row in 1 of the 2 cases has the given cache" in said(1)
    assert "Every row has the given cache" in said(2)


@pytest.mark.parametrize(("second", "moved"), [([30, 30], 0), ([15, 45], 25)])
def test_a_cache_that_moves_is_not_said_to_gain_by_it(second, moved):
    results = made_up(["quasi-newton"], swept(antenna_power_w=[40, 2]), kind="planning")
    results.caches["cache"] = [30] * 12 + second * 6
    results.rates["file_size"] = 100.0
    sentence = cost_sentence(find_sweeps(split_cases(results))[0])
    assert f"and {moved}% of its cache moves." in sentence
    assert ("local optima" in sentence) == bool(moved)

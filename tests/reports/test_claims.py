"""The paper's claims: each verdict both ways, and the report on runs that lack what a claim needs."""

import tomllib
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from reports import write_report
from reports.cases import split_cases
from reports.claims.rows import PaperRun
from reports.claims.summary import judge_claims
from reports.formats.latex import latex_table
from reports.outline import build_document
from reports.terminal.summary import print_summary
from tests.reports.paper_runs import STARTS, dual, paper_run, split, two_files
from tests.reports.runs import made_up, swept

SUB, ONE = "one subproblem", "one file"
SWINGING = dual(50) - np.arange(400) % 2


def claims(results):
    return dict(enumerate(judge_claims(PaperRun(split_cases(results))), start=1))


def changed(case, label, change, starts=STARTS):
    return paper_run({(case, label.format(start)): change for start in starts})


def table(results, name="claims"):
    return next(table for table in build_document(results).tables() if table.name == name)


def test_the_printed_results_pass_with_their_values():
    found = claims(paper_run())
    assert [(claim.verdict, claim.reason) for claim in found.values()] == [("holds", "")] * 23
    measured = {number: claim.outcomes["ones"].measured for number, claim in found.items()}
    assert measured[3] == "0.500 (50 steps against 100)"
    assert measured[5] == "10.0 (up to 60.00 bit/s/Hz)"
    assert measured[6] == "59.00 ± 8.60 (20 samples)"
    assert measured[10] == "2.27 ± 0.00 (20 samples)"
    assert measured[13] == "+9.00 ± 1.31 (20 samples)"
    assert measured[19] == "55.0, 34.0, 25.0, 6.0"
    assert measured[22] == "50%, 80%, 97%"


def test_the_built_in_suite_has_every_row_that_a_claim_needs():
    suite = tomllib.loads(files("benchmark.suite").joinpath("builtin/paper.toml").read_text("utf-8"))
    labels = {case["name"]: case["run"]["solvers"] for case in suite["cases"]}
    results = paper_run(keep=lambda case, label: label in labels[case.partition(",")[0]])
    assert {claim.verdict for claim in claims(results).values()} == {"holds"}
    swept_there = suite["cases"][-1]["sweep"]["popularity"]
    assert [case["sweep"]["popularity"] for case in results.run["cases"][2:]] == swept_there


def test_latex_keeps_a_claim_beside_its_verdict_and_every_rule_whole():
    text = latex_table(table(paper_run(rate=40)))
    assert text.count(r"\begin{tabular}{llllll}") == text.count(r"\toprule")
    assert r"\dots" not in text


# The claim's number, the row to change and how, and words of the reason.
BROKEN = [
    (1, SUB, "algorithm-1-{}", {"dual": dual(100, -100.2)}, "Algorithm 1 ends lower"),
    (1, SUB, "algorithm-2-{}", {"dual": SWINGING}, "swinging in Algorithm 2"),
    (1, SUB, "algorithm-2-{}", {"dual": SWINGING[:-1]}, "swinging in Algorithm 2"),
    (2, SUB, "algorithm-2-{}", {"step": 2.1}, "saves no time"),
    (2, SUB, "algorithm-2-{}", {"dual": dual(50, -101)}, "does not reach"),
    (2, SUB, "algorithm-2-{}", {"dual": dual(100), "step": 0.6}, "saves no step"),
    (3, SUB, "algorithm-2-{}", {"dual": dual(33)}, "saves more than printed"),
    (3, SUB, "algorithm-2-{}", {"dual": dual(67)}, "saves less than printed"),
    (4, ONE, "sca-ipm-{}", {"step": 0.9}, "first to 4 of the 4"),
    (5, ONE, "sca-ipm-{}", {"step": 19}, "above 18 at 4"),
    (5, ONE, "sca-ipm-{}", {"curve": [10, 50, 70]}, "below 5 at 4"),
    (6, ONE, "algorithm-3-{}", {"rate": 66}, "12% above"),
    (7, ONE, "time-division", {"rate": 23}, "12% below"),
    (8, ONE, "direct", {"rate": 5.6}, "12% above"),
    (9, ONE, "direct-optimised", {"rate": 8.7}, "74% above"),
    (10, ONE, "algorithm-3-{}", {"rate": 51}, "takes 52.00 bit/s/Hz, and it has 51.00"),
    (11, ONE, "direct", {"rate": 5.8, "noise": 1}, "cannot tell"),
    (12, ONE, "direct-optimised", {"rate": 8.7}, "takes 87.00"),
    (13, ONE, "uniform-{}", {"rate": 58, "noise": 5}, "includes 0"),
    (14, ONE, "time-division", {"rate": 60}, "time-division is ahead"),
    (15, ONE, "time-division-uniform", {"rate": 60}, "time-division-uniform is ahead"),
    (16, ONE, "uniform-{}", {"rate": 25}, "time-division is ahead"),
    (17, ONE, "uniform-{}", {"rate": 23}, "time-division-uniform is ahead"),
    (18, ONE, "algorithm-3-{}", {"cache": [5, 20, 30, 12, 2, 20, 0, 5, 20, 0, 0, 6]}, "in cluster 2."),
    (18, ONE, "algorithm-3-{}", {"cache": [10] * 12}, "clusters 1, 2, 3 and 4"),
    (19, ONE, "algorithm-3-{}", {"cache": [0] * 3 + [27, 42, 51] + [0] * 6}, "goes to cluster 2"),
    (20, ONE, "algorithm-3-{}", {"cache": [27, 42, 51] + [0] * 9}, "ties with clusters 2 and 3"),
    (21, two_files(0.7), "algorithm-3-{}", {"cache": split(0.8, [29, 41, 50, 0, 0, 0])}, "station 6 has 0"),
    (22, two_files(0.7), "algorithm-3-{}", {"cache": split(0.4)}, "share falls"),
    (23, two_files(0.9), "algorithm-3-{}", {"cache": split(0.85)}, "keeps 15.0%"),
    (23, two_files(0.9), "algorithm-3-{}", {"cache": split(0.5), "curve": [43, 43.1]}, "within 1% of its"),
]


@pytest.mark.parametrize(("number", "case", "label", "change", "reason"), BROKEN)
def test_each_claim_can_fail(number, case, label, change, reason):
    claim = claims(changed(case, label, change))[number]
    assert claim.verdict == "does not hold"
    assert reason in claim.reason
    if "{}" in label:
        broken, good = [("ones", "leakage"), ("leakage", "all-ones")][number % 2]
        claim = claims(changed(case, label, change, [broken]))[number]
        assert claim.verdict == f"holds only from the {good} start"
        assert reason in claim.reason


def test_a_cluster_without_cache_has_no_order_to_break():
    claim = claims(changed(ONE, "algorithm-3-{}", {"cache": [27, 42, 51] + [0] * 9}))[18]
    assert claim.verdict == "holds"
    assert claim.outcomes["ones"].measured == "1 of 1 cluster (3 more without cache)"


def test_an_unfinished_algorithm_1_bounds_the_ratio():
    found = claims(changed(SUB, "algorithm-1-{}", {"dual": dual(900)}))
    assert [found[number].verdict for number in (2, 3)] == ["holds", "does not hold"]
    assert found[2].outcomes["ones"].measured == "< 0.125 (50 steps against over 400)"


@pytest.mark.parametrize(
    ("number", "case", "label", "change", "reason"),
    [
        (1, SUB, "algorithm-1-{}", {"dual": []}, "stored no dual values"),
        (1, SUB, "algorithm-1-{}", {"curve": [10], "status": "time-limit"}, "its time limit"),
        (1, SUB, "algorithm-1-{}", {"dual": [-5, np.nan]}, "not finite"),
        (3, SUB, "algorithm-1-{}", {"dual": [-100]}, "optimal already"),
        (5, ONE, "sca-ipm-{}", {"curve": [10]}, "sca-ipm-ones stopped without improving"),
        (13, ONE, "uniform-{}", {"status": "failed"}, "uniform-ones failed"),
        (19, ONE, "algorithm-3-{}", {"cache": [0] * 12}, "allotted no cache"),
    ],
)
def test_one_start_without_data_leaves_the_claim_open(number, case, label, change, reason):
    claim = claims(changed(case, label, change, ["ones"]))[number]
    assert (claim.verdict, claim.outcomes["leakage"].holds) == ("not measured", True)
    assert reason in claim.reason


def test_one_sample_cannot_show_that_a_scheme_is_ahead():
    found = claims(paper_run(samples=1))
    assert [number for number, claim in found.items() if claim.verdict != "holds"] == list(range(10, 18))
    assert found[13].reason == "An interval needs two test samples."


def test_a_time_limit_is_marked_where_it_matters():
    shown = table(changed(ONE, "sca-ipm-{}", {"status": "time-limit"}, ["leakage"]))
    marked = [(n, c) for n, row in enumerate(shown.rows, start=1) for c in (2, 3) if "*" in row[c]]
    assert marked == [(4, 3), (5, 3)]
    assert shown.notes[0].endswith("time limit: sca-ipm-leakage.")


def test_another_scenario_is_named():
    def opening(**scenario):
        return " ".join(build_document(paper_run(scenario=scenario)).sections[0].blocks[0].sentences)

    assert "scenario" not in opening(seed=7, power_w=40.0)
    assert "not the paper's scenario (power_w = 4)" in opening(seed=7, power_w=4.0)


@pytest.mark.parametrize(
    ("results", "measured"),
    [
        (paper_run(status="failed"), 0),
        (paper_run(keep=lambda case, label: label == "direct"), 1),
        (paper_run(keep=lambda case, label: "leakage" in label), 0),
        (paper_run(keep=lambda case, label: case != ONE), 6),
        (paper_run(rate=0), 23),
        (made_up(["mine", "uniform"], swept(power_w=[1, 2]), kind="paper", samples=3), 0),
    ],
    ids=["failed", "one row", "one start", "no main case", "no rate", "another suite"],
)
def test_a_partial_run_still_has_its_report(results, measured, capsys):
    assert sum(row[4] != "not measured" for row in table(results).rows) == measured
    for plot in build_document(results).plots():
        if plot.name.startswith("fig-"):
            ax = Figure().subplots()
            plot.draw(ax)
            assert ax.has_data()
    print_summary(results)
    assert "Of the paper's 23 claims" in capsys.readouterr().out


def test_cases_of_a_users_own_keep_their_sections():
    document = build_document(made_up(["mine"], swept(power_w=[1, 2]), kind="paper", samples=3))
    assert {"Sweep of power_w", "Case 2: power_w=2"} <= {section.title for section in document.sections}
    assert "The claims need the cases" in document.sections[0].blocks[0].sentences[1]


def test_the_report_opens_with_the_claims_and_the_papers_figures():
    document = build_document(paper_run())
    tables, plots = ([block.name for block in own] for own in (document.tables(), document.plots()))
    assert tables[:3] == ["claims", "fig-5b-times", "table-1"]
    by_start = [f"fig-{figure}-{start}" for figure in ("5a", "5b", "6") for start in STARTS]
    assert plots[:10] == [*by_start, "fig-7", "fig-8a", "fig-8b", "fig-8c"]
    assert [name for name in tables[3:] + plots[10:] if not name.startswith("case-2-")] == ["environment"]

    ax = Figure().subplots()
    document.plots()[9].draw(ax)
    assert [bar.get_height() for bars in ax.containers[:2] for bar in bars] == pytest.approx(
        split(0.97).T.ravel()
    )


def test_the_verdicts_reach_the_files(tmp_path):
    write_report(paper_run(keep=lambda case, label: case == SUB), tmp_path)
    verdicts = pd.read_csv(tmp_path / "tables/claims.csv")["verdict"]
    assert list(verdicts) == ["holds"] * 3 + ["not measured"] * 20
    for page in ("report.md", "report.html"):
        assert "3 hold and 20 are not measured" in (tmp_path / page).read_text("utf-8")

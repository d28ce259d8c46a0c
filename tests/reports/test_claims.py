"""The paper's claims: each verdict both ways, and the report on runs that lack what a claim needs."""

import re
import tomllib
from collections import Counter
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from reports import write_report
from reports.cases import split_cases
from reports.claims.rows import PaperRun
from reports.claims.summary import claim_findings, judge_claims
from reports.formats.latex import latex_table
from reports.outline import build_document
from reports.terminal.summary import print_summary
from tests.reports.paper_runs import STARTS, dual, further, paper_run, split, two_files
from tests.reports.runs import made_up, swept

SUB, ONE = "one subproblem", "one file"
SWINGING = dual(50) - np.arange(400) % 2


def claims(results):
    return dict(enumerate(judge_claims(PaperRun(split_cases(results))), start=1))


def changed(case, label, change, starts=STARTS):
    return paper_run({(case, label.format(start)): change for start in starts})


def opening(results):
    run = PaperRun(split_cases(results))
    return " ".join(claim_findings(run, judge_claims(run)))


def table(results, name="claims"):
    return next(table for table in build_document(results).tables() if table.name == name)


def test_the_printed_results_pass_with_their_values():
    found = claims(paper_run())
    measured = {number: claim.evidence["ones"].measured for number, claim in found.items()}
    # No ratio of times lies so far inside 5 to 18 that every machine would agree.
    assert found.pop(5).verdict == "undecided"
    assert [(claim.verdict, claim.reason) for claim in found.values()] == [("holds", "")] * 22
    assert measured[3] == "0.500 (50 steps against 100)"
    assert measured[5] == "10.0 (up to 60.00 bit/s/Hz)"
    assert measured[6] == "59.00 ± 1.72 (20 samples)"
    assert measured[10] == "2.27 ± 0.00 (20 samples)"
    assert measured[13] == "+9.00 ± 0.26 (20 samples)"
    assert measured[19] == "55.0, 34.0, 25.0, 6.0"
    assert measured[22] == "50%, 80%, 97%"


def test_the_built_in_suite_has_every_row_that_a_claim_needs():
    suite = tomllib.loads(files("benchmark.suite").joinpath("builtin/paper.toml").read_text("utf-8"))
    cases = {case["name"]: case for case in suite["cases"]}
    seeds = cases["two files, further seeds"]["sweep"]["seed"]
    results = paper_run(
        seeds=seeds, keep=lambda case, label: label in cases[re.sub(r", \w+=.*", "", case)]["run"]["solvers"]
    )
    checked = {number: claim.evidence["leakage"].seeds for number, claim in claims(results).items()}
    cheap = [1, 2, 3, 7, 8, 9, *range(18, 24)]
    assert checked == {number: 1 + len(seeds) * (number in cheap) for number in range(1, 24)}
    swept_here = [case["sweep"]["popularity"] for case in results.run["cases"][2:5]]
    assert all(cases[name]["sweep"]["popularity"] == swept_here for name in cases if "two files" in name)


def test_latex_keeps_a_claim_beside_its_verdict_and_every_rule_whole():
    text = latex_table(table(paper_run(rate=40)))
    assert text.count(r"\begin{tabular}{llllll}") == text.count(r"\toprule")
    assert r"\dots" not in text


# The claim's number, the row to change and how, and words of the reason.
BROKEN = [
    (1, SUB, "algorithm-1-{}", {"dual": dual(100, -100.3)}, "Algorithm 1 ends lower"),
    (1, SUB, "algorithm-2-{}", {"dual": SWINGING}, "swinging in Algorithm 2"),
    (1, SUB, "algorithm-2-{}", {"dual": SWINGING[:-1]}, "swinging in Algorithm 2"),
    (2, SUB, "algorithm-2-{}", {"dual": dual(50, -101)}, "does not reach"),
    (2, SUB, "algorithm-2-{}", {"dual": dual(100), "step": 0.6}, "saves no step"),
    (3, SUB, "algorithm-2-{}", {"dual": dual(33)}, "saves more than printed"),
    (3, SUB, "algorithm-2-{}", {"dual": dual(67)}, "saves less than printed"),
    (4, ONE, "sca-ipm-{}", {"step": 0.12}, "first to 4 of the 4"),
    (5, ONE, "sca-ipm-{}", {"step": 145}, "above 18 at 4"),
    (5, ONE, "sca-ipm-{}", {"curve": [10, 50, 70], "step": 1}, "below 5 at 4"),
    (6, ONE, "algorithm-3-{}", {"rate": 70}, "19% above"),
    (7, ONE, "time-division", {"rate": 22}, "15% below"),
    (8, ONE, "direct", {"rate": 6}, "20% above"),
    (9, ONE, "direct-optimised", {"rate": 8.7}, "74% above"),
    (10, ONE, "algorithm-3-{}", {"rate": 51}, "takes 52.00 bit/s/Hz, and it has 51.00"),
    (11, ONE, "direct", {"rate": 6}, "takes 60.00"),
    (12, ONE, "direct-optimised", {"rate": 8.7}, "takes 87.00"),
    (13, ONE, "uniform-{}", {"rate": 60}, "is ahead"),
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
    # Claim 5 cannot be confirmed from the other start.
    if "{}" in label and number != 5:
        broken, good = [("ones", "leakage"), ("leakage", "all-ones")][number % 2]
        claim = claims(changed(case, label, change, [broken]))[number]
        assert claim.verdict == f"holds only from the {good} start"
        assert reason in claim.reason


def test_a_cluster_without_cache_has_no_order_to_break():
    claim = claims(changed(ONE, "algorithm-3-{}", {"cache": [27, 42, 51] + [0] * 9}))[18]
    assert claim.verdict == "holds"
    assert claim.evidence["ones"].measured == "1 of 1 cluster (3 more without cache)"


def test_an_unfinished_algorithm_1_bounds_the_ratio():
    found = claims(changed(SUB, "algorithm-1-{}", {"dual": dual(900)}))
    assert [found[number].verdict for number in (2, 3)] == ["holds", "does not hold"]
    assert found[2].evidence["ones"].measured == "< 0.125 (50 steps against over 400)"


@pytest.mark.parametrize(
    ("number", "case", "label", "change", "reason"),
    [
        (1, SUB, "algorithm-1-{}", {"dual": []}, "stored no dual values"),
        (1, SUB, "algorithm-1-{}", {"dual": [-5, np.nan]}, "not finite"),
        (3, SUB, "algorithm-1-{}", {"dual": [-100]}, "optimal already"),
        (4, ONE, "sca-ipm-{}", {"curve": [10]}, "sca-ipm-ones stopped without improving"),
        (13, ONE, "uniform-{}", {"status": "failed"}, "uniform-ones failed"),
        (13, ONE, "uniform-{}", {"status": "skipped"}, "uniform-ones was skipped"),
        (19, ONE, "algorithm-3-{}", {"cache": [0] * 12}, "allotted no cache"),
    ],
)
def test_one_start_without_data_leaves_the_claim_open(number, case, label, change, reason):
    claim = claims(changed(case, label, change, ["ones"]))[number]
    assert (claim.verdict, claim.evidence["leakage"].holds) == ("not measured", True)
    assert reason in claim.reason


def test_one_sample_cannot_show_that_a_scheme_is_ahead():
    found = claims(paper_run(samples=1))
    assert [number for number, claim in found.items() if claim.verdict == "not measured"] == [*range(6, 18)]
    assert found[13].reason == "An interval needs two independent test samples."


CUT, DELIVERY_CUT = {"status": "time-limit"}, {"delivery_status": "time-limit"}
# As BROKEN. Each is what another machine or another draw could overturn.
OPEN = [
    (1, SUB, "algorithm-1-{}", {"dual": dual(100, -100.11)}, "too near 0.1%"),
    (1, SUB, "algorithm-1-{}", {"dual": dual(100, -100.09)}, "too near 0.1%"),
    (1, SUB, "algorithm-1-{}", {"curve": [10]} | CUT, "time limit cut algorithm-1"),
    (4, ONE, "sca-ipm-{}", {"step": 2.84}, "depends on the machine"),
    (4, ONE, "sca-ipm-{}", {"step": 0.9}, "depends on the machine"),
    (4, ONE, "sca-ipm-{}", CUT, "time limit cut sca-ipm"),
    (4, ONE, "sca-ipm-{}", {"curve": [10]} | CUT, "time limit cut sca-ipm"),
    (5, ONE, "sca-ipm-{}", {"step": 19}, "depends on the machine"),
    (6, ONE, "algorithm-3-{}", {"rate": 64}, "cannot tell that from 10%"),
    (6, ONE, "algorithm-3-{}", {"rate": 66}, "cannot tell that from 10%"),
    (11, ONE, "direct", {"rate": 5.8, "noise": 1}, "cannot tell the ratio from 10"),
    (13, ONE, "uniform-{}", {"rate": 58, "noise": 5}, "cannot tell the gain"),
    (13, ONE, "uniform-{}", {"rate": 58.28, "noise": 1.25}, "cannot tell the gain"),
    (13, ONE, "uniform-{}", DELIVERY_CUT, "time limit cut uniform"),
    (13, ONE, "uniform-{}", {"rate": 70} | DELIVERY_CUT, "time limit cut uniform"),
    (19, ONE, "algorithm-3-{}", CUT, "time limit cut algorithm-3"),
    (3, further(SUB, 5), "algorithm-2-{}", {"dual": dual(20)}, "2 of 3 seeds. Seed 5 gives 0.200"),
    (8, further(ONE, 3), "direct", {"rate": 7}, "2 of 3 seeds. Seed 3 gives 7.00"),
    (8, further(ONE, 3), "direct", {"rate": 5.5}, "seed 3, it is 10% above"),
    (19, further(ONE, 3), "cache-only-{}", {"cache": [10] * 12}, "2 of 3 seeds"),
    (19, further(ONE, 3), "cache-only-{}", CUT, "seed 3, a time limit cut"),
    (19, further(ONE, 3), "cache-only-{}", {"status": "failed"}, "failed"),
    (21, further(two_files(0.7), 5), "cache-only-{}", {"cache": split(0.8, [20] * 6)}, "2 of 3 seeds"),
    (21, two_files(0.7), "algorithm-3-{}", {"cache": split(0.8, [20] * 6)}, "2 of 3 seeds"),
    (21, two_files(0.7), "algorithm-3-{}", {"curve": [43, 45, 44, 46]}, "rounding decides"),
    (22, further(two_files(0.9), 3), "cache-only-{}", {"curve": [43, 41, 46]}, "rounding decides"),
    (6, ONE, "algorithm-3-{}", {"curve": [53, 60, 58, 64]}, "rounding decides"),
]


@pytest.mark.parametrize(("number", "case", "label", "change", "reason"), OPEN)
def test_what_could_go_either_way_is_undecided(number, case, label, change, reason):
    claim = claims(paper_run({(case, label.format("leakage")): change}, seeds=[3, 5]))[number]
    assert (claim.verdict, claim.evidence["leakage"].holds) == ("undecided", None)
    assert reason in claim.reason


def test_the_clock_and_a_delivery_decide_nothing_that_does_not_rest_on_them():
    changes = {(SUB, "algorithm-2-ones"): {"step": 30}, (ONE, "algorithm-3-ones"): DELIVERY_CUT}
    found = claims(paper_run(changes))
    assert {found[number].verdict for number in (1, 2, 3, 4, 18, 19, 20)} == {"holds"}


def test_a_slight_setback_leaves_a_training_its_say():
    found = claims(changed(two_files(0.7), "algorithm-3-{}", {"curve": [43, 49.4, 49.3, 49.5]}))
    assert found[21].verdict == "holds"


def test_seeds_that_agree_decide_and_are_counted():
    flat = {"cache": [10] * 12}
    changes = {(ONE, "algorithm-3-ones"): flat, (further(ONE, 3), "cache-only-ones"): flat}
    results = paper_run(changes | {(further(ONE, 5), "cache-only-ones"): {"status": "skipped"}}, seeds=[3, 5])
    _, _, ones, leakage, verdict, _ = table(results).rows[18]
    assert (ones[:14], leakage[:15]) == ("no on 2 seeds:", "yes on 3 seeds:")
    assert verdict == "holds only from the leakage start"
    assert "One seed alone is behind 10 of the 22" in opening(results)
    assert "One seed alone is behind 22 of the 22" in opening(paper_run())


@pytest.mark.parametrize("alike", [{"scenario": {"seed": 7}}, {"channel_file": {"name": "own.npy"}}])
def test_the_same_channels_again_are_no_further_seed(alike):
    results = paper_run(seeds=[3, 5])
    for case in results.run["cases"]:
        case |= alike
    assert {claim.evidence["ones"].seeds for claim in claims(results).values()} == {1}


def test_claims_on_our_reconstructions_are_counted_apart(capsys):
    results = changed(ONE, "direct-optimised", {"rate": 8.7})
    print_summary(results)
    for text in (opening(results), capsys.readouterr().out):
        assert "13 rest on its own methods alone: 12 hold and 1 is undecided." in text
        assert re.search(r"other 10 rest on our reconstructions of \[8\].*: 8 hold and 2 do not hold", text)
        assert "direct splits its cache evenly. We chose that reading of [8] because it matches" in text
    ours = [number for number, claim in claims(results).items() if claim.reconstructed]
    assert ours == [7, 8, 9, 10, 11, 12, 14, 15, 16, 17]


def test_direct_is_never_shown_without_its_even_split():
    document = build_document(paper_run())
    names = [row[0] for own in document.tables()[:3] for row in own.rows if "direct" in row[0]]
    assert len(names) == 6
    assert all("optimised cache" in name or "split evenly, to match Table I" in name for name in names)
    captions = [plot.caption for plot in document.plots() if plot.name.startswith("fig-6")]
    assert ["splits its cache evenly" in caption for caption in captions] == [True, True]


def test_each_class_of_the_claims_has_a_name_of_its_own():
    def classes(*folders):
        sources = (file for own in folders for file in (Path(__file__).parents[2] / own).rglob("*.py"))
        return Counter(re.findall(r"^class (\w+)", "".join(f.read_text("utf-8") for f in sources), re.M))

    everywhere = classes("baselines", "benchmark", "reports", "solvers")
    assert {everywhere[name] for name in classes("reports/claims")} == {1}


def test_a_time_limit_is_marked_where_it_matters():
    shown = table(changed(ONE, "sca-ipm-{}", {"status": "time-limit"}, ["leakage"]))
    marked = [(n, c) for n, row in enumerate(shown.rows, start=1) for c in (2, 3) if "*" in row[c]]
    assert marked == [(4, 3), (5, 3)]
    assert shown.notes[0].endswith("time limit: sca-ipm-leakage.")


def test_another_scenario_is_named():
    assert "scenario" not in opening(paper_run(scenario={"seed": 7, "power_w": 40.0}))
    assert "not the paper's scenario (power_w = 4)" in opening(
        paper_run(scenario={"seed": 7, "power_w": 4.0})
    )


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
    assert "The claims need the cases" in document.sections[0].blocks[0].sentences[2]


def test_the_report_opens_with_the_claims_and_the_papers_figures():
    document = build_document(paper_run(seeds=[3]))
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
        assert "3 hold and 10 are not measured" in (tmp_path / page).read_text("utf-8")

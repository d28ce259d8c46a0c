"""Intervals over drops, from the rows up to the page."""

import math

import numpy as np
import pytest
from scipy import stats

from reports.cases import split_cases
from reports.outline import build_document
from reports.statistics import mean_interval
from tests.reports.runs import case_info, run_of, swept
from tests.reports.test_tables import T2, numbers, opening, table

DROPS = [1, 1, 1, 2, 2, 3]
ROWS = {"a": ([10, 11, 12, 20, 22, 15], {}), "uniform": ([9, 10, 11, 15, 17, 10], {})}


def test_independent_samples_give_students_interval():
    values = np.random.default_rng(0).normal(size=9)
    assert mean_interval(values)[1:] == pytest.approx(stats.ttest_1samp(values, 0).confidence_interval())


def test_a_rows_intervals_are_over_its_drops_unasked():
    results = run_of(ROWS, drops=DROPS)
    row, _ = split_cases(results)[0].rows
    # The drops' sums lie -12, 12 and 0 from what the mean of 15 gives them; the gains' lie -6, 4 and 2.
    half, paired = (T2 * math.sqrt(3 / 2 * squares / 36) for squares in (288, 56))
    assert mean_interval(row.sample_rates) == pytest.approx((15, 15 - half, 15 + half), abs=1e-5)
    document = build_document(results)
    assert numbers(document, "cluster-rates", "solver").loc["a", "high"] == pytest.approx(15 + half)
    assert numbers(document, "sum-rates", "solver").loc["a", "gain_high"] == pytest.approx(3 + paired)
    assert "over 6 samples of 3 drops" in opening(document)
    assert "not clearly ahead" in opening(document)
    assert "over 6 samples of 3 drops" in table(document, "sum-rates").caption


def test_the_winner_does_not_fall_short_of_itself():
    rows = {"few": ([10, 11], {}), "all": ([12, 13, 2], {})}
    standings = numbers(build_document(run_of(rows, swept(cache_budget=[1, 2]))), "standings", "solver")
    assert standings["shortfall_percent"].to_dict() == pytest.approx({"all": 0, "few": 16})


def test_seeds_give_no_interval_where_the_channels_come_from_a_file():
    file = {"channel_file": {"name": "h.mat", "sha256": "00"}}
    results = run_of(ROWS, [info | file for info in swept(cache_budget=[1, 2], seed=[1, 2, 3])])
    document = build_document(results)
    for name in ("sweep-1-cache-budget", "sweep-2-seed"):
        assert numbers(document, name, "solver").loc["a", "high"].iloc[0] == pytest.approx(
            results.summary["test_high"][0]
        )
        assert "interval over the samples" in table(document, name).caption
        assert "Every seed has the same channels" in table(document, name).caption


def test_one_drop_is_neither_held_out_nor_a_lack_of_samples():
    info = case_info("c", held_out=False, warnings=["h.mat has one drop, so the figures are not held out."])
    document = build_document(run_of(ROWS, [info], drops=[1] * 6))
    text = opening(document)
    assert "same-drop sum-rate: 15.00 bit/s/Hz (300 Mbit/s) over 6 samples of 1 drop" in text
    assert "one drop gives no interval" in text
    assert text.count("not held out") == 1
    assert "left for testing" not in text
    assert not any("95% interval" in block.caption for block in [*document.tables(), *document.plots()])

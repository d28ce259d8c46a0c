"""What a run stores for each row."""

import json
import shutil

import numpy as np
import pytest
from scipy import stats

from benchmark import deliver, score, solve
from benchmark.commands.report import open_results
from benchmark.store.layout import COLUMNS
from benchmark.suite import build_network, load_suite
from solvers import Problem
from tests.benchmark.running.methods import Steady
from tests.benchmark.running.suites import DRAWN, METHODS, finish, method, run, write_suite
from tests.networks import gaussian


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rows")
    solvers = {
        "NA": method(points=5, max_points=4, diagnostics=2),
        "=1+1": method(seed=1, delivery="NA", test_samples=2),
    }
    scenario = DRAWN + 'popularity = [0.7, 0.3]\ncluster_names = ["001", "@b"]'
    suite, out = write_suite(folder, solvers, scenario, run="repeats = 3"), folder / "out"
    results = run(suite, out, exported="NA")
    return (
        out,
        results,
        np.load(out / "beamformers.npz")["beamformers"],
        build_network(load_suite(str(suite)).cases[0]),
    )


def test_a_row_is_what_solve_and_deliver_give(stored):
    _, results, _, network = stored
    trained = solve(network.training, Steady(points=5), max_points=4, threads=1)
    delivered = deliver(network.test, trained.cache, Steady(points=5), max_points=4, threads=1)
    row = results.summary.iloc[0]
    assert (row["status"], row["points"], row["test_samples"], row["held_out"]) == ("max-points", 4, 5, True)
    assert row["training_sum_rate"] == pytest.approx(trained.sum_rate, rel=1e-12)
    assert row["test_sum_rate"] == pytest.approx(delivered.sum_rate, rel=1e-12)
    caches = results.caches.query("solver == 'NA'").pivot(index="station", columns="file", values="cache")
    assert np.array_equal(caches, trained.cache)
    assert list(caches.index) == [1, 2, 3, 4]


def test_rates_list_each_scene_and_cluster(stored):
    _, results, beamformers, network = stored
    rates = results.rates.query("solver == 'NA'")
    assert list(rates["request"][:8:2]) == ["1-1", "1-2", "2-1", "2-2"]
    assert list(rates["weight"][:8:2]) == pytest.approx(np.array([0.49, 0.21, 0.21, 0.09]) / 5)
    assert list(rates["cluster"][:2]) == ["001", "@b"]
    assert rates["rate"].to_numpy() == pytest.approx(
        score(network.test, network.test.uniform_cache(), beamformers).ravel()
    )


def test_the_interval_is_over_samples_and_not_scenes(stored):
    results = stored[1]
    rates, row = results.rates.query("solver == 'NA'"), results.summary.iloc[0]
    samples = 5 * (rates["weight"] * rates["rate"]).groupby(rates["sample"]).sum()
    expected = stats.t.interval(0.95, 4, samples.mean(), stats.sem(samples))
    assert (row["test_low"], row["test_high"]) == pytest.approx(expected)


def test_another_backend_delivers_on_the_first_samples(stored):
    results = stored[1]
    row = results.summary.iloc[1]
    assert (row["delivery"], row["delivery_status"], row["test_samples"]) == ("NA", "max-points", 2)
    assert set(results.rates.query("solver == '=1+1'")["sample"]) == {1, 2}


def test_diagnostics_are_stored_where_asked_for(stored):
    lines = stored[1].diagnostics[["solver", "point", "name", "index", "value"]].to_numpy().tolist()
    assert lines == [
        ["NA", point, *line]
        for point in (1, 2)
        for line in (["step", 1, point - 1], ["pair", 1, 1], ["pair", 2, 2])
    ]


def test_files_have_the_documented_columns_and_no_formula(stored):
    out = stored[0]
    for name, columns in COLUMNS.items():
        text = (out / f"{name}.csv").read_text()
        assert text.splitlines()[0] == ",".join(columns)
        assert ",=" not in text
        assert ",@" not in text
    assert json.loads((out / "run.json").read_text())["format"] == 1


def test_repeats_give_a_median_with_its_spread(tmp_path):
    log = tmp_path / "slept"
    solvers = {"a": method("Sleeper", first=0.0, between=0.01, log=log)}
    results = run(write_suite(tmp_path, solvers, run="repeats = 3"), tmp_path / "out")
    row, last_points = results.summary.iloc[0], results.traces.groupby("repeat")["seconds"].max()
    assert list(last_points.index) == [1, 2, 3]
    assert row["repeats"] == 3
    assert row["seconds_min"] < row["seconds"] < row["seconds_max"]
    assert (row[["seconds_min", "seconds", "seconds_max"]].to_numpy() >= np.sort(last_points)).all()
    assert not (tmp_path / "out" / "diagnostics.csv").exists()


def test_the_delivery_has_its_curve(stored):
    results = stored[1]
    curve = results.delivery_traces.query("solver == 'NA'")
    assert len(curve) == 4
    assert curve["sum_rate"].max() == results.summary["test_sum_rate"][0]
    assert curve["seconds"].max() == results.summary["delivery_seconds"][0]


def test_a_backend_that_declines_is_skipped_with_its_reason(tmp_path):
    solvers = {
        "picky": method("Picky"),
        "inside": {"backend": "uniform", "solver": "picky"},
        "served": method(delivery="picky"),
        "fine": method(),
    }
    status, output, errors = finish("run", write_suite(tmp_path, solvers), "--out", tmp_path / "out")
    summary = open_results(tmp_path / "out").summary
    assert status == 0, errors
    assert list(summary["status"]) == ["skipped", "skipped", "skipped", "converged"]
    assert list(summary["test_sum_rate"].isna()) == [True, True, True, False]
    assert summary["message"][:3].str.endswith("It needs four antennas.").all()
    assert "It needs four antennas." in output
    assert "failed" not in output + errors


def test_the_progress_line_says_that_a_delivery_was_cut(tmp_path, capsys):
    run(write_suite(tmp_path, {"a": method(delivery_time_limit=1e-9)}), tmp_path / "out")
    assert "converged, delivery time-limit" in capsys.readouterr().err


def test_a_baseline_runs_a_users_backend_and_follows_its_source(tmp_path):
    shutil.copy(METHODS, tmp_path / "mine.py")
    solvers = {
        "alone": {"backend": "mine.py:Steady"},
        "by file": {"backend": "uniform", "solver": "mine.py:Steady", "delivery": "own"},
        "by label": {"backend": "uniform", "solver": "alone", "delivery": "own"},
    }
    figures = []
    for text in (METHODS.read_text(), METHODS.read_text().replace("seed: int = 0", "seed: int = 1")):
        (tmp_path / "mine.py").write_text(text)
        figures.append(set(run(write_suite(tmp_path, solvers), tmp_path / "out").summary["test_sum_rate"]))
    assert len(figures[0]) == len(figures[1]) == 1
    assert figures[0] != figures[1]


def test_a_run_holds_no_folder_of_this_machine(tmp_path):
    (tmp_path / "mine.py").write_text("class Lost:\n def iterate(self, problem): open(__file__ + '.weights')")
    np.save(tmp_path / "h.npy", np.random.default_rng(0).random((4, 2, 3)))
    solvers = {
        "a": {"backend": "mine.py:Lost", "depends_on": ["h.npy"]},
        "b": {"backend": "uniform", "solver": "mine.py:Lost"},
    }
    channels = '[channels]\nfile = "h.npy"\naxes = "sample,station,tx"\nclusters = [1, 2]'
    suite = write_suite(tmp_path, solvers, "noise_w = 1\npower_w = 9\ncache_budget = 9", more=channels)
    with pytest.warns(UserWarning, match="real-valued"):
        assert "'mine.py.weights'" in run(suite, tmp_path / "out").summary["message"][0]
    for name in ("run.json", "summary.csv"):
        assert tmp_path.name not in (tmp_path / "out" / name).read_text()


def test_subcarriers_give_an_interval_over_drops_and_each_samples_place_in_the_file(tmp_path):
    rng = np.random.default_rng(0)
    channels = gaussian(rng, (6, 2, 3, 1)) * (1 + 1e-3 * rng.random(10))
    np.save(tmp_path / "h.npy", channels)
    table = '[channels]\nfile = "h.npy"\naxes = "sample,station,tx,sample"\nclusters = [1, 2]'
    scenario = "noise_w = 1\npower_w = 9\ncache_budget = 9\ntraining_samples = 4\ntest_samples = 20"
    results = run(
        write_suite(tmp_path, {"a": method()}, scenario, more=table), tmp_path / "out", exported="a"
    )
    row, rates, saved = results.summary.iloc[0], results.rates, np.load(tmp_path / "out/beamformers.npz")

    drops = rates.groupby("drop")["rate"].mean() * 2
    assert row["test_drops"] == len(drops) == 5
    expected = stats.t.interval(0.95, 4, drops.mean(), stats.sem(drops))
    assert (row["test_low"], row["test_high"]) == pytest.approx(expected)

    merged = np.moveaxis(channels, 3, 1).reshape(60, 2, 1, 3)
    problem = Problem(merged[saved["file_sample"] - 1], [1, 2], 1, 9, 100, 9)
    assert score(problem, saved["cache"], saved["beamformers"]).ravel() == pytest.approx(rates["rate"])
    assert list(rates["file_sample"][::2]) == list(saved["file_sample"])

"""Drawn channels, and the requests for several files."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmark.suite import build_network, load_suite
from tests.networks import paper_problem

SMALL = "[scenario]\ndistances_m = [[160, 260], [200, 300]]\ntransmit_antennas = 3\n"


def network(suite):
    (case,) = suite.cases
    return build_network(case)


def test_the_defaults_and_the_default_suite_are_the_reference_instance(load):
    for built in network(load("[scenario]")), network(load_suite("default")):
        assert_array_equal(built.training.channels, paper_problem(100, seed=1).channels)
        assert_array_equal(built.test.channels, paper_problem(400, seed=2).channels)
        assert_allclose(built.training.noise_power, 2e-11, rtol=1e-15)
        assert (built.training.power, built.training.cache_budget, built.bandwidth_mhz) == (40, 120, 20)
        assert built.stations[3] == {"name": "4", "cluster": "2", "distance_m": 200}
        assert built.held_out
        assert_array_equal(built.test_drops, np.arange(400))
        assert (built.test_places, built.channel_file) == (None, None)
        assert built.warnings == ()


def test_decibel_keys_are_converted_to_watts(load):
    keys = "power_dbm = 46\nbandwidth_mhz = 1\nnoise_dbm_per_hz = [-150, -150, -140, -170]"
    problem = network(load(SMALL + keys)).training
    assert problem.power == pytest.approx(39.810717)
    assert_allclose(problem.noise_power, [1e-12, 1e-12, 1e-11, 1e-14])


def test_noise_that_is_meant_for_normalised_channels_is_announced(load):
    assert "implausibly low" in network(load(SMALL + "noise_w = 0.1")).warnings[0]


def test_path_loss_constants_set_the_gain(load):
    usual = network(load(SMALL)).training.channels
    changed = network(load(SMALL + "path_loss_db_at_1km = 138.1\npath_loss_db_per_decade = 17.6"))
    kilometres = np.array([0.16, 0.26, 0.2, 0.3])[:, None, None]
    assert_allclose(changed.training.channels, usual / np.sqrt(10) / kilometres**-1)


def test_a_rician_factor_splits_the_same_power_and_keeps_the_line_of_sight_for_the_test(load):
    built = network(load(SMALL + "rician_factor = 3\ntraining_samples = 4000\ntest_samples = 4000"))
    gain = 10 ** ((17 - 128.1 - 37.6 * np.log10([0.16, 0.26, 0.2, 0.3])) / 10)
    training, test = (p.channels / np.sqrt(gain)[:, None, None] for p in (built.training, built.test))
    assert_allclose(abs(training.mean(axis=0)) ** 2, 3 / 4, atol=0.05)
    assert_allclose(training.var(axis=0), 1 / 4, atol=0.02)
    assert_allclose(training.mean(axis=0), test.mean(axis=0), atol=0.05)


@pytest.mark.parametrize(("count", "distances"), [(1, [160, 260]), (3, [160, 260, 200, 300, 160, 260])])
def test_cluster_count_repeats_or_cuts_the_rows(load, count, distances):
    built = network(load(SMALL + f"cluster_count = {count}"))
    assert [station["distance_m"] for station in built.stations] == distances
    assert len(built.training.cluster_labels) == count


def test_stations_and_clusters_have_names_in_any_script(load):
    names = 'station_names = ["北京", "Köln", "محطة", 7]\ncluster_names = ["Север", "NA"]'
    named = [(station["name"], station["cluster"]) for station in network(load(SMALL + names)).stations]
    assert named == [("北京", "Север"), ("Köln", "Север"), ("محطة", "NA"), ("7", "NA")]


def test_without_test_samples_the_figures_are_training_figures(load):
    built = network(load(SMALL + "test_samples = 0"))
    assert not built.held_out
    assert built.test is built.training
    assert "training figures" in built.warnings[0]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("popularity = [0.7, 0.3]", [[0.7, 0.3], [0.7, 0.3]]),
        ("popularity = [[1, 0], [0.2, 0.8]]", [[1, 0], [0.2, 0.8]]),
        ("files = 3\nzipf_exponent = 1", [[6 / 11, 3 / 11, 2 / 11]] * 2),
        ("files = 2\nzipf_exponent = 0", [[0.5, 0.5]] * 2),
    ],
)
def test_each_way_to_give_a_popularity(load, keys, expected):
    built = network(load(SMALL + keys))
    assert_allclose(built.training.popularity, expected)
    assert_allclose(built.test.popularity, expected)


@pytest.mark.parametrize(
    ("size", "expected"),
    [("[70, 90]", [[70, 70], [90, 90]]), ("[[70, 90]]", [[70, 90], [70, 90]])],
)
def test_a_flat_list_of_sizes_is_per_cluster_and_a_nested_one_per_file(load, size, expected):
    built = network(load(SMALL + f"popularity = [0.5, 0.5]\nfile_size = {size}"))
    assert_array_equal(built.training.file_size, expected)


def test_held_out_evaluation_draws_its_own_requests(load):
    built = network(load(SMALL + "files = 100\nzipf_exponent = 0.8\ntest_samples = 100\nmax_scenes = 2000"))
    training, test = built.training.scenes.request, built.test.scenes.request
    assert training.shape == test.shape == (2000, 2)
    assert (training == test).all(axis=1).mean() < 0.05
    assert (test == 0).mean() == pytest.approx(built.test.popularity[0, 0], abs=0.002)


def test_the_first_test_samples_keep_their_requests(load):
    built = network(load(SMALL + "files = 100\nzipf_exponent = 0.8"))
    first = built.test_on(3)
    assert_array_equal(first.channels, built.test.channels[:3])
    assert_array_equal(first.scenes.request, built.test.scenes.request[:30])
    assert first.scenes.probability.sum() == pytest.approx(1)
    assert len(built.test_on(1000).scenes) == len(built.test_on(None).scenes) == 4000


def test_the_popularity_suite_has_the_three_cases_of_figure_8():
    suite = load_suite("popularity")
    built = [build_network(case) for case in suite.cases]
    assert [each.training.popularity[0, 0] for each in built] == [0.5, 0.7, 0.9]
    assert_array_equal(built[0].training.channels, paper_problem(distances_m=[[160, 260, 360]] * 2).channels)
    assert (len(built[0].training.scenes), len(built[0].test.scenes)) == (400, 1600)
    assert {"uniform", "most-popular", "no-cache"} <= {entry.label for entry in suite.cases[0].entries}

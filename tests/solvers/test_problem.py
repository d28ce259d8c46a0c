"""The problem's arguments, and its scenes."""

import pickle
from collections import Counter

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from solvers import Problem
from solvers.model.one_cluster import one_cluster
from tests.networks import small_problem

GOOD = {"channels": np.ones((2, 4, 2, 3)), "clusters": [1, 1, 2, 2], "noise_power": 1, "power": 40}
GOOD |= {"file_size": 100, "cache_budget": 60}


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("channels", np.ones((4, 2, 3)), "must have the shape"),
        ("channels", np.ones((0, 4, 2, 3)), "each 1 or more"),
        ("channels", np.full((1, 4, 2, 3), np.nan), r"NaN or infinity, first at index \(0, 0, 0, 0\)"),
        ("channels", [[1, 2], [3]], "unequal length"),
        ("channels", "site.mat", "must hold numbers"),
        ("channels", np.full((1, 4, 2, 3), 1e8), "176 dB"),
        ("clusters", [1, 2], "2 labels, but the channels have 4"),
        ("clusters", [[1, 2], [3, 4]], "flat list"),
        ("clusters", 2, "flat list"),
        ("clusters", [1, 1, np.nan, 2], "NaN"),
        ("noise_power", -90, "not in dBm"),
        ("noise_power", [1, 2], "each of the 4 stations"),
        ("power", 0, "above 0"),
        ("power", [1, 2], "one number"),
        ("power", 1j, "real numbers"),
        ("power", True, "real numbers"),
        ("file_size", [100, 0], "above 0"),
        ("file_size", [1, 2, 3], "each of the 2 clusters"),
        ("cache_budget", -1, "0 or more"),
        ("cache_budget", np.inf, "infinity"),
        ("cache_budget", 200, "unbounded.*below 200.*max_cache_fraction"),
        ("streams", 4, "at most 3"),
        ("streams", 1.5, "whole number"),
        ("max_cache_fraction", 0, "above 0"),
        ("max_cache_fraction", 1.1, "at most 1"),
        ("popularity", [0.5, 0.4], "sums to 0.9,"),
        ("popularity", [[1, 0], [1, 1]], "of cluster 2 sums to 2,"),
        ("popularity", [1.5, -0.5], "holds -0.5"),
        ("popularity", [[1]] * 3, "each of the 2 clusters"),
        ("max_scenes", 0, "1 or more"),
        ("seed", -1, "0 or more"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_argument_is_named_with_its_cause(name, value, message):
    with pytest.raises(ValueError, match=f"^{name}.*{message}"):
        Problem(**GOOD | {name: value})


@pytest.mark.parametrize(
    ("cache", "message"),
    [
        ([1, 2, 3], "shape"),
        ([0, -1, 0, 0], "station 2 -1"),
        ([0, 0, 101, 0], "station 3"),
        ([20] * 4, "sums to 80"),
    ],
)
def test_an_infeasible_fixed_cache_is_refused(cache, message):
    with pytest.raises(ValueError, match=f"^cache.*{message}"):
        Problem(**GOOD).with_cache(cache)


def test_the_allowance_for_rounding_cannot_fill_a_cluster():
    with pytest.raises(ValueError, match=r"^cache.*cluster 1.*unbounded"):
        Problem(**GOOD | {"cache_budget": 199.9999}).with_cache([100, 100, 0, 0])


def test_only_requested_files_can_make_the_rate_unbounded():
    sizes = [[100, 10], [100, 100]]
    problem = Problem(**GOOD | {"file_size": sizes}, popularity=[[1, 0], [0.5, 0.5]])
    assert_array_equal(problem.uniform_cache(), [[15, 0], [15, 0], [7.5, 7.5], [7.5, 7.5]])
    with pytest.raises(ValueError, match="cluster 1"):
        Problem(**GOOD | {"file_size": sizes}, popularity=[0.5, 0.5])


def test_the_uniform_cache_is_clipped():
    problem = Problem(**GOOD | {"file_size": [100, 400], "cache_budget": 400}, max_cache_fraction=0.5)
    assert_array_equal(problem.uniform_cache(), [50, 50, 100, 100])


def test_clusters_are_ordered_by_first_appearance():
    problem = small_problem(clusters=np.array([9, 2, 9, 5]))
    assert problem.cluster_labels == (9, 2, 5)
    assert_array_equal(problem.cluster_index, [0, 1, 0, 2])


def test_a_problem_keeps_its_own_locked_arrays_also_through_pickling():
    channels = np.ones((2, 4, 2, 3), complex)
    problem = Problem(**GOOD | {"channels": channels})
    channels[:] = 5
    for each in problem, pickle.loads(pickle.dumps(problem)):
        assert (each.channels == 1).all()
        assert not any(a.flags.writeable for a in (each.channels, each.scenes, each.noise_power))


def test_a_silent_station_is_warned_of():
    channels = np.ones((2, 4, 2, 3))
    channels[1, 2] = 0
    with pytest.warns(UserWarning, match="station 3 in 1 of 2 samples"):
        Problem(**GOOD | {"channels": channels})


def test_few_requests_are_enumerated_with_their_probabilities():
    scenes = small_problem(samples=2, popularity=[[0.7, 0.3, 0], [0.2, 0, 0.8]]).scenes
    assert_array_equal(scenes.sample, [0] * 4 + [1] * 4)
    assert_array_equal(scenes.request, [[0, 0], [0, 2], [1, 0], [1, 2]] * 2)
    assert_allclose(scenes.probability, [0.07, 0.28, 0.03, 0.12] * 2)


def test_many_requests_are_drawn_stratified_independent_and_seeded():
    popularity = np.array([0.5, 0, 0.3, 0.15, 0.05])
    given = GOOD | {"channels": np.ones((200, 4, 1, 1)), "popularity": popularity, "max_scenes": 2100}
    scenes, again, other = (Problem(**given, seed=seed).scenes for seed in (0, 0, 1))
    assert_array_equal(scenes.sample, np.repeat(np.arange(200), 10))
    assert_allclose(scenes.probability, 1 / 2000)
    for requests in scenes.request.T:
        assert_allclose(np.bincount(requests), 2000 * popularity, atol=1e-9)
        assert ((requests.reshape(200, 10) == 0).sum(axis=1) == 5).all()
    for (first, second), count in Counter(map(tuple, scenes.request)).items():
        assert count / 2000 == pytest.approx(popularity[first] * popularity[second], abs=0.025)
    assert_array_equal(again.request, scenes.request)
    assert (other.request != scenes.request).any()


def test_every_sample_keeps_a_scene_however_low_max_scenes_is():
    assert_array_equal(small_problem(popularity=[0.5, 0.5], max_scenes=1).scenes.sample, [0, 1, 2])


def test_the_first_samples_keep_their_requests():
    problem = small_problem(samples=5, popularity=[0.5, 0.3, 0.2], max_scenes=10)
    shorter = problem.with_first_samples(2)
    assert_array_equal(shorter.channels, problem.channels[:2])
    assert_array_equal(shorter.scenes.request, problem.scenes.request[:4])
    assert_allclose(shorter.scenes.probability, 0.25)


def test_one_cluster_merges_the_scenes_that_differ_elsewhere():
    problem = small_problem(samples=2, clusters="abab", popularity=[[0.7, 0.3], [0.1, 0.9]])
    alone, merged = one_cluster(problem, 1, power=5, budget=9)
    assert_array_equal(alone.channels, problem.channels[:, [1, 3]])
    assert_allclose(alone.scenes.probability, [0.05, 0.45] * 2)
    assert_array_equal(alone.scenes.request[merged, 0], problem.scenes.request[:, 1])
    assert_array_equal(alone.scenes.sample[merged], problem.scenes.sample)

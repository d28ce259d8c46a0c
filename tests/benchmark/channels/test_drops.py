"""Training and test samples come from different drops, and are spread over them."""

import itertools
import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from benchmark.suite import build_network, load_suite
from benchmark.suite.drops import Drops
from tests.benchmark.channels.saving import cells, save_npy, save_v7, save_v73
from tests.networks import gaussian

LINK = ["channels.clusters=[1,2,1]", "scenario.noise_w=0.1", "scenario.power_w=1", "scenario.cache_budget=40"]
DOCS = Path(__file__).resolve().parents[3] / "docs"


def subcarriers(drops, size):
    """(drops, stations, tx, subcarriers)."""
    return gaussian(np.random.default_rng(0), (drops, 3, 2, size))


def network(file, axes="sample,station,tx,sample", *settings, suite="default", **scenario):
    given = [*LINK, f"channels.axes={axes}", *settings, *(f"scenario.{k}={v}" for k, v in scenario.items())]
    return build_network(load_suite(suite, channels=file, settings=given).cases[0])


def places(problem, saved):
    """Found from the values, so that nothing rests on what the network says of itself."""
    known = {value: place for place, value in enumerate(saved[:, 0, 0].ravel())}
    return np.array([known[value] for value in problem.channels[:, 0, 0, 0]])


@pytest.mark.parametrize(
    ("drops", "size", "keys", "training", "test", "words"),
    [
        (5, 600, {}, (100, 1), (400, 4), None),
        (50, 64, {}, (100, 10), (400, 40), None),
        (9, 60, {}, (100, 2), (400, 7), None),
        (10, 8, {}, (16, 2), (64, 8), None),
        (3, 8, {}, (8, 1), (16, 2), None),
        (700, 2, {}, (100, 100), (400, 400), None),
        (30, 1, {}, (6, 6), (24, 24), None),
        (5, 600, {"suite": "quick"}, (10, 1), (40, 4), None),
        (3, 17, {"suite": "quick"}, (17, 1), (34, 2), None),
        (10, 8, {"training_samples": 20}, (20, 3), (56, 7), None),
        (10, 8, {"test_samples": 20}, (56, 7), (20, 3), None),
        (2, 64, {}, (64, 1), (64, 1), "one of the 2 drops"),
        (3, 8, {"test_samples": 20}, (8, 1), (16, 2), "leaves 16 samples for testing, not 20: its 3 drops"),
        (4, 8, {"training_samples": 9, "test_samples": 23}, (9, 2), (16, 2), "leaves 16 samples"),
    ],
)
def test_training_and_test_share_no_drop(tmp_path, drops, size, keys, training, test, words):
    saved = subcarriers(drops, size)
    built = network(save_npy(tmp_path / "h", saved), **keys)
    first, second = places(built.training, saved), places(built.test, saved)
    assert [(len(set(p)), len(set(p // size))) for p in (first, second)] == [training, test]
    assert max(first // size) < min(second // size)
    assert_array_equal(built.test_places, second)
    assert_array_equal(built.test_drops, second // size)
    assert built.held_out
    assert [words in warning for warning in built.warnings] == ([True] if words else [])


def test_any_counts_are_spread_over_the_drops_and_within_each():
    for count, size in itertools.product((2, 3, 7), (1, 2, 5)):
        for training, test in itertools.product(range(1, count * size + 1), range(0, count * size + 2, 2)):
            first, second = Drops(count, size).split(training, test)
            spare = (count - int(np.ceil(training / size))) * size
            assert (len(set(first)), len(set(second))) == (training, min(test, spare))
            assert not set(first // size) & set(second // size)
            used = set(first // size) | set(second // size)
            assert used == set(range(min(count, training + len(second))))
            for chosen in filter(len, (first, second)):
                drops, counts = np.unique(chosen // size, return_counts=True)
                assert_array_equal(chosen // size, np.resize(drops, len(chosen)))
                for drop, taken in zip(drops, counts, strict=True):
                    own = np.sort(chosen[chosen // size == drop])
                    assert np.diff(own, append=own[0] + size).max() == np.ceil(size / taken)


def test_the_first_few_samples_cover_the_band():
    _, test = Drops(5, 600).split(100, 400)
    assert set(test[:16][test[:16] // 600 == 1] % 600 // 200) == {0, 1, 2}
    _, single = Drops(100, 64).split(10, 40)
    assert set(single % 64 // 8) == set(range(8))


def test_one_drop_is_split_but_not_held_out(tmp_path):
    saved = subcarriers(1, 2000)
    built = network(save_npy(tmp_path / "h", saved))
    first, second = places(built.training, saved), places(built.test, saved)
    assert (len(first), len(second), len({*first, *second})) == (100, 400, 500)
    assert set(first // 200) == set(second // 200) == set(range(10))
    assert (built.held_out, set(built.test_drops)) == (False, {0})
    (warning,) = built.warnings
    assert re.search("h holds one drop.*not held out. Save several independent drops", warning)


def test_without_test_samples_every_drop_trains(tmp_path):
    saved = subcarriers(5, 600)
    built = network(save_npy(tmp_path / "h", saved), test_samples=0)
    assert (built.held_out, built.test) == (False, built.training)
    assert_array_equal(built.test_places, places(built.training, saved))
    assert_array_equal(np.bincount(built.test_drops), [20] * 5)


def test_training_samples_that_need_every_drop(tmp_path):
    built = network(save_npy(tmp_path / "h", subcarriers(2, 64)), training_samples=100, test_samples=20)
    assert (built.held_out, built.test) == (False, built.training)
    assert re.search("not held out.*training_samples to 64 or less", built.warnings[0])


@pytest.mark.parametrize(
    ("save", "axes"),
    [
        (lambda p, h: save_v7(p, H=cells(list(h))), "sample,station,tx,sample"),
        (lambda p, h: save_v73(p, H=cells([cells(list(drop)) for drop in h])), "sample,station,tx,sample"),
        (lambda p, h: save_v7(p, H=cells(list(h.swapaxes(0, 1)))), "station,sample,tx,sample"),
        (lambda p, h: save_npy(p, np.stack([h.real, h.imag])), "part,sample,station,tx,sample"),
        (lambda p, h: save_npy(p, h.reshape(-1, 3, 2, 2, 4)), "sample,station,tx,sample,sample"),
    ],
)
@pytest.mark.parametrize("drops", [1, 5])
def test_drops_are_found_in_any_layout(tmp_path, save, axes, drops):
    saved = subcarriers(drops, 8)
    built = network(save(tmp_path / "h", saved), axes)
    assert built.held_out == (drops > 1)
    assert_array_equal(built.test_drops, places(built.test, saved) // 8)


def test_each_recipe_has_drops_or_is_told_that_it_has_none(tmp_path):
    rng = np.random.default_rng(0)

    def receivers(wrap):
        return cells([wrap(gaussian(rng, (1, 2, 8))) for _ in range(3)])

    site = {"user": receivers(lambda h: {"channel": h})}
    recipes = {
        "Sionna": (save_npy(tmp_path / "a", gaussian(rng, (5, 3, 1, 1, 2, 2, 8))), True),
        "Sionna RT": (save_npy(tmp_path / "b", gaussian(rng, (3, 1, 1, 2, 2, 8))[None]), False),
        "DeepMIMO": (save_npy(tmp_path / "c", gaussian(rng, (3, 1, 2, 8))[None]), False),
        "DeepMIMO for MATLAB": (save_v7(tmp_path / "d", site=cells([site])), False),
        "QuaDRiGa": (save_v7(tmp_path / "e", H=cells([receivers(np.array) for _ in range(5)])), True),
    }
    page = (DOCS / "channel-files.md").read_text(encoding="utf-8").partition("## Recipes")[2]
    printed = re.findall(r'(?:variable = "(.+)", )?axes = "(.+)"', page)
    for (file, held_out), (variable, axes) in zip(recipes.values(), printed, strict=True):
        built = network(file, axes, *[f"channels.variable={variable}"] * bool(variable))
        assert (built.held_out, built.test.channels.shape[1:]) == (held_out, (3, 1, 2))
        assert any("not held out" in warning for warning in built.warnings) != held_out

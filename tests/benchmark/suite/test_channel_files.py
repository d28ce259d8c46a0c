"""Suites that read their channels from a file."""

import hashlib
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from benchmark.channels import reading
from benchmark.errors import InputError
from benchmark.suite import build_network, load_suite
from tests.benchmark.channels.saving import csv_text, save_v5
from tests.networks import published_file

SITE = """
[channels]
file = "site.npy"
axes = "sample,station,tx"
clusters = ["a", "b", "a"]
[scenario]
noise_w = 0.1
power_w = 1
cache_budget = 40
"""
SETTINGS = [
    "channels.axes=sample,station,tx",
    "channels.clusters=[1,1,2]",
    "scenario.noise_w=0.1",
    "scenario.power_w=1",
    "scenario.cache_budget=40",
]


@pytest.mark.parametrize(
    ("length", "keys", "training", "test"),
    [
        (600, "", 100, 400),
        (499, "", 99, 400),
        (26, "", 5, 21),
        (2, "", 1, 1),
        (26, "training_samples = 20", 20, 6),
        (26, "test_samples = 6", 20, 6),
        (26, "training_samples = 3\ntest_samples = 4", 3, 4),
    ],
)
def test_the_first_samples_train_and_the_next_test(load, site, length, keys, training, test):
    channels = site(length)
    built = build_network(load(SITE + keys).cases[0])
    assert_array_equal(built.training.channels, channels[:training])
    assert_array_equal(built.test.channels, channels[training : training + test])
    assert_array_equal(built.test_places, np.arange(training, training + test))
    assert_array_equal(built.test_drops, built.test_places)
    assert built.stations[2] == {"name": "3", "cluster": "a", "distance_m": None}
    assert (built.bandwidth_mhz, built.warnings) == (None, ())


@pytest.mark.parametrize(
    ("length", "keys", "held_out", "words"),
    [
        (1, "", False, "training figures"),
        (5, "training_samples = 5", False, "training figures"),
        (5, "training_samples = 2\ntest_samples = 9", True, "leaves 3 samples for testing, not 9"),
    ],
)
def test_a_shortage_of_test_samples_is_announced(load, site, length, keys, held_out, words):
    site(length)
    built = build_network(load(SITE + keys).cases[0])
    assert built.held_out == held_out
    assert words in built.warnings[0]


def test_conjugate_reaches_the_reader_and_an_implausible_ratio_is_announced(load, site):
    channels = site()
    suite = load(SITE, settings=["channels.conjugate=true", "scenario.noise_w=1e-11"])
    built = build_network(suite.cases[0])
    assert_array_equal(built.training.channels, channels[:4].conj())
    assert "implausibly high" in built.warnings[0]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "length", "counts"),
    [("default", 600, (100, 400)), ("default", 20, (4, 16)), ("quick", 600, (10, 40))],
)
def test_a_built_in_suite_gives_way_to_a_channel_file(site, tmp_path, monkeypatch, name, length, counts):
    channels = site(length)
    monkeypatch.chdir(tmp_path)
    built = build_network(load_suite(name, channels=Path("site.npy"), settings=SETTINGS).cases[0])
    assert (len(built.training.channels), len(built.test.channels)) == counts
    assert_array_equal(built.training.channels, channels[: counts[0]])
    assert (built.training.power, built.training.noise_power[0], built.bandwidth_mhz) == (1, 0.1, None)


@pytest.mark.parametrize("missing", ["channels.clusters", "scenario.noise_w", "scenario.power_w"])
def test_a_built_in_suite_lends_a_file_neither_noise_nor_power(site, tmp_path, missing):
    site()
    settings = [setting for setting in SETTINGS if not setting.startswith(missing)]
    with pytest.raises(InputError, match=f"site.npy also needs .*{missing}"):
        load_suite("default", channels=tmp_path / "site.npy", settings=settings)


def test_a_file_replaces_a_suites_own_drawn_keys_and_says_so(load, site):
    site()
    with pytest.warns(UserWarning, match="replaces these scenario keys: transmit_antennas"):
        (case,) = load(SITE + "transmit_antennas = 20").cases
    assert "transmit_antennas" not in case.scenario
    assert build_network(case).training.channels.shape[3] == 4


@pytest.mark.parametrize(
    ("keys", "setting", "words"),
    [
        ("", "scenario.transmit_antennas=8", "transmit_antennas describes drawn channels"),
        ("[sweep]\nrician_factor = [0, 1]", "scenario.seed=1", "rician_factor describes drawn channels"),
        ("", "channels.clusters=[1,1,2,2]", r"4 labels, but site.npy holds 3 stations"),
        ("", "scenario.training_samples=21", "is 21, but site.npy holds 20"),
        ("", "scenario.test_samples=20", "leaves none of the 20 samples"),
        ("", "scenario.noise_dbm_per_hz=-150", "also needs the bandwidth"),
        ("", "scenario.noise_w=[1,2]", "noise_w must be one value or one for each of the 3"),
        ("", "channels.file=absent.npy", "absent.npy"),
        ("", "channels.file=~$site.npy", "site.npy"),
    ],
)
def test_what_does_not_fit_the_file_is_refused(load, site, keys, setting, words):
    site()
    with pytest.raises(InputError, match=words):
        load(SITE + keys, settings=[setting])


def test_a_file_is_read_once_and_may_then_change(load, site, tmp_path, monkeypatch):
    channels, opened = site(), []
    sha256 = hashlib.sha256((tmp_path / "site.npy").read_bytes()).hexdigest()
    np.save(tmp_path / "other.npy", 2 * channels[:, :, 0])
    original = reading.opened
    monkeypatch.setattr(reading, "opened", lambda file: opened.append(file.name) or original(file))
    keys = {
        "a": "sweep.cache_budget = [0, 9]",
        "b": 'channels.file = "other.npy"',
        "c": "channels.conjugate = true",
    }
    suite = load(SITE + "".join(f'[[cases]]\nname = "{name}"\n{key}\n' for name, key in keys.items()))
    site(7)
    built = [build_network(case) for case in suite.cases]
    assert opened == ["site.npy", "other.npy"]
    for each, expected in zip(built, [channels, channels, 2 * channels, channels.conj()], strict=True):
        assert_array_equal(each.test.channels, expected[4:])
    assert built[0].channel_file == built[3].channel_file == {"name": "site.npy", "sha256": sha256}
    assert built[2].channel_file["sha256"] != sha256


@pytest.mark.parametrize("moment", ["before", "after"])
def test_a_file_that_changes_while_it_is_read_is_refused(load, site, tmp_path, monkeypatch, moment):
    site()
    original = reading.load_stored

    def interrupted(*arguments):
        stored = original(*arguments) if moment == "after" else None
        (tmp_path / "site.npy").write_bytes(b"half")
        return stored or original(*arguments)

    monkeypatch.setattr(reading, "load_stored", interrupted)
    with pytest.raises(InputError, match="changed while it was being read"):
        load(SITE)


def test_cases_share_one_copy_of_only_the_samples_that_they_use(load, site):
    channels = site(20_000)
    suite = load(SITE + f"[sweep]\ntraining_samples = {[*range(91, 101)]}")
    assert suite.cases[0].samples.channels.base is None
    assert len(pickle.dumps(suite.cases)) < 1.2 * channels[:500].nbytes
    assert_array_equal(build_network(suite.cases[0]).test.channels, channels[91:491])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("save", "axes", "words"),
    [
        (lambda p, h: save_v5(p, H=h.real), "sample,station,rx,tx", "real-valued"),
        (lambda p, h: save_v5(p, H=h[:, :, 0]), "sample,station,rx,tx", "fewer axes"),
        (lambda p, h: p.write_text(csv_text(h).replace("\n20,", "\n0,")), "sample", "count differently"),
    ],
)
def test_the_readers_warnings_reach_each_case_without_the_folder(load, site, tmp_path, save, axes, words):
    save(tmp_path / "site.npy", site())
    for case in load(SITE + "[sweep]\ncache_budget = [0, 9]", settings=[f"channels.axes={axes}"]).cases:
        (warning,) = build_network(case).warnings
        assert warning.startswith("site.npy: ")
        assert words in warning
        assert tmp_path.name not in warning


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("[sweep]\nseed = [1, 3]", "seed repeats one result"),
        ("popularity = [0.5, 0.5]\n[sweep]\nseed = [1, 3]", "seed repeats one result"),
        ("popularity = [0.5, 0.5]\nmax_scenes = 20\n[sweep]\nseed = [1, 3]", "seed changes only the drawn"),
        ('[[cases]]\nname = "a"\n[[cases]]\nname = "b"\nscenario.seed = 3', "seed repeats one result"),
        ("seed = 3\n[sweep]\ncache_budget = [0, 9]", None),
    ],
)
def test_varying_the_seed_of_a_file_is_announced(load, site, keys, words):
    site()
    for case in load(SITE + keys).cases:
        assert [words in warning for warning in build_network(case).warnings] == ([True] if words else [])


def test_the_published_ray_traced_file():
    suite = load_suite("default", channels=published_file("raytraced.mat"), settings=SETTINGS)
    built = build_network(suite.cases[0])
    assert (built.training.channels.shape, len(built.test.channels)) == ((100, 3, 1, 16), 400)
    assert np.array_equal(built.training.cluster_index, [0, 0, 1])
    assert built.warnings == ()

"""Each slip gets a message with its cause and remedy, when the suite is loaded."""

import re

import pytest

from benchmark.errors import InputError
from benchmark.suite import load_suite

SLIPS = {
    "": "study.toml is empty",
    "\ufeff \r\n\t\n\u00a0": "study.toml is empty",
    "# [scenario]\n\n# seed = 2\n": "name the built-in suite default",
    "[scenario]\ncache_buget = 3": "unknown key scenario.cache_buget. Did you mean 'cache_budget'?",
    "[senario]\nseed = 3": "Did you mean 'scenario'?",
    "[run]\nseed = 3": "Did you mean scenario.seed?",
    "seed = 3": "Did you mean scenario.seed?",
    "scenario = 3": "scenario must be a table",
    "[scenario]\npower_w = -1": "scenario.power_w must be a number of watts above 0",
    "[scenario]\npower_w = nan": "scenario.power_w must be",
    "[scenario]\npower_dbm = 4000": "scenario.power_dbm must be",
    "[scenario]\nseed = true": "scenario.seed must be a whole number, 0 or more, not true",
    "[scenario]\ntraining_samples = 2.5": "must be a whole number, 1 or more, not 2.5",
    "[scenario]\ndistances_m = [160, 260]": "for each cluster, such as [[160, 260], [200]]",
    "[scenario]\ndistances_m = [[160], []]": "scenario.distances_m must be",
    "[scenario]\npower_w = 1\npower_dbm = 30": "scenario.power_w and scenario.power_dbm contradict",
    "[scenario]\nnoise_w = 1\nnoise_dbm_per_hz = -150": "contradict each other",
    "[scenario]\npopularity = [1]\nzipf_exponent = 1": "contradict each other",
    "[scenario]\nfiles = 4": "scenario.files and scenario.zipf_exponent go together",
    "[scenario]\npopularity = [0.7, 0.2]": "popularity sums to 0.9",
    "[scenario]\npopularity = [[1], [0.5, 0.5]]": "rows of unequal length",
    "[scenario]\npopularity = [0.5, 0.5]\nfile_size = [70, 90]": "file_size = [[100, 50]]",
    "[scenario]\ncache_budget = 300": "max_cache_fraction below 1",
    "[scenario]\nstreams = 21": "20 transmit antennas carry at most 20",
    '[scenario]\nstation_names = ["a"]': "1 names, 1 of them different, for 12 stations",
    '[scenario]\ncluster_names = ["é", "e\\u0301", "c", "d"]': "4 names, 3 of them different",
    "[scenario]\ntraining_samples = 10_000_000_000": "past the limit",
    "[scenario]\ncluster_count = 10_000_000_000": "past the limit",
    "[scenario]\nfiles = 10_000_000_000\nzipf_exponent = 1": "past the limit",
    "[sweep]\ncache_budget = [0, 300]": "in the case 'cache_budget=300': cache_budget 300",
    "[sweep]\ncache_budget = 3": "sweep.cache_budget must be a list",
    "[sweep]\ncache_budget = [1, 1.0]": "lists 1 twice",
    "[sweep]\ncache_budget = [1, -1]": "each value of sweep.cache_budget must be a number, 0 or more",
    "[sweep]\nsead = [1]": "Did you mean 'seed'?",
    f"[sweep]\nseed = {[*range(400)]}\ncache_budget = {[*range(299)]}": "119,600 cases",
    "[[cases]]\nscenario.seed = 1": "case 1 needs a name",
    '[cases]\nname = "a"': "Start each with a line [[cases]]",
    '[[cases]]\nname = "a"\n[[cases]]\nname = "a"': "two cases are called 'a'",
    '[[cases]]\nname = "a"\nseed = 1': "case 'a': unknown key seed. Did you mean scenario.seed?",
    '[channels]\naxes = "sample,station,tx"': "none is named",
    '[run]\nsolvers = ["acelerated"]': "unknown backend 'acelerated'. Did you mean 'accelerated'?",
    '[run]\nsolvers = ["uniform", "uniform"]': "'uniform' twice",
    "[run]\nsolvers = []": "run.solvers must be a list of backends",
    '[run]\nsolvers = ["direct"]\ndelivery = "quasinewton"': "Did you mean 'quasi-newton'?",
    '[run]\ntime_limit = "soon"': "run.time_limit must be a time above 0",
    '[run]\nsolvers = ["direct"]\n[solvers.acelerated]\npreset = "paper"': "Did you mean 'accelerated'?",
    '[solvers.accelerated]\npresets = "paper"': "Did you mean 'preset'?",
    '[solvers.accelerated]\npreset = "fast"': "'tuned' or 'paper'",
    "[solvers.accelerated]\ntime_limt = 3": "Did you mean 'time_limit'?",
    '[solvers.direct]\nsolver = "mine.py:Mine"': "mine.py does not exist",
    '[solvers.a]\nbackend = "direct"\nsolver = "a"': "leads back to 'a'",
    '[solvers.direct]\ndepends_on = "weights.pt"': "weights.pt, which does not exist",
    '[solvers.mine]\nbackend = "absent.py:Mine"': "absent.py does not exist",
    "```toml\n[run]\n```": "Remove the Markdown fences",
    "[run]\ntime_limit = 30s": "Put text in quotes",
    "[run]\ndelivery = “own”": "straight quotes",
    "[scenario]\npower_w = 0,5": "decimals with a point",
    "[scenario]\nseed = 1\nseed = 2": "Give each key and each table once",
    '[channels]\nfile = "C:\\data\\site.mat"': "forward slashes",
}


@pytest.mark.parametrize("text", SLIPS, ids=lambda text: text[:60])
def test_slips_in_a_file(load, text):
    with pytest.raises(InputError, match=re.escape(SLIPS[text])):
        load(text)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ({"settings": ["scenario.seed"]}, "--set takes section.key=value"),
        ({"settings": ["cache_budget=3"]}, "command line: unknown key cache_budget. Did you mean scenario."),
        ({"settings": ["scenario=3", "scenario.seed=1"]}, "both a value and keys"),
        ({"settings": ["scenario.power_w=1", "scenario.power_dbm=30"]}, "contradict each other"),
        ({"settings": ["scenario.seed=1"], "seed": 2}, "contradicts the flag"),
        ({"time_limit": "0"}, "time_limit must be a time above 0"),
        ({"threads": 0}, "threads must be a whole number, 1 or more"),
        ({"solvers": []}, "solvers must be a list of backends"),
    ],
)
def test_slips_on_the_command_line(flags, words):
    with pytest.raises(InputError, match=re.escape(words)):
        load_suite("quick", **flags)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("quik", "Did you mean 'quick'?"),
        ("study", "'study.toml'"),
        (".", "is a folder"),
        ("a.mat", "--channels"),
    ],
)
def test_slips_in_the_suites_name(tmp_path, monkeypatch, name, words):
    monkeypatch.chdir(tmp_path)
    for file in "study.toml", "a.mat":
        (tmp_path / file).touch()
    with pytest.raises(InputError, match=re.escape(words)):
        load_suite(name)

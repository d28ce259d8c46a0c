"""From merged settings to checked cases, one for each combination of the swept values."""

import itertools
import json
import math
import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from benchmark.capacity import check_problem_size
from benchmark.channels.patterns import Source, source_name
from benchmark.channels.reading import Reading, read_file
from benchmark.errors import InputError
from benchmark.suite.case import Case
from benchmark.suite.drops import Drops
from benchmark.suite.entries import make_entries
from benchmark.suite.layers import Layer
from benchmark.suite.network import describe_stations, drawn_problems, file_places, file_problems
from benchmark.suite.samples import FileSamples
from benchmark.suite.scenario import SAMPLE_KEYS, check_file_keys, drawn_scenario, file_scenario
from benchmark.suite.validation import compact
from solvers.model.scenes import DEFAULT_MAX_SCENES, requests_per_sample

# At a second a case, this is more than a day; a larger sweep is more likely a slip than a plan.
MAX_CASES = 100_000
_SOLE_CASE = "base"

# The settings of each `[[cases]]` table, or of a suite that has none, and a built-in suite's sample counts,
# which hold for a channel file that is long enough.
Groups = Mapping[str, tuple[Layer, Mapping[str, int]]]


def make_cases(groups: Groups) -> dict[str, list[Case]]:
    """The cases of each group. Channel files are read one after another, each once."""
    made = {}
    by_file: dict[Source, dict[str, tuple[Layer, Mapping[str, int]]]] = defaultdict(dict)
    for group, (layer, sample_caps) in groups.items():
        if "file" in layer.channels:
            file = layer.channels["file"]
            source: Source = Path(file) if isinstance(file, str) else tuple(map(Path, file))
            by_file[source][group] = layer, sample_caps
        elif layer.channels:
            raise InputError(
                f"channels.{next(iter(layer.channels))} describes a channel file, but none is named. Give "
                "channels.file or --channels FILE."
            )
        else:
            made[group] = list(_swept(group, layer, sample_caps, None))
    for source, users in by_file.items():
        for case in _file_cases(source, users):
            made.setdefault(case.group, []).append(case)
    return made


def _file_cases(file: Source, groups: Groups) -> Iterator[Case]:
    """The cases of the `groups` that use `file`."""
    by_reading = defaultdict(list)
    for group, (layer, _) in groups.items():
        keys = {key: value for key, value in layer.channels.items() if key not in ("file", "clusters")}
        if "shape" in keys:
            keys["shape"] = tuple(keys["shape"])
        by_reading[Reading(**keys)].append(group)
    sha256, found = read_file(file, list(by_reading))
    for users, read in zip(by_reading.values(), found, strict=True):
        length = len(read.channels)
        drops = Drops(read.drops, length // read.drops)
        whole = FileSamples(source_name(file), sha256, drops, np.arange(length), read.channels, read.warnings)
        yield from _sharing(whole, [case for group in users for case in _swept(group, *groups[group], whole)])


def _sharing(whole: FileSamples, cases: Sequence[Case]) -> Iterator[Case]:
    """The `cases`, with one copy of the samples that any of them uses."""
    used = np.zeros(len(whole.places), bool)
    seeds = defaultdict(set)
    settings = [json.dumps([{**c.scenario, "seed": 0}, c.channels], sort_keys=True) for c in cases]
    for case, setting in zip(cases, settings, strict=True):
        used[np.concatenate(file_places(case.scenario, whole))] = True
        seeds[setting].add(case.scenario["seed"])
    kept = whole.only(np.flatnonzero(used))
    for case, setting in zip(cases, settings, strict=True):
        yield replace(case, samples=kept, seed_varies=len(seeds[setting]) > 1)


def _swept(
    group: str, layer: Layer, sample_caps: Mapping[str, int], samples: FileSamples | None
) -> Iterator[Case]:
    count = math.prod(len(values) for values in layer.sweep.values())
    if count > MAX_CASES:
        raise InputError(f"the sweep makes {count:,} cases, past the limit of {MAX_CASES:,}. Split it up.")
    entries = make_entries(layer)
    if samples is not None:
        check_file_keys(layer.scenario_keys, {**layer.channels, "file": samples.name})
        if not SAMPLE_KEYS & {*layer.scenario_keys} and samples.drops.hold(sample_caps.values()):
            layer = replace(layer, scenario={**sample_caps, **layer.scenario})
    for values in itertools.product(*layer.sweep.values()):
        sweep = dict(zip(layer.sweep, values, strict=True))
        swept = [f"{key}={compact(value)}" for key, value in sweep.items()]
        name = ", ".join(filter(None, [group, *swept]))
        try:
            scenario = _checked_scenario({**layer.scenario, **sweep}, layer.channels, samples)
        except InputError as error:
            raise InputError(f"in the case {name!r}: {error}" if name else str(error)) from None
        yield Case(name or _SOLE_CASE, group, sweep, scenario, dict(layer.channels) or None, entries)


def _checked_scenario(
    given: Mapping[str, Any], channels: Mapping[str, Any], samples: FileSamples | None
) -> dict[str, Any]:
    """The scenario with its defaults, once its size is known to fit and its problems can be posed."""
    # Whoever builds the network for a run gets the warnings; here they would come twice.
    with warnings.catch_warnings(action="ignore"):
        if samples is None:
            scenario = drawn_scenario(given)
            _check_size(scenario, *_drawn_shape(scenario))
            # One sample stands for all, with as many requests as they have together.
            requests = max(scenario.get("max_scenes", DEFAULT_MAX_SCENES), scenario["training_samples"])
            problem, _ = drawn_problems(
                {**scenario, "training_samples": 1, "test_samples": 0, "max_scenes": requests}
            )
        else:
            scenario = file_scenario(given, samples.name, samples.drops)
            left = min(scenario["test_samples"], samples.drops.left(scenario["training_samples"]))
            clusters = len({str(label) for label in channels["clusters"]})
            _check_size({**scenario, "test_samples": left}, clusters, *samples.channels.shape[1:])
            problem, _ = file_problems(scenario, channels["clusters"], samples)
    describe_stations(scenario, problem)
    return scenario


def _drawn_shape(scenario: Mapping[str, Any]) -> tuple[int, int, int, int]:
    """Clusters, stations, rx and tx, counted without listing a number of clusters that may be absurd."""
    sizes = [scenario.get("stations_per_cluster", len(row)) for row in scenario.get("distances_m", [[]])]
    clusters = scenario.get("cluster_count", len(sizes))
    rounds, rest = divmod(clusters, len(sizes))
    stations = rounds * sum(sizes) + sum(sizes[:rest])
    return clusters, stations, scenario["receive_antennas"], scenario["transmit_antennas"]


def _check_size(scenario: Mapping[str, Any], clusters: int, stations: int, rx: int, tx: int) -> None:
    shares = scenario.get("popularity") or [1.0]
    files = scenario.get("files", len(shares[0] if isinstance(shares[0], list) else shares))
    samples = max(scenario["training_samples"], scenario["test_samples"])
    # Two files on 64 clusters already make more requests than any number of scenes.
    requests = files ** min(clusters, 64)
    scenes = samples * requests_per_sample(samples, requests, scenario.get("max_scenes", DEFAULT_MAX_SCENES))
    streams = min(scenario.get("streams", rx), tx)
    check_problem_size(samples, stations, rx, tx, clusters, streams, files, scenes)

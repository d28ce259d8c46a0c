"""From merged settings to checked cases, one for each combination of the swept values."""

import itertools
import math
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from benchmark.capacity import check_problem_size
from benchmark.errors import InputError
from benchmark.suite.case import Case
from benchmark.suite.entries import make_entries
from benchmark.suite.layers import Layer
from benchmark.suite.network import describe_stations, drawn_problems, file_problems, read_file
from benchmark.suite.scenario import SAMPLE_KEYS, check_file_keys, drawn_scenario, file_scenario
from benchmark.suite.validation import compact
from solvers.model.arrays import Complexes
from solvers.model.scenes import DEFAULT_MAX_SCENES, requests_per_sample

# At a second a case, this is more than a day; a larger sweep is more likely a slip than a plan.
MAX_CASES = 100_000
_SOLE_CASE = "base"


def make_cases(group: str, layer: Layer, sample_caps: Mapping[str, int]) -> Iterator[Case]:
    """The cases of one `[[cases]]` table, or of a suite that has none.

    `sample_caps` are a built-in suite's sample counts, which hold for a channel file that is long enough.
    """
    count = math.prod(len(values) for values in layer.sweep.values())
    if count > MAX_CASES:
        raise InputError(f"the sweep makes {count:,} cases, past the limit of {MAX_CASES:,}. Split it up.")
    entries = make_entries(layer)
    samples = _file_samples(layer)
    if samples is not None and not SAMPLE_KEYS & {*layer.scenario_keys}:
        caps = sample_caps if sum(sample_caps.values()) <= len(samples) else {}
        layer = replace(layer, scenario={**caps, **layer.scenario})
    for values in itertools.product(*layer.sweep.values()):
        sweep = dict(zip(layer.sweep, values, strict=True))
        swept = [f"{key}={compact(value)}" for key, value in sweep.items()]
        name = ", ".join(filter(None, [group, *swept]))
        try:
            scenario = _checked_scenario({**layer.scenario, **sweep}, layer.channels, samples)
        except InputError as error:
            raise InputError(f"in the case {name!r}: {error}" if name else str(error)) from None
        yield Case(name or _SOLE_CASE, group, sweep, scenario, dict(layer.channels) or None, entries)


def _file_samples(layer: Layer) -> Complexes | None:
    if not layer.channels:
        return None
    if "file" not in layer.channels:
        raise InputError(
            f"channels.{next(iter(layer.channels))} describes a channel file, but none is named. Give "
            "channels.file or --channels FILE."
        )
    # Whoever builds the network for a run gets the warnings; here they would come twice.
    with warnings.catch_warnings(action="ignore"):
        samples = read_file(layer.channels)
    check_file_keys(layer.scenario_keys, layer.channels)
    return samples


def _checked_scenario(
    given: Mapping[str, Any], channels: Mapping[str, Any], samples: Complexes | None
) -> dict[str, Any]:
    """The scenario with its defaults, once its size is known to fit and its problems can be posed."""
    with warnings.catch_warnings(action="ignore"):
        if samples is None:
            scenario = drawn_scenario(given)
            _check_size(scenario, *_drawn_shape(scenario))
            problem, _ = drawn_problems(
                {**scenario, "training_samples": 1, "test_samples": 0, "max_scenes": 1}
            )
        else:
            scenario = file_scenario(given, Path(channels["file"]).name, len(samples))
            left = min(scenario["test_samples"], len(samples) - scenario["training_samples"])
            clusters = len({str(label) for label in channels["clusters"]})
            _check_size({**scenario, "test_samples": left}, clusters, *samples.shape[1:])
            problem, _ = file_problems(scenario, channels, samples)
    describe_stations(scenario, problem)
    return scenario


def _drawn_shape(scenario: Mapping[str, Any]) -> tuple[int, int, int, int]:
    """Clusters, stations, rx and tx, counted without listing a number of clusters that may be absurd."""
    sizes = [len(row) for row in scenario["distances_m"]]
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

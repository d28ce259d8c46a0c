"""A case's training and test problems."""

import math
import re
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmark.channels import signal_to_noise_warning
from benchmark.errors import InputError
from benchmark.suite.case import Case
from benchmark.suite.drawing import cluster_distances, draw_channels
from benchmark.suite.estimates import Estimate
from benchmark.suite.samples import FileSamples
from benchmark.suite.scenario import UNIFORM
from solvers import Problem
from solvers.model.arrays import Complexes, Integers
from solvers.model.objectives import SUM_RATE


@dataclass(frozen=True, eq=False)
class Network:
    """What the backends of one case work on.

    Attributes:
        test: samples and requests of its own; the training problem where no sample is left.
        stations: each one's `name`, `cluster` (text) and `distance_m` (None with a channel file).
        warnings: what the user should know about this input. A file goes by its name only.
        held_out: whether no test sample shares a drop with a training sample.
        test_drops: each test sample's drop, counted from 0 as in the file. A drawn sample is its own drop.
        test_places: each test sample's place among the file's samples, from 0; None for drawn channels.
        channel_file: its `name` and `sha256`; None for drawn channels.
        estimates: of the training and the test channels, if backends are not to see those themselves.
    """

    training: Problem
    test: Problem
    bandwidth_mhz: float | None
    stations: list[dict[str, Any]]
    warnings: tuple[str, ...]
    held_out: bool
    test_drops: Integers
    test_places: Integers | None
    channel_file: dict[str, str] | None
    estimates: tuple[Estimate, Estimate] | None = None

    def test_on(self, samples: int | None) -> Problem:
        """The first `samples` test samples, with the requests that they have in the whole."""
        return self.test if samples is None else self.test.with_first_samples(samples)


def build_network(case: Case) -> Network:
    """Pose the problems of `case`, on drawn channels or on the samples that it holds. No file is read."""
    scenario, samples = case.scenario, case.samples
    with warnings.catch_warnings(record=True, action="always") as caught:
        if case.channels is None or samples is None:
            training, test = drawn_problems(scenario)
            notices, places, drops = [], None, np.arange(len(test.channels))
        else:
            training, test = file_problems(scenario, case.channels["clusters"], samples)
            training_places, test_places = file_places(scenario, samples)
            places = test_places if len(test_places) else training_places
            drops = places // samples.drops.size
            notices = [*samples.warnings, *_split_warnings(scenario, samples, test_places)]
    notices += [str(w.message) for w in caught or [] if issubclass(w.category, UserWarning)]
    if case.seed_varies:
        notices.append(_seed_warning(scenario, training, test))
    if notice := signal_to_noise_warning(training.channels, training.noise_power, training.power):
        notices.append(notice)
    return Network(
        training,
        test,
        scenario.get("bandwidth_mhz"),
        describe_stations(scenario, training),
        tuple(dict.fromkeys(notices)),
        held_out=test is not training and (samples is None or samples.drops.count > 1),
        test_drops=drops,
        test_places=places,
        channel_file=None if samples is None else {"name": samples.name, "sha256": samples.sha256},
        estimates=_estimates(scenario, training, test),
    )


def drawn_problems(scenario: Mapping[str, Any]) -> tuple[Problem, Problem]:
    """The training problem from `seed`, and the test problem from `seed + 1`."""
    labels = [g + 1 for g, row in enumerate(cluster_distances(scenario)) for _ in row]
    training = draw_channels(scenario, scenario["training_samples"], scenario["seed"])
    test = draw_channels(scenario, scenario["test_samples"], scenario["seed"] + 1)
    return _problems(scenario, labels, training, test)


def file_places(scenario: Mapping[str, Any], samples: FileSamples) -> tuple[Integers, Integers]:
    """Where the file has the training samples, and the test samples."""
    return samples.drops.split(scenario["training_samples"], scenario["test_samples"])


def file_problems(
    scenario: Mapping[str, Any], labels: list[Any], samples: FileSamples
) -> tuple[Problem, Problem]:
    """The training and the test problem from a file's `samples`, with a cluster label per station."""
    shape = (samples.drops.samples, *samples.channels.shape[1:])
    if len(labels) != shape[1]:
        raise InputError(
            f"channels.clusters has {len(labels)} labels, but {samples.name} holds {shape[1]} stations: it "
            f"was read as (samples, stations, rx, tx) = {shape}. Give a label per station, or "
            "correct channels.axes."
        )
    training, test = file_places(scenario, samples)
    return _problems(scenario, labels, samples.at(training), samples.at(test))


def describe_stations(scenario: Mapping[str, Any], problem: Problem) -> list[dict[str, Any]]:
    """Each station's name, cluster and distance."""
    count = len(problem.clusters)
    names = _names(scenario, "station", count) or [str(k + 1) for k in range(count)]
    distances: list[float | None] = [None] * count
    if "distances_m" in scenario:
        distances = [distance for row in cluster_distances(scenario) for distance in row]
    return [
        {"name": name, "cluster": str(cluster), "distance_m": distance}
        for name, cluster, distance in zip(names, problem.clusters, distances, strict=True)
    ]


def _estimates(
    scenario: Mapping[str, Any], training: Problem, test: Problem
) -> tuple[Estimate, Estimate] | None:
    if (error := scenario.get("channel_error_db")) is None:
        return None
    # The first child of the seed gives the lines of sight.
    _, first, second = np.random.default_rng(scenario["seed"]).spawn(3)
    known = Estimate.of(training, error, first)
    return known, known if test is training else Estimate.of(test, error, second)


def _split_warnings(scenario: Mapping[str, Any], samples: FileSamples, test: Integers) -> Iterator[str]:
    """Where the `test` places fall short of what was asked for, or of being independent."""
    name, drops = samples.name, samples.drops
    training, wanted = scenario["training_samples"], scenario["test_samples"]
    why = f"its {drops.count} drops of {drops.size} samples each go whole to training or to testing"
    if 0 < len(test) < wanted:
        reason = f": {why}. Ask for fewer samples, or save more drops" if drops.unit > 1 else ""
        yield f"{name} leaves {len(test)} samples for testing, not {wanted}{reason}."
    if drops.unit > 1 and not drops.left(training):
        yield (
            f"{training} training samples take every drop of {name}, so the figures are not held out: {why}. "
            f"Lower scenario.training_samples to {drops.left(1)} or less, or save more drops."
        )
    if drops.count == 1 and len(test):
        yield (
            f"{name} holds one drop, since its slowest sample axis has length 1. Training and test samples "
            "share it, so the figures are not held out. Save several independent drops on that axis or, if "
            "these samples are independent, save them on a single sample axis."
        )
    elif len(test) > 1 and len(np.unique(test // drops.size)) == 1:
        yield (
            f"All test samples come from one of the {drops.count} drops of {name}, so they cannot show how "
            "the figures vary between drops. Save more drops."
        )


def _seed_warning(scenario: Mapping[str, Any], *problems: Problem) -> str:
    """Requests are drawn where a problem has fewer scenes than its samples times the possible requests."""
    requests = math.prod(np.count_nonzero(problems[0].request_probabilities, axis=1).tolist())
    cause = "The channel file gives the same training and test samples under every seed, so"
    if "channel_error_db" in scenario:
        return f"{cause} varying seed draws other estimates of them. Its spread leaves out the channels'."
    if any(len(problem.scenes) < len(problem.channels) * requests for problem in problems):
        return f"{cause} varying seed changes only the drawn requests. Its spread leaves out the channels'."
    return f"{cause} varying seed repeats one result. Use one seed, or give each case a file of its own."


def _problems(
    scenario: Mapping[str, Any], labels: list[Any], training: Complexes, test: Complexes
) -> tuple[Problem, Problem]:
    # Results hold labels as text, so 1 and "1" are one cluster.
    distinct = {str(label): label for label in labels}
    named = dict(zip(distinct, _names(scenario, "cluster", len(distinct)) or distinct.values(), strict=True))
    clusters = [named[str(label)] for label in labels]
    problem = _problem(scenario, clusters, training, scenario["seed"])
    if len(test):
        return problem, _problem(scenario, clusters, test, scenario["seed"] + 1)
    warnings.warn("No sample is left for testing, so all figures are training figures.", stacklevel=2)
    return problem, problem


def _problem(scenario: Mapping[str, Any], clusters: list[Any], channels: Complexes, seed: int) -> Problem:
    popularity = scenario.get("popularity")
    if "files" in scenario:
        weights = np.arange(1.0, scenario["files"] + 1) ** -scenario["zipf_exponent"]
        popularity = weights / weights.sum()
    noise_key = "noise_w" if "noise_w" in scenario else "noise_dbm_per_hz"
    noise = np.array(scenario[noise_key])
    if noise_key == "noise_dbm_per_hz":
        noise = _watts(noise) * scenario["bandwidth_mhz"] * 1e6
    cache = scenario.get("fixed_cache")
    if isinstance(cache, list) and popularity is not None and np.shape(popularity)[-1] == 1:
        cache = [each if isinstance(each, list) else [each] for each in cache]
    try:
        problem = Problem(
            channels,
            clusters,
            noise_power=noise,
            power=_power(scenario),
            file_size=scenario["file_size"],
            cache_budget=scenario["cache_budget"],
            streams=scenario.get("streams"),
            max_cache_fraction=scenario["max_cache_fraction"],
            popularity=popularity,
            max_scenes=scenario.get("max_scenes"),
            seed=seed,
            fixed_cache=None if cache == UNIFORM else cache,
            objective=scenario.get("objective", SUM_RATE),
            cluster_weights=scenario.get("cluster_weights"),
            antenna_power=scenario.get("antenna_power_w"),
        )
        return problem.with_cache(problem.uniform_cache()) if cache == UNIFORM else problem
    except ValueError as error:
        message = re.sub("^cache ", "fixed_cache ", str(error).replace("noise_power", noise_key))
        message = re.sub("^antenna_power ", "antenna_power_w ", message)
        if message.startswith("file_size") and popularity is not None:
            message += " For a size per file, in every cluster, write file_size = [[100, 50]]."
        raise InputError(message) from None


def _power(scenario: Mapping[str, Any]) -> Any:
    if "power_db" in scenario:
        return 10 ** (scenario["power_db"] / 10)
    return scenario["power_w"] if "power_w" in scenario else _watts(scenario["power_dbm"])


def _watts(dbm: Any) -> Any:
    return 10 ** ((dbm - 30) / 10)


def _names(scenario: Mapping[str, Any], what: str, count: int) -> list[str] | None:
    names: list[str] | None = scenario.get(f"{what}_names")
    if names is not None and not len(names) == len(set(names)) == count:
        raise InputError(
            f"scenario.{what}_names has {len(names)} names, {len(set(names))} of them different, for {count} "
            f"{what}s. Give each {what} a name of its own."
        )
    return names

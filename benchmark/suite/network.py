"""A case's training and test problems."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from benchmark.channels import read_channels, signal_to_noise_warning
from benchmark.errors import InputError
from benchmark.suite.case import Case
from benchmark.suite.drawing import cluster_distances, draw_channels
from solvers import Problem
from solvers.model.arrays import Complexes


@dataclass(frozen=True, eq=False)
class Network:
    """What the backends of one case work on.

    Attributes:
        test: samples and requests of its own; the training problem where no sample is left.
        stations: each one's `name`, `cluster` (text) and `distance_m` (None with a channel file).
        warnings: what the user should know about this input.
    """

    training: Problem
    test: Problem
    bandwidth_mhz: float | None
    stations: list[dict[str, Any]]
    warnings: tuple[str, ...]

    @property
    def held_out(self) -> bool:
        """Whether the test samples are others than the training samples."""
        return self.test is not self.training

    def test_on(self, samples: int | None) -> Problem:
        """The first `samples` test samples, with the requests that they have in the whole."""
        return self.test if samples is None else self.test.with_first_samples(samples)


def build_network(case: Case) -> Network:
    """Draw or read the channels of `case`, and pose its problems."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        if case.channels is None:
            training, test = drawn_problems(case.scenario)
        else:
            training, test = file_problems(case.scenario, case.channels, read_file(case.channels))
        if notice := signal_to_noise_warning(training.channels, training.noise_power, training.power):
            warnings.warn(notice, stacklevel=2)
    notices = dict.fromkeys(str(w.message) for w in caught or [] if issubclass(w.category, UserWarning))
    stations = describe_stations(case.scenario, training)
    return Network(training, test, case.scenario.get("bandwidth_mhz"), stations, tuple(notices))


def read_file(channels: Mapping[str, Any]) -> Complexes:
    """Every sample of the file that a `[channels]` table describes."""
    return read_channels(
        Path(channels["file"]),
        variable=channels.get("variable"),
        imag_variable=channels.get("imag_variable"),
        axes=channels.get("axes"),
        conjugate=channels.get("conjugate", False),
    )


def drawn_problems(scenario: Mapping[str, Any]) -> tuple[Problem, Problem]:
    """The training problem from `seed`, and the test problem from `seed + 1`."""
    labels = [g + 1 for g, row in enumerate(cluster_distances(scenario)) for _ in row]
    training = draw_channels(scenario, scenario["training_samples"], scenario["seed"])
    test = draw_channels(scenario, scenario["test_samples"], scenario["seed"] + 1)
    return _problems(scenario, labels, training, test)


def file_problems(
    scenario: Mapping[str, Any], channels: Mapping[str, Any], samples: Complexes
) -> tuple[Problem, Problem]:
    """The training problem from the first of the file's `samples`, and the test problem from the next."""
    labels, name = channels["clusters"], Path(channels["file"]).name
    if len(labels) != samples.shape[1]:
        raise InputError(
            f"channels.clusters has {len(labels)} labels, but {name} holds {samples.shape[1]} stations: it "
            f"was read as (samples, stations, rx, tx) = {samples.shape}. Give a label per station, or "
            "correct channels.axes."
        )
    first, wanted = scenario["training_samples"], scenario["test_samples"]
    test = samples[first : first + wanted]
    if 0 < len(test) < wanted:
        warnings.warn(f"{name} leaves {len(test)} samples for testing, not {wanted}.", stacklevel=2)
    return _problems(scenario, labels, samples[:first], test)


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
    try:
        return Problem(
            channels,
            clusters,
            noise_power=noise,
            power=scenario["power_w"] if "power_w" in scenario else _watts(scenario["power_dbm"]),
            file_size=scenario["file_size"],
            cache_budget=scenario["cache_budget"],
            streams=scenario.get("streams"),
            max_cache_fraction=scenario["max_cache_fraction"],
            popularity=popularity,
            max_scenes=scenario.get("max_scenes"),
            seed=seed,
        )
    except ValueError as error:
        message = str(error).replace("noise_power", noise_key)
        if message.startswith("file_size") and popularity is not None:
            message += " For a size per file, in every cluster, write file_size = [[100, 50]]."
        raise InputError(message) from None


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

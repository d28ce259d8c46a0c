"""Channels drawn from a path-loss law, with Rayleigh or Rician fading."""

from collections.abc import Mapping
from itertools import cycle, islice
from typing import Any

import numpy as np

from solvers.model.arrays import Complexes, read_only


def cluster_distances(scenario: Mapping[str, Any]) -> list[list[Any]]:
    """Each cluster's distances in metres, or None for each station where `gain_db` replaces them.

    `cluster_count` repeats or cuts short the rows given, and `stations_per_cluster` each row.
    """
    rows = scenario.get("distances_m", [[None]])
    rows = [list(islice(cycle(row), scenario.get("stations_per_cluster", len(row)))) for row in rows]
    return list(islice(cycle(rows), scenario.get("cluster_count", len(rows))))


def draw_channels(scenario: Mapping[str, Any], samples: int, seed: int) -> Complexes:
    """(samples, stations, rx, tx). The order of the draws is fixed: stored results depend on it."""
    distances = np.concatenate(cluster_distances(scenario))
    if "gain_db" in scenario:
        decibels = np.full(len(distances), scenario["gain_db"])
    else:
        decibels = (
            scenario["antenna_gain_dbi"]
            - scenario["path_loss_db_at_1km"]
            - scenario["path_loss_db_per_decade"] * np.log10(distances / 1000)
        )
    shape = (samples, len(distances), scenario["receive_antennas"], scenario["transmit_antennas"])
    rng = np.random.default_rng(seed)
    channels = np.empty(shape, dtype=np.complex128)
    channels.real = rng.standard_normal(shape)
    channels.imag = rng.standard_normal(shape)
    channels /= np.sqrt(2)
    if factor := scenario["rician_factor"]:
        channels += np.sqrt(factor) * _line_of_sight(*shape[1:], scenario["seed"])
        channels /= np.sqrt(factor + 1)
    channels *= np.sqrt(10 ** (decibels / 10))[:, None, None]
    return read_only(channels)


def _line_of_sight(stations: int, rx: int, tx: int, seed: int) -> Complexes:
    """Between half-wavelength linear arrays. Stations do not move, so training and test share the angles."""
    rng = np.random.default_rng(seed).spawn(1)[0]
    arrival, departure = np.sin(rng.uniform(-np.pi / 2, np.pi / 2, (stations, 2))).T[:, :, None, None]
    paths: Complexes = np.exp(1j * np.pi * (arrival * np.arange(rx)[:, None] - departure * np.arange(tx)))
    return paths

"""Problems that several test modules share."""

import os
from pathlib import Path

import numpy as np
import pytest

from solvers import Problem

PAPER_DISTANCES_M = [[160, 260, 360], [200, 280, 360], [160, 280, 400], [240, 320, 400]]


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def gaussian(rng, shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def paper_problem(samples=100, seed=1, distances_m=PAPER_DISTANCES_M, rx=2, tx=20, **changes):
    """The paper's scenario. The defaults give the reference instance; its test set is (400, seed=2)."""
    kilometres = np.concatenate(distances_m) / 1000
    gain = 10 ** ((17 - 128.1 - 37.6 * np.log10(kilometres)) / 10)
    fading = gaussian(np.random.default_rng(seed), (samples, len(gain), rx, tx))
    clusters = [g + 1 for g, cluster in enumerate(distances_m) for _ in cluster]
    settings = {"noise_power": 2e-11, "power": 40.0, "file_size": 100.0, "cache_budget": 120.0} | changes
    return Problem(fading * np.sqrt(gain)[:, None, None], clusters, **settings)


def small_problem(samples=3, clusters=(1, 1, 2, 2), rx=2, tx=5, seed=0, **changes):
    """Unit noise, and stations that get weaker in their order."""
    fading = gaussian(np.random.default_rng(seed), (samples, len(clusters), rx, tx))
    channels = fading * np.linspace(1, 0.4, len(clusters))[:, None, None]
    settings = {"noise_power": 1.0, "power": 40.0, "file_size": 100.0, "cache_budget": 60.0} | changes
    return Problem(channels, clusters, **settings)


def published_file(name):
    """A channel file by other researchers, which is kept outside the repository."""
    folder = os.environ.get("BACKHAUL_BENCH_DATA")
    if not folder or not Path(folder, name).exists():
        pytest.skip(f"set BACKHAUL_BENCH_DATA to a folder that holds the published channel file {name}")
    return Path(folder, name).resolve()

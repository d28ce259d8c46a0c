"""Scenes: each pairs a channel sample with one requested file per cluster."""

import itertools
import math
from typing import Any

import numpy as np

from solvers.model.arrays import Integers, Reals, read_only

Scenes = np.recarray[Any, Any]

# Enough to enumerate two files on four clusters for 250 samples, and to draw a file of 0.1% four times.
DEFAULT_MAX_SCENES = 4000


def requests_per_sample(samples: int, requests: int, max_scenes: int) -> int:
    """How many scenes a sample gets, out of `requests` possible ones. Every sample gets one at least."""
    return min(requests, max(1, max_scenes // samples))


def make_scenes(samples: int, popularity: Reals, max_scenes: int, seed: int) -> Scenes:
    """Records of `sample`, `request` (clusters,) and `probability`, ordered by sample.

    Every request is listed for every sample if that fits in `max_scenes`. Otherwise requests are drawn.
    """
    clusters = len(popularity)
    asked = [np.flatnonzero(row) for row in popularity]
    possible = math.prod(len(files) for files in asked)
    each = requests_per_sample(samples, possible, max_scenes)
    if each == possible:
        listed = np.array(list(itertools.product(*asked)), dtype=np.int64)
        request = np.tile(listed, (samples, 1))
        weight = popularity[np.arange(clusters), request].prod(axis=1)
    else:
        request = _draw_requests(samples, each, popularity, np.random.default_rng(seed))
        weight = np.ones(len(request))
    return scene_records(np.repeat(np.arange(samples), each), request, weight)


def scene_records(sample: Integers, request: Integers, weight: Reals) -> Scenes:
    """Read-only scenes, whose probabilities are in proportion to `weight`."""
    fields = [("sample", np.int64), ("request", np.int64, request.shape[1:]), ("probability", np.float64)]
    scenes: Scenes = np.recarray(len(request), dtype=np.dtype(fields))
    scenes["sample"], scenes["request"], scenes["probability"] = sample, request, weight / weight.sum()
    read_only(scenes)
    return scenes


def _draw_requests(samples: int, each: int, popularity: Reals, rng: np.random.Generator) -> Integers:
    """A Latin hypercube over the clusters, stratified within each sample and over all of them."""
    columns = []
    for row in popularity:
        coarse = rng.permuted(np.tile(np.arange(each), (samples, 1)), axis=1)
        fine = rng.permuted(np.tile(np.arange(samples), (each, 1)), axis=1)
        strata = coarse * samples + fine[coarse, np.arange(samples)[:, None]]
        quantiles = (strata.ravel() + rng.random(strata.size)) / strata.size
        asked = np.flatnonzero(row)
        columns.append(asked[np.searchsorted(np.cumsum(row[asked])[:-1], quantiles, side="right")])
    return np.stack(columns, axis=1)

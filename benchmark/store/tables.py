"""A row's lines of each result table. Everything counts from 1."""

import numpy as np

from benchmark.running.isolation.messages import Outcome
from benchmark.store.rows import Table
from reports.statistics import mean_interval
from solvers import Problem
from solvers.model.arrays import Reals


def traces(repeats: list[Outcome]) -> Table:
    """Every point of every repeat."""
    points = np.array([point for outcome in repeats for point in outcome.trace]).reshape(-1, 2)
    repeat = np.repeat(np.arange(1, len(repeats) + 1), [len(outcome.trace) for outcome in repeats])
    return {"repeat": repeat, "seconds": points[:, 0], "sum_rate": points[:, 1]}


def diagnostics(outcome: Outcome) -> Table:
    """Every value of every series."""
    series = [(point, *named) for point, given in outcome.diagnostics.items() for named in given.items()]
    points, names, values = zip(*series, strict=True)
    lengths = [len(value) for value in values]
    return {
        "point": np.repeat(points, lengths),
        "name": np.repeat(names, lengths),
        "index": np.concatenate([np.arange(1, length + 1) for length in lengths]),
        "value": np.concatenate(values),
    }


def caches(problem: Problem, cache: Reals) -> Table:
    """What each station holds of each file."""
    station, file = np.indices(cache.reshape(len(cache), -1).shape).reshape(2, -1)
    clusters = np.array([str(label) for label in problem.clusters])
    return {"station": station + 1, "cluster": clusters[station], "file": file + 1, "cache": cache.ravel()}


def rates(problem: Problem, cluster_rates: Reals) -> Table:
    """Each cluster's rate in each scene."""
    scene, cluster = np.indices(cluster_rates.shape).reshape(2, -1)
    requests = np.array(["-".join(map(str, request)) for request in (problem.scenes.request + 1).tolist()])
    return {
        "sample": problem.scenes.sample[scene] + 1,
        "request": requests[scene],
        "weight": problem.scenes.probability[scene],
        "cluster": np.array([str(label) for label in problem.cluster_labels])[cluster],
        "rate": cluster_rates.ravel(),
    }


def interval(problem: Problem, cluster_rates: Reals) -> tuple[float, float]:
    """The 95% interval of the sum-rate. It is over samples, since the scenes of one share its channels."""
    sample, weight = problem.scenes.sample, problem.scenes.probability
    found = mean_interval(
        np.bincount(sample, weight * cluster_rates.sum(axis=1)) / np.bincount(sample, weight)
    )
    return found.low, found.high

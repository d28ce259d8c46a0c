"""A row's results as its lines of each table. Everything counts from 1."""

import math
from collections.abc import Sequence
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from benchmark.backends.spec import public_name
from benchmark.harness.result import Result, Status
from benchmark.store.rows import Columns, StoredRow
from benchmark.suite.case import Entry
from benchmark.suite.network import Network
from solvers import Problem
from solvers.bounds import Bound
from solvers.model.arrays import Reals
from solvers.model.objectives import OBJECTIVES
from solvers.model.problem import importance

_LONGEST_MESSAGE = 2000


class Host(NamedTuple):
    """Where a row was timed. It is `shared` if other rows could run there at the same time."""

    name: str
    threads: int
    shared: bool


def tabulate(
    entry: Entry,
    network: Network,
    repeats: Sequence[Result],
    training: Result,
    delivery: Result | None,
    host: Host,
    bound: Bound | None = None,
) -> StoredRow:
    """`training` is the one of the `repeats` whose cache was delivered."""
    delivered = delivery if delivery and delivery.status not in (Status.FAILED, Status.SKIPPED) else None
    results, seconds = [*repeats, *filter(None, [delivery])], [repeat.seconds for repeat in repeats]
    low = high = value_low = value_high = math.nan
    if delivered:
        test = network.test
        terms = OBJECTIVES[test.objective].linearised(
            delivered.rates, importance(test), test.scenes.probability
        )
        low, high = _interval(network, delivered.rates.sum(axis=1))
        value_low, value_high = _interval(network, terms)
    summary = {
        "delivery": entry.delivery_label,
        "status": str(delivery.status if delivery and not delivered else training.status),
        "seconds": median(seconds),
        "training_sum_rate": training.sum_rate,
        "test_sum_rate": delivered.sum_rate if delivered else math.nan,
        "test_low": low,
        "test_high": high,
        "test_samples": len(network.test.channels),
        "held_out": network.held_out,
        "backend": public_name(entry.backend.name),
        "message": _one_line(_message(entry, training, delivery)),
        "delivery_status": str(delivery.status) if delivery else "",
        "delivery_seconds": delivery.seconds if delivery else math.nan,
        "warmup_seconds": repeats[0].warmup_seconds,
        "repeats": len(repeats),
        "seconds_min": min(seconds),
        "seconds_max": max(seconds),
        "points": len(training.trace),
        "repaired": any(result.repaired for result in results),
        "threads": host.threads,
        "machine": host.name,
        "shared_machine": host.shared or any(result.shared_machine for result in results),
        "note": ", ".join(dict.fromkeys(note for result in results for note in result.notes)),
        "test_drops": len(np.unique(network.test_drops[network.test.scenes.sample])),
        "time_shared": (delivered or training).time_shared,
        "objective": network.training.objective,
        "training_value": training.objective_value,
        "test_value": delivered.objective_value if delivered else math.nan,
        "test_value_low": value_low,
        "test_value_high": value_high,
        "test_bound": bound.value if bound else math.nan,
        "bound_method": bound.method if bound else "",
        "training_believed": training.believed_value,
        "test_believed": delivered.believed_value if delivered else math.nan,
    }
    tables = {"traces": _traces(repeats)}
    if training.diagnostics:
        tables["diagnostics"] = _diagnostics(training)
    if len(training.trace):
        tables["caches"] = _caches(network.training, training.cache)
    if delivery and len(delivery.trace):
        tables["delivery_traces"] = _traces([delivery])
    if delivered:
        tables["rates"] = _rates(network, delivered.rates)
    if delivered and delivered.beamformers.size:
        tables["beamformers"] = _beamformers(network, delivered)
    return StoredRow(summary, tables)


def _message(entry: Entry, training: Result, delivery: Result | None) -> str:
    message = training.message
    if delivery and delivery.status in (Status.FAILED, Status.SKIPPED):
        verb = "failed" if delivery.status == Status.FAILED else "declined"
        return f"Delivery ({entry.delivery_label}) {verb}. {delivery.message}"
    if delivery and (
        delivery.repaired
        or delivery.status not in (Status.CONVERGED, training.status)
        or delivery.notes != training.notes
    ):
        message += f" In delivery: {delivery.message}"
    return message


def _one_line(message: str) -> str:
    """An exception's text may be of any length, and hold codes that a terminal would obey."""
    words = "".join(letter if letter.isprintable() else " " for letter in message[:_LONGEST_MESSAGE]).split()
    return " ".join(words) + ("…" if len(message) > _LONGEST_MESSAGE else "")


def _traces(repeats: Sequence[Result]) -> Columns:
    traces = [repeat.trace for repeat in repeats]
    numbers = np.repeat(np.arange(1, len(traces) + 1), [len(trace) for trace in traces])
    columns = {
        name: np.concatenate([trace[name].to_numpy() for trace in traces]) for name in traces[0].columns
    }
    return {"repeat": numbers, **columns}


def _diagnostics(result: Result) -> Columns:
    series = [(point, *named) for point, given in result.diagnostics.items() for named in given.items()]
    points, names, values = zip(*series, strict=True)
    lengths = [len(value) for value in values]
    return {
        "point": np.repeat(points, lengths),
        "name": np.repeat(names, lengths),
        "index": np.concatenate([np.arange(1, length + 1) for length in lengths]),
        "value": np.concatenate(values),
    }


def _caches(problem: Problem, cache: Reals) -> Columns:
    station, file = np.indices(cache.reshape(len(cache), -1).shape).reshape(2, -1)
    clusters = np.array([str(label) for label in problem.clusters])
    return {"station": station + 1, "cluster": clusters[station], "file": file + 1, "cache": cache.ravel()}


def _rates(network: Network, cluster_rates: Reals) -> Columns:
    scenes, (scene, cluster) = network.test.scenes, np.indices(cluster_rates.shape).reshape(2, -1)
    requests = np.array(["-".join(map(str, request)) for request in (scenes.request + 1).tolist()])
    return {
        "sample": scenes.sample[scene] + 1,
        "request": requests[scene],
        "weight": scenes.probability[scene],
        "cluster": _cluster_labels(network)[cluster],
        "rate": cluster_rates.ravel(),
        "drop": network.test_drops[scenes.sample[scene]] + 1,
        **_places(network, scenes.sample[scene]),
        "file_size": network.test.requested_sizes.ravel(),
        "outage": network.test.outage.ravel(),
    }


def _beamformers(network: Network, delivery: Result) -> Columns:
    """The variables of the files that `solve` exports."""
    scenes = network.test.scenes
    return {
        "beamformers": delivery.beamformers,
        "cache": delivery.cache,
        "time_shared": np.array(delivery.time_shared),
        "clusters": _cluster_labels(network),
        "sample": scenes.sample + 1,
        "request": scenes.request + 1,
        "probability": scenes.probability,
        **_places(network, scenes.sample),
    }


def _cluster_labels(network: Network) -> Any:
    return np.array([str(label) for label in network.test.cluster_labels])


def _places(network: Network, samples: Any) -> Columns:
    return {} if network.test_places is None else {"file_sample": network.test_places[samples] + 1}


def _interval(network: Network, values: Reals) -> tuple[float, float]:
    """Student's 95% interval of the scenes' mean. It is over drops, whose scenes are not independent."""
    # Imported here, since it is slow to load and a row without a result needs none of it.
    from scipy.special import stdtrit

    scenes = network.test.scenes
    drops, drop = np.unique(network.test_drops[scenes.sample], return_inverse=True)
    if len(drops) < 2 or not np.isfinite(values).all():
        return math.nan, math.nan
    mean = float(scenes.probability @ values)
    errors = np.bincount(drop, scenes.probability * (values - mean))
    half = float(stdtrit(len(drops) - 1, 0.975) * math.sqrt(errors @ errors * len(drops) / (len(drops) - 1)))
    return mean - half, mean + half

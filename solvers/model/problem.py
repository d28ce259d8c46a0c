"""The cache allocation problem: equations (5), (25) and (28) of Li, Xia and Wu (2020)."""

import copy
import warnings
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from solvers.model import arguments
from solvers.model.arrays import Complexes, Flags, Integers, Reals, as_count, as_reals, read_only
from solvers.model.objectives import DOWNLOAD_TIME, MAX_MIN, OBJECTIVES, SUM_RATE
from solvers.model.scenes import DEFAULT_MAX_SCENES, Scenes, make_scenes

# How far past a budget, relatively, a point may lie and still count as feasible.
TOLERANCE = 1e-6


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Problem:
    """Channels, budgets and requests, in watts and the user's file units. All arrays are read-only.

    Attributes:
        channels: (samples, stations, rx, tx), with y = H x.
        clusters: a label per station. Clusters are ordered by first appearance.
        noise_power: (stations,); given as one value or one per station.
        power: the transmit power of all clusters together.
        file_size: (clusters, files); also given as one value or one per cluster.
        cache_budget: the cache of all stations together.
        streams: per cluster; min(rx, tx) by default.
        max_cache_fraction: the largest part of a file that one station may hold.
        popularity: (clusters, files), also given as (files,); None for one file.
        max_scenes: past this many scenes, requests are drawn from `seed` and not enumerated.
        fixed_cache: None, except in delivery.
        objective: "sum-rate", "download-time", "max-min" or "proportional-fair".
        cluster_weights: (clusters,), each cluster's weight in the objective; ones by default.
        antenna_power: (tx,), the most that each antenna sends, also given as one value; None for no limit.
        cluster_index: (stations,), each station's cluster, from 0.
        scenes: a record array with the fields `sample`, `request` (clusters,) and `probability`.
    """

    channels: Complexes
    clusters: tuple[Hashable, ...]
    noise_power: Reals
    power: float
    file_size: Reals
    cache_budget: float
    streams: int
    max_cache_fraction: float
    popularity: Reals | None
    max_scenes: int
    seed: int
    fixed_cache: Reals | None
    objective: str
    cluster_weights: Reals
    antenna_power: Reals | None

    def __init__(
        self,
        channels: ArrayLike,
        clusters: Iterable[Hashable],
        noise_power: ArrayLike,
        power: float,
        file_size: ArrayLike,
        cache_budget: float,
        *,
        streams: int | None = None,
        max_cache_fraction: float = 1.0,
        popularity: ArrayLike | None = None,
        max_scenes: int | None = None,
        seed: int = 0,
        fixed_cache: ArrayLike | None = None,
        objective: str = SUM_RATE,
        cluster_weights: ArrayLike | None = None,
        antenna_power: ArrayLike | None = None,
    ) -> None:
        checked = arguments.channels(channels)
        samples, stations, rx, tx = checked.shape
        labels = arguments.clusters(clusters, stations)
        order = {label: index for index, label in enumerate(dict.fromkeys(labels))}
        shares = None if popularity is None else arguments.popularity(popularity, len(order))
        vars(self).update(
            channels=checked,
            clusters=labels,
            noise_power=arguments.noise_power(noise_power, stations),
            power=arguments.power(power),
            file_size=arguments.file_size(file_size, len(order), 1 if shares is None else shares.shape[1]),
            cache_budget=arguments.cache_budget(cache_budget),
            streams=min(rx, tx) if streams is None else arguments.streams(streams, tx),
            max_cache_fraction=arguments.max_cache_fraction(max_cache_fraction),
            popularity=shares,
            max_scenes=DEFAULT_MAX_SCENES if max_scenes is None else as_count("max_scenes", max_scenes),
            seed=as_count("seed", seed, least=0),
            objective=arguments.objective(objective),
            cluster_weights=arguments.cluster_weights(cluster_weights, len(order)),
            antenna_power=None if antenna_power is None else arguments.antenna_power(antenna_power, tx),
            _cluster_index=read_only(np.array([order[label] for label in labels], dtype=np.int64)),
        )
        silent = ~np.asarray(checked.any(axis=(2, 3)))
        vars(self)["_outage"] = read_only(silent @ (self.cluster_index[:, None] == np.arange(len(order))))
        if fixed_cache is None:
            self._refuse_unbounded()
        arguments.check_signal_to_noise(self.channels, self.noise_power, self.power)
        vars(self).update(
            fixed_cache=None if fixed_cache is None else self._feasible_cache(fixed_cache),
            _scenes=make_scenes(samples, self.request_probabilities, self.max_scenes, self.seed),
        )
        if fixed_cache is None:
            self._refuse_too_few_requests()
        _warn_of(silent)

    @property
    def cluster_index(self) -> Integers:
        """(stations,): each station's cluster, from 0."""
        index: Integers = vars(self)["_cluster_index"]
        return index

    @property
    def scenes(self) -> Scenes:
        """A record array, ordered by sample, whose probabilities sum to 1."""
        scenes: Scenes = vars(self)["_scenes"]
        return scenes

    @property
    def cluster_labels(self) -> tuple[Hashable, ...]:
        """Each cluster's label, once, in order of first appearance."""
        return tuple(dict.fromkeys(self.clusters))

    @property
    def request_probabilities(self) -> Reals:
        """(clusters, files): the popularity, or ones where there is one file."""
        return np.ones(self.file_size.shape) if self.popularity is None else self.popularity

    @property
    def cache_shape(self) -> tuple[int, ...]:
        """(stations,), or (stations, files) when a popularity is given."""
        stations = len(self.clusters)
        return (stations,) if self.popularity is None else (stations, self.popularity.shape[1])

    @property
    def beamformer_shape(self) -> tuple[int, int, int, int]:
        """(scenes, clusters, tx, streams)."""
        return len(self.scenes), len(self.file_size), self.channels.shape[3], self.streams

    @property
    def cache_limits(self) -> Reals:
        """The most that each entry of a cache may hold."""
        return (self.max_cache_fraction * self.file_size[self.cluster_index]).reshape(self.cache_shape)

    @property
    def requested_sizes(self) -> Reals:
        """(scenes, clusters): the size of the file that each cluster asks for."""
        sizes: Reals = self.file_size[np.arange(len(self.file_size)), self.scenes.request]
        return sizes

    @property
    def outage(self) -> Flags:
        """(scenes, clusters): where one of a cluster's stations has no channel at all."""
        outage: Flags = vars(self)["_outage"][self.scenes.sample]
        return outage

    def objective_value(self, rates: ArrayLike) -> float:
        """The objective's value, in bit/s/Hz, of (scenes, clusters) rates such as `score` gives."""
        given, shape = np.asarray(rates, dtype=np.float64), self.beamformer_shape[:2]
        if given.shape != shape:
            raise ValueError(f"rates must have the shape (scenes, clusters) = {shape}, not {given.shape}.")
        return OBJECTIVES[self.objective].value(given, importance(self), self.scenes.probability)

    def uniform_cache(self) -> Reals:
        """An equal share for each station, split evenly over the files it may be asked for, and clipped."""
        asked = self.request_probabilities[self.cluster_index] > 0
        shares = self.cache_budget / len(asked) * asked / asked.sum(axis=1, keepdims=True)
        cache: Reals = np.minimum(shares.reshape(self.cache_shape), self.cache_limits)
        return cache

    def with_cache(self, cache: ArrayLike) -> Self:
        """The delivery problem: the same scenes, with `cache` fixed."""
        delivery = copy.copy(self)
        vars(delivery)["fixed_cache"] = self._feasible_cache(cache)
        return delivery

    def with_first_samples(self, count: int) -> Self:
        """The problem on its first `count` samples, each with the requests that it has here."""
        scenes = self.scenes[self.scenes.sample < as_count("count", count)].copy()
        scenes["probability"] /= scenes["probability"].sum()
        shorter = copy.copy(self)
        vars(shorter).update(channels=self.channels[:count], _scenes=read_only(scenes))
        return shorter

    def __repr__(self) -> str:
        samples, stations, rx, tx = self.channels.shape
        clusters, files = self.file_size.shape
        cache = f"cache_budget={self.cache_budget:g}" if self.fixed_cache is None else "cache fixed"
        limits = "" if self.antenna_power is None else " with antenna limits"
        return (
            f"Problem({samples=}, {stations=}, {rx=}, {tx=}, {clusters=}, {files=}, {self.objective}, "
            f"{cache}, power={self.power:g} W{limits})"
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Pickling forgets that an array was read-only.
        vars(self).update({k: read_only(v) if isinstance(v, np.ndarray) else v for k, v in state.items()})

    def _feasible_cache(self, value: ArrayLike) -> Reals:
        cache, limits = as_reals("cache", value), self.cache_limits
        if cache.shape != self.cache_shape:
            axes = "(stations,)" if self.popularity is None else "(stations, files)"
            raise ValueError(f"cache must have the shape {axes} = {self.cache_shape}, not {cache.shape}.")
        outside = (cache < -TOLERANCE * limits) | (cache > (1 + TOLERANCE) * limits)
        if outside.any():
            first = tuple(np.argwhere(outside)[0])
            raise ValueError(
                f"cache gives station {first[0] + 1} {cache[first]:g} of a file. Keep it between 0 and "
                f"{limits[first]:g}, which is max_cache_fraction times the file's size."
            )
        cache = np.clip(cache, 0, limits)
        if cache.sum() > (1 + TOLERANCE) * self.cache_budget:
            raise ValueError(
                f"cache sums to {cache.sum():.10g}, more than the cache_budget of {self.cache_budget:.10g}. "
                "Scale it down, or raise the budget."
            )
        # The tolerance above must not let through what `_refuse_unbounded` keeps out of reach.
        missing = np.zeros(self.file_size.shape)
        np.add.at(
            missing, self.cluster_index, self.file_size[self.cluster_index] - cache.reshape(len(cache), -1)
        )
        if self._price_of_infinity(missing) <= 0:
            raise ValueError(
                f"cache gives {self._what_is_filled(missing)}. Leave a part of it uncached"
                + ("." if self.objective == DOWNLOAD_TIME else f", or choose the objective {DOWNLOAD_TIME}.")
            )
        return read_only(cache)

    def _refuse_unbounded(self) -> None:
        """A cluster that holds a whole file needs no backhaul for it, so its rate is infinite."""
        prices = np.bincount(self.cluster_index)[:, None] * self.file_size
        least, everything = self._price_of_infinity(prices), (prices * (self.request_probabilities > 0)).sum()
        if self.max_cache_fraction < 1 or self.cache_budget < least * (1 - 1e-12):
            return
        remedy = f"Keep cache_budget below {least:g}, or set max_cache_fraction below 1."
        if self.cache_budget >= everything * (1 - 1e-12):
            raise ValueError(
                f"cache_budget {self.cache_budget:g} is enough for everything: with {everything:g}, every "
                "station holds all its files whole. Nothing then needs the backhaul, so there is nothing to "
                f"plan, and every objective is unbounded. {remedy}"
            )
        if self.objective != DOWNLOAD_TIME:
            remedy += (
                f" Or choose the objective {DOWNLOAD_TIME}, which takes any budget below {everything:g}."
            )
        raise ValueError(
            f"cache_budget {self.cache_budget:g} can give {self._what_is_filled(prices)}. {remedy}"
        )

    def _refuse_too_few_requests(self) -> None:
        """Drawn requests may leave out rare files, and a cache that holds all the others never waits."""
        drawn = np.zeros(self.file_size.shape, dtype=bool)
        drawn[np.arange(len(drawn)), self.scenes.request] = True
        prices = np.bincount(self.cluster_index)[:, None] * self.file_size
        least = OBJECTIVES[self.objective].price_of_infinity(prices, drawn, vars(self)["_outage"])
        if self.max_cache_fraction == 1 and self.cache_budget >= least * (1 - 1e-12):
            raise ValueError(
                f"cache_budget {self.cache_budget:g} can hold every file that the {len(self.scenes):,} drawn "
                "requests ask for, since they leave out the rare ones. Raise max_scenes, or set "
                "max_cache_fraction below 1."
            )

    def _price_of_infinity(self, prices: Reals) -> float:
        outage = vars(self)["_outage"][: len(self.channels)]
        return OBJECTIVES[self.objective].price_of_infinity(prices, self.request_probabilities > 0, outage)

    def _what_is_filled(self, prices: Reals) -> str:
        if self.objective in (DOWNLOAD_TIME, MAX_MIN):
            whom, outage = "every station", vars(self)["_outage"][: len(self.channels)]
            out = outage.all(axis=0) if self.objective == DOWNLOAD_TIME else outage.any(axis=0)
            if out.any():
                whom += (
                    f" that can be served (cluster {self.cluster_labels[int(out.argmax())]} is in outage in "
                    f"{outage[:, out.argmax()].sum()} of these {len(outage)} samples)"
                )
        else:
            cheapest = np.where(self.request_probabilities > 0, prices, np.inf).min(axis=1).argmin()
            whom = f"every station of cluster {self.cluster_labels[int(cheapest)]}"
        return f"{whom} a whole file, which makes the {OBJECTIVES[self.objective].title} unbounded"


def usable_power(problem: Problem) -> float:
    """The total power, or less where the antennas' limits add up to less."""
    limits = problem.antenna_power
    return problem.power if limits is None else min(problem.power, float(limits.sum()))


def first_cache(problem: Problem) -> Reals:
    """The fixed cache, or else the uniform one."""
    return problem.uniform_cache() if problem.fixed_cache is None else problem.fixed_cache


def importance(problem: Problem) -> Reals:
    """(scenes, clusters): how much each rate counts in the problem's objective."""
    objective = OBJECTIVES[problem.objective]
    return objective.importance(problem.cluster_weights, problem.requested_sizes, problem.outage)


def _warn_of(silent: Flags) -> None:
    if silent.any():
        stations = np.flatnonzero(silent.any(axis=0)) + 1
        listed = ", ".join(map(str, stations[:10])) + (", …" if len(stations) > 10 else "")
        warnings.warn(
            f"channels are all zero for station {listed} in {silent.any(axis=1).sum()} of {len(silent)} "
            "samples. Such a station's cluster has rate 0 there; the other clusters are still served.",
            stacklevel=3,
        )

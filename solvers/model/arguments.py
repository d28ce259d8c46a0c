"""Checks on the arguments of `Problem`. Each returns its argument in the form that the problem keeps."""

from collections.abc import Hashable, Iterable
from difflib import get_close_matches

import numpy as np

from solvers.model.arrays import Complexes, Reals, as_complexes, as_count, as_number, as_reals, read_only
from solvers.model.objectives import OBJECTIVES

# Past this, noise vanishes in double precision beside the interference, and no rate can be trusted.
MAX_SIGNAL_TO_NOISE_DB = 140


def channels(value: object) -> Complexes:
    array = as_complexes("channels", value)
    if array.ndim != 4 or array.size == 0:
        raise ValueError(
            f"channels must have the shape (samples, stations, rx, tx), each 1 or more, not {array.shape}. "
            "Add an axis of length 1 for each that is missing."
        )
    return array


def clusters(value: Iterable[Hashable], stations: int) -> tuple[Hashable, ...]:
    try:
        labels = tuple(label.item() if isinstance(label, np.generic) else label for label in value)
        hash(labels)
    except TypeError:
        raise ValueError("clusters must be a flat list of labels, such as [1, 1, 2, 2].") from None
    if len(labels) != stations:
        raise ValueError(
            f"clusters has {len(labels)} labels, but the channels have {stations} stations. "
            "Give one label per station, and check the order of the channels' axes."
        )
    if any(label != label for label in labels):
        raise ValueError("clusters holds NaN. Give every station a label.")
    return labels


def noise_power(value: object, stations: int) -> Reals:
    noise = as_reals("noise_power", value)
    if noise.shape not in {(), (1,), (stations,)}:
        raise ValueError(
            f"noise_power must be one value or one for each of the {stations} stations, "
            f"but has shape {noise.shape}."
        )
    if noise.min() <= 0:
        raise ValueError(f"noise_power must be above 0, not {noise.min():g}. Give it in watts, not in dBm.")
    return read_only(np.broadcast_to(noise, stations).copy())


def power(value: object) -> float:
    watts = as_number("power", value)
    if watts <= 0:
        raise ValueError(f"power must be above 0, not {watts:g}. Give it in watts, not in dBm.")
    return watts


def antenna_power(value: object, tx: int) -> Reals:
    limits = as_reals("antenna_power", value)
    if limits.shape not in {(), (1,), (tx,)}:
        raise ValueError(
            f"antenna_power must be one value or one for each of the {tx} transmit antennas, "
            f"but has shape {limits.shape}."
        )
    if limits.min() <= 0:
        raise ValueError(
            f"antenna_power must be above 0, not {limits.min():g}. Give it in watts, not in dBm, and leave "
            "an antenna that is off out of the channels."
        )
    return read_only(np.broadcast_to(limits, tx).copy())


def file_size(value: object, clusters: int, files: int) -> Reals:
    size = as_reals("file_size", value)
    if size.shape not in {(), (1,), (clusters,), (clusters, files), (1, files)}:
        raise ValueError(
            f"file_size must be one value, one for each of the {clusters} clusters, or have the shape "
            f"(clusters, files) = {(clusters, files)}, but has shape {size.shape}."
        )
    if size.min() <= 0:
        raise ValueError(f"file_size must be above 0, not {size.min():g}.")
    return read_only(np.broadcast_to(size[:, None] if size.ndim == 1 else size, (clusters, files)).copy())


def cache_budget(value: object) -> float:
    budget = as_number("cache_budget", value)
    if budget < 0:
        raise ValueError(f"cache_budget must be 0 or more, not {budget:g}.")
    return budget


def streams(value: object, tx: int) -> int:
    count = as_count("streams", value)
    if count > tx:
        raise ValueError(f"streams is {count}, but {tx} transmit antennas carry at most {tx}. Use fewer.")
    return count


def max_cache_fraction(value: object) -> float:
    fraction = as_number("max_cache_fraction", value)
    if not 0 < fraction <= 1:
        raise ValueError(f"max_cache_fraction must be above 0 and at most 1, not {fraction:g}.")
    return fraction


def popularity(value: object, clusters: int) -> Reals:
    shares = as_reals("popularity", value)
    if shares.size == 0 or shares.ndim == 0 or shares.shape[:-1] not in {(), (clusters,)}:
        raise ValueError(
            f"popularity must be one list for all clusters, or one for each of the {clusters} clusters, "
            f"but has shape {shares.shape}."
        )
    if shares.min() < 0:
        raise ValueError(f"popularity holds {shares.min():g}. Give probabilities between 0 and 1.")
    for cluster, total in enumerate(np.atleast_1d(shares.sum(axis=-1))):
        if abs(total - 1) > 1e-6:
            whose = f" of cluster {cluster + 1}" if shares.ndim == 2 else ""
            raise ValueError(f"popularity{whose} sums to {total:.8g}, not to 1. Divide it by its sum.")
    return read_only(np.broadcast_to(shares, (clusters, shares.shape[-1])).copy())


def objective(value: object) -> str:
    if not isinstance(value, str) or value not in OBJECTIVES:
        nearest = get_close_matches(str(value).lower(), OBJECTIVES, n=1)
        hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
        raise ValueError(f"objective must be one of {', '.join(OBJECTIVES)}, not {value!r}.{hint}")
    return value


def cluster_weights(value: object, clusters: int) -> Reals:
    weights = as_reals("cluster_weights", np.ones(clusters) if value is None else value)
    if weights.shape != (clusters,):
        raise ValueError(
            f"cluster_weights must have one number for each of the {clusters} clusters, in the order in "
            f"which they first appear, but has shape {weights.shape}."
        )
    if weights.min() <= 0:
        raise ValueError(
            f"cluster_weights must all be above 0, not {weights.min():g}. To ignore a cluster, leave its "
            "stations out."
        )
    return weights


def check_signal_to_noise(channels: Complexes, noise_power: Reals, power: float) -> None:
    parts = channels.view(np.float64)
    largest = np.maximum(parts.max(axis=(0, 2, 3)), -parts.min(axis=(0, 2, 3)))
    with np.errstate(divide="ignore"):
        decibels = (20 * np.log10(largest) + 10 * np.log10(power) - 10 * np.log10(noise_power)).max()
    if decibels > MAX_SIGNAL_TO_NOISE_DB:
        raise ValueError(
            f"channels, power and noise_power give a signal-to-noise ratio of {decibels:.0f} dB, past the "
            f"{MAX_SIGNAL_TO_NOISE_DB} dB that double precision resolves. Check that the channels include "
            "the path loss, and that the power and the noise are in watts."
        )

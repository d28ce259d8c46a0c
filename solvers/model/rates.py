"""Download rates by equation (3), in plain NumPy: the score that every backend is judged by."""

import numpy as np

from solvers.model.arrays import Complexes, Reals
from solvers.model.problem import Problem

# Scenes are scored in batches of about this many channel entries, which bounds the memory.
_BATCH_ENTRIES = 250_000
# A station that misses less of a file holds all of it: a change of units can leave so much, or remove it.
WHOLE = 1e-13


def cluster_rates(problem: Problem, cache: Reals, beamformers: Complexes, time_shared: bool = False) -> Reals:
    """(scenes, clusters) in bit/s/Hz, for a point that is known to be feasible."""
    cluster = problem.cluster_index
    held = cache.reshape(len(cluster), -1) / problem.file_size[cluster]
    missing = 1 - held[np.arange(len(cluster)), problem.scenes.request[:, cluster]]
    # A station that holds the whole file drops out of its cluster's minimum.
    rates = np.divide(
        station_rates(problem, beamformers, time_shared),
        missing,
        out=np.full(missing.shape, np.inf),
        where=missing > WHOLE,
    )
    clusters = len(problem.file_size)
    slowest = np.stack([rates[:, cluster == g].min(axis=1) for g in range(clusters)], axis=1)
    return slowest / clusters if time_shared else slowest


def station_rates(problem: Problem, beamformers: Complexes, time_shared: bool = False) -> Reals:
    """(scenes, stations): the mutual information (2) in bit/s/Hz, while the station's cluster is served."""
    _, stations, rx, tx = problem.channels.shape
    _, clusters, _, streams = beamformers.shape
    own = np.arange(stations), problem.cluster_index
    rates = np.empty((len(beamformers), stations))
    size = max(1, _BATCH_ENTRIES // (stations * rx * max(tx, clusters * streams)))
    for first in range(0, len(beamformers), size):
        batch = slice(first, first + size)
        channels = problem.channels[problem.scenes.sample[batch]].reshape(-1, stations * rx, tx)
        sent = beamformers[batch].transpose(0, 2, 1, 3).reshape(-1, tx, clusters * streams)
        heard = (channels @ sent).reshape(-1, stations, rx, clusters, streams)
        # (stations, clusters, rx, streams, scenes) at unit noise: NumPy is fastest along the last axis.
        heard = heard.transpose(1, 3, 2, 4, 0) / np.sqrt(problem.noise_power)[:, None, None, None, None]
        heard = np.ascontiguousarray(heard)
        signal = heard[own]
        covariance = np.zeros((stations, rx, rx, len(sent)), dtype=np.complex128)
        covariance += np.eye(rx)[:, :, None]
        if not time_shared:
            heard[own] = 0
            covariance += np.einsum("kgads,kgbds->kabs", heard, heard.conj())
        total = covariance + np.einsum("kads,kbds->kabs", signal, signal.conj())
        rates[batch] = (_log2_det(total) - _log2_det(covariance)).T
    return np.maximum(rates, 0)


def _log2_det(matrices: Complexes) -> Reals:
    """Of (stations, rx, rx, scenes) matrices that are at least the identity, by elimination in place."""
    total = np.zeros((len(matrices), matrices.shape[-1]))
    for i in range(matrices.shape[1]):
        pivot = np.maximum(matrices[:, i, i].real, 1)
        total += np.log2(pivot)
        column = matrices[:, i + 1 :, i] / pivot[:, None]
        matrices[:, i + 1 :, i + 1 :] -= column[:, :, None] * matrices[:, None, i, i + 1 :]
    return total

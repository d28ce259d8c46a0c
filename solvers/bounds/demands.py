"""Scenes as the relaxations see them: the value t asks the rate t·mₖ of station k, in nats."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from solvers.model.arrays import Complexes, Flags, Integers, Reals, adjoint_of
from solvers.model.problem import Problem, importance, usable_power

# A station that misses less of its file is left out, which can only raise a bound.
_NOTHING = 1e-12
# A value of so few nats is lost in the rounding of the score, and its powers would underflow.
_NEGLIGIBLE = 1e-30


@dataclass(frozen=True, eq=False)
class Demands:
    """Scenes in which the same stations wait, at unit noise and power.

    Attributes:
        channels: (scenes, stations, rx, dimension), in a basis of each scene's row space.
        need: (scenes, stations), mₖ > 0: the missing part of the file, times the cluster's weight.
        cluster: (stations,), each station's cluster in the problem.
    """

    channels: Complexes
    need: Reals
    cluster: Integers

    def __getitem__(self, scenes: Integers | Flags) -> Self:
        return replace(self, channels=self.channels[scenes], need=self.need[scenes])

    @property
    def members(self) -> Flags:
        """(clusters, stations), for the clusters that wait."""
        members: Flags = np.unique(self.cluster)[:, None] == self.cluster
        return members

    @property
    def gains(self) -> Reals:
        """(scenes, stations): ‖Hₖ‖²."""
        gains: Reals = (abs(self.channels) ** 2).sum(axis=(2, 3))
        return gains

    @property
    def audible(self) -> Flags:
        """(scenes,): where every station hears enough for a relaxation to be worth solving."""
        return np.asarray(self.gains.min(axis=1) > _NEGLIGIBLE)

    def among(self, stations: Flags) -> Self:
        """The same scenes without the other stations."""
        return type(self)(self.channels[:, stations], self.need[:, stations], self.cluster[stations])

    def weakest_link(self, streams: int) -> Reals:
        """(scenes,): a cheap bound, from each station as if it were alone and all its modes its best."""
        modes = min(streams, *self.channels.shape[2:])
        best = np.linalg.matrix_norm(self.channels, ord=2) ** 2
        value: Reals = (modes * np.log1p(best / modes) / self.need).min(axis=1)
        return value


def distinct_scenes(problem: Problem, cache: Reals) -> tuple[Integers, Reals, Integers]:
    """The sample and the stations' needs of each distinct scene, and which one each scene is.

    The need is 0 where a station holds its file, or the objective leaves its cluster out.
    """
    cluster, scenes = problem.cluster_index, problem.scenes
    held = cache.reshape(len(cluster), -1) / problem.file_size[cluster]
    missing = 1 - held[np.arange(len(cluster)), scenes.request[:, cluster]]
    waits = (missing > _NOTHING) & (importance(problem)[:, cluster] > 0)
    need = waits * missing * problem.cluster_weights[cluster]
    rows, which = np.unique(np.column_stack([scenes.sample, need]), axis=0, return_inverse=True)
    return rows[:, 0].astype(np.int64), rows[:, 1:], which.ravel()


def batches(
    problem: Problem, sample: Integers, need: Reals, size: int
) -> Iterator[tuple[Integers, Demands, Complexes]]:
    """Up to `size` scenes at a time: their numbers, demands and (scenes, tx, dimension) bases.

    Scenes in which nobody waits are left out.
    """
    patterns, which = np.unique(need > 0, axis=0, return_inverse=True)
    for number, waits in enumerate(patterns):
        alike = np.flatnonzero(which.ravel() == number)
        for first in range(0, len(alike) if waits.any() else 0, size):
            scenes = alike[first : first + size]
            scale = np.sqrt(usable_power(problem)) / np.sqrt(problem.noise_power[waits])
            channels = problem.channels[sample[scenes]][:, waits] * scale[:, None, None]
            basis, reduced = np.linalg.qr(adjoint_of(channels.reshape(len(scenes), -1, channels.shape[3])))
            channels = adjoint_of(reduced).reshape(*channels.shape[:3], -1)
            yield scenes, Demands(channels, need[scenes][:, waits], problem.cluster_index[waits]), basis

"""The matched filter, also called maximum-ratio transmission."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar

import numpy as np

from baselines.beamforming import DistinctScenes, beamforming_memory, leading_directions, unit_norm
from solvers import Point, Problem, Traits
from solvers.model.scaling import rescale

_BATCH_ENTRIES = 250_000


@dataclass(frozen=True)
class MatchedFilter:
    """Each cluster's streams point at its own stations, at equal power, whatever the interference."""

    traits: ClassVar[Traits] = Traits(objectives=(), memory=beamforming_memory)

    def iterate(self, problem: Problem) -> Iterator[Point]:
        """Yield its one point."""
        scenes = DistinctScenes(rescale(problem, row_space=False))
        beamformers = np.zeros(scenes.beamformer_shape, dtype=np.complex128)
        for at, batch in scenes.batches(_BATCH_ENTRIES):
            channels = batch.channels * batch.counts[:, :, None, None]
            for g, (first, last) in enumerate(pairwise(batch.bounds)):
                beamformers[at, g] = leading_directions(channels[:, first:last], problem.streams)
        yield scenes.point(unit_norm(beamformers, 3))

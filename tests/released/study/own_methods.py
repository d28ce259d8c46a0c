"""Backends as the manual of release ba6f9a8 describes them. They declare nothing."""

from dataclasses import dataclass

import numpy as np

from solvers import Point


@dataclass(frozen=True)
class Matched:
    """Its options have names that a later release might be tempted to give a meaning."""

    memory: int = 2
    traits: str = "none"
    objectives: float = 1.0

    def iterate(self, problem):
        cache = problem.uniform_cache() if problem.fixed_cache is None else problem.fixed_cache
        _, clusters, _, streams = problem.beamformer_shape
        h, member = problem.channels[problem.scenes.sample], np.eye(clusters)[problem.cluster_index]
        beams = np.einsum("kg,skrm,rd->sgmd", member, h.conj(), np.eye(h.shape[2], streams))
        beams *= np.sqrt(problem.power / clusters) / np.linalg.norm(beams, axis=(2, 3), keepdims=True)
        for step in range(1, self.memory + 1):
            yield Point(cache, beams * step / self.memory, diagnostics={"step": step})


@dataclass(frozen=True)
class Broken:
    def iterate(self, problem):
        yield next(Matched().iterate(problem))
        raise RuntimeError("no second step")

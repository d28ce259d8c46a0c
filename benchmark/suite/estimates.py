"""Channels that are known only roughly."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from solvers import Problem
from solvers.model.arrays import Complexes, Reals
from solvers.model.problem import usable_power


@dataclass(frozen=True, eq=False)
class Estimate:
    """What is known of a problem's channels, and the (stations,) noise that its error adds."""

    channels: Complexes
    added_noise: Reals

    @classmethod
    def of(cls, problem: Problem, error_db: float, rng: np.random.Generator) -> Self:
        """Ĥ = (1 − ε)H + √(ε(1 − ε)gₖ)·Z, so that H − Ĥ has the variance εgₖ and is uncorrelated with Ĥ."""
        error, true = 10 ** (error_db / 10), problem.channels
        variance = error * (abs(true) ** 2).mean(axis=(0, 2, 3))
        channels = rng.standard_normal((*true.shape, 2)).view(np.complex128)[..., 0]
        channels *= np.sqrt((1 - error) * variance / 2)[:, None, None]
        channels += (1 - error) * true
        return cls(channels, variance * usable_power(problem))

    def posed(self, problem: Problem, *, trusted: bool = False) -> Problem:
        """`problem`, which may have fewer samples or a fixed cache by now, as a backend gets it."""
        noise = problem.noise_power + (0.0 if trusted else self.added_noise)
        whole = replace(problem, channels=self.channels, noise_power=noise)
        return (
            whole
            if len(whole.channels) == len(problem.channels)
            else whole.with_first_samples(len(problem.channels))
        )

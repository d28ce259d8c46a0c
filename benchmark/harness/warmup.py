"""A few points on made-up channels, so that imports and compilation are done before the clock starts."""

import warnings
from dataclasses import replace
from itertools import islice

import numpy as np

from benchmark.harness.scoring import error_text
from solvers import Backend, Problem
from solvers.backend import reason_to_decline
from solvers.model.arrays import Complexes

UNFINISHED_WARM_UP = "The warm-up did not finish"
_LEAST_ALLOWANCE, _MOST_ALLOWANCE = 5.0, 60.0
_POINTS = 3
# The most samples, clusters, stations of a cluster and files that a miniature has.
_FEW = 2
_ANTENNAS = 6


def allowance(time_limit: float | None) -> float:
    """The seconds that a warm-up may work, where it can be cut short."""
    share = _MOST_ALLOWANCE if time_limit is None else time_limit / 4
    return min(max(share, _LEAST_ALLOWANCE), _MOST_ALLOWANCE)


def warm_up(backend: Backend, problem: Problem) -> str:
    """Run `backend` on a problem of the same kind. Returns why that failed, or nothing if it did not.

    A backend that is made for one size of network cannot use a miniature, and gets a problem of full size.
    """
    for make in _miniature, _look_alike:
        try:
            with warnings.catch_warnings(action="ignore"):
                made_up = make(problem)
                if fault := reason_to_decline(backend, made_up):
                    continue
                for _ in islice(backend.iterate(made_up), _POINTS):
                    pass
            return ""
        except (Exception, SystemExit) as error:
            fault = error_text(error)
    return f"The warm-up failed ({fault})"


def _miniature(problem: Problem) -> Problem:
    """With the same receivers, streams and kind of task, but few of everything else."""
    sizes = np.minimum(np.bincount(problem.cluster_index)[:_FEW], _FEW)
    rx, files = problem.channels.shape[2], min(problem.file_size.shape[1], _FEW)
    tiny = Problem(
        _fading(sizes.sum(), rx, max(_ANTENNAS, problem.streams)),
        clusters=np.repeat(np.arange(1, len(sizes) + 1), sizes),
        noise_power=1.0,
        power=10.0,
        file_size=100.0,
        cache_budget=40.0 if problem.cache_budget else 0.0,
        streams=problem.streams,
        objective=problem.objective,
        antenna_power=None if problem.antenna_power is None else 2.0,
        max_cache_fraction=problem.max_cache_fraction,
        popularity=None if problem.popularity is None else [0.6, 0.4] if files > 1 else [1.0],
    )
    return tiny if problem.fixed_cache is None else tiny.with_cache(tiny.uniform_cache())


def _look_alike(problem: Problem) -> Problem:
    """The same network on a few samples, with the same mean gains."""
    gains = (abs(problem.channels[:_FEW]) ** 2).mean(axis=(0, 2, 3))
    channels = _fading(*problem.channels.shape[1:]) * np.sqrt(gains / 2)[:, None, None]
    return replace(problem, channels=channels, max_scenes=_FEW * _FEW)


def _fading(*shape: int) -> Complexes:
    """Drawn here, so that nothing computed in the warm-up can serve the real problem."""
    real, imaginary = np.random.default_rng(0).standard_normal((2, _FEW, *shape))
    fading: Complexes = real + 1j * imaginary
    return fading

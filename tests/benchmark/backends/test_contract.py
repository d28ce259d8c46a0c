"""The exported contract check passes a sound backend, and names each kind of breach."""

import itertools
from dataclasses import dataclass, replace

import numpy as np
import pytest

from benchmark import check_backend
from solvers import Point, Traits


@dataclass(frozen=True)
class Flat:
    """Equal weights on every antenna, passed through `spoil`."""

    spoil: object = lambda problem, point: [point]

    def iterate(self, problem):
        cache = problem.uniform_cache() if problem.fixed_cache is None else problem.fixed_cache
        ones = np.ones(problem.beamformer_shape, dtype=complex)
        yield from self.spoil(problem, Point(cache, ones * np.sqrt(problem.power / ones[0].size)))


def scaled(point, factor):
    return [replace(point, beamformers=point.beamformers * factor)]


BREACHES = {
    "yielded no point": lambda problem, point: [],
    "point 2 is a tuple": lambda problem, point: [point, (point.cache, point.beamformers)],
    "NaN": lambda problem, point: scaled(point, np.nan),
    "exceeds problem.power by 300.0%": lambda problem, point: scaled(point, 2),
    "value above 0": lambda problem, point: scaled(point, 0),
    "outside problem.cache_budget": lambda problem, point: [replace(point, cache=point.cache * 2)],
    "yield problem.fixed_cache": lambda problem, point: [replace(point, cache=problem.uniform_cache())],
    "several files.*must have the shape": lambda problem, point: [
        replace(point, beamformers=point.beamformers[: len(problem.channels)])
    ],
    "read-only": lambda problem, point: problem.channels.fill(0),
    "printed 'step": lambda problem, point: print("step 1") or [point],
    "`seed` option": lambda problem, point: scaled(point, np.random.default_rng().uniform(0.1, 1)),
    "could not convert": lambda problem, point: [replace(point, diagnostics={"phase": "start"})],
}


def test_a_sound_backend_passes_even_if_it_never_converges():
    seen = []
    check_backend(Flat(lambda problem, point: seen.append(problem) or itertools.repeat(point)))
    kinds = {(problem.popularity is None, problem.fixed_cache is None) for problem in seen}
    assert len(kinds) == 4


@pytest.mark.parametrize("words", BREACHES)
def test_a_breach_is_named(words):
    with pytest.raises(AssertionError, match=f"Flat breaks the contract on .*{words}"):
        check_backend(Flat(BREACHES[words]))


def test_a_class_is_not_a_backend_object():
    with pytest.raises(ValueError, match="backend must be"):
        check_backend(Flat)


def test_a_backend_that_declines_everything_has_not_passed():
    class Never:
        traits = Traits(declines=lambda problem: "No.")

        def iterate(self, problem):
            yield from ()

    with pytest.raises(AssertionError, match="nothing was checked"):
        check_backend(Never())

"""The pieces of work that a search is made of. Each yields its candidate whenever a time limit may act."""

from collections.abc import Iterator, Sequence

import numpy as np

from solvers.model.scaling import Scaled
from solvers.quasi_newton.ascent import Ascent, Round, relative_gain
from solvers.quasi_newton.cache_step import CacheSteps
from solvers.quasi_newton.restarts import HOT, Restart

_STEADY = Round(0.025)
# The relative gain of `_PATIENCE` rounds of ascent that no longer pays.
_ASCENT_GAIN, _PATIENCE = 1e-4, 6
# Few scenes leave lanes idle, so each gets several starts at once. This is the most lanes of any processor.
_BATCH = 8


def movable(scaled: Scaled) -> bool:
    return not scaled.fixed and scaled.budget > 0


def climb(best: Ascent, rounds: Sequence[Round]) -> Iterator[Ascent]:
    """Rounds are not monotone, so they run on a copy, and each scene keeps its best."""
    trial = best.copy()
    for each in rounds:
        trial.climb([each])
        best.adopt_better(trial)
        yield best


def ascend(ascent: Ascent, most: int, each: Round = _STEADY, gain: float = _ASCENT_GAIN) -> Iterator[Ascent]:
    """Up to `most` rounds, each after a cache step, until they gain little. It ends at its best point."""
    steps, best, records = CacheSteps(ascent, each.smoothing), ascent.copy(), [ascent.value]
    for _ in range(most):
        if movable(ascent.scaled):
            steps.step()
        ascent.climb([each])
        yield ascent
        if ascent.value > records[-1]:
            best = ascent.copy()
        records.append(best.value)
        if len(records) > _PATIENCE and relative_gain(records[-1 - _PATIENCE], records[-1]) < gain:
            break
    ascent.go_back(best)


def open_up(ascent: Ascent) -> Iterator[Ascent]:
    """From a new start: the first, strongly smoothed rounds with the cache moving, then a short ascent."""
    steps = CacheSteps(ascent, _STEADY.smoothing)
    for each in HOT[:5]:
        steps.step()
        ascent.climb([each])
        yield ascent
    yield from ascend(ascent, 4)


def starts_at_once(ascent: Ascent) -> int:
    return max(1, _BATCH // len(ascent.beamformers))


def try_start(kind: Restart, best: Ascent, rng: np.random.Generator, copies: int) -> Iterator[Ascent]:
    """Climb from `copies` more starts for each scene, and keep them where they do better."""
    wide = best.repeated(copies)
    beamformers, rounds = kind(wide, rng)
    trial, pieces = wide.restarted(beamformers), wide.pieces(rounds)
    for piece in pieces:
        trial.climb(piece)
        # Rates before the last round may be those under raised noise.
        if piece is pieces[-1]:
            best.adopt_better(trial)
        yield best

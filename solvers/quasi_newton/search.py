"""The order of work: a race between caches, further beamformer starts, and a polish."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from solvers.kernels.starts import leakage_start
from solvers.model.scaling import POWER, Scaled, in_row_space
from solvers.quasi_newton.ascent import Ascent, Round, relative_gain
from solvers.quasi_newton.moves import ascend, climb, movable, starts_at_once, try_start
from solvers.quasi_newton.race import race_caches
from solvers.quasi_newton.restarts import HOT, kinds_of_restart

_POLISH = [Round(tau) for tau in (0.008, 0.003, 0.001)]
_FITTING = [Round(tau) for tau in (0.12, 0.06, 0.04, 0.025, 0.025, 0.0125)]
# The relative gain of a beamformer start that no longer pays.
_START_GAIN = 5e-4
# A single scene is wanted at once, and each of its tries has eight starts.
_MOST_TRIES, _SINGLE_TRIES = 40, 7
# Starts for each scene, or for all together. On fewer, one that gains nothing says little of the next.
# A scene with many clusters counts as one for every four.
_ENOUGH_STARTS, _ENOUGH_TRIALS = 64, 480
_TRIES_PER_ASCENT = 5


def search(scaled: Scaled, race: bool, starts: int | None, seed: int) -> Iterator[Ascent]:
    """Yield the leading candidate after each piece of work. It changes in place, so read it at once."""
    rng, start = np.random.default_rng(seed), leakage_start(scaled)
    # Either way, the first three points call every kernel, so the harness's warm-up loads them all.
    if race and movable(scaled):
        best = yield from race_caches(scaled, start, starts != 1, rng)
    else:
        best = Ascent(scaled, scaled.start, start)
        yield best
        yield from climb(best, [Round(0.1)])
        yield from ascend(best, 2, Round(0.04))
        yield from climb(best, HOT)
        yield from ascend(best, 25)
    yield from _restart(best, starts, rng)
    yield from ascend(best, 100)
    for each in _POLISH:
        if movable(scaled):
            yield from ascend(best, 25, each)
        yield from climb(best, [each] * 3)


def search_row_space_first(whole: Scaled, race: bool, starts: int | None, seed: int) -> Iterator[Ascent]:
    """As `search`, under limits on far more antennas than the stations have, where a round costs much more.

    Such limits hardly change which optimum is best. So the search runs in the row space, under one weighted
    sum of the limits, and only its first and its last leader climb under the limits themselves.
    """
    # Under these prices, antennas with channels of equal size fill their limits alike.
    prices = whole.antenna_limits**-0.5
    weights = (min(prices @ whole.antenna_limits / POWER, prices.mean()) / prices) ** 0.5
    channels, basis = in_row_space(whole.channels * weights)
    reduced = replace(whole, channels=channels, basis=basis * weights)

    def under_limits(leader: Ascent) -> Ascent:
        return Ascent(whole, leader.cache, leader.scaled.to_antennas(leader.beamformers))

    for number, leader in enumerate(search(reduced, race, starts, seed)):
        yield leader
        if number == 1:
            yield from climb(under_limits(leader), _FITTING[:2])
    best = under_limits(leader)
    yield from climb(best, _FITTING)
    if movable(whole):
        yield from ascend(best, 4)
    yield from climb(best, _POLISH)


def _restart(best: Ascent, starts: int | None, rng: np.random.Generator) -> Iterator[Ascent]:
    """Try each kind of start once, and from then on the kind that is expected to gain most."""
    kinds, copies = kinds_of_restart(best), starts_at_once(best) if starts is None else 1
    most = _MOST_TRIES if len(best.shares) > 1 else _SINGLE_TRIES
    enough = min(_ENOUGH_STARTS, _ENOUGH_TRIALS / len(best.shares) / max(1, best.scaled.sizes[0] / 4))
    expected = np.full(len(kinds), np.inf)
    for count in range(most if starts is None else starts - 1):
        kind = int(expected.argmax())
        if expected[kind] < _START_GAIN:
            if starts is None and count * copies >= enough:
                return
            kind = count % len(kinds)
        before = best.value
        yield from try_start(kinds[kind], best, rng, copies)
        gain = relative_gain(before, best.value)
        # Returns diminish, so the past counts for little.
        expected[kind] = gain if np.isinf(expected[kind]) else expected[kind] / 4 + gain / 2
        if (count + 1) % _TRIES_PER_ASCENT == 0 and (copies == 1 or movable(best.scaled)):
            yield from ascend(best, 10)

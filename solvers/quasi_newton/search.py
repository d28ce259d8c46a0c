"""The order of work: a quick ascent, a race between caches, further beamformer starts, and a polish."""

from collections import deque
from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace

import numpy as np

from solvers.kernels.starts import leakage_start
from solvers.model.arrays import Reals
from solvers.model.scaling import FILE_SIZE, POWER, Scaled, in_row_space
from solvers.quasi_newton.ascent import Ascent, Round, relative_gain
from solvers.quasi_newton.cache_starts import cache_starts
from solvers.quasi_newton.cache_step import CacheSteps
from solvers.quasi_newton.fair_starts import fair_starts
from solvers.quasi_newton.restarts import HOT, Restart, kinds_of_restart

_STEADY = Round(0.025)
_POLISH = [Round(tau) for tau in (0.008, 0.003, 0.001)]
_FITTING = [Round(tau) for tau in (0.12, 0.06, 0.04, 0.025, 0.025, 0.0125)]
_RACE_SAMPLES = 128
_HEAT_SAMPLES, _HEAT_ROUNDS, _QUALIFIERS = 8, 6, 4
# A few samples cannot rank caches whose values are this close, relatively.
_HEAT_MARGIN = 0.04
# Caches whose entries all differ by less than this are taken to lead to the same optimum.
_ALIKE = 0.12 * FILE_SIZE
# Beamformer starts differ by this much, relatively, so one start cannot rank caches that are closer.
_PHOTO_FINISH = 0.015
# Relative gains that no longer pay: of a beamformer start, and of `_PATIENCE` rounds of ascent.
_START_GAIN, _ASCENT_GAIN = 5e-4, 1e-4
_PATIENCE = 6
_MOST_STARTS = 40
# Starts times scenes. On fewer, a start that gains nothing is no evidence that the next will not.
_LEAST_TRIALS = 300
_STARTS_PER_ASCENT = 5


def search(scaled: Scaled, race: bool, starts: int | None, seed: int) -> Iterator[Ascent]:
    """Yield the leading candidate after each piece of work. It changes in place, so read it at once."""
    rng = np.random.default_rng(seed)
    best = Ascent(scaled, scaled.start, leakage_start(scaled))
    yield best
    # The first three points call every kernel, so the harness's warm-up loads them all.
    yield from _climb(best, [Round(0.1)])
    yield from _ascend(best, 2, Round(0.04))
    if race and _movable(scaled):
        best = yield from _race(best, restart=starts != 1, rng=rng)
    else:
        yield from _climb(best, HOT)
    yield from _ascend(best, 25)
    yield from _restart(best, starts, rng)
    yield from _ascend(best, 100)
    for each in _POLISH:
        if _movable(scaled):
            yield from _ascend(best, 25, each)
        yield from _climb(best, [each] * 3)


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
            yield from _climb(under_limits(leader), _FITTING[:2])
    best = under_limits(leader)
    yield from _climb(best, _FITTING)
    if _movable(whole):
        yield from _ascend(best, 4)
    yield from _climb(best, _POLISH)


def _movable(scaled: Scaled) -> bool:
    return not scaled.fixed and scaled.budget > 0


def _climb(best: Ascent, rounds: Sequence[Round]) -> Iterator[Ascent]:
    """Rounds are not monotone, so they run on a copy, and each scene keeps its best."""
    trial = best.copy()
    for each in rounds:
        trial.climb([each])
        best.adopt_better(trial)
        yield best


def _ascend(ascent: Ascent, most: int, each: Round = _STEADY) -> Iterator[Ascent]:
    """Up to `most` rounds, each after a cache step, until they gain little. It ends at its best point."""
    steps, best, records = CacheSteps(ascent, each.smoothing), ascent.copy(), [ascent.value]
    for _ in range(most):
        if _movable(ascent.scaled):
            steps.step()
        ascent.climb([each])
        yield ascent
        if ascent.value > records[-1]:
            best = ascent.copy()
        records.append(best.value)
        if len(records) > _PATIENCE and relative_gain(records[-1 - _PATIENCE], records[-1]) < _ASCENT_GAIN:
            break
    ascent.go_back(best)


def _race(uniform: Ascent, restart: bool, rng: np.random.Generator) -> Generator[Ascent, None, Ascent]:
    """Ascend from every cache start on some of the samples, halving the field, and return the winner."""
    whole = uniform.scaled
    scaled = _on_samples(whole, _RACE_SAMPLES)
    complete, start = len(scaled.sample) == len(whole.sample), leakage_start(scaled)
    caches = (
        [*cache_starts(uniform), whole.start]
        if whole.objective.exponent == 1
        else (yield from _heat(uniform))
    )
    field = [Ascent(scaled, cache, start.copy()) for cache in caches]
    leader, lap, kinds = uniform, 0, kinds_of_restart(uniform)
    while len(field) > 1:
        seed = int(rng.integers(2**32))
        for candidate in field:
            if lap == 0:
                candidate.climb(HOT[:5])
            elif restart:
                # All draw the same numbers, so that luck decides less.
                kind = kinds[(lap - 1) % len(kinds)]
                deque(_try(kind, candidate, np.random.default_rng(seed)), maxlen=0)
            deque(_ascend(candidate, 6), maxlen=0)
            if complete and candidate.value > leader.value:
                leader = candidate
            yield leader
        field.sort(key=lambda candidate: -candidate.value)
        close = sum(relative_gain(other.value, field[0].value) < _PHOTO_FINISH for other in field)
        lap += 1
        field = field[: max((len(field) + 1) // 2, min(close, 4) if lap <= 2 else 1)]
    if complete and lap:
        return field[0]
    winner = Ascent(whole, field[0].cache, leakage_start(whole))
    yield from _climb(winner, HOT)
    return winner


def _heat(uniform: Ascent) -> Generator[Ascent, None, list[Reals]]:
    """A fair objective has many caches worth trying, so they first ascend on a few samples."""
    scaled = _on_samples(uniform.scaled, _HEAT_SAMPLES)
    start, field = leakage_start(scaled), []
    for cache in fair_starts(uniform.scaled):
        field.append(Ascent(scaled, cache, start.copy()))
        field[-1].climb(HOT[:4])
        deque(_ascend(field[-1], _HEAT_ROUNDS), maxlen=0)
        yield uniform
    field.sort(key=lambda candidate: -candidate.value)
    caches: list[Reals] = []
    for candidate in field:
        is_close = relative_gain(candidate.value, field[0].value) < _HEAT_MARGIN
        if is_close and all(abs(candidate.cache - other).max() > _ALIKE for other in caches):
            caches.append(candidate.cache)
    return caches[:_QUALIFIERS]


def _on_samples(whole: Scaled, count: int) -> Scaled:
    samples = len(whole.channels)
    chosen = np.linspace(0, samples - 1, min(samples, count)).round()
    return whole.subset(np.flatnonzero(np.isin(whole.sample, chosen)))


def _restart(best: Ascent, starts: int | None, rng: np.random.Generator) -> Iterator[Ascent]:
    """Try each kind of start once, and from then on the kind that is expected to gain most."""
    kinds = kinds_of_restart(best)
    expected = np.full(len(kinds), np.inf)
    for count in range(_MOST_STARTS if starts is None else starts - 1):
        kind = int(expected.argmax())
        if expected[kind] < _START_GAIN:
            if starts is None and count * len(best.shares) >= _LEAST_TRIALS:
                return
            kind = count % len(kinds)
        before = best.value
        yield from _try(kinds[kind], best, rng)
        gain = relative_gain(before, best.value)
        # Returns diminish, so the past counts for little.
        expected[kind] = gain if np.isinf(expected[kind]) else expected[kind] / 4 + gain / 2
        if (count + 1) % _STARTS_PER_ASCENT == 0:
            yield from _ascend(best, 10)


def _try(kind: Restart, best: Ascent, rng: np.random.Generator) -> Iterator[Ascent]:
    """Climb from one more start, and keep it in the scenes where it does better."""
    beamformers, rounds = kind(best, rng)
    trial, pieces = best.restarted(beamformers), best.pieces(rounds)
    for piece in pieces:
        trial.climb(piece)
        # Rates before the last round may be those under raised noise.
        if piece is pieces[-1]:
            best.adopt_better(trial)
        yield best

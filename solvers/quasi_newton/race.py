"""Choosing among the starting caches."""

from collections import deque
from collections.abc import Generator, Iterator, Sequence
from itertools import chain

import numpy as np

from solvers.kernels.starts import leakage_start
from solvers.model.arrays import Complexes, Reals
from solvers.model.scaling import FILE_SIZE, Scaled
from solvers.quasi_newton.ascent import Ascent, relative_gain
from solvers.quasi_newton.cache_starts import cache_starts
from solvers.quasi_newton.fair_starts import fair_starts
from solvers.quasi_newton.moves import ascend, climb, open_up, starts_at_once, try_start
from solvers.quasi_newton.restarts import HOT, Restart, kinds_of_restart, noisier

_SCREENING_SAMPLES, _RACE_SAMPLES = 8, 128
# A few samples cannot rank caches whose values are this close, relatively. So many of them go on.
_SCREENING_MARGIN, _FINALISTS = 0.06, 4
# Caches whose entries all differ by less than this are taken to lead to the same optimum.
_ALIKE = 0.12 * FILE_SIZE
# Starts differ by this much, relatively, on one cluster in one scene; less in the mean over several.
_START_NOISE = 0.12
# Where that still leaves more than this, finalists get four further starts in place of two.
_NOISY = 0.015
# An ascent that gains more than this in a few rounds pays better than another start.
_STEEP = 3e-3


def race_caches(
    whole: Scaled, start: Complexes, restart: bool, rng: np.random.Generator
) -> Generator[Ascent, None, Ascent]:
    """Yield the leader so far, and return the winner.

    The likeliest cache goes first. The best on a few samples is then taken to the end before any other.
    So a good value comes early, however many caches there are.
    """
    caches = cache_starts(whole) if whole.objective.exponent == 1 else fair_starts(whole)
    leader = first = Ascent(whole, caches[0], start.copy())
    yield first
    yield from open_up(first)
    finalists = yield from _screen(first, caches, start)

    scaled, start = _on_samples(whole, _RACE_SAMPLES, start)
    is_whole = len(scaled.sample) == len(whole.sample)
    noise = _START_NOISE / (len(scaled.sample) * scaled.sizes[0]) ** 0.5
    # All draw the same numbers, so that luck decides less.
    seeds, winner, record = (
        rng.integers(2**32, size=4 if noise > _NOISY else 2).tolist(),
        first,
        list[float](),
    )
    for number, cache in finalists.items():
        if noise > _NOISY and restart and whole.objective.exponent == 1:
            # Poor beamformers can lead a cache away from the cluster that it favours, so it waits for better.
            candidate = Ascent(scaled, caches[number], start.copy(), beside=first)
            opening: Iterator[Ascent] = chain(
                climb(candidate, HOT[:5]), _further(noisier, candidate, seeds[-1])
            )
        elif is_whole and number == 0:
            candidate, opening = first, iter(())
        else:
            candidate = Ascent(scaled, cache, start.copy(), beside=first)
            opening = open_up(candidate)
        values = []
        for stage, work in enumerate(_stages(candidate, opening, seeds, restart)):
            for _ in work:
                if is_whole and candidate.value > leader.value:
                    leader = candidate
                yield leader
            values.append(candidate.value)
            if record and _is_beaten(values[-1], record[stage:], noise):
                break
        else:
            winner, record = candidate, values
            if is_whole:
                yield from ascend(winner, 25)
    if not is_whole:
        winner = Ascent(whole, winner.cache, leakage_start(whole), beside=first)
        yield from climb(winner, HOT)
        yield from ascend(winner, 25)
    return winner


def _screen(
    leader: Ascent, caches: Sequence[Reals], start: Complexes
) -> Generator[Ascent, None, dict[int, Reals]]:
    """Ascend from each cache on a few samples. Returns where the best ended, by their places in `caches`."""
    scaled, start = _on_samples(leader.scaled, _SCREENING_SAMPLES, start)
    ends = []
    for cache in caches:
        candidate = Ascent(scaled, cache, start.copy(), beside=leader)
        deque(open_up(candidate), maxlen=0)
        ends.append((candidate.value, candidate.cache))
        yield leader
    finalists: dict[int, Reals] = {}
    for number in sorted(range(len(ends)), key=lambda number: -ends[number][0]):
        value, cache = ends[number]
        is_close = relative_gain(value, max(value for value, _ in ends)) < _SCREENING_MARGIN
        is_new = all(abs(cache - other).max() > min(_ALIKE, cache.max() / 2) for other in finalists.values())
        if is_close and is_new and len(finalists) < _FINALISTS:
            finalists[number] = cache
    return finalists


def _stages(
    candidate: Ascent, opening: Iterator[Ascent], seeds: Sequence[int], restart: bool
) -> Iterator[Iterator[Ascent]]:
    # In a crowded network the first ascent goes on gaining for dozens of rounds.
    yield chain(opening, ascend(candidate, 50, gain=_STEEP))
    for kind, seed in zip(kinds_of_restart(candidate), seeds, strict=False):
        yield chain(_further(kind, candidate, seed) if restart else (), ascend(candidate, 6))


def _further(kind: Restart, candidate: Ascent, seed: int) -> Iterator[Ascent]:
    return try_start(kind, candidate, np.random.default_rng(seed), starts_at_once(candidate))


def _is_beaten(value: float, record: Sequence[float], noise: float) -> bool:
    """By the winner so far, whose `record` is from this stage on. The more it gained, the less is sure."""
    margin = noise + relative_gain(record[0], record[-1]) / 2 if len(record) > 1 else 0.0
    return relative_gain(value, record[0]) >= margin


def _on_samples(whole: Scaled, count: int, start: Complexes) -> tuple[Scaled, Complexes]:
    samples = len(whole.channels)
    chosen = np.linspace(0, samples - 1, min(samples, count)).round()
    scenes = np.flatnonzero(np.isin(whole.sample, chosen))
    return whole.subset(scenes), start[scenes]

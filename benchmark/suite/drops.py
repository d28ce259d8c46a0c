"""Which samples of a channel file train and which test. Samples of one drop are not independent."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from solvers.model.arrays import Integers, Reals

# Its multiples, modulo 1, cover the unit interval evenly wherever they are cut off.
_GOLDEN = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class Drops:
    """A file's samples: `count` drops, one after another, of `size` samples each."""

    count: int
    size: int

    @property
    def samples(self) -> int:
        """How many the file holds."""
        return self.count * self.size

    @property
    def unit(self) -> int:
        """How many samples go to training or test together: a drop's, unless that is the whole file."""
        return self.size if self.count > 1 else 1

    def left(self, taken: int) -> int:
        """The most samples that one set can have, where the other has `taken`."""
        return max(0, self.samples - self.unit * self._needed(taken))

    def hold(self, counts: Iterable[int]) -> bool:
        """Whether sets of these sizes fit side by side."""
        return self.unit * sum(map(self._needed, counts)) <= self.samples

    def split(self, training: int, test: int) -> tuple[Integers, Integers]:
        """The places of the training samples, and of as many of the test samples as are left.

        The first drops train and the next ones test, in the proportion of the two counts.
        """
        test = min(test, self.left(training))
        if self.count == 1:
            places = self._spread(range(1), training + test)
            return places[:training], places[training:]
        share = round(self.count * training / (training + test))
        first = max(self._needed(training), min(share, training, self.count - self._needed(test)))
        return self._spread(range(first), training), self._spread(range(first, self.count)[:test], test)

    def _needed(self, samples: int) -> int:
        return -(-samples // self.unit)

    def _spread(self, drops: range, samples: int) -> Integers:
        """Places taken from the drops in turn, at even steps within each. Any first few are spread too."""
        if not samples:
            return np.empty(0, np.int64)
        lap, turn = np.divmod(np.arange(samples), len(drops))
        fewest, rest = divmod(samples, len(drops))
        # The first `rest` drops give one sample more than the others.
        more = turn < rest
        within = np.empty(samples, np.int64)
        for which, count in ((more, fewest + 1), (~more, fewest)):
            within[which] = _scattered(count).argsort().argsort()[lap[which]] * self.size // count
        # Each drop starts elsewhere, or all would give the same subcarriers.
        starts = (self.size * _scattered(len(drops))).astype(np.int64)
        places: Integers = (drops.start + turn) * self.size + (starts[turn] + within) % self.size
        return places


def _scattered(count: int) -> Reals:
    return np.arange(count, dtype=np.float64) * _GOLDEN % 1

"""The objectives. Each is in bit/s/Hz, and higher is better.

R is a cluster's rate in a scene, F the size of the file that it asks for, a its weight, and E the mean over
scenes. The fair objectives leave out a cluster where it is in outage, since no method can serve it there.
"""

import math
from dataclasses import dataclass

import numpy as np

from solvers.model.arrays import Flags, Reals

SUM_RATE, PROPORTIONAL_FAIR, DOWNLOAD_TIME, MAX_MIN = (
    "sum-rate",
    "proportional-fair",
    "download-time",
    "max-min",
)


@dataclass(frozen=True)
class Objective:
    """A mean of the clusters' rates with the power `exponent`, whose value is called `title`.

    sum-rate            1   E Σ a R
    proportional-fair   0   exp(E Σ a ln R / E Σ a)
    download-time      −1   E Σ a F / E Σ a F / R
    max-min            −∞   E min R / a
    """

    name: str
    title: str
    exponent: float

    def importance(self, weights: Reals, sizes: Reals, outage: Flags) -> Reals:
        """(scenes, clusters): a, or a F for the download time; 0 for what is left out."""
        counted = np.ones(outage.shape) if self.name == SUM_RATE else ~outage
        importance: Reals = counted * weights * (sizes if self.name == DOWNLOAD_TIME else 1.0)
        return importance

    def value(self, rates: Reals, importance: Reals, probability: Reals) -> float:
        """Of (scenes, clusters) rates, which may be 0 or infinite. It is 0 if everything is left out."""
        terms, counts = self._terms(rates, importance)
        # Not BLAS, whose rounding depends on the number of threads.
        return self._finished(float((probability * terms).sum()), float((probability * counts).sum()))

    def scene_values(self, rates: Reals, importance: Reals) -> Reals:
        """(scenes,): the value of each by itself. With a fixed cache, raising one raises the whole."""
        terms, counts = self._terms(rates, importance)
        if self.name in (SUM_RATE, MAX_MIN):
            return terms
        with np.errstate(divide="ignore", invalid="ignore"):
            values = counts / terms if self.name == DOWNLOAD_TIME else np.exp(terms / counts)
        return np.where(counts > 0, values, 0.0)

    def linearised(self, rates: Reals, importance: Reals, probability: Reals) -> Reals:
        """(scenes,): terms whose mean is the value, and whose spread gives its delta-method interval."""
        terms, counts = self._terms(rates, importance)
        if self.name == SUM_RATE:
            return terms
        total, count = float(probability @ terms), float(probability @ counts)
        value = self._finished(total, count)
        if not 0 < value < math.inf:
            return np.full(len(terms), value)
        slope = {PROPORTIONAL_FAIR: value, DOWNLOAD_TIME: -(value**2), MAX_MIN: 1.0}[self.name]
        return value + slope * (terms - total / count * counts) / count

    def price_of_infinity(self, prices: Reals, asked: Flags, outage: Flags) -> float:
        """The least cache that makes the value infinite, from the (clusters, files) `prices` of filling each.

        `asked` marks the files that each cluster may request, and `outage` is (samples, clusters).
        """
        counted = np.ones(outage.shape, dtype=bool) if self.name == SUM_RATE else ~outage
        if not counted.any():
            return math.inf
        cheapest = np.where(asked, prices, np.inf).min(axis=1)
        if self.name == DOWNLOAD_TIME:
            return float((prices * asked)[counted.any(axis=0)].sum())
        if self.name == MAX_MIN:
            return float((counted[counted.any(axis=1)] @ cheapest).min())
        return float(cheapest[counted.any(axis=0)].min())

    def _terms(self, rates: Reals, importance: Reals) -> tuple[Reals, Reals]:
        """For each scene, what it adds above and below the fraction bar."""
        counted = importance > 0
        if self.name == SUM_RATE:
            return (importance * rates).sum(axis=1), np.ones(len(rates))
        with np.errstate(divide="ignore", invalid="ignore"):
            if self.name == MAX_MIN:
                served = counted.any(axis=1)
                slowest = np.where(counted, rates / importance, np.inf).min(axis=1)
                return np.where(served, slowest, 0.0), np.asarray(served, dtype=np.float64)
            each = importance / rates if self.name == DOWNLOAD_TIME else importance * np.log(rates)
            return np.where(counted, each, 0.0).sum(axis=1), importance.sum(axis=1)

    def _finished(self, total: float, count: float) -> float:
        if self.name == SUM_RATE or count == 0:
            return total
        if self.name == DOWNLOAD_TIME:
            return count / total if total else math.inf
        return math.exp(total / count) if self.name == PROPORTIONAL_FAIR else total / count


OBJECTIVES = {
    objective.name: objective
    for objective in (
        Objective(SUM_RATE, "sum-rate", 1.0),
        Objective(DOWNLOAD_TIME, "effective rate", -1.0),
        Objective(MAX_MIN, "max-min rate", -math.inf),
        Objective(PROPORTIONAL_FAIR, "proportional-fair rate", 0.0),
    )
}

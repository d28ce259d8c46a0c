"""Meeting the constraints of problem (6) with nothing to spare."""

import numpy as np

from solvers.kernels.jit import kernel_entry
from solvers.model.arrays import Integers, Reals
from solvers.model.scaling import FILE_SIZE, Scaled


def spend_budget(scaled: Scaled, cache: Reals) -> Reals:
    """`cache` scaled to the budget, and clipped."""
    spent = (scaled.cost * cache).sum()
    if scaled.fixed or spent == 0:
        return cache
    within: Reals = np.minimum(cache * (scaled.budget / spent), scaled.limit)
    return within


def largest_eta(scaled: Scaled, cache: Reals, rates: Reals) -> Reals:
    """The largest η that (6e) allows."""
    eta = np.empty((len(rates), len(scaled.bounds) - 1))
    _slowest(rates, cache, scaled.entry, scaled.bounds, eta)
    return eta


@kernel_entry
def _slowest(rates: Reals, cache: Reals, entry: Integers, bounds: Integers, eta: Reals) -> None:
    for s in range(len(rates)):
        for g in range(len(bounds) - 1):
            eta[s, g] = np.inf
            for k in range(bounds[g], bounds[g + 1]):
                missing = FILE_SIZE - cache[entry[s, k]]
                # Written so that a NaN is passed on.
                if missing > 0 and not rates[s, k] >= eta[s, g] * missing:
                    eta[s, g] = rates[s, k] / missing

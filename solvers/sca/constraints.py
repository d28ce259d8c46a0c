"""Meeting the constraints of problem (6) with nothing to spare."""

import numpy as np

from solvers.kernels.jit import kernel_entry
from solvers.model.arrays import Integers, Reals
from solvers.model.scaling import FILE_SIZE, Scaled
from solvers.sca.utility import is_fair

# A station is filled once it lacks less than this part of what the average station lacks.
_NEGLIGIBLE = 0.01
# Each round of `_shift_odds` multiplies the odds by up to 10, and the last few converge quadratically.
_LONGEST_SHIFT, _MOST_SHIFTS = 0.9, 60


def spend_budget(scaled: Scaled, cache: Reals) -> Reals:
    """`cache` scaled to the budget, and clipped."""
    if scaled.fixed:
        return cache
    if is_fair(scaled):
        cache = _shift_odds(scaled, cache)
    spent = (scaled.cost * cache).sum()
    if spent == 0 or (is_fair(scaled) and spent <= scaled.budget * (1 + 1e-13)):
        return cache
    within: Reals = np.minimum(cache * (scaled.budget / spent), scaled.limit)
    return within


def _shift_odds(scaled: Scaled, cache: Reals) -> Reals:
    """Meet the budget with the entries that are neither empty nor at the limit, as far as they can.

    Plain scaling would reopen a full station, which may hear nothing, and ruin a nearly full one.
    """
    for _ in range(_MOST_SHIFTS):
        give = cache * (1 - cache / scaled.limit)
        left, scope = scaled.budget - scaled.cost @ cache, scaled.cost @ give
        if abs(left) <= 1e-14 * scaled.budget or scope <= 0:
            break
        cache = cache + min(max(float(left / scope), -_LONGEST_SHIFT), _LONGEST_SHIFT) * give
    return cache


def approach_full(scaled: Scaled, cache: Reals, moved: Reals) -> Reals:
    """A step from `cache` to `moved`. A fair objective fills for good, so not on the word of one step.

    What an entry lacks at most halves, until it is negligible. A step that then takes nearly all the rest
    makes the entry exactly full.
    """
    if scaled.fixed or not is_fair(scaled) or scaled.limit < FILE_SIZE:
        return moved
    missing = FILE_SIZE - cache
    negligible = (missing < _NEGLIGIBLE * missing[scaled.entry].mean()) & (
        FILE_SIZE - moved <= _NEGLIGIBLE * missing
    )
    return np.where(negligible, FILE_SIZE, np.minimum(moved, cache + missing / 2))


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

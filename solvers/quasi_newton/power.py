"""The power that beamformers use, which stands in for the noise.

Without limits on the antennas it is ‖V‖². With them it is the largest load, where an antenna's load is its
power over its share of the total, and ‖V‖² is one more. That maximum is smoothed to (Σₘ νₘ ℓₘ^q)^(1/q), whose
multipliers ν follow the stations' in `work.multipliers` and `work.shares`.
"""

from solvers.kernels.algebra import inner
from solvers.kernels.jit import kernel
from solvers.kernels.lanes import LaneArray, RealLanes, add_inner, add_product, larger, minus, spread, sqrt
from solvers.model.arrays import Reals
from solvers.model.scaling import POWER
from solvers.quasi_newton.workspace import Work

# No load's multiplier falls below this part of an equal share, so that it can grow back in a round or two.
_LEAST_MULTIPLIER = 0.02


@kernel
def weigh(limits: Reals, a: LaneArray, b: LaneArray, out: LaneArray) -> None:
    """The bilinear form of each load, of which ‖V‖² is the last."""
    for m in range(len(limits)):
        total = spread(0.0)
        for c in range(len(a)):
            total = add_inner(total, a[c, m], b[c, m])
        out[m] = total * (POWER / limits[m])
    out[len(limits)] = inner(a, b)


@kernel
def largest(loads: LaneArray) -> RealLanes:
    most = spread(1e-300)
    for m in range(len(loads)):
        most = larger(loads[m], most)
    return most


@kernel
def renew_multipliers(work: Work) -> None:
    """ν follows each load's share of the smoothed maximum."""
    stations, count, total = len(work.weights), len(work.prices), spread(0.0)
    for m in range(stations, stations + count):
        work.multipliers[m] = larger(work.shares[m], _LEAST_MULTIPLIER / count)
        total += work.multipliers[m]
    for m in range(stations, stations + count):
        work.multipliers[m] = work.multipliers[m] / total


@kernel
def used(work: Work, length: RealLanes, squarings: int) -> RealLanes:
    """The power of V + length·direction, from `work.loads`, with q = 2^squarings.

    Each load's share of it is set too, and in `work.prices` its slope in that load.
    """
    loads, shares = work.prices, work.shares[len(work.weights) :]
    for m in range(len(loads)):
        loads[m] = work.loads[0, m] + length * (2.0 * work.loads[1, m] + length * work.loads[2, m])
    if len(loads) == 1:
        return loads[0]
    most, total = largest(loads), spread(0.0)
    for m in range(len(loads)):
        # Clipped, since smaller terms change nothing and subnormal ones are slow.
        loads[m] = larger(loads[m], 1e-8 * most)
        term = loads[m] / most
        for _ in range(squarings):
            term = term * term
        shares[m] = work.multipliers[len(work.weights) + m] * term
        total += shares[m]
    power = total
    for _ in range(squarings):
        power = sqrt(power)
    power = power * most
    for m in range(len(loads)):
        shares[m] = shares[m] / total
        loads[m] = shares[m] * power / loads[m]
    return power


@kernel
def charge(work: Work, limits: Reals, price: RealLanes) -> None:
    """After `used`: spread the `price` of the noise over the antennas, and take it off the gradient."""
    whole = price * work.prices[len(limits)]
    for m in range(len(limits)):
        work.prices[m] = whole + price * work.prices[m] * (POWER / limits[m])
    for c in range(len(work.gradient)):
        for m in range(len(limits)):
            work.gradient[c, m] = add_product(
                work.gradient[c, m], minus(work.prices[m]), work.beamformers[c, m]
            )

"""The convex bound on each station's rate, equations (7) to (11), in a form without cancellation.

With S = HₖV_g, Y the noise and interference, and W = I + SᴴY⁻¹S = RᴴR at the point of expansion,

    −rₖ(V) ≤ hₖ(V) = ‖ΦₖV − [R in the columns of k's cluster]‖² + cₖ,

where Ψ = R⁻ᴴSᴴY⁻¹, Φₖ = ΨHₖ and cₖ = ‖Ψ‖² − log det W − d. The paper's Aₖ is ΦₖᴴΦₖ, and Bₖ is −RᴴΦₖ.
"""

from typing import Any, NamedTuple

import numpy as np

from solvers.kernels.algebra import DENSE, apply, backward, cholesky, forward, inner, normalise
from solvers.kernels.blocks import block_count, block_of, complex_blocks, load, pack, real_blocks, store
from solvers.kernels.elementary import log
from solvers.kernels.jit import kernel, kernel_entry
from solvers.kernels.lanes import LaneArray, add_product, as_complex, conj, real, spread
from solvers.kernels.threads import for_blocks, team, thread_count
from solvers.model.arrays import Complexes, Integers, Reals
from solvers.model.scaling import POWER, Scaled
from solvers.sca.antennas import fit


class Surrogate(NamedTuple):
    """The bounds of all scenes, in blocks; with K stations, d streams each, C in all, and n dimensions."""

    channels: LaneArray  # (K·N, n)
    centre: LaneArray  # (C, n): the point of expansion
    factors: LaneArray  # (K·d, n): Φ
    targets: LaneArray  # (K, d, d): Rᵀ
    constants: LaneArray  # (K,)


class _ExpansionMemory(NamedTuple):
    heard: LaneArray  # (C, K·N)
    covariance: LaneArray  # (N, N)
    signal: LaneArray  # (d, N)
    root: LaneArray  # (d, d)
    receiver: LaneArray  # (N, d): Ψᵀ
    rates: LaneArray  # (K,)


class Expansion:
    """Builds the surrogate of a problem around one point after another."""

    def __init__(self, scaled: Scaled) -> None:
        clusters, d, stations, rx, n = scaled.sizes
        blocks, columns = block_count(len(scaled.sample)), clusters * d
        self.surrogate = Surrogate(
            channels=pack(scaled.channels[scaled.sample]),
            centre=complex_blocks(blocks, columns, n),
            factors=complex_blocks(blocks, stations * d, n),
            targets=complex_blocks(blocks, stations, d, d),
            constants=real_blocks(blocks, stations),
        )
        self._threads = threads = thread_count(scaled)
        self._work = _ExpansionMemory(
            heard=complex_blocks(threads, columns, stations * rx),
            covariance=complex_blocks(threads, rx, rx),
            signal=complex_blocks(threads, d, rx),
            root=complex_blocks(threads, d, d),
            receiver=complex_blocks(threads, rx, d),
            rates=real_blocks(threads, stations),
        )
        self._bounds, self._scenes = scaled.bounds, np.arange(len(scaled.sample))
        self._limits = scaled.antenna_limits

    def expand(self, beamformers: Complexes, *, full_power: bool, rates_only: bool = False) -> Reals:
        """Expand around `beamformers`, scaled in place if asked. Returns the (scenes, K) rates there.

        Full power is the most that the total power and each antenna's limit allow.
        """
        if full_power and len(self._limits):
            fit(beamformers, self._limits, full_power=True)
            full_power = False
        rates = np.empty((len(self._scenes), self._bounds[-1]))
        arguments = self.surrogate, self._work, self._bounds, self._scenes, beamformers, rates
        with team(self._threads) as crew:
            _expand(crew, len(self.surrogate.centre), (*arguments, full_power, rates_only))
        return rates


@kernel_entry
def _expand(crew: Integers, blocks: int, arguments: tuple[Any, ...]) -> None:
    for_blocks(_expand_block, crew, blocks, arguments)


@kernel
def _expand_block(
    thread: int,
    block: int,
    surrogates: Surrogate,
    storage: _ExpansionMemory,
    bounds: Integers,
    scenes: Integers,
    beamformers: Complexes,
    rates: Reals,
    full_power: bool,
    rates_only: bool,
) -> None:
    work = block_of(storage, thread)
    surrogate = block_of(surrogates, block)
    load(beamformers, scenes, block, surrogate.centre)
    if full_power:
        normalise(surrogate.centre, POWER)
        store(surrogate.centre, scenes, block, beamformers)
    apply(surrogate.channels, surrogate.centre, work.heard, DENSE)
    for g in range(len(bounds) - 1):
        for k in range(bounds[g], bounds[g + 1]):
            _rate(work, g, k)
            if not rates_only:
                _bound(work, k, surrogate)
    store(work.rates, scenes, block, rates)


@kernel
def _rate(work: _ExpansionMemory, g: int, k: int) -> None:
    """Factor Y and W for station k of cluster g, whiten its signal, and set its rate log det W."""
    heard, signal, (streams, rx) = work.heard, work.signal, work.signal.shape
    for a in range(rx):
        for b in range(a + 1):
            total = as_complex(0.0)
            for c in range(len(heard)):
                if not g * streams <= c < (g + 1) * streams:
                    total = add_product(total, heard[c, k * rx + a], conj(heard[c, k * rx + b]))
            work.covariance[a, b] = total
        for c in range(streams):
            signal[c, a] = heard[g * streams + c, k * rx + a]
    cholesky(work.covariance, spread(1.0))
    forward(work.covariance, signal)
    for i in range(streams):
        for j in range(i + 1):
            total = as_complex(0.0)
            for a in range(rx):
                total = add_product(total, conj(signal[i, a]), signal[j, a])
            work.root[i, j] = total
    cholesky(work.root, spread(1.0))
    product = spread(1.0)
    for i in range(streams):
        product *= real(work.root[i, i])
    work.rates[k] = -2.0 * log(product)


@kernel
def _bound(work: _ExpansionMemory, k: int, surrogate: Surrogate) -> None:
    """After `_rate`: station k's Φ, R and c."""
    streams, rx = work.signal.shape
    backward(work.covariance, work.signal)
    for a in range(rx):
        for c in range(streams):
            work.receiver[a, c] = conj(work.signal[c, a])
    forward(work.root, work.receiver)
    surrogate.constants[k] = inner(work.receiver, work.receiver) - work.rates[k] - streams
    for i in range(streams):
        for m in range(surrogate.factors.shape[1]):
            total = as_complex(0.0)
            for a in range(rx):
                total = add_product(total, work.receiver[a, i], surrogate.channels[k * rx + a, m])
            surrogate.factors[k * streams + i, m] = total
        surrogate.targets[k, i, i] = as_complex(1.0 / real(work.root[i, i]))
        for c in range(i + 1, streams):
            surrogate.targets[k, c, i] = conj(work.root[c, i])

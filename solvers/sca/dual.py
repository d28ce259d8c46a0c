"""Algorithms 1 and 2: projected gradient ascent on the dual (16) of subproblem (15).

A scene's whole part of the Lagrangian is weighted by its `mass`, and its η in the objective also by its
`gain`. Algorithm 5 as printed puts the request's probability in the gain. The tuned preset puts it in the
mass, so that rare and common scenes move alike.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.kernels.jit import kernel, kernel_entry, kernel_inline
from solvers.kernels.lanes import LANES
from solvers.kernels.threads import for_blocks, team, thread_count
from solvers.model.arrays import Integers, Reals
from solvers.model.scaling import FILE_SIZE, POWER, Scaled
from solvers.sca.damping import Damping
from solvers.sca.presets import Preset
from solvers.sca.response import Response, ResponseMemory, allocate, respond
from solvers.sca.subproblem import Solution, Subproblem
from solvers.sca.surrogate import Surrogate
from solvers.sca.utility import Utility

# The tuned preset's first λ, δ and μ per scene: about what they are at the optimum of the paper's scenario.
_FIRST_MULTIPLIERS = 0.37, 0.2, 0.04
# Halving a multiplier again and again would end in subnormal numbers, which are slow.
_LEAST_MULTIPLIER = 1e-12
# Each level of care doubles the number of steps and shortens them. When rates are high, the scenes that pull
# at one cache entry overshoot together, since a multiplier's step allows for its own curvature alone.
_CAREFUL_STEP = 0.6
# Newton's method for η starts within a small factor of the root, and needs about five steps.
_NEWTON_STEPS = 30


class _DualSettings(NamedTuple):
    """What is the same in every subproblem."""

    entry: Integers
    gain: Reals
    mass: Reals
    cost: Reals
    budget: float
    limit: float
    fixed: bool
    step: float
    tuned: bool
    momentum: bool
    tolerance: float


class _State(NamedTuple):
    """The Lagrangian's minimiser, and vectors that are laid out like the multipliers."""

    centre_cache: Reals  # The point of expansion.
    centre_eta: Reals
    utility: Utility
    damping: Damping
    cache: Reals
    eta: Reals
    stiffness: Reals  # (entries,): the denominators of (19)
    gradient: Reals
    steps: Reals
    projected: Reals
    parts: Reals  # (scenes, 2): each scene's part of the dual value, and of gradient · move


class DualAscent:
    """An inner solver. The multipliers are those of `Response`, and then μ."""

    def __init__(self, scaled: Scaled, preset: Preset, momentum: bool) -> None:
        scenes, stations = scaled.entry.shape
        samples, ones = len(scaled.channels), np.ones(scenes)
        gain, mass = (
            (ones, scaled.probability * scenes) if preset.tuned else (scaled.probability * samples, ones)
        )
        self._model = _DualSettings(
            *(scaled.entry, gain, mass, scaled.cost, scaled.budget, scaled.limit, scaled.fixed),
            *(preset.step, preset.tuned, momentum, preset.inner_tolerance),
        )
        self._preset, self._threads = preset, thread_count(scaled)
        self._work = allocate(scaled, self._threads)
        share, price, budget = _FIRST_MULTIPLIERS
        multipliers = np.append(np.tile([share] * stations + [price], scenes), budget * scenes)
        clusters, streams, _, _, n = scaled.sizes
        self._response = Response(
            multipliers=multipliers,
            values=np.empty_like(multipliers),
            curvatures=np.empty_like(multipliers),
            distances=np.empty(scenes),
            beamformers=np.empty((scenes, clusters * streams, n), dtype=np.complex128),
            scenes=np.arange(scenes),
            bounds=scaled.bounds,
        )
        self._scratch = np.empty_like(scaled.start), *np.empty((3, len(multipliers))), np.empty((scenes, 2))
        self._solved, self._is_first = np.ones(scenes, dtype=bool), True

    def solve(self, subproblem: Subproblem) -> Solution:
        """The minimiser of the Lagrangian at the last multipliers. It is slightly infeasible."""
        surrogate, cache, eta, utility, damping, _, care = subproblem
        if not self._preset.tuned:
            self._response.multipliers[:] = 1
        elif self._is_first:
            # δ and μ are prices in units of the rates, which the damping of V follows.
            units, x = damping.beamformers / self._preset.rho[1], self._response.multipliers
            x[:-1].reshape(len(units), -1)[:, -1] *= np.minimum(units, 1)
            x[-1] *= min(units.mean(), 1)
        self._is_first = False
        state = _State(cache, eta, utility, damping, cache.copy(), eta.copy(), *self._scratch)
        response = self._response._replace(beamformers=np.empty_like(self._response.beamformers))
        model = self._model._replace(step=self._preset.step * _CAREFUL_STEP**care) if care else self._model
        values = np.empty(self._preset.inner_steps * 2**care)
        with team(self._threads) as crew:
            taken = _ascend(model, state, surrogate, self._work, response, crew, values)
        return Solution(state.cache, state.eta, response.beamformers, self._solved, {"dual": values[:taken]})


@kernel_entry
def _ascend(
    model: _DualSettings,
    state: _State,
    surrogate: Surrogate,
    work: ResponseMemory,
    response: Response,
    crew: Integers,
    values: Reals,
) -> int:
    """Take at most len(values) steps, note the dual value before each, and return how many were taken.

    As in the paper's Fig. 2, only the cache and μ join the scenes. All else runs on threads.
    """
    x, theta = response.multipliers, 1.0
    for i in range(len(x)):
        state.projected[i] = x[i]
    for s in range(len(values)):
        following = (1 + math.sqrt(1 + 4 * theta**2)) / 2
        momentum = (theta - 1) / following if model.momentum else 0.0
        value = _minimise_cache(model, state, response)
        shared = model, state, surrogate, work, response, s == 0, momentum
        for_blocks(_advance_block, crew, len(surrogate.centre), shared)
        agreement = _update(model, state, x, len(x) - 1, len(x), momentum)
        for scene in range(len(state.parts)):
            value += state.parts[scene, 0]
            agreement += state.parts[scene, 1]
        values[s] = value
        if s > 0 and not abs(value - values[s - 1]) >= model.tolerance * abs(values[s - 1]):
            return s + 1
        # The tuned preset restarts its momentum when the move opposed the gradient.
        theta = 1.0 if model.tuned and agreement < 0 else following
    return len(values)


@kernel
def _advance_block(
    thread: int,
    block: int,
    model: _DualSettings,
    state: _State,
    surrogate: Surrogate,
    work: ResponseMemory,
    response: Response,
    first: bool,
    momentum: float,
) -> None:
    respond(thread, block, surrogate, work, response, state.damping.beamformers, first and model.tuned)
    scenes, each = len(model.entry), model.entry.shape[1] + 1
    for s in range(block * LANES, min((block + 1) * LANES, scenes)):
        state.parts[s, 0] = model.mass[s] * _minimise_eta(model, state, response, s, first)
        state.parts[s, 1] = _update(model, state, response.multipliers, s * each, (s + 1) * each, momentum)


@kernel
def _minimise_cache(model: _DualSettings, state: _State, response: Response) -> float:
    """Equation (19), then μ's gradient and step. Returns the terms of the dual value that hold C alone."""
    mu, cache, stations = response.multipliers[-1], state.cache, model.entry.shape[1]
    state.gradient[-1] = state.steps[-1] = 0.0
    if model.fixed:
        return 0.0
    for e in range(len(cache)):
        cache[e], state.stiffness[e] = -mu * model.cost[e], state.damping.cache
    for s in range(len(model.entry)):
        for g in range(len(response.bounds) - 1):
            for k in range(response.bounds[g], response.bounds[g + 1]):
                weighted = model.mass[s] * response.multipliers[s * (stations + 1) + k]
                cache[model.entry[s, k]] += weighted * state.centre_eta[s, g]
                state.stiffness[model.entry[s, k]] += weighted * (1 / state.damping.hardness[s, k])
    excess, distance, curvature = -model.budget, 0.0, 0.0
    for e in range(len(cache)):
        if state.utility.settled[e]:
            cache[e] = FILE_SIZE
        else:
            cache[e] = min(max(state.centre_cache[e] + cache[e] / state.stiffness[e], 0.0), model.limit)
            curvature += model.cost[e] ** 2 / state.stiffness[e]
        excess += model.cost[e] * cache[e]
        distance += (cache[e] - state.centre_cache[e]) ** 2
    state.gradient[-1], state.steps[-1] = excess, _step(model, curvature)
    return float(state.damping.cache / 2 * distance + mu * excess)


@kernel
def _minimise_eta(model: _DualSettings, state: _State, response: Response, s: int, first: bool) -> float:
    """For scene s: equation (17), the gradient (20) and, at first, the steps. Returns its Lagrangian."""
    stations, x, gradient = model.entry.shape[1], response.multipliers, state.gradient
    # With a fixed cache the constraint is linear in η, as in (27c).
    damping, bilinear = state.damping, 0.0 if model.fixed else 1.0
    row, value = s * (stations + 1), damping.beamformers[s] * response.distances[s]
    utility, clusters, worth = state.utility, len(response.bounds) - 1, model.gain[s] * FILE_SIZE
    shares_eta, rise, joint_stiffness = utility.exponent == -math.inf, 0.0, 0.0
    if shares_eta:
        # η = a t, so equation (17) is solved once, for t.
        for g in range(clusters):
            price, stiffness = _resistance(model, state, response, s, g)
            rise -= utility.weight[s, g] * price
            joint_stiffness += utility.weight[s, g] ** 2 * stiffness
        if joint_stiffness > 0:
            rise = (rise + clusters * worth) / joint_stiffness
            value -= clusters * worth * (utility.level[s] + rise)
    for g in range(clusters):
        weight, centre = utility.weight[s, g], state.centre_eta[s, g]
        price, stiffness = _resistance(model, state, response, s, g)
        if weight == 0:
            eta = centre
        elif shares_eta:
            eta, stiffness = centre + weight * rise, joint_stiffness / weight**2
        else:
            eta, gained, stiffness = _best_eta(utility, s, weight * worth, price, stiffness, centre)
            value -= gained
        state.eta[s, g], change = eta, eta - centre
        value += damping.eta[s, g] / 2 * change**2
        for k in range(response.bounds[g], response.bounds[g + 1]):
            e, i = model.entry[s, k], row + k
            missing, moved = FILE_SIZE - state.centre_cache[e], state.cache[e] - state.centre_cache[e]
            hardness, softness = bilinear * damping.hardness[s, k], bilinear / damping.hardness[s, k]
            bound = missing * eta - centre * moved + (hardness * change**2 + softness * moved**2) / 2
            # A station that is left out, or holds its whole file for good, has no constraint.
            gradient[i] = -1.0 if weight == 0 or utility.settled[e] else bound + response.values[i]
            value += x[i] * gradient[i]
            if first:
                shared = 0.0 if model.fixed else model.mass[s] * centre**2 / state.stiffness[e]
                own = missing**2 / stiffness if weight > 0 else 0.0
                state.steps[i] = _step(model, response.curvatures[i] + own + shared)
    i = row + stations
    gradient[i] = response.values[i] - POWER
    if first:
        state.steps[i] = _step(model, response.curvatures[i])
    return float(value + x[i] * gradient[i])


@kernel_inline
def _resistance(
    model: _DualSettings, state: _State, response: Response, s: int, g: int
) -> tuple[float, float]:
    """The slope and curvature, in cluster g's η at the point of expansion, of all but the utility."""
    price, stiffness, row = 0.0, state.damping.eta[s, g], s * (model.entry.shape[1] + 1)
    for k in range(response.bounds[g], response.bounds[g + 1]):
        e = model.entry[s, k]
        price += response.multipliers[row + k] * (FILE_SIZE - state.centre_cache[e])
        if not (model.fixed or state.utility.settled[e]):
            stiffness += response.multipliers[row + k] * state.damping.hardness[s, k]
    return price, stiffness


@kernel_inline
def _best_eta(
    utility: Utility, s: int, worth: float, price: float, stiffness: float, centre: float
) -> tuple[float, float, float]:
    """Solve worth · (η/m)^(exponent − 1) = price + stiffness · (η − centre).

    Returns η, its utility, and the stiffness with the utility's curvature added.
    """
    if utility.exponent == 1:
        eta = centre + (worth - price) / stiffness
        return eta, worth * eta, stiffness
    # With z = η/m this is zᵠ(b + cz) = 1, which is convex above its root. So Newton's method starts there.
    level, q = utility.level[s], 1 - utility.exponent
    b, c = (price - stiffness * centre) / worth, stiffness * level / worth
    z = max(-b / c, 0.0) + c ** (-1 / (q + 1))
    if b > 0:
        z = min(z, b ** (-1 / q))
    for _ in range(_NEWTON_STEPS):
        lower = z if q == 2 else 1.0
        step = (lower * z * (b + c * z) - 1) / (lower * (q * b + (q + 1) * c * z))
        z -= step
        if step <= 1e-8 * z:
            break
    gained, bend = (2 - 1 / z, 2 / z**3) if q == 2 else (1 + math.log(z), 1 / z**2)
    return level * z, worth * level * gained, stiffness + worth * bend / level


@kernel
def _step(model: _DualSettings, curvature: float) -> float:
    return model.step / max(curvature, 1e-9) if model.tuned else model.step


@kernel
def _update(model: _DualSettings, state: _State, x: Reals, first: int, last: int, momentum: float) -> float:
    """Equations (22) and (23) for x[first:last], clipped. Returns gradient · move."""
    kept, least = (0.5, _LEAST_MULTIPLIER) if model.tuned else (0.0, 0.0)
    agreement = 0.0
    for i in range(first, last):
        projected = max(x[i] + state.steps[i] * state.gradient[i], kept * x[i], least)
        move = projected - state.projected[i]
        agreement += state.gradient[i] * move
        x[i], state.projected[i] = max(projected + momentum * move, kept * projected), projected
    return agreement

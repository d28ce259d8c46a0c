"""Subproblem (13), or (27) with a fixed cache, as a cone program for Clarabel."""

import math
import warnings
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import cvxpy as cp
import numpy as np
from numba import get_num_threads
from scipy import sparse

from solvers.kernels.blocks import unpack
from solvers.model.arrays import Complexes, Integers, Reals
from solvers.model.scaling import FILE_SIZE, POWER, Scaled
from solvers.sca.antennas import fit
from solvers.sca.subproblem import Solution, Subproblem
from solvers.sca.utility import Utility

# The next step moves on from this one's optimum, so Clarabel's default of 1e-8 would only cost iterations.
_ACCURACY = {"tol_gap_abs": 1e-6, "tol_gap_rel": 1e-6, "tol_feas": 1e-7}
# With any other status, such as MaxIterations, the values that Clarabel leaves are no optimum.
_ANSWERED = "Solved", "AlmostSolved"


class ConeSolver:
    """An inner solver: one program for all scenes or, with a fixed cache, one for each.

    Attributes:
        failures: Clarabel's status, for each scene whose latest program it gave up on.
    """

    def __init__(self, scaled: Scaled) -> None:
        self._scaled = scaled
        self.failures: dict[int, str] = {}
        self._cluster = np.repeat(np.arange(len(scaled.bounds) - 1), np.diff(scaled.bounds))

    def solve(self, subproblem: Subproblem) -> Solution:
        """The optimum, or the point of expansion for scenes where Clarabel finds none."""
        scenes, threads = len(subproblem.eta), get_num_threads()
        centre, *bounds = (unpack(part, scenes) for part in subproblem.surrogate[1:])
        bounds.append(np.sqrt(subproblem.damping.hardness))
        out = Solution(
            subproblem.cache.copy(), subproblem.eta.copy(), centre.copy(), np.zeros(scenes, dtype=bool), {}
        )
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            if self._scaled.fixed:
                with ThreadPoolExecutor(threads) as pool:
                    each = np.flatnonzero(subproblem.active)[:, None]
                    list(pool.map(lambda scene: self._solve(scene, bounds, subproblem.utility, 1, out), each))
            else:
                self._solve(np.arange(scenes), bounds, subproblem.utility, threads, out)
        return out

    def _solve(
        self, scenes: Integers, bounds: list[Any], utility: Utility, threads: int, out: Solution
    ) -> None:
        """Solve for `scenes`. `out` comes holding the point of expansion, and takes the optimum."""
        scaled, (factors, targets, constants, alpha) = self._scaled, (part[scenes] for part in bounds)
        clusters, streams, stations, _, n = scaled.sizes
        count, entry = len(scenes), scaled.entry[scenes].ravel()
        # A station that is left out, or holds its whole file for good, has no constraint.
        needy = (utility.weight[scenes][:, self._cluster] > 0).ravel() & ~utility.settled[entry]
        if not needy.any():
            out.solved[scenes] = True
            return
        v, constraints = _beamformers(count, clusters * streams, n, scaled.antenna_limits)
        eta, objective = _objective(utility, scenes, scaled.probability[scenes])
        owner = (np.arange(count)[:, None] * clusters + self._cluster).ravel()
        centre_eta, missing = out.eta[scenes].ravel()[owner], FILE_SIZE - out.cache[entry]
        operator, offsets = _residuals(factors, targets, self._cluster)
        residuals = cp.reshape(operator @ v - offsets, (count * stations, -1), order="C")
        room = -constants.ravel() - cp.multiply(missing, eta[owner])
        squared = [residuals]
        if not scaled.fixed:
            chosen = cp.Variable(len(out.cache))
            cache = cp.multiply(~utility.settled, chosen) + FILE_SIZE * utility.settled
            moved = cache[entry] - out.cache[entry]
            room += cp.multiply(centre_eta, moved)
            bilinear = cp.multiply(eta[owner] - centre_eta, alpha.ravel()), moved / alpha.ravel()
            squared += [_column(part / math.sqrt(2)) for part in bilinear]
            constraints += [chosen >= 0, chosen <= scaled.limit, scaled.cost @ cache <= scaled.budget]
        if not needy.all():
            room, squared = room[needy], [part[needy] for part in squared]
        # ‖z‖² ≤ t is the cone ‖(z, (t − 1)/2)‖ ≤ (t + 1)/2.
        constraints.append(cp.SOC((room + 1) / 2, cp.hstack([*squared, _column(room - 1) / 2]), axis=1))
        program = cp.Problem(cp.Maximize(objective), constraints)
        # The supernodal factorisation is the faster one, except for a single scene.
        method = "faer" if count > 1 else "qdldl"
        status = _run_clarabel(program, {"direct_solve_method": method, "max_threads": threads, **_ACCURACY})
        if status not in _ANSWERED:
            self.failures.update(dict.fromkeys(scenes.tolist(), status))
        else:
            for scene in scenes.tolist():
                self.failures.pop(scene, None)
            out.solved[scenes], out.eta[scenes] = True, eta.value.reshape(count, clusters)
            parts = v.value.reshape(count, clusters * streams, n, 2)
            # Clarabel meets the limits only to its tolerance.
            sent = parts[..., 0] + 1j * parts[..., 1]
            out.beamformers[scenes] = fit(sent, scaled.antenna_limits, full_power=False)
            if not scaled.fixed:
                out.cache[:] = np.clip(cache.value, 0, scaled.limit)


def _beamformers(scenes: int, columns: int, n: int, limits: Reals) -> tuple[Any, list[Any]]:
    """The flat V, ordered by scene, column, dimension and part, and the cones that limit its power."""
    unknown = cp.Variable(scenes * columns * n * 2)
    v, cones = unknown, []
    if len(limits):
        # Each antenna counts in units of its own limit, so that Clarabel is as exact for a weak one.
        units = np.sqrt(np.minimum(limits, POWER))
        v = cp.multiply(np.tile(np.repeat(units, 2), scenes * columns), unknown)
        index = np.arange(unknown.size).reshape(scenes, columns, n, 2).swapaxes(1, 2)[:, limits < POWER]
        rows = cp.reshape(unknown[index.ravel()], (-1, columns * 2), order="C")
        cones.append(cp.SOC(np.ones(rows.shape[0]), rows, axis=1))
    if not len(limits) or limits.sum() > POWER:
        cones.append(
            cp.SOC(np.full(scenes, math.sqrt(POWER)), cp.reshape(v, (scenes, -1), order="C"), axis=1)
        )
    return v, cones


def _objective(utility: Utility, scenes: Integers, probability: Reals) -> tuple[Any, Any]:
    """The flat η of `scenes`, and what to maximise: their utility, up to a factor and a constant."""
    weight, level = utility.weight[scenes], utility.level[scenes]
    mass = probability / probability.mean()
    if utility.exponent == 1:
        eta = cp.Variable(weight.size)
        return eta, FILE_SIZE * (mass[:, None] * weight).ravel() @ eta
    # The unknowns are in units of the level, which keeps them near 1 at any rate.
    scene, cluster = np.nonzero(weight)
    if utility.exponent == -math.inf:
        kept, column = np.unique(scene, return_inverse=True)
        z, units = cp.Variable(len(kept)), level[scene] * weight[scene, cluster]
        total = (mass * level)[kept] / level[kept].mean() @ z
    else:
        z, units, column = cp.Variable(len(scene)), level[scene], np.arange(len(scene))
        total = (
            mass[scene] * weight[scene, cluster] @ (cp.log(z) if utility.exponent == 0 else -cp.inv_pos(z))
        )
    spread = sparse.csr_array((units, (np.flatnonzero(weight), column)), shape=(weight.size, z.size))
    return spread @ z, total


def _run_clarabel(program: Any, settings: dict[str, Any]) -> str:
    """Solve `program`. Returns what Clarabel raised, or its own status, which `program.solve` hides."""
    data, chain, inverse = program.get_problem_data(cp.CLARABEL, solver_opts=settings)
    try:
        answer = chain.solve_via_data(program, data, solver_opts=settings)
    except Exception as error:  # Clarabel has no class of its own for errors.
        return f"{type(error).__name__}: {error}"
    if str(answer.status) in _ANSWERED:
        program.unpack_results(answer, chain, inverse)
    return str(answer.status)


def _column(vector: Any) -> Any:
    return cp.reshape(vector, (-1, 1), order="C")


def _residuals(factors: Complexes, targets: Complexes, cluster: Integers) -> tuple[Any, Reals]:
    """The real operator and offsets that give ΦV − R, ordered by scene, station, column, row and part."""
    scenes, stations, streams, _ = targets.shape
    clusters, n = cluster[-1] + 1, factors.shape[2]
    columns, phi = clusters * streams, factors.reshape(scenes, stations, 1, streams, n)
    # Re(φv) has the coefficients (Re φ, −Im φ), and Im(φv) has (Im φ, Re φ).
    coefficients = np.stack([phi.conj(), 1j * phi.conj()], axis=4)
    shape = scenes, stations, columns, streams, 2, 2 * n
    # Copies, since the operator is edited in place and a broadcast array is read-only.
    values = np.broadcast_to(np.ascontiguousarray(coefficients).view(np.float64), shape).flatten()
    first = np.arange(scenes * columns).reshape(scenes, 1, columns, 1, 1, 1) * 2 * n
    indices = np.broadcast_to(first + np.arange(2 * n), shape).flatten()
    starts = np.arange(0, len(values) + 1, 2 * n)
    operator = sparse.csr_array((values, indices, starts), shape=(len(starts) - 1, scenes * columns * 2 * n))
    operator.eliminate_zeros()
    offsets = np.zeros((scenes, stations, clusters, streams, streams), dtype=np.complex128)
    offsets[:, np.arange(stations), cluster] = targets
    return operator, offsets.view(np.float64).ravel()

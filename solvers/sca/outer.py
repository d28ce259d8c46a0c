"""The outer loop of successive convex approximation, which all three SCA backends share."""

from collections import deque
from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import ArrayLike

from solvers.model.arrays import Complexes, Flags, Reals
from solvers.model.scaling import Scaled
from solvers.sca.constraints import approach_full, largest_eta, spend_budget
from solvers.sca.damping import Damper, is_lopsided
from solvers.sca.presets import Preset
from solvers.sca.saddles import give_way
from solvers.sca.starts import first_beamformers, first_cache
from solvers.sca.subproblem import InnerSolver, Subproblem
from solvers.sca.surrogate import Expansion
from solvers.sca.utility import is_fair, mute_idle, served, utility_around

Iterate = tuple[Reals, Complexes, Mapping[str, ArrayLike]]

_EXTRAPOLATION = 0.9
# Steps that lose ground even at this level do not end the run, since the multipliers are still catching up.
_MOST_CARE = 6
_STEPS_TO_RELAX = 10


def iterate(scaled: Scaled, preset: Preset, solver: InnerSolver, start: Complexes) -> Iterator[Iterate]:
    """Each step's cache, beamformers and diagnostics, the start left out."""
    return (_tuned if preset.tuned else _printed)(scaled, preset, solver, start)


def _printed(
    scaled: Scaled, preset: Preset, solver: InnerSolver, beamformers: Complexes
) -> Iterator[Iterate]:
    """Algorithms 3, 4 and 5: each subproblem's solution is the next point of expansion, as it is."""
    expansion, cache = Expansion(scaled), scaled.start
    beamformers = first_beamformers(scaled, expansion, cache, beamformers)
    eta = largest_eta(scaled, cache, expansion.expand(beamformers, full_power=False))
    progress, damper = _Progress(scaled, preset, eta), Damper(scaled, preset)
    while progress.active.any():
        solution = solver.solve(_subproblem(scaled, expansion, damper, cache, eta, progress.active))
        progress.active &= solution.solved
        cache = approach_full(scaled, cache, solution.cache)
        eta = np.where(progress.active[:, None], solution.eta, eta)
        beamformers = np.where(progress.active[:, None, None], solution.beamformers, beamformers)
        shown = cache
        if is_fair(scaled):
            eta[~served(scaled, cache)] = np.inf
            # The scorer would mend an excess by reopening the full stations.
            shown = spend_budget(scaled, cache) if scaled.cost @ cache > scaled.budget else cache
        yield shown, mute_idle(scaled, cache, beamformers), solution.diagnostics
        progress.note(progress.objective(eta))
        expansion.expand(beamformers, full_power=False)


def _tuned(scaled: Scaled, preset: Preset, solver: InnerSolver, beamformers: Complexes) -> Iterator[Iterate]:
    """Repair each step, keep it only if the true objective rose, and extrapolate while it does."""
    expansion = Expansion(scaled)
    cache = first_cache(scaled, expansion, beamformers)
    beamformers = first_beamformers(scaled, expansion, cache, beamformers)
    if is_fair(scaled):
        cache, beamformers, _ = give_way(scaled, expansion, cache, beamformers, preset.tolerance)
    centre = beamformers.copy()
    rates = expansion.expand(beamformers, full_power=True, rates_only=True)
    progress = _Progress(scaled, preset, largest_eta(scaled, cache, rates))
    damper = Damper(scaled, preset)
    # Steps move little power at high rates, so a lopsided delivery does not wait for a stall to mute a
    # cluster. Training does: muting is for good, and the cluster might yet have won some cache.
    # Nor does a fair objective wait to fill a cluster, which steps only ever approach.
    impatient = is_fair(scaled) or (scaled.fixed and is_lopsided(scaled, cache))
    care, calm, extrapolated = 0, 0, np.zeros_like(progress.active)
    while progress.active.any():
        eta = largest_eta(scaled, cache, expansion.expand(mute_idle(scaled, cache, centre), full_power=True))
        solution = solver.solve(_subproblem(scaled, expansion, damper, cache, eta, progress.active, care))
        moved = spend_budget(scaled, approach_full(scaled, cache, solution.cache))
        reached = mute_idle(scaled, moved, solution.beamformers)
        rates = expansion.expand(reached, full_power=True, rates_only=True)
        value = progress.objective(largest_eta(scaled, moved, rates))
        kept, stuck = (value >= progress.value) & solution.solved & progress.active, False
        if not kept.all():
            # An exact step from a true iterate cannot lose. If most do, the inner solver was too inexact.
            stuck = (~kept & ~extrapolated & progress.active).sum() > progress.active.sum() / 2
            reached[~kept], value = beamformers[~kept], np.where(kept[: len(value)], value, progress.value)
            moved = moved if kept.any() else cache
        np.subtract(reached, beamformers, out=centre)
        centre *= _EXTRAPOLATION
        centre += reached
        # Without an answer, a scene tries again from its true iterate. From there it would only fail again.
        unsolved = progress.active & ~solution.solved
        progress.note(value)
        np.copyto(progress.active, extrapolated, where=unsolved)
        cache, beamformers, extrapolated = moved, reached, kept
        if stuck:
            care, calm = min(care + 1, _MOST_CARE), 0
        elif (calm := calm + 1) % _STEPS_TO_RELAX == 0:
            care = max(care - 1, 0)
        if not progress.active.any() or (impatient and progress.steps % preset.window == 0):
            cache, beamformers, changed = give_way(scaled, expansion, cache, beamformers, preset.tolerance)
            if changed.any():
                centre[changed], extrapolated[changed], care = beamformers[changed], False, 0
                rates = expansion.expand(beamformers, full_power=True, rates_only=True)
                progress.resume(changed, largest_eta(scaled, cache, rates))
        yield cache, beamformers, solution.diagnostics


def _subproblem(
    scaled: Scaled,
    expansion: Expansion,
    damper: Damper,
    cache: Reals,
    eta: Reals,
    active: Flags,
    care: int = 0,
) -> Subproblem:
    utility, eta = utility_around(scaled, cache, eta)
    return Subproblem(
        expansion.surrogate, cache, eta, utility, damper.around(cache, eta, utility), active, care
    )


class _Progress:
    """The stopping rule. With a fixed cache the scenes are separate problems, and each stops by itself."""

    def __init__(self, scaled: Scaled, preset: Preset, eta: Reals) -> None:
        self._scaled, self._tolerance = scaled, preset.tolerance
        self._past = deque([self.objective(eta)], maxlen=preset.window + 1)
        self.active, self.steps = np.ones(len(eta), dtype=bool), 0

    @property
    def value(self) -> Reals:
        """The objective after the last step."""
        return self._past[-1]

    def objective(self, eta: Reals) -> Reals:
        """One value for each scene if the cache is fixed, else one for all."""
        scaled = self._scaled
        if scaled.fixed:
            return scaled.objective.scene_values(eta, scaled.importance)
        return np.array([scaled.objective.value(eta, scaled.importance, scaled.probability)])

    def note(self, value: Reals) -> None:
        """Count a step, and stop what has stalled."""
        self._past.append(value)
        self.steps += 1
        if len(self._past) == self._past.maxlen:
            self.active &= value > self._past[0] + self._tolerance * abs(self._past[0])

    def resume(self, scenes: Flags, eta: Reals) -> None:
        """Go on with `scenes`, which have jumped to `eta`."""
        self._past[-1] = self.objective(eta)
        self.active |= scenes if self._scaled.fixed else True

"""What the outer loop hands to an inner solver, and what it gets back."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

from numpy.typing import ArrayLike

from solvers.model.arrays import Complexes, Flags, Reals
from solvers.sca.damping import Damping
from solvers.sca.surrogate import Surrogate
from solvers.sca.utility import Utility


class Subproblem(NamedTuple):
    """Problem (13) around one point, whose beamformers the surrogate holds.

    Attributes:
        eta: (scenes, clusters), each cluster's rate over the file size.
        active: (scenes,); with a fixed cache, a solver may skip the others.
        care: 0, or more after steps that lost ground. An inexact solver then works harder.
    """

    surrogate: Surrogate
    cache: Reals
    eta: Reals
    utility: Utility
    damping: Damping
    active: Flags
    care: int = 0


class Solution(NamedTuple):
    """An inner solver's answer, in arrays of its own. `solved` is false for scenes without an answer."""

    cache: Reals
    eta: Reals
    beamformers: Complexes
    solved: Flags
    diagnostics: Mapping[str, ArrayLike]


class InnerSolver(Protocol):
    """Algorithm 1, Algorithm 2 or an interior-point method."""

    def solve(self, subproblem: Subproblem) -> Solution:
        """Solve one subproblem."""
        ...

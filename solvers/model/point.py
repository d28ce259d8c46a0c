"""An iterate, as a backend yields it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from numpy.typing import ArrayLike

from solvers.model.arrays import Complexes, Reals


@dataclass(frozen=True, eq=False)
class Point:
    """One iterate, in the problem's units.

    Attributes:
        cache: (stations,), or (stations, files) when the problem has a popularity.
        beamformers: (scenes, clusters, tx, streams), in root watts.
        time_shared: each cluster has 1/G of the time and the whole power.
        diagnostics: named numbers or series, such as an inner loop's dual values.
    """

    cache: Reals
    beamformers: Complexes
    time_shared: bool = False
    diagnostics: Mapping[str, ArrayLike] = field(default_factory=dict)

"""About how many bytes the SCA backends need. Importing this loads neither Numba nor CVXPY."""

from solvers.model.problem import Problem
from solvers.model.scaling import limited

# The surrogate holds each scene's channels, and factors of their size; packing them takes a third copy.
_BYTES_PER_CHANNEL_ENTRY = 3 * 16
# Fitted to the peak of CVXPY and Clarabel together, on programs of up to a million non-zeros.
_BYTES_PER_NON_ZERO, _BYTES_PER_CONE = 260, 12_000
# Fitted likewise. Each antenna's cone joins the streams, which fills in Clarabel's factors.
_FILL_PER_NON_ZERO, _BYTES_PER_ANTENNA = 150, 3_500


def surrogate_bytes(problem: Problem, row_space: bool) -> int:
    """What the outer loop keeps for all scenes. `row_space` is as in `rescale`."""
    _, stations, rx, _ = problem.channels.shape
    entries: int = len(problem.scenes) * stations * rx * _dimension(problem, row_space)
    return _BYTES_PER_CHANNEL_ENTRY * entries


def program_bytes(problem: Problem, row_space: bool) -> int:
    """What one cone program takes. With a fixed cache, each scene has a program of its own."""
    scenes, clusters, tx, streams = problem.beamformer_shape
    scenes = scenes if problem.fixed_cache is None else 1
    non_zeros = 4 * clusters * streams**2 * _dimension(problem, row_space)
    station, antennas = _BYTES_PER_CONE + _BYTES_PER_NON_ZERO * non_zeros, 0
    if limited(problem):
        station, antennas = station + _FILL_PER_NON_ZERO * non_zeros, _BYTES_PER_ANTENNA * tx
    return scenes * (len(problem.clusters) * station + antennas)


def _dimension(problem: Problem, row_space: bool) -> int:
    _, stations, rx, tx = problem.channels.shape
    return int(min(tx, stations * rx) if row_space else tx)

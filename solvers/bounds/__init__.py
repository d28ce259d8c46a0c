"""Upper bounds on the objective with a fixed cache, in plain NumPy."""

from solvers.bounds.bound import Bound, has_bound, upper_bound

__all__ = ["Bound", "has_bound", "upper_bound"]

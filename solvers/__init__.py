"""The cache allocation problem, the backend interface and the optimisation methods."""

from solvers.backend import Backend, Traits
from solvers.model.point import Point
from solvers.model.problem import Problem

__all__ = ["Backend", "Point", "Problem", "Traits"]

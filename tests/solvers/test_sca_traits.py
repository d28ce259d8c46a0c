"""What the SCA backends declare about themselves."""

import pytest

from solvers.backend import traits_of
from solvers.sca import Accelerated, FirstOrder, InteriorPoint
from tests.networks import paper_problem


@pytest.mark.parametrize(
    ("kind", "libraries"),
    [(Accelerated, ("numba",)), (FirstOrder, ("numba",)), (InteriorPoint, ("numba", "cvxpy"))],
)
def test_they_take_the_common_delivery_and_name_their_libraries(kind, libraries):
    traits = traits_of(kind())
    assert traits.common_delivery
    assert set(traits.objectives) == {"sum-rate", "download-time", "max-min", "proportional-fair"}
    assert traits.libraries == libraries


@pytest.mark.parametrize(
    ("backend", "training", "delivery"),
    [
        (Accelerated(), 276_480, 276_480),
        (FirstOrder(start="ones"), 737_280, 737_280),
        (InteriorPoint(), 49_639_680, 5_212_800),
    ],
)
def test_the_memory_follows_the_dimension_and_the_size_of_a_program(backend, training, delivery):
    problem = paper_problem(10, tx=64)
    assert backend.traits.memory(problem) == training
    assert backend.traits.memory(problem.with_cache(problem.uniform_cache())) == delivery

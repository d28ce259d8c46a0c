"""What `sca-ipm` reports when Clarabel gives up."""

from itertools import count

import clarabel
import pytest

from benchmark import solve
from solvers.sca import InteriorPoint, cone_program
from tests.networks import small_problem

TRAINING = small_problem(samples=1, clusters=[1, 1], rx=1, tx=2)


def delivery(samples):
    return small_problem(samples=samples, clusters=[1, 1], rx=1, tx=2).with_cache([20, 40])


def break_clarabel(monkeypatch, fails):
    """Make it raise on the programs whose number, from 0, `fails`."""
    solver, calls = clarabel.DefaultSolver, count()

    def flaky(*arguments):
        if fails(next(calls)):
            raise ValueError("Bad input data")
        return solver(*arguments)

    monkeypatch.setattr(clarabel, "DefaultSolver", flaky)


@pytest.mark.parametrize("preset", ["tuned", "paper"])
@pytest.mark.parametrize("problem", [TRAINING, delivery(2)], ids=["free", "fixed"])
def test_clarabels_own_limit_fails_the_row_and_keeps_its_curve(monkeypatch, problem, preset):
    monkeypatch.setitem(cone_program._ACCURACY, "max_iter", 1)
    result = solve(problem, InteriorPoint(preset), threads=1)
    assert result.status == "failed"
    assert "MaxIterations" in result.message
    assert result.sum_rate >= result.trace.sum_rate[0] > 0


def test_a_failure_after_extrapolation_is_tried_again(monkeypatch):
    *_, expected = InteriorPoint().iterate(TRAINING)
    break_clarabel(monkeypatch, lambda call: call % 2 == 1)
    *_, found = InteriorPoint().iterate(TRAINING)
    assert found.cache == pytest.approx(expected.cache, abs=1)


def test_a_lasting_failure_is_not_taken_for_a_stall(monkeypatch):
    break_clarabel(monkeypatch, lambda call: call >= 3)
    with pytest.raises(RuntimeError, match=r"Clarabel gave up \(ValueError: Bad input data\)"):
        list(InteriorPoint().iterate(TRAINING))


def test_the_other_scenes_finish_before_the_failure_is_raised(monkeypatch):
    problem, backend, points = delivery(9), InteriorPoint("paper"), []
    *_, expected = backend.iterate(problem)
    break_clarabel(monkeypatch, lambda call: call == 0)
    with pytest.raises(RuntimeError, match="on 1 of 9 scenes"):
        points.extend(backend.iterate(problem))
    assert (points[-1].beamformers[0] == points[0].beamformers[0]).all()
    assert (points[-1].beamformers[1:] == expected.beamformers[1:]).all()

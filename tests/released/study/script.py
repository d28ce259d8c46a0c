"""Every Python call of release ba6f9a8, as its manual shows them. It prints its figures as JSON."""

import json

import numpy as np
from own_methods import Broken, Matched

from benchmark import Result, Status, check_backend, deliver, score, solve
from solvers import Backend, Point, Problem

real, imaginary = np.random.default_rng(1).standard_normal((2, 3, 4, 2, 5))
channels = (real + 1j * imaginary) * np.array([6e-5, 1e-5, 4e-5, 2e-5])[:, None, None]
problem = Problem(channels, [1, 1, 2, 2], 2e-11, 40, 100, 60)
several = Problem(
    channels=channels,
    clusters="aabb",
    noise_power=[2e-11] * 4,
    power=40,
    file_size=[[100, 50], [80, 80]],
    cache_budget=60,
    streams=1,
    max_cache_fraction=0.9,
    popularity=[0.7, 0.3],
    max_scenes=6,
    seed=3,
)

figures = {}
names = "quasi-newton accelerated first-order sca-ipm uniform most-popular no-cache time-division direct"
for name in names.split():
    figures[name] = solve(problem, name, max_points=3, threads=1).sum_rate
figures["options"] = solve(problem, "accelerated", max_points=3, preset="paper", start="ones").sum_rate
figures["inner"] = solve(several, backend="uniform", max_points=2, solver="first-order").sum_rate
figures["file"] = solve(several, "own_methods.py:Matched", time_limit="1m", memory=1).sum_rate

mine = solve(problem=problem, backend=Matched(), time_limit=60, memory=3)
assert isinstance(mine, Result)
assert isinstance(Matched(), Backend)
assert (mine.status, mine.repaired, mine.time_shared) == (Status.CONVERGED, False, False)
assert mine.seconds > 0 < mine.warmup_seconds
assert list(mine.diagnostics[3]["step"]) == [3]
assert mine.trace["seconds"].is_monotonic_increasing
figures["trace"] = list(mine.trace["sum_rate"])
figures["rates"] = list(score(problem, mine.cache, mine.beamformers).mean(axis=0) - mine.rates.mean(axis=0))
figures["shared"] = score(problem, cache=mine.cache, beamformers=mine.beamformers, time_shared=True).sum()
figures["deliver"] = deliver(problem, [0, 30, 0, 30], "own_methods.py:Matched").sum_rate
figures["keywords"] = deliver(problem=problem, cache=[0, 30, 0, 30], backend=Matched()).sum_rate

failed = solve(problem, Broken())
assert (failed.status, failed.message) == ("failed", "RuntimeError: no second step")
assert Point(mine.cache, mine.beamformers, False, {}).cache is mine.cache
check_backend(Matched(), max_points=2)
print(json.dumps(figures, indent=1))

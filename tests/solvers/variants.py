"""Every built-in backend, as pytest parameters."""

import pytest

from benchmark.backends.registry import BUILT_IN, make_backend
from solvers.backend import reason_to_decline

SCA = ["accelerated", "first-order", "sca-ipm"]
METHODS = ["quasi-newton", *SCA]


def variant(name, **options):
    return pytest.param(make_backend(name, options), id="-".join([name, *map(str, options.values())]))


def skip_if_declined(backend, problem):
    if reason := reason_to_decline(backend, problem):
        pytest.skip(reason)


DEFAULTS = [variant(name) for name in BUILT_IN]
PRINTED = [variant(name, preset="paper") for name in SCA]
EVERY_VARIANT = [
    *DEFAULTS,
    *PRINTED,
    *(variant(name, preset=preset, start="ones") for name in SCA for preset in ("tuned", "paper")),
    variant("quasi-newton", search=False),
    variant("quasi-newton", starts=3, seed=5),
    variant("time-division", cache="uniform"),
    variant("direct", cache="optimised"),
    variant("uniform", solver="accelerated"),
]

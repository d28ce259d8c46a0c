"""A suite's case as problems, for use in Python."""

import os
import warnings
from dataclasses import dataclass, field

from benchmark.errors import InputError, suggestion
from benchmark.suite import build_network, load_suite
from solvers import Problem


@dataclass(frozen=True, eq=False)
class LoadedCase:
    """The problems that `run` poses for one case.

    Attributes:
        training: what the cache is chosen on; with `channel_error_db`, the estimate that backends get.
        test: likewise, what it is judged on. It is `training` where no sample is left.
        true_test: `test` on the true channels, for `score`; the same problem without a channel error.
    """

    name: str
    training: Problem
    test: Problem
    true_test: Problem = field(repr=False)


def load_case(suite: str | os.PathLike[str], name: str | None = None) -> LoadedCase:
    """The case `name` of a built-in suite or a TOML file. A suite with one case needs no name."""
    cases = {case.name: case for case in load_suite(os.fspath(suite)).cases}
    if name is None and len(cases) > 1:
        some = ", ".join(map(repr, list(cases)[:8])) + ", …" * (len(cases) > 8)
        raise InputError(f"the suite {suite} has {len(cases):,} cases. Name one of them: {some}.")
    chosen = next(iter(cases)) if name is None else name
    if chosen not in cases:
        raise InputError(f"the suite {suite} has no case {chosen!r}. {suggestion(str(chosen), cases)}")
    network = build_network(cases[chosen])
    for notice in network.warnings:
        warnings.warn(notice, stacklevel=2)
    training, test = network.training, network.test
    if network.estimates:
        training, test = network.estimates[0].posed(training), network.estimates[1].posed(test)
    return LoadedCase(chosen, training, test, network.test)

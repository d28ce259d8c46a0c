"""A resolved case: everything that running it needs, as plain picklable data."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from benchmark.backends.spec import BackendSpec
from benchmark.harness.limits import Limits
from benchmark.suite.samples import FileSamples


@dataclass(frozen=True)
class Entry:
    """One row of a case's table.

    Attributes:
        label: the row's name, in the column `solver`.
        delivery_label: "own", or the name of the backend or variant that delivers.
        delivery: the backend that finds the held-out beamformers; equal to `backend` for "own".
        test_samples: judge this row on the first few test samples only.
        diagnostics: store the diagnostics of the first this many points; 0 for none.
        rounds: the label of another row, whose cache this one has, in whole units.
        evened: it has a uniform cache as large as the case's fixed one, in place of that.
        bound: its value on the test samples gets an upper bound, where one is known.
        trust_estimate: its backends get no added noise for the error of the channels' estimate.
    """

    label: str
    backend: BackendSpec
    limits: Limits
    delivery_label: str
    delivery: BackendSpec
    delivery_limits: Limits
    repeats: int = 1
    test_samples: int | None = None
    diagnostics: int = 0
    rounds: str | None = None
    evened: bool = False
    bound: bool = False
    trust_estimate: bool = False


@dataclass(frozen=True)
class Case:
    """One network, and the rows to run on it.

    Attributes:
        name: unique in its suite, and unchanged when other sweep values are added.
        group: the name of the `[[cases]]` table that it comes from, or "".
        sweep: its values of the swept keys.
        scenario: the `[scenario]` keys that apply, defaults filled in, as JSON values.
        channels: the `[channels]` keys, with absolute paths in `file`; None where channels are drawn.
        samples: what was read from that file, of which only the samples that some case uses are kept.
        seed_varies: another case has the same file and scenario under another seed.
    """

    name: str
    group: str
    sweep: Mapping[str, Any]
    scenario: Mapping[str, Any]
    channels: Mapping[str, Any] | None
    entries: tuple[Entry, ...]
    samples: FileSamples | None = field(default=None, compare=False, repr=False)
    seed_varies: bool = False

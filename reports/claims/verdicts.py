"""A claim, what each start shows about it, and the verdict that follows.

A verdict is to be the same on every machine, so whatever speed or rounding could overturn is undecided.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from reports import wording
from reports.cases import Row
from reports.claims.rows import SETBACK, STARTS, NotMeasuredError, NotRunError, PaperRun, erratic

HOLDS, FAILS, UNDECIDED, NOT_MEASURED = "holds", "does not hold", "undecided", "not measured"


@dataclass(frozen=True)
class Evidence:
    """What one start shows.

    Attributes:
        holds: None where the results cannot tell.
        measured: the value on the leading seed, as the table shows it.
        reason: a sentence on why the claim does not hold, or why that is open. Unused where it holds.
        rows: those that it rests on.
        delivered: whether it rests on their delivery, and not on their training alone.
        missing: whether the run lacks the data, whatever the machine.
        seeds: how many it was checked on.
    """

    holds: bool | None
    measured: str
    reason: str
    rows: Sequence[Row] = ()
    delivered: bool = False
    missing: bool = False
    seeds: int = 1

    @property
    def cut_short(self) -> list[str]:
        """The labels of the rows that a time limit ended, in a stage that it rests on."""
        stages = ("status", "delivery_status") if self.delivered else ("status",)
        return [row.label for row in self.rows if any(row.summary[key] == "time-limit" for key in stages)]


Check = Callable[[PaperRun, str], Evidence]


@dataclass(frozen=True)
class Claim:
    """`source` is its figure or table in the paper, and `evidence` has an entry for each of STARTS.

    It is `reconstructed` if it rests on a baseline of ours, which may not be the one that the paper ran.
    """

    source: str
    statement: str
    printed: str
    rule: str
    evidence: Mapping[str, Evidence]
    reconstructed: bool = False

    @property
    def verdict(self) -> str:
        if any(shown.missing for shown in self.evidence.values()):
            return NOT_MEASURED
        if any(shown.holds is None for shown in self.evidence.values()):
            return UNDECIDED
        good = [STARTS[start] for start, shown in self.evidence.items() if shown.holds]
        if len(good) == len(STARTS):
            return HOLDS
        return f"holds only from the {good[0]} start" if good else FAILS

    @property
    def reason(self) -> str:
        """Why it does not hold from every start. Empty where it does."""
        reasons = {start: shown.reason for start, shown in self.evidence.items() if not shown.holds}
        if len(reasons) == len(STARTS) and len(set(reasons.values())) == 1:
            return next(iter(reasons.values()))
        return " ".join(f"From {STARTS[start]}: {_continued(text)}" for start, text in reasons.items())


def judged(run: PaperRun, source: str, statement: str, printed: str, rule: str, check: Check) -> Claim:
    """Apply `check` to each start, on every seed that has its rows."""
    return Claim(source, statement, printed, rule, {start: _agreed(run, start, check) for start in STARTS})


def above(low: float, high: float, threshold: float) -> bool | None:
    """Whether a value anywhere from `low` to `high` is above `threshold`; None if that varies."""
    return True if low > threshold else False if high <= threshold else None


def within(low: float, high: float, least: float, most: float) -> bool | None:
    """Likewise, whether it lies from `least` to `most`."""
    return True if least <= low and high <= most else False if high < least or low > most else None


def every(answers: Iterable[bool | None]) -> bool | None:
    """One that is false decides, even if others are open."""
    given = set(answers)
    return False if False in given else None if None in given else True


def _agreed(run: PaperRun, start: str, check: Check) -> Evidence:
    """The leading seed's evidence, left open unless every further seed gives the same answer."""
    leading = _on_seed(run, start, check)
    further = {seed: _on_seed(own, start, check) for seed, own in run.further_seeds.items()}
    further = {seed: shown for seed, shown in further.items() if shown.seeds}
    leading = replace(leading, seeds=leading.seeds + len(further))
    differing = {seed: shown for seed, shown in further.items() if shown.holds != leading.holds}
    if leading.holds is None or not differing:
        return leading
    if against := [seed for seed, shown in differing.items() if shown.holds is not None]:
        held = len(further) - len(differing) + 1 if leading.holds else len(against)
        example = differing[against[0]]
        reason = f"It holds on {held} of {leading.seeds} seeds. Seed {against[0]} gives {example.measured}."
    else:
        seed, shown = next(iter(differing.items()))
        reason = f"On seed {seed}, {_continued(shown.reason)}"
    return replace(leading, holds=None, reason=reason)


def _on_seed(run: PaperRun, start: str, check: Check) -> Evidence:
    try:
        shown = check(run, start)
    except NotMeasuredError as error:
        ran = not isinstance(error, NotRunError)
        shown = Evidence(None, wording.MISSING, str(error), error.rows, missing=True, seeds=int(ran))
    if late := shown.cut_short:
        reason = f"A time limit cut {wording.listing(late)} short. Raise it."
        return replace(shown, holds=None, missing=False, reason=reason)
    if any(map(erratic, shown.rows)):
        reason = (
            f"Algorithm 3 fell back by over {SETBACK:.0%} in training, so rounding decides where it ends."
        )
        return replace(shown, holds=None, reason=reason)
    return shown


def _continued(sentence: str) -> str:
    named = sentence.startswith(("Algorithm", "SCA"))
    return sentence if named else sentence[:1].lower() + sentence[1:]

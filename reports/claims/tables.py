"""The table of claims, the times behind Fig. 5(b), and Table I."""

import math
from collections import defaultdict
from contextlib import suppress

import pandas as pd

from reports import wording
from reports.claims.outer import Level, levels
from reports.claims.rates import EVEN_SPLIT, NAMES, PRINTED, RECONSTRUCTIONS
from reports.claims.rows import SETBACK, STARTS, NotMeasuredError, PaperRun, available
from reports.claims.verdicts import Claim, Evidence
from reports.document import Table

_AGREEMENT = (
    "Values are those of the first seed. A claim is undecided if a time limit cut a row that it rests on, if "
    f"Algorithm 3's training sum-rate fell back by over {SETBACK:.0%} in one, or if a further seed that has "
    "its rows does not give the same answer."
)


def claims_table(claims: list[Claim]) -> Table:
    cells, lines, rules = [], [], defaultdict(list)
    for number, claim in enumerate(claims, start=1):
        measured = [_cell(shown) for shown in claim.evidence.values()]
        statement = f"{number}. {claim.source}: {claim.statement}"
        cells.append([statement, claim.printed, *measured, claim.verdict, claim.reason])
        rules[claim.rule].append(number)
        line = {"number": number, "source": claim.source, "claim": claim.statement, "printed": claim.printed}
        for start, shown in claim.evidence.items():
            line[f"measured_{start}"], line[f"holds_{start}"] = shown.measured, shown.holds
            line[f"time_limit_{start}"] = bool(shown.cut_short)
        line |= {"verdict": claim.verdict, "reason": claim.reason, "rule": claim.rule}
        seeds = {f"seeds_{start}": shown.seeds for start, shown in claim.evidence.items()}
        lines.append(line | {"reconstructed": claim.reconstructed} | seeds)
    notes = [
        f"{'–'.join(map(str, dict.fromkeys([numbers[0], numbers[-1]])))}: {rule}"
        for rule, numbers in rules.items()
    ]
    notes += [_AGREEMENT, RECONSTRUCTIONS, EVEN_SPLIT]
    late = [label for claim in claims for shown in claim.evidence.values() for label in shown.cut_short]
    if late:
        notes.insert(0, f"* rests on a row that ended on a time limit: {wording.listing(late, len(late))}.")
    header = ["Claim", "Printed", *(f"From {name}" for name in STARTS.values()), "Verdict", "Why"]
    caption = "The paper's claims, each judged from both starts by the rule under the table."
    return Table("claims", caption, header, cells, pd.DataFrame(lines), range(len(header)), notes)


def level_table(run: PaperRun) -> Table | None:
    found: list[tuple[str, Level]] = []
    for start, name in STARTS.items():
        with suppress(NotMeasuredError):
            found += [(name, level) for level in levels(run, start)]
    if not found:
        return None
    lines = [(name, *level, level.ratio) for name, level in found]
    return Table(
        "fig-5b-times",
        "Time to the training sum-rates that both methods reach.",
        ["Start", "Sum-rate\n(bit/s/Hz)", "Algorithm 3\n(s)", "SCA-IPM\n(s)", "Ratio"],
        [[name, wording.rate(value), *map(wording.significant, rest)] for name, value, *rest in lines],
        pd.DataFrame(lines, columns=["start", "sum_rate", "algorithm_3_seconds", "sca_ipm_seconds", "ratio"]),
    )


def sum_rate_table(run: PaperRun) -> Table | None:
    schemes = {
        pattern.format(start=start): (name.removeprefix("the "), PRINTED.get(pattern, math.nan))
        for pattern, name in (NAMES | {"quasi-newton": "quasi-Newton (not in the paper)"}).items()
        for start in STARTS
    }
    rows = available(run.one_file, schemes)
    if not (run.one_file and rows):
        return None
    cells, lines = [], []
    for row in rows:
        (name, printed), samples = schemes[row.label], len(row.sample_rates)
        shown = wording.MISSING if math.isnan(printed) else str(printed)
        cells.append(
            [name, row.label, shown, wording.interval(row.sum_rate), f"{samples:,}", wording.status(row)]
        )
        lines.append((name, row.label, printed, *row.sum_rate, samples, wording.status(row)))
    columns = ["scheme", "solver", "printed", "sum_rate", "low", "high", "test_samples", "status"]
    return Table(
        "table-1",
        f"Table I. Mean {run.one_file.kind} sum-rate. ± is the 95% interval.",
        ["Scheme", "Row", "Printed\n(bit/s/Hz)", "Measured\n(bit/s/Hz)", "Samples", "Status"],
        cells,
        pd.DataFrame(lines, columns=columns),
        text_columns=(0, 1, 5),
        notes=[RECONSTRUCTIONS, EVEN_SPLIT],
    )


def _cell(shown: Evidence) -> str:
    if shown.missing:
        return shown.measured
    answer = {True: "yes", False: "no", None: "open"}[shown.holds]
    seeds = f" on {shown.seeds} seeds" if shown.seeds > 1 and shown.holds is not None else ""
    return f"{answer}{seeds}{'*' * bool(shown.cut_short)}: {shown.measured}"

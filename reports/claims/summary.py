"""All the claims, and the sentences that sum them up."""

from collections import Counter

from reports import wording
from reports.claims.caches import cache_claims
from reports.claims.inner import inner_claims
from reports.claims.outer import outer_claims
from reports.claims.rates import EVEN_SPLIT, rate_claims
from reports.claims.rows import ONE_FILE, STARTS, SUBPROBLEM, TWO_FILES, PaperRun, available
from reports.claims.verdicts import FAILS, HOLDS, NOT_MEASURED, UNDECIDED, Claim


def judge_claims(run: PaperRun) -> list[Claim]:
    return [*inner_claims(run), *outer_claims(run), *rate_claims(run), *cache_claims(run)]


def claim_findings(run: PaperRun, claims: list[Claim]) -> list[str]:
    """The count of each verdict, and then what a reader must know to weigh them."""
    own, ours = ([claim for claim in claims if claim.reconstructed == kind] for kind in (False, True))
    sentences = [
        f"Of the paper's {len(claims)} claims, {len(own)} rest on its own methods alone: {_tally(own)}.",
        f"The other {len(ours)} rest on our reconstructions of [8], time division and direct, so they test "
        f"those as much as the paper: {_tally(ours)}.",
    ]
    if available(run.one_file, ["direct"]):
        sentences.append(EVEN_SPLIT)
    decided = [claim for claim in claims if claim.verdict not in (UNDECIDED, NOT_MEASURED)]
    if single := sum(any(shown.seeds == 1 for shown in claim.evidence.values()) for claim in decided):
        sentences.append(
            f"One seed alone is behind {single} of the {wording.counted(len(decided), 'decided claim')}, "
            "and another might overturn such a verdict."
        )
    if len(run.others) == len(run.cases):
        sentences.append(
            f'The claims need the cases "{SUBPROBLEM}", "{ONE_FILE}" and "{TWO_FILES}", with the labels '
            "that they have in the built-in suite paper."
        )
    if others := [case.goal.name for case in run.cases if not case.goal.is_sum_rate]:
        sentences.append(
            f"The claims are on the sum-rate, so cases for {wording.listing(others)} decide none."
        )
    if departures := run.departures():
        sentences.append(
            f"This is not the paper's scenario ({wording.listing(departures)}), so the verdicts are on "
            "this run alone."
        )
    if overrides := run.overrides():
        sentences.append(
            f"These are not the settings of the suite paper ({'; '.join(overrides)}), so the verdicts are "
            "on this run alone, and not on the printed methods."
        )
    trained = available(run.one_file, (f"algorithm-3-{start}" for start in STARTS))
    if len(trained) == len(STARTS):
        ones, leakage = (wording.rate(row.best_value) for row in trained)
        sentences.append(
            "The printed start, all ones, has rank one, and Algorithm 3's update keeps it so. Algorithm 3 "
            f"trains to {ones} bit/s/Hz from it, and to {leakage} from the leakage start."
        )
    sentences += [
        f"For comparison, quasi-newton, which is not in the paper, reaches {wording.interval(row.sum_rate)} "
        f"bit/s/Hz over {wording.counted(len(row.sample_rates), 'sample')}."
        for row in available(run.one_file, ["quasi-newton"])
    ]
    return sentences


def _tally(claims: list[Claim]) -> str:
    tally, last = Counter(claim.verdict for claim in claims), [FAILS, UNDECIDED, NOT_MEASURED]
    order = dict.fromkeys([HOLDS, *sorted(tally.keys() - {*last}), *last])
    return wording.listing(f"{tally[each]} {_verb(each, tally[each])}" for each in order if tally[each])


def _verb(verdict: str, count: int) -> str:
    if verdict in (UNDECIDED, NOT_MEASURED):
        return f"{'is' if count == 1 else 'are'} {verdict}"
    return verdict if count == 1 else verdict.replace("holds", "hold").replace("does", "do")

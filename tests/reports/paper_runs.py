"""A made-up run of the suite `paper`, in which the printed results stand until a row is changed."""

import numpy as np

from tests.reports.runs import assemble, case_info, summary_line

STARTS = ("ones", "leakage")
FIGURE_7 = [5, 20, 30, 2, 12, 20, 0, 5, 20, 0, 0, 6]


def dual(steps, end=-100.0):
    """An ascent that first comes within 0.1% of `end` after `steps` steps."""
    return end - abs(end) * 1e-3 ** ((np.arange(400) + 0.5) / steps)


def split(share, totals=(4, 20, 36, 4, 20, 36)):
    return np.outer(totals, [share, 1 - share])


def two_files(popularity):
    return f"two files, popularity={popularity}"


def _rows():
    rows = {}
    for start in STARTS:
        rows["one subproblem", f"algorithm-1-{start}"] = {"dual": dual(100)}
        rows["one subproblem", f"algorithm-2-{start}"] = {"dual": dual(50)}
        rows["one file", f"algorithm-3-{start}"] = {"rate": 59, "cache": FIGURE_7}
        rows["one file", f"sca-ipm-{start}"] = {"rate": 58, "step": 10}
        rows["one file", f"uniform-{start}"] = {"rate": 50}
        for popularity, share in ((0.5, 0.5), (0.7, 0.8), (0.9, 0.97)):
            rows[two_files(popularity), f"algorithm-3-{start}"] = {"cache": split(share)}
    others = {"time-division": 26, "time-division-uniform": 24, "direct": 5, "direct-optimised": 5.1}
    return rows | {("one file", label): {"rate": rate} for label, rate in others.items()}


def further(case, seed):
    group, comma, sweep = case.partition(", ")
    return f"{group}, further seeds, seed={seed}{comma}{sweep}"


def _further_rows(seeds):
    """The cheap rows again, as in the suite."""
    cheap = ("algorithm", "time-division", "direct")
    return {
        (further(case, seed), label.replace("algorithm-3", "cache-only")): row
        for (case, label), row in _rows().items()
        for seed in seeds
        if label.startswith(cheap) and label != "time-division-uniform"
    }


def paper_run(changes=None, *, keep=lambda *row: True, samples=20, scenario=None, seeds=(), **everywhere):
    """`changes` maps a case and a label to what differs in that row, and `everywhere` applies to all.

    Without further `seeds`, it has the cases that the suite had in its first release.
    """
    cases = [case_info("one subproblem"), case_info("one file", scenario=scenario or {})]
    cases += [
        case_info(
            two_files(p), group="two files", sweep={"popularity": [p, q]}, stations=6, clusters=("1", "2")
        )
        for p, q in ((0.5, 0.5), (0.7, 0.3), (0.9, 0.1))
    ]
    cases += [
        case
        | {"name": further(case["name"], seed), "group": f"{case['group'] or case['name']}, further seeds"}
        | {"sweep": {"seed": seed} | case["sweep"], "scenario": {"seed": seed}}
        for case in cases
        for seed in seeds
    ]
    stations = {case["name"]: case["stations"] for case in cases}
    summary, tables = [], {"traces": [], "rates": [], "caches": [], "diagnostics": []}
    # Common to all schemes, so that a paired interval is far narrower than each one's own.
    fading = 1 + 0.1 * np.linspace(-1, 1, samples) * (samples > 1)
    for key, row in (_rows() | _further_rows(seeds)).items():
        if not keep(*key):
            continue
        row = {"rate": 40, "noise": 0, "step": 1, "curve": range(10, 61, 5), "cache": [10] * 12} | row
        row |= everywhere | (changes or {}).get(key, {})
        if row.get("status") in ("failed", "skipped"):
            summary.append(summary_line(*key, status=row["status"], message="ValueError: it broke"))
            continue
        rates = row["rate"] * fading + row["noise"] * (-1) ** np.arange(samples)
        tables["rates"] += [(*key, s + 1, "1", 1 / samples, "1", rate) for s, rate in enumerate(rates)]
        tables["traces"] += [(*key, 1, 1e-9 + k * row["step"], value) for k, value in enumerate(row["curve"])]
        tables["diagnostics"] += [(*key, 2, "dual", k + 1, v) for k, v in enumerate(row.get("dual", []))]
        own = stations[key[0]]
        cache = np.reshape(row["cache"], (len(own), -1)).astype(float)
        tables["caches"] += [
            (*key, k + 1, own[k]["cluster"], f + 1, amount) for (k, f), amount in np.ndenumerate(cache)
        ]
        ends = {stage: row.get(stage, "converged") for stage in ("status", "delivery_status")}
        summary.append(summary_line(*key, rates, **ends))
    return assemble(cases, summary, kind="paper", **tables)

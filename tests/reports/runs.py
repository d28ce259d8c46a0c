"""Made-up stored runs, of any size and in any state."""

import numpy as np
import pandas as pd

from benchmark.backends.registry import BUILT_IN
from reports.results import Results
from reports.statistics import mean_interval
from solvers.model.objectives import OBJECTIVES

SEVEN = ["quasi-newton", "accelerated", "first-order", "sca-ipm", "direct", "uniform", "time-division"]
TWELVE = [*SEVEN, "most-popular", "no-cache", "accelerated-paper", "first-order-paper", "my-own-long-method"]
HOSTILE = [
    "<script>alert(1)</script>",
    "_under_score 100%",
    r"$\frac{1}{$ | a & b #1 ~^",
    "=HYPERLINK(1)",
    "缓存分配",
    "../../outside",
    "[x] *bold* `é` \x1b[31m\nsecond line",
]
COLUMNS = {
    "traces": ["case", "solver", "repeat", "seconds", "sum_rate"],
    "rates": ["case", "solver", "sample", "request", "weight", "cluster", "rate"],
    "caches": ["case", "solver", "station", "cluster", "file", "cache"],
    "diagnostics": ["case", "solver", "point", "name", "index", "value"],
    "delivery_traces": ["case", "solver", "seconds", "sum_rate"],
}


def case_info(name="default", *, group="", sweep=None, stations=12, clusters=("1", "2", "3", "4"), **changes):
    places = [
        {
            "name": str(k + 1),
            "cluster": clusters[k * len(clusters) // stations],
            "distance_m": 160 + 100 * (k % 3) + 3 * k,
        }
        for k in range(stations)
    ]
    return {
        "name": name, "group": group, "sweep": sweep or {}, "scenario": {}, "held_out": True,
        "bandwidth_mhz": 20, "stations": places, "channel_file": None, "solvers": {},
    } | changes  # fmt: skip


def summary_line(case, solver, sum_rates=(), **changes):
    mean, low, high = mean_interval(sum_rates)
    line = {
        "case": case, "solver": solver, "delivery": "own", "status": "converged", "seconds": 1.0,
        "training_sum_rate": mean, "test_sum_rate": mean, "test_low": low, "test_high": high,
        "test_samples": len(sum_rates), "held_out": True, "backend": solver, "message": "Converged.",
        "delivery_status": "converged", "delivery_seconds": 0.1, "warmup_seconds": 0.1, "repeats": 1,
        "points": 2, "repaired": False, "threads": 1, "machine": "desk", "shared_machine": False,
        "note": "", "test_drops": len(sum_rates), "time_shared": False,
        "test_bound": np.nan, "bound_method": "", "training_believed": np.nan, "test_believed": np.nan,
    } | changes  # fmt: skip
    values = {"objective": "sum-rate", "training_value": line["training_sum_rate"]}
    values |= {f"test_value{end}": line[f"test{end or '_sum_rate'}"] for end in ("", "_low", "_high")}
    return values | {"seconds_min": line["seconds"], "seconds_max": line["seconds"]} | line


def assemble(cases, summary, *, kind="comparison", title="A made-up run", **tables):
    """Results from summary lines and, by table, a list of tuples."""
    run = {
        "format": 1, "name": "made-up", "report": {"title": title, "kind": kind},
        "suite": {"scenario": {"distances_m": [[160, 260], [200, 280]]}, "cases": [{"name": title}]},
        "command": "backhaul-bench run made-up.toml", "created": "2025-01-01T00:00:00+00:00",
        "versions": {"backhaul-bench": "0.1.0", "numpy": "2.0.0"}, "machine": "desk",
        "processor": "A processor", "threads": 1, "cases": cases,
    }  # fmt: skip
    frames = {name: pd.DataFrame(tables.get(name, []), columns=columns) for name, columns in COLUMNS.items()}
    frames["rates"] = frames["rates"].assign(drop=frames["rates"]["sample"], file_sample=np.nan)
    frames["rates"] = frames["rates"].assign(file_size=np.nan, outage=False)
    for name in ("traces", "delivery_traces"):
        frames[name]["objective_value"] = frames[name]["sum_rate"]
    return Results(run, pd.DataFrame(summary), **frames, built_in=list(BUILT_IN), objectives=OBJECTIVES)


def made_up(solvers=SEVEN, cases=None, *, files=1, samples=40, repeats=1, failed=(), **run):
    """Each solver is worse and slower than the one before it. Those in `failed` have no figures."""
    cases = cases or [case_info()]
    summary, traces, rates, caches = [], [], [], []
    rng = np.random.default_rng(0)
    for info in cases:
        name, stations = info["name"], info["stations"]
        clusters = list(dict.fromkeys(station["cluster"] for station in stations))
        size = np.prod([1 + v for k, v in info["sweep"].items() if np.isscalar(v) and k != "seed"])
        shared = rng.normal(1, 0.1, (samples, len(clusters))) * np.linspace(1.2, 0.8, len(clusters))
        for rank, solver in enumerate(solvers):
            if solver in failed:
                summary.append(
                    summary_line(name, solver, status="failed", message=f"ValueError: {solver} broke")
                )
                continue
            level = (60 + np.log(size)) * (1 - 0.004 * rank**2) * rng.normal(1, 0.002)
            own = level / len(clusters) * shared * rng.normal(1, 0.01, shared.shape)
            rates += [
                (name, solver, s + 1, "1", 1 / samples, clusters[g], r) for (s, g), r in np.ndenumerate(own)
            ]
            ends = 0.05 * 2.0 ** (rank % 9) * size**0.8 * rng.uniform(0.8, 1.2, repeats)
            for repeat, end in enumerate(ends, start=1):
                traces += [(name, solver, repeat, end * k / 15, level * (1 - 0.7**k)) for k in range(1, 16)]
            shares = np.outer([s["distance_m"] or 1 for s in stations], 1 / np.arange(1, files + 1)) ** (
                2 / (1 + rank)
            )
            caches += [
                (name, solver, k + 1, stations[k]["cluster"], f + 1, cache)
                for (k, f), cache in np.ndenumerate(120 * shares / shares.sum())
            ]
            times = {"seconds": np.median(ends), "seconds_min": ends.min(), "seconds_max": ends.max()}
            summary.append(summary_line(name, solver, own.sum(axis=1), repeats=repeats, **times))
    return assemble(cases, summary, traces=traces, rates=rates, caches=caches, **run)


def run_of(rows, cases=None, *, drops=None, first_place=None, **run):
    """The same rows in each case. `rows` maps a label to its samples' sum-rates and what else differs.

    `drops` names each sample's drop, and `first_place` is that of the first in the channel file.
    """
    cases, summary, rates, traces = cases or [case_info("c")], [], [], []
    for name in (info["name"] for info in cases):
        for rank, (label, (sums, changes)) in enumerate(rows.items(), start=1):
            own = pd.Series(sums, pd.Index((drops or range(len(sums)))[: len(sums)], name="drop"), float)
            counts = {"test_drops": own.index.nunique(), "seconds": float(rank)}
            line = summary_line(name, label, own, **counts | changes)
            summary.append(line)
            rates += [(name, label, n, "1", 1 / len(sums), "a", rate) for n, rate in enumerate(sums, start=1)]
            if np.isfinite(line["training_sum_rate"]):
                traces.append((name, label, 1, rank, line["training_sum_rate"]))
    results = assemble(cases, summary, rates=rates, traces=traces, **run)
    if drops:
        results.rates["drop"] = [drops[sample - 1] for sample in results.rates["sample"]]
    if first_place:
        results.rates["file_sample"] = results.rates["sample"] + (first_place - 1.0)
    return results


def swept(group="", **keys):
    """A case for every combination of the keys' values."""
    places = np.ndindex(*map(len, keys.values()))
    sweeps = [{key: keys[key][i] for key, i in zip(keys, place, strict=True)} for place in places]
    names = [" ".join([group, *(f"{k}={v}" for k, v in sweep.items())]).strip() for sweep in sweeps]
    return [case_info(name, group=group, sweep=sweep) for name, sweep in zip(names, sweeps, strict=True)]

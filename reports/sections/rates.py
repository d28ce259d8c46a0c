"""Tables of rates on the test samples."""

import math
from typing import Any

import numpy as np
import pandas as pd

from reports import wording
from reports.cases import RATE_REFERENCE, CaseResults, Row
from reports.document import Table
from reports.statistics import Interval, mean_interval

_UNKNOWN = Interval(math.nan, math.nan, math.nan)


def sum_rate_table(case: CaseResults, prefix: str) -> Table:
    """Best first. A failed row comes last, with whatever figures it has."""
    rows = [*case.ranking, *(row for row in case.rows if row not in case.ranking)]
    reference = case.reference(RATE_REFERENCE)
    reference = reference if reference and reference.scored else None
    data = pd.DataFrame([_figures(case, row, reference) for row in rows])
    lines = data.to_dict("records")

    kind = case.kind.capitalize()
    columns = {"Backend": [wording.name(row) for row in rows]}
    columns["By itself, training\n(bit/s/Hz)"] = [wording.rate(row.own_rate) for row in rows]
    columns["Delivered by"] = [wording.delivered_by(row) for row in rows]
    columns[f"{kind}\n(bit/s/Hz)"] = [wording.interval(row.sum_rate) for row in rows]
    if case.info["bandwidth_mhz"]:
        columns[f"{kind}\n(Mbit/s)"] = [wording.significant(value) for value in data["mbit_per_s"]]
    if reference and len(rows) > 1:
        columns[f"Gain over {reference.label}\n(bit/s/Hz)"] = [_gain(line) for line in lines]
    columns["5th percentile\n(bit/s/Hz)"] = [wording.rate(value) for value in data["percentile_5"]]
    columns["Weakest cluster\n(bit/s/Hz)"] = [wording.rate(value) for value in data["weakest_cluster_rate"]]
    counts = {wording.samples(row) for row in case.scored}
    if len(counts) > 1:
        columns["Samples"] = [
            wording.samples(row).replace(" samples", "") if row.scored else wording.MISSING for row in rows
        ]
    columns["Status"] = [wording.status(row) for row in rows]

    over = f" over {counts.pop()}" if len(counts) == 1 else ""
    order = "ordered by their means on the samples that they share" if len(counts) > 1 else "best first"
    caption = (
        "By itself: a backend's sum-rate on the training samples, with its own beamformers. The other "
        f"figures judge its cache, with the beamformers of the backend that delivers: the mean {case.kind} "
        f"sum-rate{over}, {order}. {wording.interval_note(rows)}"
    )
    notes = [remark for row in rows if (remark := wording.remark(row))]
    if reference and len(rows) > 1:
        caption += " Gains are paired over the same samples."
        notes.append(wording.OF_BASELINES)
    return Table(
        f"{prefix}sum-rates",
        caption,
        list(columns),
        list(zip(*columns.values(), strict=True)),
        data,
        text_columns=(0, 2, len(columns) - 1),
        notes=notes,
    )


def cluster_table(case: CaseResults, prefix: str) -> Table:
    rows = case.scored
    rates = {
        name: [mean_interval(row.cluster_rates[name]) for row in rows]
        for name in rows[0].cluster_rates.columns
    }
    lines = [
        (row.label, name, *own[number], row.summary["delivery"], row.summary["note"])
        for number, row in enumerate(rows)
        for name, own in rates.items()
    ]
    return Table(
        f"{prefix}cluster-rates",
        f"Mean {case.kind} rate of each cluster in bit/s/Hz. {wording.interval_note(rows)}"
        + wording.deliveries(rows),
        ["Cluster", *map(wording.name, rows)],
        [[name, *map(wording.interval, own)] for name, own in rates.items()],
        pd.DataFrame(lines, columns=["solver", "cluster", "rate", "low", "high", "delivery", "note"]),
    )


def _figures(case: CaseResults, row: Row, reference: Row | None) -> dict[str, Any]:
    clusters = row.cluster_rates.mean()
    base = reference if row.scored and row is not reference else None
    gain = row.gain_over(base) if base else _UNKNOWN
    return {
        "solver": row.label,
        "sum_rate": row.sum_rate.mean,
        "low": row.sum_rate.low,
        "high": row.sum_rate.high,
        "mbit_per_s": row.sum_rate.mean * (case.info["bandwidth_mhz"] or math.nan),
        "percentile_5": np.percentile(row.sample_rates, 5) if len(row.sample_rates) else math.nan,
        "gain": gain.mean,
        "gain_low": gain.low,
        "gain_high": gain.high,
        "gain_percent": 100 * row.relative_gain(base) if base else math.nan,
        "weakest_cluster": clusters.idxmin() if len(clusters) else "",
        "weakest_cluster_rate": clusters.min(),
        "held_out": case.info["held_out"],
        **{key: row.summary[key] for key in ("test_samples", "delivery", "status", "repaired", "message")},
        "training_sum_rate": row.own_rate,
        **{key: row.summary[key] for key in ("test_drops", "delivery_status", "note")},
    }


def _gain(line: dict[Any, Any]) -> str:
    gain = Interval(line["gain"], line["gain_low"], line["gain_high"])
    text = wording.interval(gain, line["sum_rate"], signed=True)
    share = line["gain_percent"] / 100
    return f"{text} ({wording.percent(share)})" if math.isfinite(share) else text

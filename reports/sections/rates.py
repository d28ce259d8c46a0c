"""Tables of rates on the test samples."""

import math
from typing import Any

import pandas as pd

from reports import wording
from reports.bounds import gap_column
from reports.cases import RATE_REFERENCE, CaseResults, Row
from reports.document import Table
from reports.statistics import Interval, mean_interval, paired_difference, quantiles

_GAINS = ("value_gain", "value_gain_low", "value_gain_high")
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
    columns["By itself, training\n(bit/s/Hz)"] = [wording.rate(row.own_value) for row in rows]
    columns["Delivered by"] = [wording.delivered_by(row) for row in rows]
    columns[f"{kind}\n(bit/s/Hz)"] = [wording.interval(row.value) for row in rows]
    columns |= wording.believed_column(rows)
    if bandwidth := case.megahertz:
        columns[f"{kind}\n(Mbit/s)"] = [wording.significant(row.value.mean * bandwidth) for row in rows]
    if reference and len(rows) > 1:
        columns[f"Gain over {reference.label}\n(bit/s/Hz)"] = [_gain(line) for line in lines]
    columns |= gap_column(rows)
    columns["5th percentile\n(bit/s/Hz)"] = [wording.rate(value) for value in data["value_percentile_5"]]
    if not case.goal.is_sum_rate:
        columns["Sum-rate\n(bit/s/Hz)"] = [wording.rate(row.sum_rate.mean) for row in rows]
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
        f"By itself: a backend's {case.goal.title} on the training samples, with its own beamformers. The "
        "other figures judge its cache, with the beamformers of the backend that delivers: the mean "
        f"{case.kind} {case.goal.title}{over}, {order}. {wording.interval_note(rows)}"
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
    gain = paired_difference(row.sample_rates, base.sample_rates) if base else _UNKNOWN
    theirs = base.sample_rates.reindex(row.sample_rates.index).mean() if base else math.nan
    value_gain = row.gain_over(base) if base else _UNKNOWN
    return {
        "solver": row.label,
        "sum_rate": row.sum_rate.mean,
        "low": row.sum_rate.low,
        "high": row.sum_rate.high,
        "mbit_per_s": row.sum_rate.mean * (case.info["bandwidth_mhz"] or math.nan),
        "percentile_5": _percentile_5(row.sample_rates),
        "gain": gain.mean,
        "gain_low": gain.low,
        "gain_high": gain.high,
        "gain_percent": 100 * gain.mean / theirs if theirs > 0 else math.nan,
        "weakest_cluster": clusters.idxmin() if len(clusters) else "",
        "weakest_cluster_rate": clusters.min(),
        "held_out": case.info["held_out"],
        **{key: row.summary[key] for key in ("test_samples", "delivery", "status", "repaired", "message")},
        "training_sum_rate": row.summary["training_sum_rate"],
        **{key: row.summary[key] for key in ("test_drops", "delivery_status", "note")},
        **row.value_columns,
        "value_percentile_5": _percentile_5(row.goal.sample_values(row.scenes)),
        **dict(zip(_GAINS, value_gain, strict=True)),
        "value_gain_percent": 100 * row.relative_gain(base) if base else math.nan,
    }


def _percentile_5(values: "pd.Series[float]") -> float:
    return float(quantiles(values, 0.05)) if len(values) else math.nan


def _gain(line: dict[Any, Any]) -> str:
    gain = Interval(*(line[key] for key in _GAINS))
    text = wording.interval(gain, line["test_value"], signed=True)
    share = line["value_gain_percent"] / 100
    return f"{text} ({wording.percent(share)})" if math.isfinite(share) else text

"""Numbers, statuses and lists, as every table and sentence writes them."""

import json
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from reports.cases import SECONDS, CaseResults, Row, by_label
from reports.downloads import Downloads
from reports.statistics import Interval, Timing

MISSING = "–"
OF_BASELINES = "By itself, a baseline such as uniform has the beamformers of its solver."
OF_ESTIMATES = (
    "Backends saw only an estimate of the channels. What they believed is their value on that; every other "
    "figure is on the true channels."
)
_SHARED = "shared machine"
SHARED_MEANING = "another row or another program took a core, so timings may be several times too long"


def significant(value: float) -> str:
    """Three significant digits, without an exponent in the range that times and ratios have."""
    if not math.isfinite(value):
        return "∞" if value > 0 else MISSING
    if not 1e-5 <= abs(value) < 1e7:
        return f"{value:.3g}"
    rounded = float(f"{value:.3g}")
    return f"{value:.{max(0, 2 - math.floor(math.log10(abs(rounded))))}f}"


def rate(value: float, like: float | None = None, *, signed: bool = False) -> str:
    """Two decimals, or more where a number of the size of `like` needs them to show three digits."""
    if not math.isfinite(value):
        return "∞" if value > 0 else MISSING
    size = abs(value if like is None else like)
    decimals = min(2 - math.floor(math.log10(size)), 9) if 0 < size < 1 else 2
    return f"{value:{'+' if signed else ''}z.{decimals}f}".replace("-", "−")


def interval(value: Interval, like: float | None = None, *, signed: bool = False) -> str:
    """The mean ± half the interval's width; the mean alone where there is no interval."""
    like = value.mean if like is None else like
    mean = rate(value.mean, like, signed=signed)
    return f"{mean} ± {rate(value.high - value.mean, like)}" if math.isfinite(value.high) else mean


def percent(fraction: float) -> str:
    return f"{fraction:+z.1%}".replace("-", "−") if math.isfinite(fraction) else MISSING


def timing(value: Timing) -> str:
    """The median with the range of the repeats, or a lower bound."""
    if not value.reached:
        return f"> {significant(value.seconds)}"
    if value.fastest == value.slowest:
        return significant(value.seconds)
    slowest = significant(value.slowest) if math.isfinite(value.slowest) else "never"
    return f"{significant(value.seconds)} ({significant(value.fastest)}–{slowest})"


def run_time(row: Row) -> str:
    """How long the row trained."""
    seconds, fastest, slowest = (row.summary[key] for key in ("seconds", "seconds_min", "seconds_max"))
    return timing(Timing(seconds, fastest, slowest, True)) if fastest < slowest else significant(seconds)


def status_of(summary: Mapping[str, Any]) -> str:
    """Why training ended, and what else a reader must know to trust the row of this line of summary.csv."""
    training, delivery = str(summary["status"]), str(summary["delivery_status"])
    words = [training]
    capped = delivery == "max-points" != training
    if (capped or delivery in ("failed", "time-limit", "skipped")) and training not in ("failed", "skipped"):
        words.append(f"delivery {delivery}")
    if summary["repaired"]:
        words.append("repaired")
    return ", ".join(words)


def status(row: Row) -> str:
    return status_of(row.summary)


def figure(row: Row) -> str:
    """The row's value on the test samples, or why it has none."""
    return "failed" if row.failed else "skipped" if row.skipped else interval(row.value)


def remark(row: Row) -> str | None:
    """The message of a row that failed, was skipped, ran out of time or needed repair."""
    if row.skipped:
        return f"{skipped(row)}: {row.summary['message'] or 'no reason was given.'}"
    if not (row.failed or row.cut_short or row.summary["repaired"]):
        return None
    # The message of a row whose delivery was cut may be that of its training.
    cut = f" ({status(row)})" if row.summary["delivery_status"] == "time-limit" else ""
    return f"{row.label}: {row.summary['message'] + cut if row.summary['message'] else status(row)}"


def skipped(row: Row) -> str:
    return f"The delivery for {row.label} was skipped" if row.ran else f"{row.label} was skipped"


def skips(rows: Sequence[Row]) -> list[str]:
    """A sentence for each backend that was skipped, with the reason. Of several, it gives the first."""
    sentences = []
    for own in by_label(row for row in rows if row.skipped).values():
        several = len({row.summary["case"] for row in rows}) > 1
        where = f" in {counted(len(own), 'case')}" if several else ""
        if len({remark(row) for row in own}) > 1:
            where += f", first in {own[0].summary['case']}"
        sentences.append(f"{skipped(own[0])}{where}: {own[0].summary['message'] or 'no reason was given.'}")
    return sentences


def notes(rows: Sequence[Row], *, timed: bool = False) -> str:
    """The notes on one backend's rows. With `timed`, a shared machine is among them."""
    tally = Counter(word.strip() for row in rows for word in row.summary["note"].split(",") if word.strip())
    if timed:
        tally.update(_SHARED for row in rows if row.summary["shared_machine"])
    ran = sum(row.ran for row in rows)
    return ", ".join(word if n >= ran else f"{word} in {counted(n, 'case')}" for word, n in tally.items())


def name(*rows: Row, timed: bool = False) -> str:
    """One backend as a table names it: its label, with the `notes` on its rows."""
    noted = notes(rows, timed=timed)
    return f"{rows[0].label} ({noted})" if noted else rows[0].label


def shared_note(rows: Iterable[Row]) -> list[str]:
    """What the mark of `name` means, if any of the rows has it."""
    shared = any(row.summary["shared_machine"] for row in rows)
    return [f"{_SHARED.capitalize()}: {SHARED_MEANING}."] if shared else []


def delivered_by(*rows: Row) -> str:
    """Whose beamformers one backend's figures on the test samples rest on."""
    return listing(row.deliverer if row.borrows else "itself" for row in rows if row.scored) or MISSING


def credited(rows: Iterable[Row]) -> str:
    """The rows as the owners of their figures on the test samples. One that borrows owns its cache alone."""
    parts = []
    for deliverer, labels in _by_deliverer(rows).items():
        borrowed = f"{_caches(labels)} with {deliverer}'s beamformers"
        parts.append(deliverer if labels == [deliverer] else borrowed)
    return listing(parts)


def deliveries(rows: Iterable[Row]) -> str:
    """A sentence, after a space, on the rows that have another's beamformers. Empty where none has."""
    groups = _by_deliverer(row for row in rows if row.borrows and row.scored)
    parts = [f"those of {deliverer} deliver {_caches(labels)}" for deliverer, labels in groups.items()]
    return f" The beamformers {'; '.join(parts).removeprefix('those ')}." if parts else ""


def _by_deliverer(rows: Iterable[Row]) -> dict[str, list[str]]:
    groups = defaultdict(list)
    for deliverer, label in dict.fromkeys((row.deliverer, row.label) for row in rows):
        groups[deliverer].append(label)
    return groups


def _caches(labels: Sequence[str]) -> str:
    return f"the cache{'s' * (len(labels) > 1)} of {listing(labels, most=12)}"


def samples(row: Row) -> str:
    """How many test samples the row has, and of how many drops where that is another number."""
    count, drops = int(row.summary["test_samples"]), int(row.summary["test_drops"])
    return counted(count, "sample") + (f" of {counted(drops, 'drop')}" if drops != count else "")


def uneven_samples(rows: Iterable[Row]) -> str:
    """A sentence, after a space, where backends differ in their numbers of test samples."""
    groups = by_label(row for row in rows if row.scored)
    counts = {label: listing(map(samples, own)) for label, own in groups.items()}
    each = "; ".join(f"{label} has {count}" for label, count in counts.items())
    return f" The means are not paired: {each}." if len(set(counts.values())) > 1 else ""


def interval_note(rows: Iterable[Row], mark: str = "± is") -> str:
    """A sentence on the intervals of the rows' figures, which `mark` opens."""
    sizes = {(row.summary["test_samples"], row.summary["test_drops"]) for row in rows if row.scored}
    unit = "drop" if any(count != drops for count, drops in sizes) else "sample"
    if sizes and all(drops < 2 for _, drops in sizes):
        return f"One {unit} gives no interval."
    return f"{mark} the 95% interval over the {unit}s."


def believed_column(rows: Sequence[Row]) -> dict[str, list[str]]:
    """A table's column by its title; none where the channels were known."""
    cells = [rate(row.believed) for row in rows]
    return {"Believed\n(bit/s/Hz)": cells} if any(row.on_estimate for row in rows) else {}


def download_columns(case: CaseResults, times: Sequence[Downloads]) -> dict[str, list[str]]:
    """By title, the columns of a table with a line for each of `times`."""
    unit = f"\n({case.time_unit})"
    slowest = (f"{significant(time.slowest_cluster_time)} (cluster {time.slowest_cluster})" for time in times)
    return {
        f"Mean{unit}": [significant(time.mean_time) for time in times],
        f"Median{unit}": [significant(time.median_time) for time in times],
        f"95th percentile{unit}": [significant(time.percentile_95_time) for time in times],
        f"Slowest cluster{unit}": [MISSING if text.startswith(MISSING) else text for text in slowest],
        "Outages\n(%)": [significant(100 * time.outage_share) for time in times],
    }


def download_notes(case: CaseResults, times: Sequence[Downloads]) -> list[str]:
    """What a reader must know of these times."""
    sentences = []
    if case.time_unit != SECONDS:
        needs = {"file_unit": case.info.get("unit_bits"), "bandwidth_mhz": case.info["bandwidth_mhz"]}
        keys = listing(f"scenario.{key}" for key, given in needs.items() if not given)
        sentences.append(f"A relative unit is file size over bit/s/Hz. For seconds, set {keys}.")
    if any(time.outage_share > 0 for time in times):
        sentences.append("In an outage, a station of the cluster has no channel. The times leave those out.")
    if any(time.mean_time == math.inf for time in times):
        sentences.append("∞ means that a cluster which could be served gets no rate.")
    return sentences


def listing(words: Iterable[str], most: int = 6) -> str:
    """Such as "a, b and c", with a count in place of those past the first `most`."""
    distinct = list(dict.fromkeys(words))
    shown = distinct if len(distinct) <= most else [*distinct[: most - 1], f"{len(distinct) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def setting(value: object) -> str:
    """A suite's value, much as the suite file has it."""
    if isinstance(value, float):
        return f"{value:.10g}"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def first_few(sentences: Sequence[str], most: int, rest: str) -> list[str]:
    """At most `most` of the sentences, and then how many more are in the place that `rest` names."""
    more = [f"{len(sentences) - most:,} more are in {rest}."] if len(sentences) > most else []
    return [*sentences[:most], *more]

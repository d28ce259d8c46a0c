"""Reading stored runs. The folder format-1 is a real run, which every release must open: never edit it."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from benchmark.commands.report import open_results, rebuild_report
from benchmark.errors import InputError
from benchmark.store.layout import COLUMNS

FORMAT_1 = Path(__file__).with_name("format-1")


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(FORMAT_1, tmp_path / "run")


def edit(path, change):
    path.write_text(change(path.read_text()))


def edit_run(folder, change):
    run = json.loads((folder / "run.json").read_text())
    change(run)
    (folder / "run.json").write_text(json.dumps(run))


def test_format_1_opens_with_its_values():
    results = open_results(FORMAT_1)
    summary = results.summary
    assert results.run["format"] == 1
    assert list(summary["case"]) == ["cache_budget=0"] * 3 + ["cache_budget=40"] * 3
    assert list(summary["status"][:3]) == ["converged", "max-points", "failed"]
    assert summary["test_sum_rate"][3] == pytest.approx(1.2169867195104322, rel=1e-15)
    assert np.isnan(summary["test_sum_rate"][2])
    assert summary["held_out"].dtype == bool
    rates = results.rates.query("case == 'cache_budget=40' and solver == 'steady'")
    assert rates["weight"] @ rates["rate"] == pytest.approx(summary["test_sum_rate"][3])
    assert [len(table) for table in (results.traces, results.caches, results.diagnostics)] == [20, 32, 6]


def test_text_that_looks_like_something_else_stays_text():
    results = open_results(FORMAT_1)
    assert results.summary["solver"][1] == "NA"
    assert results.summary["delivery_status"][2] == ""
    assert list(results.caches["cluster"].unique()) == ["001", "=north"]


def test_format_1_gives_a_report(folder, capsys):
    assert rebuild_report(folder) == 0
    assert "1.22" in capsys.readouterr().out
    assert "exited with status 3" in (folder / "report.html").read_text(encoding="utf-8")


def test_additions_and_resaving_by_a_spreadsheet_do_no_harm(folder):
    def resaved(text):
        lines = text.replace("True", "TRUE").replace("False", "FALSE").splitlines()
        return "\ufeff" + "\r\n".join(f"{line},remark" for line in lines)

    (folder / "summary.csv").write_bytes(resaved((folder / "summary.csv").read_text()).encode() + b"\r\n")
    edit_run(folder, lambda run: run.update(later_key=1))
    expected = open_results(FORMAT_1).summary
    assert open_results(folder).summary[expected.columns].equals(expected)


def test_a_newer_format_asks_for_an_upgrade(folder):
    (folder / "run.json").write_text('{"format": 2}')
    with pytest.raises(InputError, match=r"format 2, which is newer.*Upgrade"):
        open_results(folder)


@pytest.mark.parametrize(
    "change",
    [
        lambda run: run.pop("format"),
        lambda run: run.update(format="1"),
        lambda run: run.update(cases={}),
        lambda run: run["report"].pop("title"),
        lambda run: run["cases"][0].pop("held_out"),
        lambda run: run["cases"][0]["stations"][0].pop("name"),
        lambda run: run["cases"][1]["solvers"].update(NA=None),
        lambda run: run["cases"][1]["solvers"]["NA"].update(fingerprint="../elsewhere"),
    ],
)
def test_a_damaged_manifest_is_named(folder, change):
    edit_run(folder, change)
    with pytest.raises(InputError, match=r"run\.json is damaged"):
        open_results(folder)


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("run.json", lambda text: text[:500], "not JSON"),
        ("run.json", lambda text: "[]", "format"),
        ("summary.csv", lambda text: "", "damaged"),
        ("summary.csv", lambda text: text.replace("test_sum_rate", "rate"), "lacks the column test_sum_rate"),
        ("summary.csv", lambda text: text.replace("broken", "other"), "no solver 'other'"),
        ("summary.csv", lambda text: text.replace("broken", "steady"), "twice"),
        ("summary.csv", lambda text: text.replace("max-points", "unheard-of"), "status"),
        ("traces.csv", lambda text: text.replace(",1,", ",one,"), "damaged"),
        ("traces.csv", lambda text: text[:-5], "cut short"),
        ("rates.csv", lambda text: "".join(text.splitlines(keepends=True)[:-1]), "79 lines"),
        ("rates.csv", lambda text: text.rstrip().rpartition(",")[0] + ",\n", "rate"),
        ("caches.csv", lambda text: "\0" * len(text), "damaged"),
    ],
)
def test_a_damaged_file_is_named(folder, name, change, words):
    edit(folder / name, change)
    with pytest.raises(InputError, match=words) as caught:
        open_results(folder)
    assert name in str(caught.value)


@pytest.mark.parametrize("name", ["run.json", "summary.csv", "rates.csv", "diagnostics.csv"])
def test_a_missing_file_is_named(folder, name):
    (folder / name).unlink()
    with pytest.raises(InputError, match=name):
        open_results(folder)


def test_a_wrong_folder_gets_a_hint(folder):
    with pytest.raises(InputError, match="does not exist"):
        open_results(folder / "absent")
    with pytest.raises(InputError, match=r"such as .*run"):
        open_results(folder.parent)


def test_an_unfinished_run_never_serves_its_tables(folder):
    edit_run(folder, lambda run: run.update(unfinished=True))
    with pytest.raises(InputError, match="has not finished any row"):
        open_results(folder)


def test_columns_that_came_later_get_their_defaults():
    results = open_results(FORMAT_1)
    for name, columns in COLUMNS.items():
        assert list(getattr(results, name).columns) == list(columns)
    assert results.rates["drop"].equals(results.rates["sample"])
    assert results.summary["test_drops"].equals(results.summary["test_samples"])
    assert results.delivery_traces.empty

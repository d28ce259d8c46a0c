"""What was written for release ba6f9a8, or by it, keeps working.

`study` follows that release's manual. `format-1` and `figures.json` are what it made of them. Edit none.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from tests.benchmark.running.suites import finish

HERE = Path(__file__).parent
TABLES = ["summary", "traces", "rates", "caches", "diagnostics"]
# A later release may improve its own methods, but not the user's, nor the paper's as printed.
EXACT = ["options", "file", "trace", "rates", "shared", "deliver", "keywords"]


@pytest.fixture
def study(tmp_path):
    shutil.copytree(HERE / "format-1", tmp_path / "run")
    return shutil.copytree(HERE / "study", tmp_path, dirs_exist_ok=True)


def table(folder, name):
    return pd.read_csv(folder / f"{name}.csv")


def contents(folder):
    return {name: (folder / name).read_bytes() for name in ["run.json", *(f"{t}.csv" for t in TABLES)]}


def test_a_script_gives_its_figures(study):
    done = subprocess.run([sys.executable, "script.py"], cwd=study, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    figures, released = json.loads(done.stdout), json.loads((HERE / "figures.json").read_text())
    assert figures.keys() == released.keys()
    for name, value in released.items():
        if name in EXACT:
            assert figures[name] == pytest.approx(value, rel=1e-6), name
        else:
            assert figures[name] > 0.98 * value, name


@pytest.mark.parametrize("finished", [True, False])
def test_a_stored_run_opens_whole_in_report(study, finished):
    if not finished:
        run = json.loads((study / "run/run.json").read_text())
        del run["lines"]
        (study / "run/run.json").write_text(json.dumps(run | {"unfinished": True}))
    before = contents(study / "run")
    status, output, errors = finish("report", "run", cwd=study)
    assert status == 0, errors
    assert contents(study / "run") == before
    page, summary = (study / "run/report.md").read_text(encoding="utf-8"), table(study / "run", "summary")
    for row in summary.dropna(subset="test_sum_rate").itertuples():
        figure = f"{row.test_sum_rate:.2f} ± {row.test_high - row.test_sum_rate:.2f}"
        assert figure in output
        assert figure in page
    assert "no second step" in output
    assert "no second step" in page
    assert len(table(study / "run/tables", "cases")) == len(summary) == 13


def test_repeating_its_command_loses_nothing_and_the_two_runs_compare(study):
    released = contents(study / "run")
    status, _, errors = finish("run", "study.toml", "--out", "run", cwd=study)
    assert status == 1, errors
    assert contents(study / "run/earlier/1") == released

    for name in TABLES:
        old, new = table(study / "run/earlier/1", name), table(study / "run", name)
        assert list(new.columns[: len(old.columns)]) == list(old.columns)
        same = [c for c in old.columns if "seconds" not in c and c not in ("machine", "shared_machine")]
        same = [column for column in same if column != "message"]
        own = (
            lines.query("solver in ('mine', 'broken')")[same].reset_index(drop=True) for lines in (old, new)
        )
        pd.testing.assert_frame_equal(*own, rtol=1e-9)
    old, new = table(study / "run/earlier/1", "summary"), table(study / "run", "summary")
    names = ["case", "solver", "backend", "delivery", "status"]
    pd.testing.assert_frame_equal(new[names], old[names])

    status, output, errors = finish("compare", "run/earlier/1", "run", cwd=study)
    assert status == 0, errors
    assert "13 rows compared" in output
    assert "worse" not in output
    assert "suites differ" not in errors

"""The guides in docs/, followed as a reader would."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from benchmark.suite import load_suite
from benchmark.suite.schema import SECTIONS, Solver
from tests.benchmark.backends.octave import needs_octave

DOCS = Path(__file__).resolve().parents[2] / "docs"
PROGRAMS = {"python": [sys.executable], "backhaul-bench": [sys.executable, "-m", "benchmark"]}


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", (DOCS / page).read_text(encoding="utf-8"), re.M | re.S)


def follow(page, folder, wanted=lambda line: True):
    """Save each block that starts with its file's name, run each command, and return what they print."""
    printed = []
    for language, text in blocks(page):
        if named := re.match(r"[#%] (\w+\.\w+)\n", text):
            (folder / named[1]).write_text(text, encoding="utf-8")
        for line in filter(wanted, text.splitlines()) if language == "sh" else []:
            program, *arguments = shlex.split(line)
            done = subprocess.run(
                [*PROGRAMS[program], *arguments], cwd=folder, capture_output=True, text=True
            )
            assert done.returncode == 0, f"{line}\n{done.stderr}"
            assert "Warning" not in done.stderr
            printed.append(done.stdout)
    return printed


def test_from_a_channel_file_to_a_cache_plan(tmp_path):
    *_, plan = follow("planning.md", tmp_path)
    rescored = subprocess.check_output([sys.executable, "rescore.py"], cwd=tmp_path)
    rates = pd.read_csv(tmp_path / "plan/summary.csv", index_col="solver")["test_value"]
    caches = pd.read_csv(tmp_path / "plan/caches.csv").query("solver == 'quasi-newton'")["cache"]
    assert (caches == caches.round()).all()
    assert caches.sum() == 70
    assert re.search(rf"Hill +north +{caches.iloc[1]:.0f}\b", plan)
    assert rates["quasi-newton"] > 1.05 * rates["uniform"]
    assert rates["quasi-newton"] == pytest.approx(rates["quasi-newton unrounded"], rel=0.01)
    # 100 MB over 20 MHz take 40 s at 1 bit/s/Hz.
    assert float(rescored) == pytest.approx(40 / rates["quasi-newton"], rel=1e-9)
    assert re.search(rf"download time \(s\).*\nplan +{float(rescored):.2f} ", plan, re.S)


def test_writing_a_backend(tmp_path):
    follow("writing-a-backend.md", tmp_path, lambda line: ".m " not in line)
    summary = pd.read_csv(tmp_path / "comparison/summary.csv", index_col="solver")
    assert summary.loc["mine", ["status", "points", "delivery"]].tolist() == ["converged", 3, "own"]
    assert 0.3 < summary["test_sum_rate"]["mine"] / summary["test_sum_rate"]["uniform"] < 1


@needs_octave
def test_writing_a_backend_in_matlab(tmp_path):
    follow("writing-a-backend.md", tmp_path, lambda line: ".m " in line)
    summary = pd.read_csv(tmp_path / "both/summary.csv", index_col="solver")
    assert summary.loc["theirs", ["backend", "status", "points"]].tolist() == [
        "zero_forcing.m",
        "converged",
        3,
    ]
    assert summary["test_sum_rate"]["theirs"] == pytest.approx(summary["test_sum_rate"]["mine"], rel=1e-9)


@needs_octave
def test_the_researchers_path_in_the_readme(tmp_path):
    follow("../README.md", tmp_path, lambda line: "my_method.m" in line)
    summary = pd.read_csv(next(tmp_path.glob("results/*/summary.csv")), index_col="solver")
    assert 0 < summary["test_sum_rate"]["my_method.m"] < summary["test_sum_rate"]["uniform"]


def test_the_example_of_a_suite_file_loads(tmp_path):
    ((_, text),) = blocks("suites.md")
    (tmp_path / "example.toml").write_text(text, encoding="utf-8")
    assert len(load_suite(str(tmp_path / "example.toml")).cases) == 3


@pytest.mark.parametrize(
    "page", [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))], ids=lambda p: p.name
)
def test_every_link_leads_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]


def test_every_suite_key_is_documented():
    page = (DOCS / "suites.md").read_text(encoding="utf-8")
    keys = {key for table in [*SECTIONS.values(), Solver] for key in table.model_fields}
    assert {key for key in keys if f"`{key}`" not in page} == set()

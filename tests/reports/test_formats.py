"""Markdown, CSV, LaTeX and the figures' files, with names that are awkward for each."""

import csv
import html
import os
import re
import shutil
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt
from PIL import Image

from reports.escaping import markdown_text, one_line, plain_text, spreadsheet_text
from reports.formats.latex import latex_table
from reports.outline import build_document
from tests.reports.runs import HOSTILE, TWELVE, case_info, made_up, swept

MARKDOWN = MarkdownIt("commonmark").enable(["table", "strikethrough"])
awkward = st.text("ab1 .)-+=#>|*_`~$&;<![](\\'@:/\n\t缓", min_size=1, max_size=8)


@given(awkward.filter(str.strip))
def test_markdown_shows_any_text_as_it_is(text):
    rendered = MARKDOWN.render(markdown_text(text))
    assert rendered == f"<p>{html.escape(one_line(text), quote=False)}</p>\n"


@given(awkward)
def test_a_spreadsheet_never_gets_a_formula(text):
    assert not spreadsheet_text(text).lstrip().startswith(tuple("=+-@"))
    assert plain_text(spreadsheet_text(text)) == text


def test_markdown_has_what_the_page_has(hostile_report):
    rendered = MARKDOWN.render((hostile_report / "report.md").read_text("utf-8"))
    page = (hostile_report / "report.html").read_text("utf-8")

    def cells(markup):
        return [html.unescape(re.sub("<.*?>", "", cell)) for cell in re.findall("<td.*?</td>", markup)]

    assert cells(rendered) == cells(page)
    assert set(HOSTILE[:-1]) < set(cells(rendered))
    assert "<script" not in rendered
    assert rendered.count("<h1>") == 1
    assert rendered.count("<img") == page.count("<svg")
    assert all((hostile_report / link).is_file() for link in re.findall(r'(?:src|href)="(.*?)"', rendered))


def test_csv_keeps_names_and_numbers(hostile_report):
    with (hostile_report / "tables/sum-rates.csv").open(encoding="utf-8-sig", newline="") as file:
        lines = list(csv.DictReader(file))
    assert {plain_text(line["solver"]) for line in lines} == {*HOSTILE, "uniform", "sca-ipm"}
    assert "'=HYPERLINK(1)" in [line["solver"] for line in lines]
    assert min(float(line["gain"] or 0) for line in lines) < 0


def test_no_name_chooses_a_path(hostile_report):
    paths = [
        path.relative_to(hostile_report.parent).as_posix() for path in hostile_report.parent.rglob("*.*")
    ]
    assert all(re.fullmatch(r"run/(figures/|tables/)?[a-z-]*\.[a-z]+", path) for path in paths)


def test_figures_are_a_column_wide_with_embedded_truetype_fonts(hostile_report):
    files = list(hostile_report.glob("figures/*.pdf"))
    assert len(files) == 6
    for file in files:
        pdf = file.read_bytes()
        assert re.search(rb"/MediaBox \[ 0 0 252 ", pdf)
        assert b"/FontFile2" in pdf
        assert b"/Type3" not in pdf
        assert 'width="252pt"' in file.with_suffix(".svg").read_text("utf-8")
        with Image.open(file.with_suffix(".png")) as image:
            assert image.width == 1050


@pytest.mark.parametrize("engine", ["pdflatex", "xelatex"])
def test_latex_compiles_and_fits_the_page(engine, hostile_results, tmp_path):
    if shutil.which(engine) is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{engine} is not installed")
    runs = [
        hostile_results,
        made_up(TWELVE, [case_info(stations=60)], repeats=3, samples=3),
        made_up(TWELVE[:2], swept(HOSTILE[2], cache_budget=list(range(50))), samples=3, kind="scaling"),
    ]
    tables = [latex_table(table) for results in runs for table in build_document(results).tables()]
    # The page of IEEE's journals, in the wider font of the class that every TeX has.
    preamble = (
        r"\documentclass[twocolumn]{article}\usepackage{booktabs}"
        r"\textwidth=516pt \columnsep=12pt \textheight=696pt"
    )
    body = "\\clearpage\n".join(tables)
    (tmp_path / "paper.tex").write_text(
        f"{preamble}\n\\begin{{document}}\n{body}\\end{{document}}\n", "utf-8"
    )
    command = [engine, "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
    assert re.findall("Overfull.*|Float too large.*", done.stdout) == []

"""Backends by file, by module and by entry point."""

import re
import sys

import pytest

from benchmark import solve
from benchmark.backends.own import installed_backends
from benchmark.backends.registry import backend_source, make_backend
from benchmark.commands.list import list_all
from benchmark.errors import InputError
from benchmark.suite import load_suite
from tests.networks import small_problem

SOURCE = '''
from __future__ import annotations
from dataclasses import dataclass

@dataclass(frozen=True)
class Mine:
    """A method of my own.

    Attributes:
        step: how far each
            move goes.
    """

    step: float = 1

    def iterate(self, problem):
        yield from ()
'''


@pytest.fixture(autouse=True)
def isolated_imports(monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path])
    installed_backends.cache_clear()
    yield
    installed_backends.cache_clear()
    for name in "neighbour", "plugged":
        sys.modules.pop(name, None)


@pytest.fixture
def plugin(tmp_path, monkeypatch):
    (tmp_path / "plugged.py").write_text(SOURCE)
    info = tmp_path / "plugged-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: plugged\nVersion: 1.0\n")
    points = "plugged = plugged:Mine\nbroken = not_installed:Gone\nuniform = plugged:Mine"
    (info / "entry_points.txt").write_text(f"[backhaul_bench.backends]\n{points}\n")
    monkeypatch.syspath_prepend(tmp_path)
    return tmp_path / "plugged.py"


@pytest.mark.parametrize("reference", ["mine.py:Mine", "mine:Mine", ".\\mine.py:Mine"])
def test_a_file_is_found_beside_its_suite(tmp_path, reference):
    (tmp_path / "mine.py").write_text(SOURCE)
    (tmp_path / "s.toml").write_text(
        f"run.solvers = ['a']\nsolvers.a = {{backend = '{reference}', step = 2}}"
    )
    (entry,) = load_suite(str(tmp_path / "s.toml")).cases[0].entries
    assert make_backend(entry.backend.name, entry.backend.options).step == 2
    assert backend_source(entry.backend.name) == tmp_path / "mine.py"
    assert (entry.delivery_label, entry.delivery) == ("own", entry.backend)


def test_a_file_on_the_command_line_is_found_from_the_working_folder(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text(SOURCE)
    monkeypatch.chdir(tmp_path)
    (entry,) = load_suite("quick", solvers=["mine.py:Mine"]).cases[0].entries
    assert (entry.label, entry.backend.name) == ("mine.py:Mine", f"{tmp_path / 'mine.py'}:Mine")


def test_an_edit_takes_effect_at_once_and_neighbours_can_be_imported(tmp_path):
    (tmp_path / "neighbour.py").write_text("A, B = 3, 4")
    for name, step in ("A", 3), ("B", 4):
        (tmp_path / "mine.py").write_text(SOURCE.replace("= 1", f"= __import__('neighbour').{name}"))
        assert make_backend(f"{tmp_path / 'mine.py'}:Mine", {}).step == step


@pytest.mark.parametrize("name", ["plugged", "plugged:Mine"])
def test_an_installed_backend_is_named_by_entry_point_or_module(plugin, name):
    assert make_backend(name, {"step": 5}).step == 5
    assert backend_source(name) == plugin


def test_a_package_cannot_replace_a_built_in_backend(plugin):
    assert type(make_backend("uniform", {})).__module__.startswith("baselines")
    assert backend_source("uniform") is None


def test_list_shows_installed_backends_and_survives_a_broken_one(plugin, capsys):
    assert list_all() == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert "plugged A method of my own. step = 1: how far each move goes." in printed
    assert "broken Unavailable" in printed
    assert 'preset = "tuned"' in printed
    assert "quick Seven schemes" in printed


@pytest.mark.parametrize(
    ("source", "ending", "options", "words"),
    [
        (SOURCE, "", {}, "names a file but no class"),
        (SOURCE, ":Mien", {}, "has no class 'Mien'. Choose from: Mine."),
        (SOURCE, ":dataclass", {}, "is not a backend"),
        (SOURCE, ":Mine", {"stepp": 1}, "Did you mean 'step'?"),
        (SOURCE.replace(" = 1", ""), ":Mine", {}, "argument: 'step'"),
        ("def broken(:", ":Mine", {}, "SyntaxError"),
        ("\nimport not_installed", ":Mine", {}, "at line 2: ModuleNotFoundError"),
        ("raise SystemExit(3)", ":Mine", {}, "SystemExit: 3"),
    ],
    ids=range(8),
)
def test_a_backend_that_cannot_be_built_is_bad_input(tmp_path, source, ending, options, words):
    (tmp_path / "mine.py").write_text(source)
    with pytest.raises(InputError, match=re.escape(words)):
        make_backend(f"{tmp_path / 'mine.py'}{ending}", options)


def test_what_a_backend_imports_or_adds_to_the_path_reaches_nobody_else(tmp_path, monkeypatch):
    start = "import sys, pathlib\nsys.path.append(str(pathlib.Path(__file__).parent / 'lib'))"
    start += "\nimport deep, neighbour"
    for step, folder in enumerate([tmp_path / "a", tmp_path / "b", tmp_path], start=1):
        (folder / "lib").mkdir(parents=True)
        (folder / "lib/deep.py").write_text(f"TENS = {10 * step}")
        (folder / "neighbour.py").write_text(f"ONES = {step}")
        code = SOURCE.replace("from __future__ import annotations", start)
        (folder / "mine.py").write_text(code.replace("= 1", "= deep.TENS + neighbour.ONES"))
    monkeypatch.syspath_prepend(tmp_path)
    path = [*sys.path]
    assert [make_backend(f"{tmp_path / name}/mine.py:Mine", {}).step for name in "ab"] == [11, 22]
    assert (sys.path, __import__("neighbour").ONES) == (path, 3)


def test_a_subclass_of_a_built_in_backend_delivers_for_itself(tmp_path):
    (tmp_path / "mine.py").write_text("from solvers.sca import Accelerated\nclass Mine(Accelerated): pass")
    (entry,) = load_suite("quick", solvers=[f"{tmp_path}/mine.py:Mine"]).cases[0].entries
    assert entry.delivery_label == "own"


@pytest.mark.parametrize(
    ("traits", "words"),
    [
        ("Traits(declines=lambda problem: True)", "reason as a sentence"),
        ("property(lambda s: s.typo)", "typo"),
    ],
)
def test_faulty_traits_are_named(tmp_path, traits, words):
    (tmp_path / "mine.py").write_text(f"{SOURCE}\nfrom solvers import Traits\nMine.traits = {traits}")
    with pytest.raises((ValueError, AttributeError), match=words):
        solve(small_problem(), f"{tmp_path}/mine.py:Mine")

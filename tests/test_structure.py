"""Rules of the design that no linter checks."""

import ast
from collections import Counter
from pathlib import Path

from benchmark.backends.registry import BUILT_IN

ROOT = Path(__file__).parents[1]
TREES = {
    file.relative_to(ROOT).as_posix(): ast.parse(file.read_text(encoding="utf-8"))
    for package in ("solvers", "baselines", "reports", "benchmark")
    for file in (ROOT / package).rglob("*.py")
}


def test_each_class_name_means_one_thing():
    names = Counter(
        node.name for tree in TREES.values() for node in tree.body if isinstance(node, ast.ClassDef)
    )
    assert [name for name, count in names.items() if count > 1 and not name.startswith("_")] == []


def test_only_the_registry_lists_backends():
    """The paper's claims are about certain rows, and name those."""
    listing = {
        name
        for name, tree in TREES.items()
        for node in ast.walk(tree)
        if sum(
            isinstance(part, ast.Constant) and part.value in BUILT_IN for part in ast.iter_child_nodes(node)
        )
        > 1
    }
    assert {name for name in listing if not name.startswith("reports/claims/")} == {
        "benchmark/backends/registry.py"
    }

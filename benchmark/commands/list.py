"""`list`: the backends with their options, and the built-in suites."""

import inspect
import json
import re
import textwrap
from collections.abc import Iterator
from typing import Any

from benchmark.backends.registry import BUILT_IN, backend_class, backend_names
from benchmark.errors import InputError
from benchmark.suite.document import built_in_suites, read_document

_WIDTH = 100
_INDENT = 18


def list_all() -> int:
    """Print what a suite or the command line can name, and return the exit status."""
    print("Backends (choose with --solvers; set an option with --set solvers.NAME.OPTION=VALUE)\n")
    for name in backend_names():
        print(*_backend_lines(name), sep="\n")
    print("\nSuites\n")
    for name, path in built_in_suites().items():
        print(_item(name, read_document(path).get("report", {}).get("title", "")))
    return 0


def _backend_lines(name: str) -> Iterator[str]:
    try:
        kind = backend_class(name)
    except InputError as error:
        # One broken package must not hide the others.
        yield _item(name, f"Unavailable: {error}")
        return
    text = inspect.getdoc(kind) or ""
    yield _item(name, text.partition("\n\n")[0])
    meanings = _attributes(text)
    for option in inspect.signature(kind).parameters.values():
        if option.kind not in (option.VAR_KEYWORD, option.VAR_POSITIONAL):
            setting = option.name if option.default is option.empty else _setting(option.name, option.default)
            yield _item("", ": ".join(filter(None, [setting, meanings.get(option.name)])), deeper=2)


def _attributes(docstring: str) -> dict[str, str]:
    """What a docstring's `Attributes:` section says of each name."""
    section = docstring.partition("Attributes:\n")[2].partition("\n\n")[0]
    return dict(re.findall(r"^(\w+): (.*(?:\n .*)*)", textwrap.dedent(section), flags=re.MULTILINE))


def _setting(option: str, default: Any) -> str:
    """The option with its default as a suite would write it, where a suite can."""
    if hasattr(default, "iterate"):
        default = next((name for name in BUILT_IN if type(default) is backend_class(name)), None)
    return f"{option} = {json.dumps(default)}" if isinstance(default, str | int | float | tuple) else option


def _item(name: str, text: str, deeper: int = 0) -> str:
    head = f"  {name} ".ljust(_INDENT + deeper)
    hanging = " " * (_INDENT + 2 * deeper)
    return (
        textwrap.fill(" ".join(text.split()), _WIDTH, initial_indent=head, subsequent_indent=hanging) or head
    )

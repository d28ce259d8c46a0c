"""Lines and tables on any terminal, or in a file."""

from collections.abc import Container, Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from reports.escaping import one_line

# Where the output is a file or a pipe, no screen limits a table's width.
_UNLIMITED_WIDTH = 10_000


def print_lines(lines: Iterable[str], *, stderr: bool = False) -> None:
    """Print each line as it is, whatever markup it seems to hold."""
    console = Console(stderr=stderr)
    for line in lines:
        console.print(_text(line, console), soft_wrap=not console.is_terminal)


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: Container[int]) -> None:
    """Print a table that wraps its words on a narrow screen, and never cuts a number short."""
    console = Console()
    if not console.is_terminal:
        console.width = _UNLIMITED_WIDTH
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for number, title in enumerate(header):
        lines = Text("\n").join(_text(line, console) for line in title.split("\n"))
        table.add_column(lines, justify="left" if number in text_columns else "right", overflow="fold")
    for row in rows:
        table.add_row(*(_text(cell, console) for cell in row))
    console.print(table)


def _text(text: str, console: Console) -> Text:
    """What the console's encoding cannot hold is spelt in ASCII, rather than ending the command."""
    line = one_line(text)
    if not console.encoding.startswith("utf"):
        line = line.translate(str.maketrans({"±": "+/-", "−": "-", "–": "-", "×": "x", "∞": "inf"}))
    return Text(line.encode(console.encoding, "backslashreplace").decode(console.encoding))

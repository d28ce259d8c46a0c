"""Progress on standard error: a line per finished row, and on a terminal a live bar below them."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Column

from reports import wording


class ProgressBar:
    """It redraws only on a tick, so that no thread competes with a backend."""

    def __init__(self) -> None:
        self._total, self._done, self._name_cases = 0, 0, False
        self._console = Console(stderr=True)
        self._bar = Progress(
            BarColumn(20),
            MofNCompleteColumn(),
            TimeElapsedColumn(),
            TextColumn("{task.description}", markup=False, table_column=Column(no_wrap=True, ratio=1)),
            console=self._console,
            auto_refresh=False,
            transient=True,
            expand=True,
            redirect_stdout=False,
            disable=not self._console.is_terminal,
        )
        self._id = self._bar.add_task("starting")

    @contextmanager
    def rows(self, total: int, *, name_cases: bool) -> Iterator[None]:
        """Show the bar while `total` rows run."""
        self._total, self._name_cases = total, name_cases
        self._bar.reset(self._id, total=total)
        with nullcontext() if self._bar.disable else self._bar:
            yield

    def say(self, text: str, style: str | None = None) -> None:
        """Print a line above the bar as it is: neither wrapped nor read as markup."""
        self._console.print(text, style=style, markup=False, highlight=False, emoji=False, soft_wrap=True)

    def show(self, text: str) -> None:
        """Say beside the bar what is going on."""
        self._bar.update(self._id, description=text, refresh=True)

    def tick(self, case: str, label: str, stage: str, reached: tuple[float, float | None]) -> None:
        """Show how far a row has come."""
        seconds, value = reached
        figure = "" if value is None else f", {wording.rate(value)} bit/s/Hz after {seconds:.0f} s"
        self.show(f"{self._name(case, label)}: {stage}{figure}")

    def finished(self, case: str, label: str, summary: Mapping[str, Any]) -> None:
        """Report a row that is now stored, in the words of the report."""
        self._done += 1
        self._bar.advance(self._id)
        if summary["status"] in ("failed", "skipped"):
            outcome = f"{summary['status']}. {summary['message']}"
        else:
            figure = wording.rate(summary["test_value"])
            whose = "" if summary["delivery"] in ("own", label) else f" delivered by {summary['delivery']}"
            outcome = f"{figure} bit/s/Hz{whose}, {wording.status_of(summary)}, {_time(summary['seconds'])}"
        line = f"[{self._done}/{self._total}] {self._name(case, label)}: {outcome}"
        self.say(line, "red" if summary["status"] == "failed" else None)

    def _name(self, case: str, label: str) -> str:
        return f"{label} ({case})" if self._name_cases else label


def _time(seconds: float) -> str:
    return f"{math.ceil(seconds * 1e3)} ms" if seconds < 1 else f"{seconds:.1f} s"

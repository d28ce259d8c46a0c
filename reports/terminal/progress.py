"""Progress on standard error: a line per finished row, and on a terminal a live bar below them."""

import math
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Column

from benchmark.harness.result import Status
from benchmark.running.isolation.messages import Tick
from benchmark.running.row import Task
from benchmark.store.rows import Row


def say(text: str, console: Console | None = None, style: str | None = None) -> None:
    """Print `text` on standard error as it is: neither wrapped nor read as markup."""
    console = console or Console(stderr=True)
    console.print(text, style=style, markup=False, highlight=False, emoji=False, soft_wrap=True)


class RowProgress:
    """The progress of `total` rows. It redraws only on a tick, so that no thread competes with a backend."""

    def __init__(self, total: int, name_cases: bool) -> None:
        self._total, self._done, self._name_cases = total, 0, name_cases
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
        self._id = self._bar.add_task("starting", total=total)

    def __enter__(self) -> Self:
        self._bar.start()
        return self

    def __exit__(self, *error: object) -> None:
        if not self._bar.disable:
            self._bar.stop()

    def show(self, text: str) -> None:
        """Say beside the bar what is going on."""
        self._bar.update(self._id, description=text, refresh=True)

    def say(self, text: str) -> None:
        """Print a line above the bar."""
        say(text, self._console)

    def tick(self, task: Task, stage: str, tick: Tick) -> None:
        """Show how far a row has come."""
        reached = (
            "" if tick.sum_rate is None else f", {tick.sum_rate:.2f} bit/s/Hz after {tick.seconds:.0f} s"
        )
        self.show(f"{self._name(task)}: {stage}{reached}")

    def finished(self, task: Task, row: Row) -> None:
        """Report a row that is now stored."""
        self._done += 1
        self._bar.advance(self._id)
        summary, failed = row.summary, row.summary["status"] == Status.FAILED
        if failed:
            outcome = f"failed. {summary['message']}"
        else:
            outcome = (
                f"{summary['test_sum_rate']:.2f} bit/s/Hz, {summary['status']}, {_time(summary['seconds'])}"
            )
        line = f"[{self._done}/{self._total}] {self._name(task)}: {outcome}"
        say(line, self._console, "red" if failed else None)

    def _name(self, task: Task) -> str:
        return f"{task.entry.label} ({task.case})" if self._name_cases else task.entry.label


def _time(seconds: float) -> str:
    return f"{math.ceil(seconds * 1e3)} ms" if seconds < 1 else f"{seconds:.1f} s"

"""What a run tells whoever is waiting for it."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from typing import Any, Protocol


class Progress(Protocol):
    """A row is named by its label and, in a run of several cases, its case."""

    def say(self, text: str) -> None:
        """Pass on a sentence."""

    def rows(self, total: int, *, name_cases: bool) -> AbstractContextManager[object]:
        """The time in which `total` rows run."""

    def show(self, text: str) -> None:
        """Say what is going on now."""

    def tick(self, case: str, label: str, stage: str, reached: tuple[float, float | None]) -> None:
        """A row's stage has `reached` so many seconds, and perhaps a value."""

    def finished(self, case: str, label: str, summary: Mapping[str, Any]) -> None:
        """A row is stored, with this line of summary.csv."""

"""Each backend's colour, dashes and marker."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, count
from typing import Any

# From the colour-blind-safe palettes of Okabe and Ito and of Paul Tol, without their palest colours.
_COLOURS = (
    "#0072B2", "#E69F00", "#D55E00", "#009E73", "#000000", "#CC79A7",
    "#56B4E9", "#999933", "#888888", "#882255", "#332288", "#44AA99", "#661100",
)  # fmt: skip
# Dashes and markers tell the series apart in grey. Their counts differ, so no combination comes twice soon.
_DASHES = (
    (), (4, 1.5), (5, 1.5, 1, 1.5), (8, 1.5), (1, 1.5), (2, 2), (4, 1.2, 1, 1.2, 1, 1.2),
    (7, 1.5, 2.5, 1.5), (1, 3), (3, 1, 3, 3), (1, 1, 1, 3), (6, 4), (2, 0.8), (10, 3),
)  # fmt: skip
_MARKERS = ("o", "s", "D", "^", "v", "P", "X", "<", ">", "*", "p", "h", "d", "H", "8")
# The looks of the first built-in backends, in their order. Each later one has the look of its place.
_FIRST_LOOKS = (3, 0, 1, 2, 4, 7, 8, 5, 6, 11, 10, 9)


@dataclass(frozen=True)
class Series:
    """How one label is drawn. `number` picks its look, and stands for it in the page's markup."""

    label: str
    number: int

    @property
    def colour(self) -> str:
        return _COLOURS[self.number % len(_COLOURS)]

    @property
    def line(self) -> dict[str, Any]:
        """Matplotlib's keywords for a line with markers."""
        dashes = _DASHES[self.number % len(_DASHES)]
        return {
            "color": self.colour,
            "linestyle": (0, dashes) if dashes else "-",
            "marker": _MARKERS[self.number % len(_MARKERS)],
            "markeredgecolor": self.colour,
            "markeredgewidth": 0.6,
            "gid": self.gid,
        }

    @property
    def gid(self) -> str:
        """The id of the artists that the page hides with this series."""
        return f"series-{self.number}"


class _Bound(Series):
    @property
    def colour(self) -> str:
        return "#404040"

    @property
    def line(self) -> dict[str, Any]:
        return super().line | {"linestyle": "-", "linewidth": 0.6, "marker": "", "zorder": 3}


# No run has so many backends that one would get its number.
BOUND = _Bound("upper bound", 10**6)

Styles = Mapping[str, Series]


def assign_styles(labels: Iterable[str], built_in: Sequence[str]) -> Styles:
    """A look for each label: the first that is free, unless it is one of `built_in`.

    Those look the same in every report, so that figures of several runs can share a paper.
    """
    distinct = list(dict.fromkeys(labels))
    looks = dict(zip(built_in, chain(_FIRST_LOOKS, count(len(_FIRST_LOOKS))), strict=False))
    taken = {label: looks[label] for label in distinct if label in looks}
    free = (number for number in count() if number not in taken.values())
    return {label: Series(label, taken[label] if label in taken else next(free)) for label in distinct}

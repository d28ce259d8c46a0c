"""What a command keeps of a channel file, so that it never has to read the file again."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from benchmark.suite.drops import Drops
from solvers.model.arrays import Complexes, Integers, read_only


@dataclass(frozen=True, eq=False)
class FileSamples:
    """Samples of a file. The cases that read it alike share them.

    Attributes:
        name: the file's, without its folder.
        sha256: of the content that `channels` came from.
        drops: those of the whole file.
        places: where the file has each sample of `channels`, ascending from 0.
        channels: (kept samples, stations, rx, tx).
        warnings: what reading the file found.
    """

    name: str
    sha256: str
    drops: Drops
    places: Integers
    channels: Complexes
    warnings: tuple[str, ...]

    def at(self, places: Integers) -> Complexes:
        """The samples that the file has at `places`, which must have been kept."""
        return read_only(self.channels[np.searchsorted(self.places, places)])

    def only(self, places: Integers) -> Self:
        """Without the samples at any other than these ascending `places`."""
        if len(places) == len(self.places):
            return self
        return replace(self, places=places, channels=self.at(places))

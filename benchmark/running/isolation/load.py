"""Telling whether other programs took cores that a backend was given."""

from contextlib import suppress
from time import monotonic

import psutil

from benchmark.harness.processes import descendants

# In cores. The system's own housekeeping takes less, and a program that competes for one takes more.
_TOLERATED = 0.3
# The system counts each core's time in steps of a hundredth of a second.
_RESOLUTION = 0.02
_FIRST_LOOK = 0.5


class LoadMeter:
    """Compares the work of the cores that this process may use with that of it and its descendants.

    Times to a target count from the start, so it is the mean load since then that is judged.
    """

    def __init__(self, threads: int | None) -> None:
        self._process = psutil.Process()
        self._cores = list(range(len(psutil.cpu_times(percpu=True))))
        with suppress(AttributeError, psutil.Error):  # macOS binds no process to cores.
            self._cores = sorted({*self._cores} & {*self._process.cpu_affinity()}) or self._cores
        self._spare = max(0, len(self._cores) - (threads or len(self._cores)))
        self._started, self._before, self._next = monotonic(), self._others(), _FIRST_LOOK
        self.crowded = False

    def look(self, *, last: bool = False) -> None:
        """Update `crowded`. Looking costs time too, so it happens at doubling intervals."""
        seconds = monotonic() - self._started
        if last or seconds >= self._next:
            self._next = 2 * seconds
            taken = self._others() - self._before - _RESOLUTION * len(self._cores)
            self.crowded |= taken > (self._spare + _TOLERATED) * seconds

    def _others(self) -> float:
        """The seconds that other programs have had of the cores, from some fixed moment on."""
        own = 0.0
        for process in [self._process, *descendants(self._process.pid)]:
            with suppress(psutil.Error):
                own += sum(process.cpu_times()[:4])
        cores = psutil.cpu_times(percpu=True)
        kinds = ("user", "nice", "system", "steal")
        return sum(float(getattr(cores[core], kind, 0)) for core in self._cores for kind in kinds) - own

"""A MATLAB or Octave process that calls one function. `backhaul_driver.m` is the other side."""

import os
import shutil
import subprocess
import sys
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from time import monotonic, sleep
from typing import Any

import psutil

from benchmark.errors import InputError
from benchmark.harness.clock import GRACE, LOADING_PATIENCE, OutOfTime
from benchmark.harness.processes import become_expendable, descendants, describe_exit, kill_all

# The only code that the interpreter is given. Paths and names reach it as data, in its environment.
_STATEMENT = "addpath(getenv('BACKHAUL_DRIVER')); backhaul_driver"
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
# In seconds. Each side looks for the other's files at growing intervals, up to this one.
_LONGEST_POLL = 0.02

Answer = dict[str, Any]


class MatlabError(Exception):
    """The function or its interpreter failed."""


def find_program(choice: object) -> Path:
    """The program that the option `interpreter` names. For None it is MATLAB, or else Octave."""
    if choice is not None and not isinstance(choice, str | Path):
        raise InputError(f'interpreter must be "matlab", "octave" or the path of either, not {choice!r}.')
    for name in ("matlab", "octave", "octave-cli") if choice is None else (os.fspath(choice),):
        if found := shutil.which(os.path.expanduser(name)):  # noqa: PTH111, since Path would drop a "./".
            return Path(found).absolute()
    missing = "neither matlab nor octave is" if choice is None else f"the interpreter {str(choice)!r} is not"
    raise InputError(
        f"{missing} on the PATH. Install MATLAB or GNU Octave, or set the option interpreter to its path."
    )


def is_octave(program: Path) -> bool:
    """Any other program is started as MATLAB is."""
    return "octave" in program.name.lower()


class Interpreter:
    """It works only between an order and its answer. `cleanup` ends it and removes its files."""

    def __init__(self, program: Path, file: Path, threads: int, cleanup: ExitStack) -> None:
        self._name, self._home = "Octave" if is_octave(program) else "MATLAB", file.parent
        self._folder = Path(cleanup.enter_context(TemporaryDirectory(prefix="backhaul-bench-")))
        self._turn, self._order, self._kind = 0, self._folder / "none", "working"
        if is_octave(program):
            flags = ["--no-gui", "--no-window-system", "--no-history", "--quiet", "--eval"]
        else:
            flags = ["-wait", "-batch"] if sys.platform == "win32" else ["-batch"]
        environment = {
            "BACKHAUL_DRIVER": Path(__file__).parent,
            "BACKHAUL_EXCHANGE": self._folder,
            "BACKHAUL_HOME": file.parent,
            "BACKHAUL_FUNCTION": file.stem,
            "BACKHAUL_TURN": 0,
            **dict.fromkeys(("TMPDIR", "TMP", "TEMP"), self._folder),
            **dict.fromkeys(_THREAD_VARIABLES, threads),
        }
        try:
            self._process = subprocess.Popen(
                [program, *flags, _STATEMENT],
                stdin=subprocess.DEVNULL,
                # What it prints goes to standard error, as with any backend of a run.
                stdout=2,
                cwd=self._folder,
                env={**os.environ, **{name: str(value) for name, value in environment.items()}},
                preexec_fn=become_expendable if sys.platform == "linux" else None,
            )
        except OSError as error:
            raise MatlabError(f"{program.name} could not be started: {error.strerror}.") from None
        cleanup.callback(self._kill)
        self._answer()

    def call(self, variables: Mapping[str, Any]) -> None:
        """Hand over the fields of the function's argument. It starts with the first `advance`."""
        from scipy.io import savemat

        savemat(self._folder / "problem.mat", dict(variables), long_field_names=True, oned_as="column")
        self._send("call")
        self.raise_failure(self._answer())

    def advance(self, seconds: float) -> Answer:
        """Let the function work until it reports, returns or fails.

        Raises:
            OutOfTime: it did none of these within `seconds`.
        """
        self._send("go")
        return self._answer(seconds)

    def raise_failure(self, answer: Answer) -> None:
        """If the function failed, raise its message on one line, and without its folder."""
        if answer["kind"] == "failed":
            text = answer["message"].astype("uint8").tobytes().decode(errors="replace")
            raise MatlabError(" ".join(text.replace(f"{self._home}{os.sep}", "").split()))

    def reset(self) -> bool:
        """Leave the call that is under way, if any. Returns whether it can take another, or else ends it."""
        if self._kind in ("ready", "reported"):
            self._send("stop")
            # The function may catch the error that stops it, and go on.
            with suppress(OutOfTime, MatlabError):
                self._answer(GRACE)
        if self._kind == "working":
            self._kill()
        return self._kind != "working"

    def _send(self, order: str) -> None:
        self._order.unlink(missing_ok=True)
        self._turn, self._kind = self._turn + 1, "working"
        self._order = self._folder / f"{order}-{self._turn}"
        self._order.touch()

    def _answer(self, seconds: float | None = None) -> Answer:
        """Wait for it. `seconds` is what the function may work, and None if it is not at work."""
        from scipy.io import loadmat

        data, flag = self._folder / "answer.mat", self._folder / "answered"
        if seconds is not None and not self._appears(data, seconds + 2 * _LONGEST_POLL):
            raise OutOfTime
        if not self._appears(flag, LOADING_PATIENCE):
            raise MatlabError(f"{self._name} did not answer within {LOADING_PATIENCE:g} s.")
        answer: Answer = dict(loadmat(data))
        data.unlink()
        flag.unlink()
        self._kind = answer["kind"] = str(answer["kind"].item())
        return answer

    def _appears(self, path: Path, seconds: float) -> bool:
        started = monotonic()
        while not path.exists():
            if (code := self._process.poll()) is not None:
                hint = "The function must not call exit." if self._turn else "Check that it starts by itself."
                raise MatlabError(f"{self._name} {describe_exit(code)}. {hint * (code >= 0)}".strip())
            if (waited := monotonic() - started) > seconds:
                return False
            sleep(min(_LONGEST_POLL, 0.0005 + waited / 10))
        return True

    def _kill(self) -> None:
        if self._process.poll() is None:
            below = descendants(self._process.pid)
            self._process.kill()
            kill_all(below)
            self._process.wait()
            # `matlab` may only have launched the real one, which must be gone before its folder is.
            psutil.wait_procs(below, timeout=0.2)

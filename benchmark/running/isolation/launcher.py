"""The command's side of isolation: a launcher process that runs jobs for it."""

import json
import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Self

from benchmark.errors import pipe_errors
from benchmark.harness.processes import descendants, describe_exit, kill_all
from benchmark.harness.result import Result, Status
from benchmark.harness.scoring import Tally
from benchmark.running.isolation.messages import Job, Tick
from benchmark.running.isolation.processes import session_members

# Not multiprocessing's fork server: Dask's workers may not use it, and it outlives a killed command.
_SERVE = "from benchmark.running.isolation.server import serve; serve({parent_pid})"
_CLOSING_SECONDS = 5


class Launcher:
    """Runs one job at a time, each in a new process. It starts on first use, and again if it was killed."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def run(self, job: Job, on_tick: Callable[[Tick], None] = lambda tick: None) -> Result:
        """What `job` showed, however it ended. An exception from `on_tick` stops it and is passed on."""
        if self._process is None or self._process.poll() is not None:
            self.close()
            self._process = _start()
        process = self._process
        assert process.stdin is not None
        assert process.stdout is not None
        try:
            with suppress(BrokenPipeError), pipe_errors():
                pickle.dump(job, process.stdin, pickle.HIGHEST_PROTOCOL)
                process.stdin.flush()
            while True:
                try:
                    answer = pickle.load(process.stdout)
                except (EOFError, pickle.UnpicklingError):
                    self.close()
                    message = f"The backend's launcher {describe_exit(process.returncode)}."
                    return Tally(job.problem).result(Status.FAILED, message, 0.0)
                if isinstance(answer, Result):
                    return answer
                on_tick(answer)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """End the launcher and whatever it is running."""
        process, self._process = self._process, None
        if process is None:
            return
        if process.poll() is None:
            below = descendants(process.pid)
            process.terminate()
            with suppress(subprocess.TimeoutExpired):
                process.wait(_CLOSING_SECONDS)
            process.kill()
            kill_all(below)
        kill_all(session_members(process.pid))
        with suppress(OSError), process:
            pass


def python_command(code: str) -> list[str]:
    """The command that runs `code` in a new interpreter, which imports from where this one does."""
    prelude = "import json, sys; sys.path[:] = json.loads(sys.argv.pop())"
    return [
        sys.executable,
        "-P",
        "-c",
        f"{prelude}; {code}",
        json.dumps(sys.path, default=str),
    ]


def _start() -> subprocess.Popen[bytes]:
    # Dask sets this for its workers, and it slows every allocation.
    environment = {name: value for name, value in os.environ.items() if name != "MALLOC_TRIM_THRESHOLD_"}
    # OpenBLAS's threads restart in each worker, and by default spin for 2**28 cycles before they sleep.
    # That would take cores from the first tenth of a second on the backend's clock.
    environment.setdefault("OPENBLAS_THREAD_TIMEOUT", "20")
    return subprocess.Popen(
        python_command(_SERVE.format(parent_pid=os.getpid())),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=environment,
        # Out of reach of Ctrl-C and of a kill of the command's group, so that it can still clean up.
        start_new_session=True,
    )

"""The command line. Each command imports its module when it is called, so that `--help` is quick."""

import shlex
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from benchmark.errors import InputError

BAD_INPUT, INTERRUPTED = 2, 130

app = typer.Typer(
    help="Compare methods for cache allocation and multicast beamforming, or plan a network's caches.",
    epilog="Exit status: 0 done, 1 a backend failed, 2 bad input.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

SuiteName = Annotated[str, Argument(metavar="SUITE", help="A built-in suite (see `list`) or a TOML file.")]
Channels = Annotated[
    Path | None, Option(metavar="FILE", help="Read the channels from this file, or quoted pattern with *.")
]
ObjectiveName = Annotated[
    str | None,
    Option(metavar="NAME", help="sum-rate (the default), download-time, max-min or proportional-fair."),
]
TimeLimit = Annotated[str | None, Option(metavar="TIME", help="For each backend's training: 30, 30s, 5m.")]
Seed = Annotated[int | None, Option(metavar="N", help="For drawn channels and requests.")]
Threads = Annotated[int | None, Option(metavar="N", help="For each backend. By default, every core.")]
Out = Annotated[Path | None, Option(metavar="DIR", help="Store results here. By default, under results/.")]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="SECTION.KEY=VALUE", help="Override a key of the suite. May be repeated."),
]


@app.command()
def run(
    suite: SuiteName = "default",
    solvers: Annotated[str | None, Option(metavar="A,B", help="Run these backends only.")] = None,
    objective: ObjectiveName = None,
    channels: Channels = None,
    time_limit: TimeLimit = None,
    seed: Seed = None,
    threads: Threads = None,
    out: Out = None,
    settings: Settings = None,
    workers: Annotated[int | None, Option(metavar="N", min=1, help="Run N cases side by side.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
) -> None:
    """Compare backends, store the results and write the report.

    The same command with the same --out carries on with what is missing.
    """
    with _messages():
        from benchmark.suite import load_suite

        loaded = load_suite(
            suite,
            channels=channels,
            time_limit=time_limit,
            seed=seed,
            objective=objective,
            threads=threads,
            solvers=None if solvers is None else [name for name in solvers.split(",") if name.strip()],
            settings=settings or (),
        )
        from benchmark.commands.run import run_suite

        raise typer.Exit(run_suite(loaded, out=out, workers=workers, scheduler=scheduler, command=_command()))


@app.command()
def solve(
    suite: SuiteName = "default",
    solver: Annotated[str | None, Option(metavar="NAME", help="The backend. By default, the best.")] = None,
    whole_units: Annotated[bool, Option("--round", help="Round the caches to whole units.")] = False,
    objective: ObjectiveName = None,
    channels: Channels = None,
    time_limit: TimeLimit = None,
    seed: Seed = None,
    threads: Threads = None,
    out: Out = None,
    settings: Settings = None,
) -> None:
    """Plan the caches with one backend, and write its beamformers."""
    with _messages():
        from benchmark.backends.registry import BEST
        from benchmark.suite import load_suite

        loaded = load_suite(
            suite,
            channels=channels,
            time_limit=time_limit,
            seed=seed,
            objective=objective,
            threads=threads,
            solvers=[solver or BEST],
            settings=settings or (),
        )
        from benchmark.commands.solve import solve_suite

        raise typer.Exit(solve_suite(loaded, whole_units=whole_units, out=out, command=_command()))


@app.command()
def report(folder: Annotated[Path, Argument(metavar="DIR", help="The folder of a run.")]) -> None:
    """Rebuild the report from stored results."""
    with _messages():
        from benchmark.commands.report import rebuild_report

        raise typer.Exit(rebuild_report(folder))


@app.command()
def compare(
    before: Annotated[Path, Argument(metavar="DIR", help="The folder of the earlier run.")],
    after: Annotated[Path, Argument(metavar="DIR", help="The folder of the later run.")],
    fail_on_regression: Annotated[
        bool, Option("--fail-on-regression", help="Exit with status 1 if the later run is worse.")
    ] = False,
) -> None:
    """Show what changed between two runs."""
    with _messages():
        from benchmark.commands.compare import compare_runs

        raise typer.Exit(compare_runs(before, after, fail_on_regression=fail_on_regression))


@app.command()
def inspect(
    files: Annotated[
        list[Path],
        Argument(metavar="FILE...", help="MATLAB, Octave, NumPy, HDF5 or text. Several, or *, are joined."),
    ],
    variable: Annotated[str | None, Option(metavar="NAME", help="The variable with the channels.")] = None,
    axes: Annotated[str | None, Option(metavar="ORDER", help="Its axes, such as sample,station,tx.")] = None,
    shape: Annotated[str | None, Option(metavar="LENGTHS", help="Of a plain matrix, such as -1,3,4.")] = None,
    noise_w: Annotated[float | None, Option(metavar="WATTS", help="The noise, to check the SNR.")] = None,
    power_w: Annotated[float | None, Option(metavar="WATTS", help="The power, to check the SNR.")] = None,
) -> None:
    """Show what a channel file holds, and how it would be read."""
    with _messages():
        from benchmark.commands.inspect import inspect_file

        raise typer.Exit(
            inspect_file(files, variable=variable, axes=axes, shape=shape, noise_w=noise_w, power_w=power_w)
        )


@app.command("list")
def list_() -> None:
    """Show the backends with their options, and the built-in suites."""
    with _messages():
        from benchmark.commands.list import list_all

        raise typer.Exit(list_all())


def main() -> None:
    """Run the command in `sys.argv`."""
    for stream in (sys.stdout, sys.stderr):
        # A name that the terminal's encoding lacks must not end a run.
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")
    # On Windows, Click would expand a * itself, quoted or not.
    app(windows_expand_args=False)


def _command() -> str:
    return shlex.join(["backhaul-bench", *sys.argv[1:]])


@contextmanager
def _messages() -> Iterator[None]:
    """Show warnings, bad input and Ctrl-C as one line each, with no traceback."""
    warn_once = cache(lambda text: typer.echo(f"Warning: {text}", err=True))
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: warn_once(str(message))
        try:
            yield
        except BrokenPipeError:
            # The reader of a pipe has had enough, as `head` does; Typer ends quietly on this.
            raise
        except (InputError, OSError) as error:
            typer.echo(f"Error: {error}", err=True)
            raise typer.Exit(BAD_INPUT) from None
        except KeyboardInterrupt:
            typer.echo("Interrupted.", err=True)
            raise typer.Exit(INTERRUPTED) from None

"""`python -m benchmark`, and the start of the `backhaul-bench` script."""

import sys

from benchmark import cli
from benchmark.errors import with_pipe_errors
from benchmark.import_path import prefer_own_packages


def main() -> None:
    """Run the command in `sys.argv`."""
    prefer_own_packages()
    if sys.platform == "win32":
        sys.stdout, sys.stderr = with_pipe_errors(sys.stdout), with_pipe_errors(sys.stderr)
    cli.main()


if __name__ == "__main__":
    main()

"""The `backhaul-bench` script. It is installed as `backhaul_bench`, which a user's benchmark.py cannot hide.

An editable install copies it too, so it does no more than find the package.
"""

import os
import sys
from pathlib import Path


def main() -> None:
    """Run the command in `sys.argv`."""
    usual = sys.path[:]
    sys.path[:0] = [
        entry for entry in usual if os.access(Path(entry, "benchmark", "import_path.py"), os.F_OK)
    ]
    import benchmark

    sys.path[:] = usual
    import benchmark.__main__

    benchmark.__main__.main()

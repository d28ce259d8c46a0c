"""Running a suite's rows, each backend in a process of its own.

`execution` takes the missing rows from the `plan`, and runs each as `row` says: here, or on a Dask `cluster`.
A row asks `isolation` for each training and delivery, and the store turns their results into lines.
"""

from benchmark.import_path import prefer_own_packages

# A Dask worker enters here, and may have been started in a user's folder.
prefer_own_packages()

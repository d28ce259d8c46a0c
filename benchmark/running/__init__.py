"""Running a suite's rows, each backend in a process of its own.

`execution` takes the missing rows from the `plan`, and runs each as `row` says: here, or on a Dask `cluster`.
A row asks `isolation` for each training and delivery, and the store turns their results into lines.
"""

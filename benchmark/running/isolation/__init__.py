"""One backend on one problem, in a process of its own.

The command holds a `launcher`, whose process (`server`) starts a `worker` under a `watchdog`.
"""

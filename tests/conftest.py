def pytest_xdist_auto_num_workers(config):
    """Two processes; but benchmarks, which are asked for with -m, need the machine to themselves."""
    return 2 if config.option.markexpr == "not full" else 0

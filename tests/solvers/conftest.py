import pytest

from benchmark.harness.threads import thread_limit


@pytest.fixture(autouse=True, scope="module")
def one_thread():
    """Tiny problems gain nothing from threads, and waiting for them is slow on a busy machine."""
    with thread_limit(1):
        yield

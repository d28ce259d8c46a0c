"""Loading, storing and launching kernels. Each test needs a process of its own."""

import os
import subprocess
import sys
import textwrap
from pathlib import Path

from solvers.kernels import storage


def run(script, **environment):
    done = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(script)],
        cwd=Path(__file__).parents[2],
        env=os.environ | environment,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stderr


def test_the_warm_up_loads_every_kernel_and_none_is_compiled_twice():
    script = """
        import sys
        from itertools import islice
        from numba.core.dispatcher import Dispatcher
        from benchmark.harness.warmup import warm_up
        from solvers.quasi_newton import QuasiNewton
        from solvers.sca import Accelerated, FirstOrder, InteriorPoint
        from tests.networks import small_problem

        def signatures():
            return {
                item: len(item.signatures)
                for name, module in list(sys.modules.items()) if name.startswith("solvers.")
                for item in vars(module).values()
                if isinstance(item, Dispatcher) and "no_cpython_wrapper" not in item.targetoptions
            }

        for backend in QuasiNewton(), Accelerated():
            warm_up(backend, small_problem())
            loaded = signatures()
            assert set(loaded.values()) == {1}, loaded
        runs = [(QuasiNewton(starts=7), None), (Accelerated(inner_tolerance=0), 3)]
        for kind in Accelerated, FirstOrder, InteriorPoint:
            runs += [(kind(), 3), (kind("paper", "ones"), 3)]
        for shape in [
            dict(samples=1, clusters=[1], rx=1, tx=1),
            dict(samples=9, clusters="aba", rx=1, tx=6, cache_budget=0),
            dict(samples=1, tx=9, popularity=[0.5, 0.5], max_cache_fraction=0.1),
            dict(samples=2, cache_budget=199),
        ]:
            problem = small_problem(**shape)
            for each in problem, problem.with_cache(problem.uniform_cache()):
                for backend, points in runs:
                    assert list(islice(backend.iterate(each), points))
        assert signatures() == loaded, signatures()
    """
    run(script)


def test_solving_from_several_python_threads_is_safe_and_leaves_the_process_as_it_was():
    script = """
        import warnings
        from concurrent.futures import ThreadPoolExecutor
        from threadpoolctl import threadpool_info
        from benchmark import solve
        from tests.networks import paper_problem

        def state():
            blas = [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]
            return list(warnings.filters), blas

        def rate(name):
            return solve(paper_problem(16), name, max_points=10).sum_rate

        names = ["quasi-newton", "accelerated"]
        alone, before = [rate(name) for name in names], state()
        with ThreadPoolExecutor(4) as pool:
            assert list(pool.map(rate, names * 6)) == alone * 6
        assert state() == before
    """
    run(script)


def test_threads_sleep_when_idle_and_a_forked_process_has_its_own():
    script = """
        import multiprocessing, sys, time
        from benchmark import solve
        from tests.networks import paper_problem

        def rate(threads):
            return solve(paper_problem(40), max_points=5, threads=threads).sum_rate

        expected = rate(None)
        time.sleep(0.5)
        before = time.process_time()
        time.sleep(0.5)
        assert time.process_time() - before < 0.2
        if sys.platform == "linux":
            with multiprocessing.get_context("fork").Pool(1) as pool:
                assert pool.map(rate, [None, 1]) == [expected] * 2
    """
    run(script)


def test_kernels_are_stored_in_the_users_cache_when_the_package_is_not_writable(monkeypatch, tmp_path):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(os, "access", lambda path, mode: False)
    assert storage.kernel_folder.__wrapped__().is_relative_to(tmp_path / "backhaul-bench")

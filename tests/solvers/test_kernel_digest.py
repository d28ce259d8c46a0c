"""Stored kernels must not outlive the source that they were compiled from."""

import os
import shutil

from solvers.kernels import storage


def test_an_edit_to_any_file_gives_the_kernels_a_new_folder(monkeypatch, tmp_path):
    package = shutil.copytree(storage._PACKAGE, tmp_path / "solvers", ignore=lambda *_: ["__pycache__"])
    monkeypatch.setattr(storage, "_PACKAGE", package)
    folder, paths = storage.kernel_folder.__wrapped__, sorted(package.rglob("*.py"))
    assert {"scaling.py", "workspace.py", "damping.py"} <= {path.name for path in paths}
    for path in paths:
        before, times = folder(), path.stat()
        assert folder() == before
        path.write_bytes(path.read_bytes() + b"\n")
        os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))
        assert folder() != before, path


def test_another_llvmlite_gives_the_kernels_a_new_folder(monkeypatch):
    before, version = storage.kernel_folder.__wrapped__(), storage.version
    monkeypatch.setattr(storage, "version", lambda name: "0" if name == "llvmlite" else version(name))
    assert storage.kernel_folder.__wrapped__() != before

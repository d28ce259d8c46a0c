"""Which folders a run may write to, and atomic writing."""

import errno
import json
import os
from pathlib import Path

import pytest

from benchmark.errors import InputError
from benchmark.store.folder import claim, new_folder
from benchmark.store.rows import StoredRow, load_row, save_row


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("thesis.tex", "years of work", "thesis.tex"),
        ("summary.csv", "a,b", "summary.csv"),
        ("figures/plot.pdf", "", "figures"),
        ("run.json", '{"another": "tool"}', "not from backhaul-bench"),
        ("run.json", json.dumps({"format": 1}), "not from backhaul-bench"),
        ("run.json", json.dumps({"format": 2}), "newer"),
    ],
)
def test_a_folder_with_anything_else_is_left_untouched(tmp_path, name, text, words):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text(text)
    before = contents(tmp_path)
    with pytest.raises(InputError, match=words), claim(tmp_path):
        pass
    assert contents(tmp_path) == before


def test_a_file_is_no_folder(tmp_path):
    (tmp_path / "file").touch()
    for out, words in [(tmp_path / "file", "is a file"), (tmp_path / "file" / "below", "cannot write")]:
        with pytest.raises(InputError, match=words), claim(out):
            pass


def test_the_traces_of_a_run_killed_at_once_do_not_block_the_next(tmp_path):
    for name in (".lock", ".run.json.partial", ".DS_Store"):
        (tmp_path / name).touch()
    with claim(tmp_path):
        assert not (tmp_path / ".run.json.partial").exists()


def test_a_folder_has_one_writer_at_a_time(tmp_path):
    folder = tmp_path / "new" / "nested"
    with claim(folder), pytest.raises(InputError, match="another run"), claim(folder):
        pass
    with claim(folder):
        assert folder.is_dir()


def test_default_folders_are_distinct_and_stay_under_results(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folders = {new_folder("../my suite") for _ in range(3)}
    assert len(folders) == 3
    assert all(folder.parent == Path("results") and folder.name.startswith("my-suite-") for folder in folders)


def test_a_write_that_fills_the_disk_leaves_the_earlier_row(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    save_row(tmp_path, "ab", StoredRow({"seconds": 1.0}, {}))
    before = contents(tmp_path)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="free some disk space"):
        save_row(tmp_path, "ab", StoredRow({"seconds": 2.0}, {}))
    assert contents(tmp_path) == before
    assert load_row(tmp_path, "ab").summary == {"seconds": 1.0}

"""`*`, lists of files and `shape`, from a suite and from `inspect`."""

import json
import tomllib

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from benchmark import capacity
from benchmark.channels import read_channels
from benchmark.errors import InputError
from benchmark.suite import load_suite
from tests.benchmark.channels.saving import cells, csv_text, save_hdf5, save_npy, save_text, save_v7
from tests.benchmark.channels.test_inspect import inspect
from tests.networks import gaussian

G = gaussian(np.random.default_rng(1), (12, 3, 4))
AXES, WHOLE = "sample,station,tx", G[:, :, None]
LINK = "\n[scenario]\nnoise_w = 1\npower_w = 1\n"


def drops(folder, save=lambda path, h: save_v7(path, H=h)):
    folder.mkdir(exist_ok=True)
    for number, h in enumerate(G, start=1):
        save(folder / f"drop{number}.dat", h)
    return folder / "drop*.dat"


def loaded(folder, block, **flags):
    return load_suite(str(save_text(folder / "suite.toml", block + LINK)), **flags)


def plain(folder):
    np.savetxt(folder / "h", G.reshape(12, -1))
    return [folder / "h", "--shape", "-1,3,4"]


def numbered_tables(folder):
    for n, h in enumerate(G):
        rows = "".join(f"{n},{k},{m},{z.real},{z.imag}\n" for (k, m), z in np.ndenumerate(h))
        save_text(folder / f"drop{n}.csv", "drop,user,antenna,real,imag\n" + rows)
    return [folder / "drop*.csv"]


@pytest.mark.parametrize(
    "save",
    [
        lambda folder: [drops(folder / "a [1] *?")],
        lambda folder: sorted(folder.glob(drops(folder).name)),
        lambda folder: [drops(folder, lambda path, h: save_text(path, csv_text(h[None, :, None])))],
        lambda folder: [drops(folder, lambda path, h: np.savetxt(path, h.ravel())), "--shape", "3,4"],
        lambda folder: [save_v7(folder / "h", Nt=4, **{f"H{k + 1}": G[:, k].T for k in range(3)})],
        lambda folder: [save_hdf5(folder / "h", **{f"sample_{n}/H": h for n, h in enumerate(G)})],
        lambda folder: [save_v7(folder / "h", **{f"drop{n}": {"H": h} for n, h in enumerate(G)})],
        lambda folder: [save_v7(folder / "h", C=cells(["x", G, 1.0, G[:2]], (2, 2)))],
        lambda folder: [save_v7(folder / "h", H=np.moveaxis(G, 0, -1))],
        plain,
        numbered_tables,
        lambda folder: [
            save_hdf5(folder / "h", **{f"drop{n}/user{k}": G[n, k] for n, k in np.ndindex(12, 3)}),
            "--shape=-1,3,4",
        ],
    ],
)
def test_the_block_of_inspect_works_in_a_suite(save, tmp_path):
    result = inspect(*save(tmp_path))
    assert (result.exit_code, result.stderr) == (0, "")
    assert "guess" in result.stdout
    block = result.stdout[result.stdout.index("[channels]") :]
    suite = loaded(tmp_path, block)
    assert_array_equal(suite.cases[0].samples.channels, WHOLE)
    assert tmp_path.name not in json.dumps([suite.resolved, suite.cases[0].samples.name])


@pytest.mark.parametrize(
    ("save", "shape", "axes"),
    [
        (lambda path, h: save_v7(path, H=h), (4, 4, 100), "station,tx,sample"),
        (save_npy, (4, 4, 100), "sample,station,tx"),
        (save_npy, (5, 3, 2, 600), "sample,station,tx,sample"),
    ],
)
def test_the_guess_follows_the_formats_habit(save, shape, axes, tmp_path):
    file = save(tmp_path / "h", gaussian(np.random.default_rng(0), shape))
    assert f'axes = "{axes}"  # assumed' in inspect(file).stdout


@pytest.mark.parametrize("files", [2, 3])
def test_the_shape_of_one_file_does_not_pass_for_that_of_the_whole(files, tmp_path):
    for number, part in enumerate(G.reshape(files, -1, 12)):
        np.savetxt(tmp_path / f"h{number}", part.T)
    with pytest.raises(InputError, match="would mix the joined matrices"):
        read_channels(tmp_path / "h*", shape=(3, 4, -1), axes="station,tx,sample")
    assert_array_equal(read_channels(tmp_path / "h*", shape=(3, 4, -1), axes=f"{AXES},sample"), WHOLE)


def test_inspect_suggests_the_pattern_of_numbered_files(tmp_path):
    assert str(drops(tmp_path)) in inspect(tmp_path / "drop3.dat").stdout


def test_every_joined_file_is_in_the_digest_and_a_list_keeps_its_order(tmp_path):
    pattern, keys = drops(tmp_path), f'[channels]\naxes = "{AXES}"\nclusters = [1, 1, 1]\n'
    before = loaded(tmp_path, keys, channels=pattern).cases[0].samples.sha256
    save_v7(tmp_path / "drop12.dat", H=2 * G[11])
    assert loaded(tmp_path, keys, channels=pattern).cases[0].samples.sha256 != before
    suite = loaded(tmp_path, keys + 'file = ["drop3.dat", "drop1.dat"]')
    assert_array_equal(suite.cases[0].samples.channels, WHOLE[[2, 0]])
    assert suite.resolved["channels"]["file"] == ["drop3.dat", "drop1.dat"]


@pytest.mark.parametrize("name", ["h*.npy", "h[1].npy", "h?.npy"])
def test_a_literal_name_is_that_file(name, tmp_path):
    save_npy(tmp_path / "h1.npy", 2 * G)
    assert_array_equal(read_channels(save_npy(tmp_path / name, G), axes=AXES), WHOLE)


@pytest.mark.parametrize(
    ("last", "keys", "cause"),
    [
        ({"H": G[0, :2]}, {}, r"drop12.dat: .* 2 × 4 here, and 3 × 4 in drop1.dat"),
        ({"W": G[0]}, {}, "would be W, but those of drop1.dat are H"),
        ({"H": G[0], "H2": G[0].T}, {"variable": "H*"}, "H is 3 × 4 and H2 is 4 × 3"),
        ({"H": G[0]}, {"shape": [-1, 5]}, "multiple of 5"),
        ({"H": G[0]}, {"shape": [-1, -1]}, "Only one may be -1"),
    ],
)
def test_what_does_not_join_is_named(last, keys, cause, tmp_path):
    pattern = drops(tmp_path)
    save_v7(tmp_path / "drop12.dat", **last)
    with pytest.raises(InputError, match=cause):
        read_channels(pattern, axes="sample," * ("variable" in keys) + AXES, **keys)


def test_no_match_a_repeat_and_the_limit_of_the_whole(tmp_path, monkeypatch):
    pattern = drops(tmp_path)
    monkeypatch.setattr(capacity, "machine_memory", lambda: 4096)
    sources = {"no file": tmp_path / "x*", "2 times": [pattern, pattern], "12 files.*4 KiB": pattern}
    for cause, source in sources.items():
        with pytest.raises(InputError, match=cause):
            read_channels(source, axes=AXES)


@pytest.mark.parametrize("wrap", [lambda h: h, lambda h: {"H": h}, lambda h: cells([h, h[:1]])])
def test_the_advice_for_unequal_cells_works_when_pasted(wrap, tmp_path):
    file = save_v7(tmp_path / "h", run={"C": cells([wrap(G[:2]), wrap(G)])})
    with pytest.raises(InputError, match="unequal shape") as caught:
        read_channels(file, axes=AXES)
    keys = tomllib.loads(str(caught.value).rpartition(" set ")[2].rstrip("."))
    assert_array_equal(read_channels(file, axes=AXES, **keys), WHOLE)

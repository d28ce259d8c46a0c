"""Plain matrices, Octave's text, MAT version 4, sparse matrices, and the field's other column names."""

import shutil
import subprocess
import sys

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from numpy.testing import assert_array_equal

from benchmark.channels import read_channels
from benchmark.errors import InputError
from tests.benchmark.channels.saving import AXES, H, cells, compound, csv_text, refusal, save_text, save_v7
from tests.networks import gaussian

MATRIX = "station,tx"


def save_octave(path, matrix):
    rows = "".join("".join(f" ({z.real},{z.imag})" for z in row) + "\n" for row in matrix.tolist())
    path.write_text(
        "# name: s\n# type: scalar struct\n# ndims: 2\n 1 1\n# length: 2\n"
        "# name: note\n# type: string\n# elements: 1\n# length: 2\nhi\n\n"
        f"# name: H\n# type: complex matrix\n# rows: {len(matrix)}\n# columns: {matrix.shape[1]}\n{rows}"
    )


def save_sparse_v73(path, matrix):
    sparse = scipy.sparse.csc_array(matrix)
    with h5py.File(path, "w") as file:
        group = file.create_group("H")
        group.attrs.update(MATLAB_class=b"double", MATLAB_sparse=len(matrix))
        group.update(data=compound(sparse.data, "real", "imag"), ir=sparse.indices, jc=sparse.indptr)


def save_v4(path, matrix):
    scipy.io.savemat(str(path), {"n": "text", "H": matrix}, appendmat=False, format="4")


OWN = {
    "savetxt": np.savetxt,
    "commas": lambda path, m: np.savetxt(path, m, fmt=["%.17e%+.17ei"] * m.shape[1], delimiter=","),
    "octave": save_octave,
    "v4": save_v4,
    "v4 sparse": lambda path, m: save_v4(path, scipy.sparse.csc_array(m)),
}
ALL = OWN | {
    "v7 sparse": lambda path, m: save_v7(path, H=scipy.sparse.csc_array(m)),
    "v7 sparse field": lambda path, m: save_v7(path, s={"H": scipy.sparse.csc_array(m)}),
    "v7.3 sparse": save_sparse_v73,
}


def damaged(data, rng):
    """`data` with a few bytes changed, added or removed, or cut short."""
    at, new = rng.integers(len(data)), rng.choice(list(b"\0\xff\n #-,(9e" + data), rng.integers(3))
    return data[:at] + bytes(new.tolist()) + data[at + rng.choice([0, 1, 2, 40, len(data)]) :]


@pytest.mark.parametrize("name", ALL)
def test_what_is_written_reads_back_equal(name, tmp_path):
    rng = np.random.default_rng(0)
    for _ in range(15):
        matrix = gaussian(rng, rng.integers([1, 2], [6, 7])) * 10.0 ** rng.integers(-12, 4)
        matrix[-1, 0] = 0
        ALL[name](tmp_path / "h", matrix)
        assert_array_equal(read_channels(tmp_path / "h", axes=MATRIX)[0, :, 0], matrix)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", OWN)
def test_damaged_bytes_give_one_clear_error(name, tmp_path):
    rng, file, messages = np.random.default_rng(0), tmp_path / "h", []
    OWN[name](file, H[0, :3, 0, :3])
    whole = file.read_bytes()
    for _ in range(100):
        file.write_bytes(damaged(whole, rng))
        try:
            read_channels(file, axes=MATRIX)  # A changed digit cannot be told.
        except InputError as error:
            messages.append(str(error))
    assert len(messages) > 20
    assert all(message.count(str(file)) == 1 for message in messages)


@pytest.mark.skipif(not shutil.which("octave"), reason="needs Octave")
def test_files_that_octave_writes(tmp_path):
    save_v7(tmp_path / "in.mat", H=H)
    script = r"""load in.mat; M = reshape(permute(H, [4 3 2 1]), [], 6).'; S = sparse(M); F = single(H);
        C = {'x', H; [], true}; u(2).h = M; u(1).h = M; n = "é\n# name: M\n# type: scalar\n1"; r = 1:3;
        f = @(x) x + M; g = @sin; I = int16(9 * ones(2)); D = 2i * eye(2); s.on = [true false];
        save text; save -v4 v4 M S; save -v7 v7 S s; dlmwrite('dlm', M, 'precision', 17);
        R = real(M); save -ascii -double ascii R"""
    subprocess.run(["octave", "-qf", "--eval", script], cwd=tmp_path, check=True, capture_output=True)
    flat = {"shape": (-1, *H.shape[1:]), "axes": AXES}
    for variable in ("H", "F", "C{1,2}"):
        assert_array_equal(read_channels(tmp_path / "text", variable=variable, axes=AXES), H)
    for place in ("text M", "text S", "text u(2).h", "v4 M", "v4 S", "v7 S", "dlm -"):
        name, variable = place.split()
        assert_array_equal(read_channels(tmp_path / name, variable=variable, **flat), H)
    assert_array_equal(read_channels(tmp_path / "text", variable="D", axes=MATRIX)[0, :, 0], 2j * np.eye(2))
    with pytest.warns(UserWarning, match="real-valued"):
        assert_array_equal(read_channels(tmp_path / "ascii", **flat), H.real)
    for name in ("text", "v7"):
        assert "true and false" in refusal(tmp_path / name, variable="s.on")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,2,3\n4,5\n", "line 2 has 2 numbers, but line 1 has 3"),
        ("0,1,2\n.1,.2,.3\n", "line 1 counts upwards"),
        ("1,.1\n1,.2\n2,.3\n", "first column counts upwards"),
        ("0,5\n-1,25\n", "could be decimal marks"),
        ("1,,2\n", "line 1 has nothing in column 2"),
        (".1,.2\n,\n.3,.4\n", "line 2 has only empty cells"),
        ('.1\n""\n.3\n', "line 2 has only empty cells"),
        (".1\t.2\t\n\t.3\t.4\n", "line 2 has 3 numbers"),
        ("0,1\n.1,.2\n", "line 1 counts upwards"),
        ("0,.1,.2\n1,.3,.4\n", "first column counts upwards"),
        (",0,1\n0,.1,.2\n", "header=False"),
        ("# name: H\n# type: scalar\n1\n" * 2, ": it holds two variables named H"),
        ("n/a,.1,.2\n", "line 1 has 'n/a'"),
        ("i,j\n.1,.2\n", "no header"),
        ("user,bs,antenna,h\n1,1,1,1i\n", "more than one column for station: user, bs"),
    ],
)
def test_ambiguous_text_is_refused(text, cause, tmp_path):
    assert cause in refusal(save_text(tmp_path / "h", text), axes=MATRIX)


@pytest.mark.parametrize(
    "text", ["1 + 2i  -3e0 - 4i\n", "1 +2j -3 -4j\n", "1+2i -3+-4i\n", "1 + 2i,-3 - 4i\n"]
)
def test_spaces_around_a_sign_do_not_make_columns(text, tmp_path):
    assert_array_equal(read_channels(save_text(tmp_path / "h", text), axes=MATRIX), [[[[1 + 2j, -3 - 4j]]]])


def test_empty_cells_around_a_matrix_are_passed_over_and_a_last_column_of_them_is_mentioned(tmp_path):
    with pytest.warns(UserWarning, match="every line ends in ','"):
        read = read_channels(save_text(tmp_path / "h", ",,\n1i,2i,\n\n3i,4i,\n,,\n"), axes=MATRIX)
    assert_array_equal(read[0, :, 0], [[1j, 2j], [3j, 4j]])


@pytest.mark.parametrize(
    "beside", [np.eye(3), 1j * np.eye(3), cells([scipy.sparse.csc_array(np.eye(3))] * 2)]
)
def test_a_sparse_matrix_does_not_rival_full_channels(beside, tmp_path):
    beside = beside if beside.dtype == object else scipy.sparse.csc_array(beside)
    file = save_v7(tmp_path / "h", H=H[0, :, 0], R=beside)
    assert_array_equal(read_channels(file, axes=MATRIX)[0, :, 0], H[0, :, 0])


def test_real_positions_do_not_win_over_sparse_channels(tmp_path):
    file = save_v7(tmp_path / "h", H=scipy.sparse.csc_array(H[0, :, 0]), positions=np.ones((3, 2)))
    assert "several variables" in refusal(file, axes=MATRIX)


def test_a_free_length_does_not_hide_samples_in_columns(tmp_path):
    columns = gaussian(np.random.default_rng(0), (6, 5))
    np.savetxt(file := tmp_path / "h", columns)
    assert "put -1 last" in refusal(file, shape=(-1, 2, 3), axes="sample,station,tx")
    read = read_channels(file, shape=(2, 3, -1), axes="station,tx,sample")
    assert_array_equal(read, columns.T.reshape(5, 2, 1, 3))


@pytest.mark.parametrize("names", ["Realisation,UE,UE antenna,BS antenna", "drop_id,station,rx,antenna"])
def test_other_column_names(names, tmp_path):
    assert_array_equal(read_channels(save_text(tmp_path / "h", csv_text(H).replace(AXES, names))), H)


def test_a_table_that_is_whole_without_such_columns_ignores_them(tmp_path):
    file = save_text(tmp_path / "h", "tx,user,drop,value\n1,1,north,1i\n2,2,south,2i\n")
    assert_array_equal(read_channels(file), [[[[1j, 2j]]]])


def test_a_logical_field_is_refused_and_small_numbers_are_not(tmp_path):
    file = save_v7(tmp_path / "h", run={"on": np.eye(2, dtype=bool), "n": np.eye(2, dtype=np.uint8), "H": H})
    assert "run.on holds true and false" in refusal(file, variable="run.on", axes=MATRIX)
    assert "Set axes" in refusal(file, variable="run.n")
    assert_array_equal(read_channels(file, axes=AXES), H)


def test_a_missing_filter_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "hdf5plugin", None)
    with h5py.File(tmp_path / "h", "w") as file:
        keys = {"chunks": H.shape, "compression": 32001, "allow_unknown_filter": True}
        file.create_dataset("H", H.shape, H.dtype, **keys).id.write_direct_chunk((0, 0, 0, 0), b"packed")
    message = refusal(tmp_path / "h", axes=AXES)
    assert "filter Blosc" in message
    assert "pip install hdf5plugin" in message

"""Files that are damaged, ambiguous or too large get one message that names the file and the cause."""

import gzip
import pickle
import struct
import zipfile

import h5py
import numpy as np
import pytest

from benchmark import capacity
from benchmark.channels import read_channels
from tests.benchmark.channels.saving import (
    AXES,
    H,
    cells,
    compound,
    refusal,
    save_hdf5,
    save_npy,
    save_npz,
    save_v5,
    save_v7,
    save_v73,
)

BINARY = [lambda path, H: save_npy(path, H), save_npz, save_v5, save_v7, save_v73, save_hdf5]


class Unpickled:
    """Leaves a file behind if it is ever unpickled."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


@pytest.mark.parametrize("save", BINARY)
def test_a_truncated_file(save, tmp_path):
    file = save(tmp_path / "h", H=H)
    whole = file.read_bytes()
    for length in (30, 100, 131, 140, 600, len(whole) // 2, len(whole) - 1):
        file.write_bytes(whole[:length])
        assert "truncated" in refusal(file, axes=AXES)


@pytest.mark.parametrize("save", [save_npz, save_v7])
def test_a_damaged_byte_in_a_compressed_file_is_never_misread(save, tmp_path):
    file = save(tmp_path / "h", H=H)
    whole = file.read_bytes()
    for position in range(140, len(whole) - 100, 37):
        file.write_bytes(whole[:position] + bytes([whole[position] ^ 0x55]) + whole[position + 1 :])
        assert "damaged" in refusal(file, axes=AXES)


@pytest.mark.parametrize("save", BINARY)
def test_nan_is_located(save, tmp_path):
    channels = H.copy()
    channels[4, 2, 0, 3] = complex(0, np.nan)
    message = refusal(save(tmp_path / "h", H=channels.T), axes="tx,rx,station,sample")
    assert "NaN or infinity in 1 of 240 entries, first at sample 5, station 3, rx 1, tx 4" in message


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (bytes(range(256)) + bytes(256), "format that is not known"),
        (gzip.compress(b"tx,value"), "Unpack"),
        (b"Octave-1-L", "save('-v7'"),
        (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_content(data, cause, tmp_path):
    (tmp_path / "h.mat").write_bytes(data)
    assert cause in refusal(tmp_path / "h.mat", axes=AXES)


def test_things_that_are_no_channel_file(tmp_path):
    with zipfile.ZipFile(tmp_path / "h.csv", "w") as archive:
        archive.writestr("xl/workbook.xml", "")
    assert "save the sheet as CSV" in refusal(tmp_path / "h.csv")
    assert "no such file" in refusal(tmp_path / "absent.npy")
    assert "folder" in refusal(tmp_path)
    assert "no variables" in refusal(save_v7(tmp_path / "h.mat"))
    assert "all zero" in refusal(save_npy(tmp_path / "h.npy", 0 * H), axes=AXES)


def test_nothing_is_unpickled(tmp_path):
    marker = tmp_path / "unpickled"
    objects = cells([Unpickled(marker)] * 2)
    (tmp_path / "c").write_bytes(pickle.dumps(Unpickled(marker)))
    for file in (save_npy(tmp_path / "a", objects), save_npz(tmp_path / "b", H=objects), tmp_path / "c"):
        assert "pickle" in refusal(file, axes=AXES)
    assert not marker.exists()


def test_arrays_appended_to_one_file_are_not_read_in_part(tmp_path):
    file = save_npy(tmp_path / "h", H)
    file.write_bytes(2 * file.read_bytes())
    assert "more data follows" in refusal(file, axes=AXES)


@pytest.mark.parametrize("save", [save_v7, save_v73])
@pytest.mark.parametrize(
    ("items", "cause"),
    [
        ([H[0], H[1, :3]], "unequal shape: cell 1 is 4 × 2 × 5 and cell 2 is 3 × 2 × 5"),
        ([H[0], np.zeros((0, 0))], "number 2, that is empty"),
        ([H[0], "text"], "number 2, that holds text"),
        ([{"H": H[0]}, {"g": 1.0}], "number 2, that lacks that field"),
    ],
)
def test_bad_cells_are_named_and_no_other_variable_takes_their_place(save, items, cause, tmp_path):
    assert cause in refusal(save(tmp_path / "h", C=cells(items), xyz=np.ones((4, 3))), axes=AXES)


@pytest.mark.parametrize(
    ("variables", "keys", "cause"),
    [
        ({"H": H, "G": H[0]}, {}, "H: 6 × 4 × 2 × 5, complex\n  G: 4 × 2 × 5, complex"),
        ({"H": H.real, "W": H}, {}, "several variables"),
        ({"H_re": H[0].real, "H_im": H[0].imag, "W": H}, {}, 'variable = "H_re" and imag_variable = "H_im"'),
        ({"a": 1.0, "b": "text"}, {}, "no array that could be channels"),
        ({"H": H}, {"variable": "h"}, "Did you mean 'H'?"),
        ({"s": {"chan": H}}, {"variable": "s.chn"}, "Did you mean 's.chan'?"),
        ({"s": {"chan": H}}, {"variable": "s"}, "name one of its fields (chan)"),
        ({"C": cells([H, H])}, {"variable": "C{0}"}, "from 1 to 2"),
        ({"H": H}, {"variable": "H(1)"}, "no cell array"),
        ({"H": H, "G": H.imag}, {"variable": "H", "imag_variable": "G"}, "H is complex already"),
        ({"H": H.real, "G": H.imag[:1]}, {"variable": "H", "imag_variable": "G"}, "G is 1 × 4 × 2 × 5"),
        ({"H": H.real}, {"variable": "H", "imag_variable": "H"}, "both H"),
    ],
)
def test_the_variable_is_never_guessed(variables, keys, cause, tmp_path):
    assert cause in refusal(save_v7(tmp_path / "h", **variables), axes=AXES, **keys)


def test_a_matlab_object_does_not_hide_the_channels(tmp_path):
    """A string or table has the opaque class, 17, and no dimensions."""
    body = struct.pack("<4I", 6, 8, 17, 0) + struct.pack("<2H4s", 1, 4, b"note")
    body += struct.pack("<2H4s", 1, 4, b"MCOS") + struct.pack("<2I8s", 1, 6, b"string")
    body += save_v5(tmp_path / "id", x=np.ones((6, 1), np.uint32)).read_bytes()[128:]
    whole = save_v5(tmp_path / "h", H=H).read_bytes()
    (tmp_path / "h").write_bytes(whole[:128] + struct.pack("<2I", 14, len(body)) + body + whole[128:])
    np.testing.assert_array_equal(read_channels(tmp_path / "h", axes=AXES), H)
    assert "note is a MATLAB object" in refusal(tmp_path / "h", variable="note")


def test_hdf5_that_would_be_misread(tmp_path):
    assert "fields mag, phase" in refusal(save_hdf5(tmp_path / "a", H=compound(H, "mag", "phase")), axes=AXES)
    with h5py.File(tmp_path / "b", "w") as file:
        layout = h5py.VirtualLayout(H.shape, H.dtype)
        layout[:] = h5py.VirtualSource("absent.h5", "H", H.shape)
        file.create_virtual_dataset("H", layout)
    assert "other files" in refusal(tmp_path / "b", axes=AXES)
    with h5py.File(save_hdf5(tmp_path / "c", **{"H/value": H.T}), "a") as file:
        file["H"].attrs["OCTAVE_NEW_FORMAT"] = 1
    assert "Octave" in refusal(tmp_path / "c", axes=AXES)


def test_hdf5_links_that_loop_or_dangle_are_passed_over(tmp_path):
    links = {
        "site/up": h5py.SoftLink("/"),
        "gone": h5py.SoftLink("/x"),
        "far": h5py.ExternalLink("x.h5", "/"),
    }
    np.testing.assert_array_equal(read_channels(save_hdf5(tmp_path / "h", H=H, **links), axes=AXES), H)


def test_a_huge_variable_is_refused_from_its_header(tmp_path):
    with h5py.File(tmp_path / "h", "w") as file:
        file.create_dataset("H", (10**6, 1000, 8, 512), np.complex64, chunks=(1, 1, 8, 512))
    assert "59.6 TiB of memory, past the limit of 32 GiB" in refusal(tmp_path / "h", axes=AXES)


@pytest.mark.parametrize("save", [*BINARY, lambda path, H: save_v7(path, H=cells(list(H)))])
def test_a_file_past_the_machines_memory(save, tmp_path, monkeypatch):
    monkeypatch.setattr(capacity, "machine_memory", lambda: 8192)
    assert "this machine has 8 KiB" in refusal(save(tmp_path / "h", H=H), axes=AXES)

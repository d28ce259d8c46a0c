"""HDF5, and MATLAB v7.3, which is HDF5 with reversed axes and with references for cells."""

import importlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from benchmark.capacity import check_reading_size
from benchmark.channels import contents
from benchmark.channels.contents import Array, Cells, Contents, Node, Struct, Unusable, describe
from benchmark.errors import InputError

_NOT_NUMERIC = {"char": contents.TEXT, "logical": contents.LOGICAL, "function_handle": contents.OBJECT}
# What the description of one cell takes in memory.
_CELL_BYTES = 512
# The HDF Group's numbers for the filters that the package hdf5plugin has.
_PLUGINS = {
    **{307: "BZip2", 32001: "Blosc", 32004: "LZ4", 32008: "Bitshuffle", 32013: "ZFP", 32015: "Zstandard"},
    **{32017: "SZ", 32018: "FCIDECOMP", 32024: "SZ3", 32026: "Blosc2", 32028: "SPERR"},
}


@contextmanager
def open_hdf5(file: Path) -> Iterator[Contents]:
    """Datasets go by their paths, and MATLAB's variables by their names."""
    with h5py.File(file, "r", locking=False) as root:
        # Left to grow, HDF5's cache of metadata takes most of the memory that 10,000 cells' values take.
        cache = root.id.get_mdc_config()
        cache.min_size = cache.initial_size = cache.max_size = 2**19
        root.id.set_mdc_config(cache)
        members = _members(root)
        attributes = {key for name in members for key in root[name].attrs}
        if "OCTAVE_NEW_FORMAT" in attributes:
            raise InputError("it is in Octave's own HDF5 layout. Save it with save('-v7', …).")
        roots: dict[str, Callable[[], Node]] = {}
        if "MATLAB_class" in attributes:
            for name in members:
                if not name.startswith("#"):
                    roots[name] = partial(_matlab_node, root, root[name].ref)
            yield Contents("MATLAB v7.3", roots, is_matlab=True)
        else:
            for name in _dataset_paths(root, ()):
                roots[name] = partial(_plain_node, root, name)
            yield Contents("HDF5", roots)


def _members(group: h5py.Group) -> list[str]:
    """The group's names, without links that lead to other files or nowhere."""
    inside = (name for name in group if not isinstance(group.get(name, getlink=True), h5py.ExternalLink))
    return [name for name in inside if group.get(name) is not None]


def _dataset_paths(group: h5py.Group, above: tuple[h5py.Group, ...]) -> Iterator[str]:
    for name in _members(group):
        member = group[name]
        if isinstance(member, h5py.Dataset):
            yield name
        elif isinstance(member, h5py.Group) and member not in (*above, group):
            yield from (f"{name}/{path}" for path in _dataset_paths(member, (*above, group)))


def _plain_node(root: h5py.File, name: str) -> Node:
    dataset = root[name]
    if dataset.shape is None:
        return contents.EMPTY
    # The type of an element may itself be an array, which NumPy shows as further axes.
    shape, dtype = dataset.shape + dataset.dtype.shape, dataset.dtype.base
    if dataset.is_virtual or dataset.external:
        # HDF5 fills in zeros, silently, where such another file is missing.
        return Unusable(
            "keeps its values in other files; save them in one file", like=(shape, dtype.kind != "f")
        )
    return describe(shape, dtype, lambda: _read(root[name]))


def _read(dataset: h5py.Dataset) -> NDArray[Any]:
    try:
        return np.asarray(dataset[()])
    except OSError:
        creation = dataset.id.get_create_plist()
        filters = [creation.get_filter(i) for i in range(creation.get_nfilters())]
        missing = {code: label for code, _, _, label in filters if not h5py.h5z.filter_avail(code)}
        if not missing:
            raise
    with suppress(ImportError):
        importlib.import_module("hdf5plugin")  # Importing it registers its filters.
    for code, label in missing.items():
        if not h5py.h5z.filter_avail(code):
            name = _PLUGINS.get(code) or label.decode(errors="replace")[:40] or "unknown"
            remedy = "Put its plugin in HDF5_PLUGIN_PATH"
            raise InputError(
                f"{dataset.name.lstrip('/')} needs the compression filter {name} (number {code}), which is "
                f"not installed. {'Run `pip install hdf5plugin`' if code in _PLUGINS else remedy}, or save "
                "it with gzip compression."
            )
    return np.asarray(dataset[()])


def _matlab_node(root: h5py.File, reference: h5py.Reference) -> Node:
    """Keeps references and not datasets, because thousands of open datasets outweigh their values."""
    item = root[reference]
    attributes = set(item.attrs)
    kind = item.attrs["MATLAB_class"] if "MATLAB_class" in attributes else ""
    kind = kind.decode() if isinstance(kind, bytes) else str(kind)
    if "MATLAB_empty" in attributes and item.attrs["MATLAB_empty"]:
        return contents.EMPTY  # The dataset holds the shape, not values.
    if kind in _NOT_NUMERIC or "MATLAB_object_decode" in attributes:
        return _NOT_NUMERIC.get(kind, contents.OBJECT)
    if "MATLAB_sparse" in attributes:
        shape = (int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1)
        is_complex = "data" in item and item["data"].dtype.names is not None
        load = partial(_load_sparse, root, reference, shape)
        return contents.EMPTY if 0 in shape else Array(shape, is_complex, load, is_sparse=True)
    if isinstance(item, h5py.Group):
        return _struct(root, item)
    if h5py.check_ref_dtype(item.dtype):
        return _cells(root, item)
    return describe(item.shape[::-1], item.dtype, partial(_load_reversed, root, reference))


def _load_reversed(root: h5py.File, reference: h5py.Reference) -> NDArray[Any]:
    return _read(root[reference]).T


def _load_sparse(root: h5py.File, reference: h5py.Reference, shape: tuple[int, int]) -> NDArray[Any]:
    """MATLAB keeps compressed columns, and leaves out `data` and `ir` where all entries are zero."""
    group = root[reference]
    if "data" not in group:
        return np.zeros(shape)
    check_reading_size("a sparse matrix", group["data"].nbytes + group["ir"].nbytes)
    data = describe(group["data"].shape, group["data"].dtype, lambda: _read(group["data"]))
    values = data.load() if isinstance(data, Array) else np.empty(0)
    starts = _read(group["jc"]).astype(np.int64)
    if starts[0] != 0 or starts[-1] > len(values) or (np.diff(starts) < 0).any():
        raise ValueError("a sparse matrix has no valid column starts")
    full = np.zeros(shape, values.dtype)
    columns = np.repeat(np.arange(shape[1]), np.diff(starts))
    full[_read(group["ir"])[: starts[-1]], columns] = values[: starts[-1]]
    return full


def _cells(root: h5py.File, dataset: h5py.Dataset) -> Cells:
    check_reading_size(f"an array of {dataset.size:,} cells", _CELL_BYTES * dataset.size)
    return Cells(dataset.shape[::-1], [_matlab_node(root, reference) for reference in dataset[()].ravel()])


def _struct(root: h5py.File, group: h5py.Group) -> Node:
    members = {name: group[name] for name in _members(group)}
    # In a struct array each field is a dataset of references, which unlike a cell array has no class.
    if members and all(
        isinstance(member, h5py.Dataset)
        and h5py.check_ref_dtype(member.dtype)
        and "MATLAB_class" not in member.attrs
        for member in members.values()
    ):
        columns = [_cells(root, member) for member in members.values()]
        rows = zip(*(column.items for column in columns), strict=True)
        structs = [Struct(dict(zip(members, row, strict=True))) for row in rows]
        return structs[0] if len(structs) == 1 else Cells(columns[0].shape, structs)
    return Struct({name: _matlab_node(root, member.ref) for name, member in members.items()})

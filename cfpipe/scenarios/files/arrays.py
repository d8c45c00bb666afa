"""The numeric arrays in .npy, .npz and MAT files, by name. Nothing is ever unpickled."""

import io
import math
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO, Any, NamedTuple

import numpy as np

from cfpipe import limits
from cfpipe.errors import InputError, suggest

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_MAX_NESTING = 8
_MOST_LISTED = 30


class Variable(NamedTuple):
    """An array whose shape is known before its values are read."""

    name: str
    shape: tuple[int, ...]
    read: Callable[[], np.ndarray]


def binary_format(content: bytes) -> Callable[[bytes], Iterator[Variable]] | None:
    """Return the reader that the first bytes call for, or None for text."""
    if content.startswith(b"\x93NUMPY"):
        return _npy
    if content.startswith(b"PK"):
        return _npz if zipfile.is_zipfile(io.BytesIO(content)) or content[2:4] == b"\x03\x04" else None
    if _HDF5_SIGNATURE in (content[:8], content[512:520]):
        return _mat_v73
    return _mat_v5 if content.startswith(b"MATLAB") and content[126:128] in (b"IM", b"MI") else None


def read_array(content: bytes, variable: str | None) -> tuple[str, np.ndarray]:
    """Return the name and the values of the variable asked for, or of the only matrix."""
    reader = binary_format(content)
    assert reader is not None
    try:
        chosen = _choose(list(reader(content)), variable)
        _check_count(chosen.name, chosen.shape)
        values = chosen.read()
    except InputError:
        raise
    except Exception as error:  # each library has errors of its own for a broken file
        raise InputError(f"the file is damaged or cut short ({error}).") from None
    if values.dtype.kind == "c" or values.dtype.names == ("real", "imag"):
        raise InputError("its values are complex; give large-scale gains, such as the mean of |h|².")
    if values.dtype.kind not in "iuf":
        raise InputError(f"its values are of type {values.dtype}, not numbers.")
    return chosen.name, values.astype(float)


def _choose(variables: list[Variable], wanted: str | None) -> Variable:
    if not variables:
        raise InputError("it holds no numeric array.")
    listing = ", ".join(f"{v.name} ({'×'.join(map(str, v.shape))})" for v in variables[:_MOST_LISTED])
    listing += ", …" if len(variables) > _MOST_LISTED else ""
    if wanted is None:
        arrays = variables if len(variables) == 1 else [v for v in variables if math.prod(v.shape) > 1]
        if len(arrays) != 1:
            raise InputError(f"set scenario.variable to one of its variables: {listing}.")
        return arrays[0]
    by_name = {variable.name: variable for variable in variables}
    if "" in by_name:
        raise InputError("a .npy file holds one array, with no name; leave out scenario.variable.")
    if wanted not in by_name:
        hint = suggest(wanted, by_name)
        hint = f" {hint}" if hint.startswith("Did") else ""
        raise InputError(f"scenario.variable={wanted} is not among its variables: {listing}.{hint}")
    return by_name[wanted]


def _check_count(name: str, shape: tuple[int, ...]) -> None:
    limits.check_limit(f"the number of values in {name or 'it'}", math.prod(shape), limits.MAX_FILE_VALUES)


def _numpy_variable(name: str, open_stream: Callable[[], IO[bytes]]) -> Variable:
    stream, npy = open_stream(), np.lib.format
    read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)

    def read() -> np.ndarray:
        if dtype.hasobject:
            raise InputError("it holds pickled Python objects, which are never loaded; save a numeric array.")
        return npy.read_array(open_stream(), allow_pickle=False)

    return Variable(name, shape, read)


def _npy(content: bytes) -> Iterator[Variable]:
    yield _numpy_variable("", partial(io.BytesIO, content))


def _npz(content: bytes) -> Iterator[Variable]:
    archive = zipfile.ZipFile(io.BytesIO(content))
    if "[Content_Types].xml" in archive.namelist() or "content.xml" in archive.namelist():
        raise InputError("it is a spreadsheet; save the sheet as CSV.")
    for member in archive.namelist():
        if member.endswith(".npy"):
            yield _numpy_variable(member.removesuffix(".npy"), partial(archive.open, member))


def _mat_v5(content: bytes) -> Iterator[Variable]:
    from scipy.io import loadmat, whosmat

    def load(name: str) -> Any:
        return loadmat(io.BytesIO(content), variable_names=[name])[name]

    for name, shape, kind in whosmat(io.BytesIO(content)):
        if kind in ("cell", "struct"):
            yield from _nested_v5(name, load(name))
        elif kind not in ("char", "logical", "object", "function", "opaque", "unknown"):
            yield Variable(name, shape, partial(lambda name: _dense(load(name)), name))


def _nested_v5(name: str, value: Any) -> Iterator[Variable]:
    """Name a field `s.field`, and an element of a cell or struct array `c.1`, counting as MATLAB does."""
    if value is None or not math.prod(value.shape):
        return
    if value.dtype.names is None and value.dtype.kind in "iufc":
        yield Variable(name, value.shape, partial(_dense, value))
    elif value.dtype.names is not None:
        for number, element in enumerate(value.ravel(order="F"), start=1):
            prefix = name if value.size == 1 else f"{name}.{number}"
            for field in value.dtype.names:
                if hasattr(element[field], "dtype"):
                    yield from _nested_v5(f"{prefix}.{field}", element[field])
    elif value.dtype.hasobject:
        for number, element in enumerate(value.ravel(order="F"), start=1):
            yield from _nested_v5(f"{name}.{number}", element)


def _dense(value: Any) -> np.ndarray:
    return value.toarray() if hasattr(value, "toarray") else value


def _mat_v73(content: bytes) -> Iterator[Variable]:
    import h5py

    file = h5py.File(io.BytesIO(content))

    def walk(name: str, node: Any, depth: int) -> Iterator[Variable]:
        kind = node.attrs.get("MATLAB_class", b"")
        if depth > _MAX_NESTING or kind in (b"char", b"logical", "char", "logical") or "MATLAB_empty" in node.attrs:
            return
        if "MATLAB_sparse" in node.attrs:
            shape = (int(node.attrs["MATLAB_sparse"]), len(node["jc"]) - 1)
            yield Variable(name, shape, partial(_sparse_v73, node, shape))
        elif isinstance(node, h5py.Group):
            for key in node:
                # A link could lead out of the file whose hash is stored.
                if not key.startswith("#") and isinstance(node.get(key, getlink=True), h5py.HardLink):
                    yield from walk(f"{name}.{key}".lstrip("."), node[key], depth + 1)
        elif h5py.check_ref_dtype(node.dtype):
            struct, _, field = name.rpartition(".")
            for number, reference in enumerate(node[()].ravel(), start=1):
                # A struct array is stored field by field, as references with no class of their own.
                element = f"{struct}.{number}.{field}" if struct and not kind else f"{name}.{number}"
                yield from walk(element, file[reference], depth + 1)
        elif not node.external and not node.is_virtual:
            yield Variable(name, node.shape[::-1], lambda: np.asarray(node[()]).T)  # stored with its axes reversed

    yield from walk("", file, 0)


def _sparse_v73(node: Any, shape: tuple[int, int]) -> np.ndarray:
    values = np.zeros(shape, node["data"].dtype if "data" in node else float)
    if "data" in node:
        columns = np.repeat(np.arange(shape[1]), np.diff(node["jc"][()].astype(int)))
        values[node["ir"][()].astype(int), columns] = node["data"][()]
    return values

"""The numeric arrays in NumPy, JSON and classic NetCDF files. Nothing is ever unpickled."""

import io
import json
import re
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO, Any

import numpy as np

from cfpipe.readers.variables import MAX_NESTING, Variable, check_numeric
from cfpipe.support.errors import InputError

_NUMPY_HEADER_BYTES = 2**16
_GEOJSON_PARTS = {"FeatureCollection": "features", "Feature": "geometry", "GeometryCollection": "geometries"}


def npy_variables(content: bytes) -> Iterator[Variable]:
    yield _numpy_variable("", partial(io.BytesIO, content))


def npz_variables(content: bytes) -> Iterator[Variable]:
    archive = zipfile.ZipFile(io.BytesIO(content))
    for member in archive.namelist():
        if member.endswith(".npy"):
            yield _numpy_variable(member.removesuffix(".npy"), partial(archive.open, member))


def _numpy_variable(name: str, open_stream: Callable[[], IO[bytes]]) -> Variable:
    head, npy = io.BytesIO(open_stream().read(_NUMPY_HEADER_BYTES)), np.lib.format
    read_header = npy.read_array_header_1_0 if npy.read_magic(head) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(head)

    def read() -> np.ndarray:
        if dtype.hasobject:
            raise InputError("it holds pickled Python objects, which are never loaded; save a numeric array.")
        check_numeric(dtype)  # one value of another type can have any size
        return npy.read_array(open_stream(), allow_pickle=False)

    return Variable(name, shape, read)


def json_variables(content: bytes) -> Iterator[Variable]:
    return _nested_json("", json.loads(content), 0)


def _nested_json(name: str, node: Any, depth: int) -> Iterator[Variable]:
    shape, first = [], node
    while isinstance(first, list) and first:
        shape.append(len(first))
        first = first[0]
    if shape and (first is None or type(first) in (int, float)):
        yield Variable(name, tuple(shape), partial(_json_array, name, node))
    elif isinstance(node, dict | list) and depth < MAX_NESTING:
        for key, child in node.items() if isinstance(node, dict) else enumerate(node, start=1):
            yield from _nested_json(f"{name}.{key}".lstrip("."), child, depth + 1)


def _json_array(name: str, rows: list[Any]) -> np.ndarray:
    try:
        return np.array(rows, float)  # null becomes NaN
    except (ValueError, TypeError):
        raise InputError(f"the rows of {name or 'its array'} differ in length, or hold more than numbers.") from None


def netcdf_variables(content: bytes) -> Iterator[Variable]:
    from scipy.io import netcdf_file

    def read(variable: Any) -> np.ndarray:
        return np.ma.filled(variable[...].astype(float), np.nan)

    file = netcdf_file(io.BytesIO(content), maskandscale=True)
    for name, variable in dict(file.variables).items():
        if variable.typecode() != "c":
            yield Variable(name, variable.shape, partial(read, variable), axes=variable.dimensions)


def geojson_rows(content: bytes) -> list[list[Any]] | None:
    """Return a header and a row per point, or nothing if this JSON is not GeoJSON."""
    root = json.loads(content)

    def points(node: Any) -> list[list[float]]:
        if (kind := node and node["type"]) in ("Point", "MultiPoint"):
            return [node["coordinates"]] if kind == "Point" else node["coordinates"]
        if kind not in _GEOJSON_PARTS:
            raise InputError(f"it holds a feature of type {kind}; keep only the points.")
        parts = node[_GEOJSON_PARTS[kind]]
        return [point for part in (parts if isinstance(parts, list) else [parts]) for point in points(part)]

    if not isinstance(root, dict) or root.get("type") not in (*_GEOJSON_PARTS, "Point", "MultiPoint"):
        return None
    # Files from before RFC 7946 may name a projection.
    names = ["lon", "lat"] if re.search("CRS84|4326|^None$", str(root.get("crs"))) else ["x", "y"]
    return [[*names, "z"], *([*point, None][:3] for point in points(root))]

"""Choose one of a file's arrays by its name and shape, and only then read it."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from cfpipe.readers.headings import role
from cfpipe.support import limits
from cfpipe.support.errors import InputError, did_you_mean

MAX_NESTING = 8
_MOST_LISTED = 30


class Variable(NamedTuple):
    """An array whose shape is known before its values are read."""

    name: str
    shape: tuple[int, ...]
    read: Callable[[], np.ndarray]
    from_matlab: bool = False  # or from Octave
    alias: str | None = None
    axes: tuple[str, ...] = ()  # the names of its dimensions


class Array(NamedTuple):
    """Numbers, with what the file says about them."""

    values: np.ndarray  # floats, with NaN for no value; or complex numbers
    name: str = ""
    from_matlab: bool = False
    roles: tuple[str | None, ...] = ()  # aps, users or drops, for each axis that the file names so
    columns: Sequence[str | int] | None = None  # of a matrix: what scenario.ignore_columns calls them
    lines: Sequence[int] = ()  # of a table's rows


def chosen_array(variables: Iterable[Variable], wanted: str | None) -> Array:
    """Return the variable asked for, or the only matrix."""
    chosen = _choose(list(variables), wanted)
    count = math.prod(map(int, chosen.shape))
    limits.check_limit(f"the number of values in {chosen.name or 'it'}", count, limits.MAX_FILE_VALUES)
    values = chosen.read()
    check_numeric(values.dtype)
    values = values.astype(complex if values.dtype.kind == "c" else float)
    return Array(values, chosen.name, chosen.from_matlab, tuple(map(role, chosen.axes)))


def check_numeric(dtype: np.dtype) -> None:
    if dtype.kind not in "iufc":
        raise InputError(f"its values are of type {dtype}, not numbers.")


def _choose(variables: list[Variable], wanted: str | None) -> Variable:
    if not variables:
        raise InputError("it holds no numeric array.")
    matrices_first = sorted(variables, key=lambda v: -min(2, sum(length > 1 for length in v.shape)))
    listing = ", ".join(f"{v.name} ({'×'.join(map(str, v.shape)) or 1})" for v in matrices_first[:_MOST_LISTED])
    listing += ", …" if len(variables) > _MOST_LISTED else ""
    if wanted is None:
        arrays = [v for v in variables if len(variables) == 1 or (len(v.shape) > 1 and math.prod(v.shape) > 1)]
        if len(arrays) != 1:
            raise InputError(f"set <group>.variable to one of its variables: {listing}.")
        return arrays[0]
    by_name = {v.alias: v for v in variables if v.alias} | {v.name: v for v in variables}
    if list(by_name) == [""]:
        raise InputError("it holds one array, with no name; leave out <group>.variable.")
    if wanted not in by_name:
        hint = did_you_mean(wanted, by_name)
        raise InputError(f"<group>.variable={wanted} is not among its variables: {listing}. {hint}".rstrip())
    return by_name[wanted]

"""Positions from a table with a row per AP or user: find x, y and z, or say that it is unclear."""

import math
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cfpipe.model import Floats
from cfpipe.readers.cells import Delimiter, Row, is_value, number
from cfpipe.readers.formats import File, one_line, open_file, read_cells
from cfpipe.readers.headings import DEGREES, TOTALS, named, words
from cfpipe.readers.sheets import SeveralSheetsError
from cfpipe.support.errors import InputError, suggest

_OTHER_UNITS = {"km", "dm", "cm", "mm", "ft", "feet", "inch", "inches", "yd", "mi", "miles", "px", "pixels"}


class Coordinates(NamedTuple):
    positions_m: Floats  # (rows, 2)
    heights_m: Floats | None  # those that the z column holds
    lines: list[int]
    sha256: str


@dataclass(frozen=True, kw_only=True)
class CoordinateOptions:
    path: str
    columns: list[str | int] | None
    header: bool | None
    delimiter: Delimiter | None

    def read(self, group: str) -> Coordinates:
        """`group` is what the options' keys start with."""
        if self.columns is not None and (len(self.columns) not in (2, 3) or len(set(self.columns)) < len(self.columns)):
            raise InputError(f"{group}.columns must name different columns for x and y, and may add one for z.")
        try:
            return self._parse(open_file(Path(self.path).expanduser()), group)
        except OSError as error:
            raise InputError(f"{group}.path={self.path} cannot be read: {error.strerror}.") from None
        except SeveralSheetsError:
            raise InputError(f"{self.path}: it has several sheets; save the one with the positions alone.") from None
        except InputError as error:
            raise InputError(f"{self.path}: {one_line(error)}") from None

    def _parse(self, file: File, group: str) -> Coordinates:
        if file.format.variables:
            raise InputError(f"it is {file.format.name}, and not a table; save the positions as CSV.")
        table = read_cells(file, self.delimiter, None, several_columns=True)
        header = table.has_header or self.header
        names, rows = _split_off_header([row for row in table.rows if any(row.cells)], header, group)
        names = names or _names_in_comment(table.comments, rows[0])
        if self.columns:
            columns = [_column(wanted, names, len(rows[0].cells), group) for wanted in self.columns]
            columns += [column for column in named(names, 2) if column not in columns][: 3 - len(columns)]
        else:
            is_named = any(number(name) is None for name in names)
            columns = _by_name(names, group) if is_named else _by_place(rows, group)
        for name in (names[column] for column in columns[:2] if names):
            if words(name) & (DEGREES | _OTHER_UNITS):
                raise InputError(f"the column {name} is not in metres; convert it.")
        for row in rows:
            if any(TOTALS.fullmatch(cell.rstrip(":")) for cell in row.cells):
                raise InputError(f"line {row.line} looks like a total, and not like a position; delete it.")
        positions = np.array([[_coordinate(row, column) for column in columns[:2]] for row in rows])
        heights = [_coordinate(row, z) for z in columns[2:] for row in rows if row.cells[z]]
        lines = [row.line for row in rows]
        return Coordinates(positions, np.array(heights) if heights else None, lines, file.sha256)


def _split_off_header(rows: list[Row], header: bool | None, group: str) -> tuple[list[str], list[Row]]:
    """Return the columns' names, if there are any, and the rows of positions, all of one width."""
    start = next((place for place, row in enumerate(rows) if sum(map(is_value, row.cells)) >= 2), None)
    if start is None:
        raise InputError(f"no line holds two numbers, x and y; line {rows[-1].line if rows else 1} should.")
    above, rows = rows[:start], rows[start:]
    width = Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0][0]
    full = [row for row in above if sum(map(bool, row.cells)) >= 2 and len(row.cells) >= width - 1]
    titled = [row for row in full if named(row.cells, 0) and named(row.cells, 1)]
    heading = titled[-1] if titled else full[-1] if full else None
    # Neither is a title: a line between the header and the positions, or one that is nearly like them.
    for row in above:
        is_below_header = bool(titled) and row.line > titled[-1].line
        if any(map(is_value, row.cells)) and (is_below_header or row is heading or len(row.cells) == width):
            raise InputError(f"line {row.line} holds only one number; a position needs x and y.")
        if is_below_header and any(words(cell) & (DEGREES | _OTHER_UNITS) for cell in row.cells):
            raise InputError(f"line {row.line} names another unit than metres; convert the positions.")
    names = heading.cells if heading else []
    if not names and len(rows) > 1:
        first = [cell for cell in rows[0].cells if cell]
        counts = first in ([str(n + base) for n in range(len(first))] for base in (0, 1))  # as pandas names columns
        if counts and header is None:
            raise InputError(
                f"line {rows[0].line} ({', '.join(first)}) may be a header or a position; "
                f"set {group}.header=true or {group}.header=false."
            )
        if header:
            names, rows = rows[0].cells, rows[1:]
    for row in rows:
        if len(row.cells) != width and (len(row.cells) < width or any(row.cells[width:])):
            raise InputError(
                f"line {row.line} ({row.cells[0][:20]}…) has {len(row.cells)} cells, where the others have {width}."
            )
    if len(names) == width - 1 and any(row.cells[width - 1] for row in rows):
        if not (_numbers_rows(rows, 0) or all(number(row.cells[0]) is None for row in rows)):
            raise InputError(f"its header has {len(names)} names for {width} columns.")
        names = ["", *names]  # R gives the row names no header
    return names and (names + [""] * width)[:width], [Row(row.line, row.cells[:width]) for row in rows]


def _names_in_comment(comments: list[Row], first: Row) -> list[str]:
    """NumPy's savetxt writes the header as a comment."""
    for comment in reversed([row for row in comments if row.line < first.line]):
        for separator in (r"\s*[,;|\t]\s*", r"\s+(?![(\[])"):
            names = re.split(separator, comment.cells[0].strip())
            is_geographic = any(words(name) & DEGREES for name in names)
            if len(names) == len(first.cells) and (is_geographic or (named(names, 0) and named(names, 1))):
                return names
    return []


def _by_name(names: list[str], group: str) -> list[int]:
    x, y, z = (named(names, axis) for axis in range(3))
    if len(x) == len(y) == 1 and x != y:
        return x + y + z[:1]
    if not x and any(words(name) & DEGREES for name in names):
        raise InputError("it holds latitudes and longitudes; project them to x and y in metres.")
    raise InputError(
        f"its header ({', '.join(filter(None, names))[:80]}) does not say which columns are x and y; "
        f"name them, as in '{group}.columns=[east,north]'."
    )


def _by_place(rows: list[Row], group: str) -> list[int]:
    """Two columns of numbers are x and y. Three are x, y and z, unless the first may number the rows."""
    columns = [c for c in range(len(rows[0].cells)) if any(is_value(row.cells[c]) for row in rows)]
    if len(columns) == 3:
        first, last = ([number(row.cells[column]) for row in rows] for column in columns[::2])
        whole = all(value is not None and value.is_integer() for value in first) and len(set(first)) == len(first)
        if not _numbers_rows(rows, columns[0]) and not (whole and len(set(last)) > 1):
            return columns
    if len(columns) == 2:
        return columns
    raise InputError(
        f"it has {len(columns)} columns of numbers and no header. Give it a row per position and a header such as "
        f"id,x,y, or say which columns are x, y and z, as in '{group}.columns=[2,3]' or '{group}.columns=[1,2,3]'."
    )


def _numbers_rows(rows: list[Row], column: int) -> bool:
    values = [number(row.cells[column]) for row in rows]
    return values[0] in (0, 1) and values == [(values[0] or 0) + place for place in range(len(rows))]


def _column(wanted: str | int, names: list[str], width: int, group: str) -> int:
    if isinstance(wanted, int) and 1 <= wanted <= width:
        return wanted - 1
    if isinstance(wanted, str) and names.count(wanted) == 1:
        return names.index(wanted)
    hint = suggest(wanted, filter(None, names)) if names and isinstance(wanted, str) else ""
    raise InputError(f"{group}.columns: there is no single column {wanted}. {hint or f'They count from 1 to {width}.'}")


def _coordinate(row: Row, column: int) -> float:
    value = number(row.cells[column])
    if value is None or not math.isfinite(value):
        raise InputError(f"line {row.line}, column {column + 1}: {row.cells[column]!r} is not a number of metres.")
    return value

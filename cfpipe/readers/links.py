"""A table with a row per link, under a header such as ap,user,gain."""

import math

import numpy as np

from cfpipe.model import Floats
from cfpipe.readers.cells import Row, is_value, number
from cfpipe.readers.headings import role
from cfpipe.support import limits
from cfpipe.support.errors import InputError

_TITLE_ROWS = 20


def link_header(rows: list[Row], ignored: tuple[str, ...]) -> int | None:
    """Return which row is such a header, if any is."""
    for place, row in enumerate(rows[:_TITLE_ROWS]):
        roles = [role(cell) for cell in row.cells if cell not in ignored]
        below = rows[place + 1 : place + 2]
        if roles.count("aps") == roles.count("users") == 1 and below and len(below[0].cells) == len(row.cells) > 2:
            # A row that is otherwise empty only names the axes of a matrix.
            return place if sum(map(bool, row.cells)) > 2 and not any(map(is_value, row.cells)) else None
    return None


def read_links(header: Row, rows: list[Row], kept: list[int]) -> Floats:
    """Return (APs, users), or (APs, users, drops) if a column names the drop. A link with no row is NaN."""
    names, rows = header.cells, [row for row in rows if any(row.cells)]
    keys = {role(names[column]): column for column in kept if role(names[column])}
    others = [column for column in kept if names[column] and column not in keys.values()]
    if len(others) != 1 or not {"aps", "users"} <= set(keys) or not rows:
        raise InputError(
            "its header says that it has a row per link, which needs the AP, the user and one column of gains. It has "
            f"{', '.join(names[column] for column in kept)}; drop any others with scenario.ignore_columns."
        )
    columns = [keys[axis] for axis in ("aps", "users", "drops") if axis in keys]
    for row in rows:
        if len(row.cells) != len(names) or not all(row.cells[column] for column in columns):
            raise InputError(f"line {row.line} does not have a cell for each of {', '.join(filter(None, names))}.")
    places = [_places([row.cells[column] for row in rows]) for column in columns]
    shape = [max(each) + 1 for each in places]
    limits.check_limit("the number of its links, heard or not,", math.prod(shape), limits.MAX_FILE_VALUES)
    values, lines = np.full(shape, np.nan), dict[tuple[int, ...], int]()
    for row, link in zip(rows, zip(*places, strict=True), strict=True):
        if lines.setdefault(link, row.line) != row.line:
            raise InputError(
                f"lines {lines[link]} and {row.line} give the same link; keep one, or tell them apart in a "
                "column named drop."
            )
        value = number(row.cells[others[0]])
        if value is None:
            raise InputError(f"line {row.line}, column {others[0] + 1}: {row.cells[others[0]]!r} is not a number.")
        values[link] = value
    return values


def _places(labels: list[str]) -> list[int]:
    """Numbers are put in order; names keep the order in which they first appear."""
    keys: list = [number(label) for label in labels] if all(map(is_value, labels)) else labels
    order = dict.fromkeys(keys) if keys is labels else sorted(set(keys))
    place = {key: position for position, key in enumerate(order)}
    return [place[key] for key in keys]


def looks_like_links(values: Floats) -> bool:
    """Whether the first two columns count through most pairs of two sets, and the last one does not count."""
    if values.shape[1] < 3 or len(values) < 4:
        return False
    pairs, last = values[:, :2], values[:, -1]
    if not np.isfinite(pairs).all() or ((last >= 0) & (last < 30) & (last == np.floor(last))).all():
        return False
    sets = [np.unique(column) for column in pairs.T]
    counting = all(len(each) > 1 and each[0] in (0, 1) and (np.diff(each) == 1).all() for each in sets)
    return counting and len(sets[0]) * len(sets[1]) <= 2 * len(np.unique(pairs, axis=0))

"""What the name of a column says about it."""

import re

AXES = (
    {"x", "xpos", "posx", "xcoord", "east", "easting"},
    {"y", "ypos", "posy", "ycoord", "north", "northing"},
    {"z", "zpos", "posz", "zcoord", "h", "height", "alt", "altitude", "elevation"},
)
LONGITUDE, LATITUDE = {"lon", "long", "lng", "longitude"}, {"lat", "latitude"}
DEGREES = LONGITUDE | LATITUDE | {"deg", "degrees"}
TOTALS = re.compile(r"(grand |sub)?totals?|sum|mean|average|avg", re.IGNORECASE)

_ROLE = re.compile(
    r"((?P<aps>w?ap|accesspoint|bs|basestation|gnb|rru|ru|bssid)|(?P<users>user|ue)"
    r"|(?P<drops>drop|setup|snapshot|reali[sz]ation))s?(id|idx|index|no|nr|number|name)?"
)


def words(name: str) -> set[str]:
    return set(re.findall("[a-z]+", re.sub("([a-z])([A-Z])", r"\1 \2", name).lower()))


def named(names: list[str], axis: int) -> list[int]:
    """Return the columns that are named like x (axis 0), y or z."""
    return [column for column, name in enumerate(names) if words(name) & AXES[axis]]


def position_columns(names: list[str]) -> list[int]:
    """Return the columns of coordinates, if there are both x and y, or latitude and longitude."""
    x, y, z = (named(names, axis) for axis in range(3))
    degrees = [column for column, name in enumerate(names) if words(name) & DEGREES]
    # Many such names, as in x0_y0, x0_y1, …, label the places of a grid.
    if (1 <= len(x) == len(y) <= 2 and not set(x) & set(y)) or len(degrees) == 2:
        return sorted({*x, *y, *z, *degrees})
    return []


def role(name: str) -> str | None:
    """Return aps, users or drops for a column that says which of them a row belongs to."""
    match = _ROLE.fullmatch(re.sub(r"[\W_]", "", name.lower()))
    return match and next(key for key, text in match.groupdict().items() if text)


def common_role(labels: list[str]) -> str | None:
    """Return aps or users if all these labels are numbered so, as AP1 and AP2 are."""
    roles = {role(re.sub(r"\d+\W*$", "", label)) if re.search(r"\d\W*$", label) else None for label in labels}
    return roles.pop() if len(roles) == 1 else None

"""Equal numbers are never simulated twice in one study: a new point starts from the drops of its twin."""

from pathlib import Path

from cfpipe.config.planned_point import Point
from cfpipe.results import Results
from cfpipe.store.logs import PointLog
from cfpipe.store.parts import Parts, parts
from cfpipe.store.point import StoredPoint, read_point
from cfpipe.support.errors import DamagedError

# A folder's name ends in the hash of its config, so this stays true. It spares a sweep reading every point for each.
_parts_by_folder: dict[str, Parts] = {}


def stored_drops(study: Path, point: Point) -> Results | None:
    """Return as many of the point's drops as the study holds from the same code and files."""
    twins = [twin for twin in _alike(study, parts(point.config, {})) if twin.summary["sources"] == point.sources]
    if not twins:
        return None
    twin = max(twins, key=lambda twin: twin.drops)
    drops = min(twin.drops, point.drops)
    times = PointLog(study, twin.folder.name).method_seconds(twin.drops)
    return twin.results(drops)._replace(method_seconds=times[:drops])


def _alike(study: Path, wanted: Parts) -> list[StoredPoint]:
    found = []
    for folder in sorted(study.glob("K*")):
        if _parts_by_folder.get(folder.name, wanted) == wanted:
            try:
                stored = read_point(folder)
            except (DamagedError, OSError):  # or another command has just set it aside
                continue
            _parts_by_folder[folder.name] = parts(stored.config, {})
            found += [stored] if _parts_by_folder[folder.name] == wanted else []
    return found

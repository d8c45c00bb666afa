"""Bring one point to its stored, current state: skip it, resume it, or make it anew."""

import itertools
import shutil
import traceback
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal

import numpy as np
from filelock import BaseFileLock, Timeout

from cfpipe.config.planned_point import Point
from cfpipe.own.functions import IN_MEMORY
from cfpipe.results import Results
from cfpipe.running.reuse import stored_drops
from cfpipe.running.workers import Workers
from cfpipe.store.files import content_hash
from cfpipe.store.logs import PointLog, study_lock
from cfpipe.store.parts import parts
from cfpipe.store.point import read_point, write_point
from cfpipe.store.study import set_aside
from cfpipe.support.commands import shell_command
from cfpipe.support.console import say, warn
from cfpipe.support.errors import CfpipeError, DamagedError, StepError

Outcome = Literal["done", "skipped", "failed"]

_MANY_ROWS = 2_000_000  # gathering these takes about as much memory as a worker


def point_log(study: Path, point: Point) -> PointLog:
    """The hash at the end of a folder's name is what identifies it; the words before it are for people."""
    existing = sorted(study.glob(f"K*_{point.identity}"))
    return PointLog(study, existing[0].name if existing else point.name)


def is_current(study: Path, point: Point) -> bool:
    folder = study / point_log(study, point).name
    try:
        return folder.exists() and read_point(folder).summary["sources"] == point.sources
    except DamagedError:
        return False


def run_point(
    study: Path, point: Point, workers: Workers, provenance: dict[str, Any], advance: Callable[[int], None]
) -> Outcome:
    """A failure of the point is recorded and returned. A failure of the disk is raised."""
    log = point_log(study, point)
    # Twins take turns too, so that the second finds the drops of the first.
    twins = study_lock(study, content_hash(parts(point.config, {}))[:12])
    with _waited_for(twins, log.name), _waited_for(log.lock(), log.name):
        if is_current(study, point):
            shutil.rmtree(log.work, ignore_errors=True)
            advance(point.drops)
            return "skipped"
        if (study / log.name).exists():
            _set_aside(study / log.name, point)
        return _simulate_and_store(log, point, workers, provenance, advance)


@contextmanager
def _waited_for(lock: BaseFileLock, name: str) -> Iterator[None]:
    try:
        lock.acquire(timeout=0)
    except Timeout:
        say(f"Waiting for another command that is running {name}.")
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def _set_aside(folder: Path, point: Point) -> None:
    try:
        stored = read_point(folder).summary["sources"]
        changed = sorted(
            key for key in stored.keys() | point.sources.keys() if stored.get(key) != point.sources.get(key)
        )
        reason = f"The {' and the '.join(changed)} changed since {folder.name} was made."
    except DamagedError as error:
        reason = str(error).rpartition(". ")[0] + "."
    warn(f"{reason} The point is made anew; the old files are now in {set_aside(folder)}.")


def _simulate_and_store(
    log: PointLog, point: Point, workers: Workers, provenance: dict[str, Any], advance: Callable[[int], None]
) -> Outcome:
    log.work.mkdir(parents=True, exist_ok=True)
    log.write_record(provenance)
    done = np.zeros(point.drops, bool)
    for chunk in log.saved_chunks(point.fingerprint):
        done[chunk.drop] = True
    if done.any():
        say(f"Resuming {point.title}: {done.sum()} of {point.drops} drops are done.")
    reused = stored_drops(log.study, point)
    if reused:
        say(f"{point.title}: {len(reused.drop)} of {point.drops} drops are taken from an equal point.")
        done[reused.drop] = True
    advance(int(done.sum()))
    edges = np.flatnonzero(np.diff(~done, prepend=False, append=False))
    todo = [range(start, stop) for start, stop in edges.reshape(-1, 2)]

    record = provenance | {"time": datetime.now(UTC).isoformat(timespec="milliseconds")}
    description = {"title": point.title, "label": point.label, "changes": point.changes, "sources": point.sources}
    description["stand_ins"] = point.simulation.method.stand_ins(point.simulation.scenario)
    with closing(workers.run(point.simulation, todo)) as chunks:
        while True:
            try:
                finished = next(chunks, None)
            except Exception as error:
                log.write_record(record | description | {"config": point.config, "error": _explain(error, point)})
                return "failed"
            if finished is None:
                break
            log.save_chunk(point.fingerprint, finished)
            advance(len(finished.drop))

    scenario = point.simulation.scenario
    if point.drops * scenario.K > _MANY_ROWS:
        workers.release()
    chunks_made = itertools.chain([reused] if reused else [], log.saved_chunks(point.fingerprint))
    results = Results.gathered(chunks_made, point.drops, scenario.M, scenario.K, point.config["link"])
    log.write_method_seconds(results.method_seconds)
    log.write_record(record | {"seconds": float(results.seconds.sum())})
    write_point(log.study / log.name, log.work / "staging", point.config, description, results)
    shutil.rmtree(log.work)
    return "done"


def _explain(error: Exception, point: Point) -> str:
    if isinstance(error, StepError) and not any(f"={IN_MEMORY}" in line for line in point.overrides):
        kept = [line for line in point.overrides if not line.startswith(("drops=", "seed="))]
        alone = [f"seed={point.simulation.seed}", f"drops={error.drop_index + 1}", "n_jobs=1", "tracking.enabled=false"]
        return f"{error}\nTo reproduce it: {shell_command([*kept, *alone])}"
    if isinstance(error, CfpipeError):
        return str(error)
    if isinstance(error, MemoryError):
        return "Out of memory. Lower n_jobs, or the size of the scenario."
    return "".join(traceback.format_exception(error)).rstrip()

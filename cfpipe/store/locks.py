"""Locks that let several commands work on one study."""

from pathlib import Path

from filelock import BaseFileLock, FileLock

from cfpipe.store.logs import LOGS


def study_lock(study: Path, purpose: str) -> BaseFileLock:
    """The operating system frees these locks when their holder dies, however it dies."""
    (study / LOGS).mkdir(exist_ok=True)
    return FileLock(study / LOGS / f"{purpose}.lock")

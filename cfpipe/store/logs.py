"""A study's logs/ folder: locks, unfinished chunks, and all that differs from one run to the next."""

import json
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from filelock import BaseFileLock, FileLock

from cfpipe.console import warn
from cfpipe.results import Results
from cfpipe.store.files import atomic, write_json

LOGS = "logs"


def study_lock(study: Path, purpose: str) -> BaseFileLock:
    """The operating system frees these locks when their holder dies, however it dies."""
    (study / LOGS).mkdir(exist_ok=True)
    return FileLock(study / LOGS / f"{purpose}.lock")


@dataclass(frozen=True)
class PointLog:
    study: Path
    name: str

    @property
    def folder(self) -> Path:
        return self.study / LOGS / self.name

    @property
    def work(self) -> Path:
        """Exists only while the point is unfinished."""
        return self.folder / "unfinished"

    def lock(self) -> BaseFileLock:
        self.folder.mkdir(parents=True, exist_ok=True)
        return FileLock(self.folder / "lock")

    def write_record(self, record: dict[str, Any]) -> None:
        write_json(self.folder / "run.json", record)

    def record(self) -> dict[str, Any]:
        """Return how the last attempt went; nothing if that is lost, as results do not depend on it."""
        try:
            return dict(json.loads((self.folder / "run.json").read_bytes()))
        except (OSError, ValueError, TypeError):
            return {}

    def save_chunk(self, fingerprint: str, chunk: Results) -> None:
        (self.work / fingerprint).mkdir(parents=True, exist_ok=True)
        path = self.work / fingerprint / f"{chunk.drop[0]:07}-{chunk.drop[-1]:07}.npz"
        with atomic(path) as temporary, temporary.open("wb") as stream:
            np.savez(stream, allow_pickle=False, **chunk._asdict())

    def saved_chunks(self, fingerprint: str) -> Iterator[Results]:
        """Yield the chunks that were made with this very config and code."""
        for path in sorted((self.work / fingerprint).glob("*.npz")):
            try:
                with path.open("rb") as stream, np.load(stream, allow_pickle=False) as arrays:
                    if arrays.zip.testzip() is not None:
                        raise ValueError
                    chunk = Results(**arrays)
            except (zipfile.BadZipFile, ValueError, EOFError, TypeError, OSError, RuntimeError):
                warn(f"{path} is damaged; its drops are simulated again.")
                path.unlink()
            else:
                yield chunk


def point_logs(study: Path) -> list[PointLog]:
    folders = sorted(
        path for path in (study / LOGS).glob("*") if (path / "lock").exists() or (path / "run.json").exists()
    )
    return [PointLog(study, folder.name) for folder in folders]

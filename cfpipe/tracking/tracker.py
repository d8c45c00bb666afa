"""Logging in a process of its own: MLflow starts while the drops run, and its failures stay its own."""

import logging
import os
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

from loky import ProcessPoolExecutor

from cfpipe.support.console import without_credentials
from cfpipe.support.processes import follow_parent, starting_children
from cfpipe.tracking import runs
from cfpipe.tracking.entries import Entry
from cfpipe.tracking.owner import owner_of
from cfpipe.tracking.target import Target
from cfpipe.tracking.view import StudyView

_failure: str | None = None  # in the tracking process: why it has given up


class Tracker:
    def __init__(self, target: Target) -> None:
        self.target = target
        self.experiment_id: str | None = None
        self.view_key: str | None = None
        self.added = 0
        self._lost = False

    def __enter__(self) -> Self:
        with starting_children("loky"):
            self._process = ProcessPoolExecutor(1, initializer=_start, initargs=(os.getpid(),))
            self._pending = [self._process.submit(_attempt, runs.connect, self.target)]
        return self

    def __exit__(self, *exception: Any) -> None:
        # Pending futures must not be cancelled first: loky's manager would die, and leave the process running.
        self._process.shutdown(kill_workers=True)

    def log(self, study: Path, study_name: str, entry: Entry) -> None:
        """Return at once; `wait` tells how it went."""
        self._submit(runs.log_once, study, study_name, entry)

    def show(self, study: Path, study_name: str, view: StudyView) -> None:
        self.view_key = owner_of(self.target, study, study_name).view_key
        self._submit(runs.show_study, study, study_name, view)

    def _submit(self, function: Callable[..., Any], *arguments: Any) -> None:
        try:
            self._pending.append(self._process.submit(_attempt, function, self.target, *arguments))
        except RuntimeError:  # the process was killed
            self._lost = True

    def wait(self) -> str | None:
        """Return why logging failed, or None if all is logged."""
        try:
            outcomes = [future.result() for future in self._pending]
        except RuntimeError:
            self._lost = True
        if self._lost:
            return "the process that logs was killed"
        self.experiment_id = outcomes[0][0]
        self.added = sum(bool(result) for result, _ in outcomes[1:])
        return outcomes[-1][1]


def _start(parent_pid: int) -> None:
    follow_parent(parent_pid)
    # MLflow's and urllib3's own messages can hold the URI, and repeat what is raised anyway.
    logging.disable()
    warnings.simplefilter("ignore")


def _attempt(function: Callable[..., Any], *arguments: Any) -> tuple[Any, str | None]:
    """After one failure nothing more is tried, so a server that is down costs one wait."""
    global _failure
    if _failure is None:
        try:
            return function(*arguments), None
        except Exception as error:
            _failure = without_credentials((str(error).strip() or type(error).__name__).splitlines()[0])[:300]
    return None, _failure

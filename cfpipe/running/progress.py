"""A progress bar on a terminal, and plain lines anywhere else."""

import sys
import time
from typing import Any, Self

from cfpipe.console import say

_SECONDS_BETWEEN_LINES = 10


class Progress:
    def __init__(self, points: int, drops: int) -> None:
        self._points = points
        self._number = 0
        self._bar = None
        if sys.stderr.isatty():
            from rich import progress
            from rich.console import Console
            from rich.table import Column

            self._bar = progress.Progress(
                progress.BarColumn(bar_width=20),
                progress.TaskProgressColumn(),
                progress.TimeRemainingColumn(),
                progress.TextColumn("{task.description}", markup=False, table_column=Column(no_wrap=True, ratio=1)),
                console=Console(stderr=True),
                transient=True,
                expand=True,
            )
            self._task = self._bar.add_task("", total=drops)

    def __enter__(self) -> Self:
        if self._bar:
            self._bar.start()
        return self

    def __exit__(self, *exception: Any) -> None:
        if self._bar:
            self._bar.stop()

    def start_point(self, title: str, drops: int) -> None:
        self._number += 1
        self._title = f"[{self._number}/{self._points}] {title}"
        self._drops, self._done, self._last_line = drops, 0, time.monotonic()
        if self._bar:
            self._bar.update(self._task, description=self._title)

    def advance(self, drops: int) -> None:
        self._done += drops
        if self._bar:
            self._bar.advance(self._task, drops)
        elif time.monotonic() - self._last_line > _SECONDS_BETWEEN_LINES:
            say(f"{self._title}: {self._done}/{self._drops} drops")
            self._last_line = time.monotonic()

    def end_point(self, outcome: str) -> None:
        if self._bar:
            self._bar.advance(self._task, self._drops - self._done)
        else:
            say(f"{self._title}: {'already done' if outcome == 'skipped' else outcome}")

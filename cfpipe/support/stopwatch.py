"""The time spent inside the steps' functions, without what cfpipe does around them.

Loading and seeding cost an own step more than a whole built-in heuristic takes, which would tilt a table of run times.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

Result = TypeVar("Result")

_laps: ContextVar[list[float] | None] = ContextVar("laps", default=None)


@contextmanager
def stopwatch() -> Iterator[list[float]]:
    """Yield a list that gets the seconds of each `timed` call."""
    laps: list[float] = []
    token = _laps.set(laps)
    try:
        yield laps
    finally:
        _laps.reset(token)


def timed(function: Callable[..., Result], /, *arguments: Any, **options: Any) -> Result:
    laps = _laps.get()
    token, started = _laps.set(None), time.perf_counter()  # a step that runs other steps counts once
    try:
        return function(*arguments, **options)
    finally:
        if laps is not None:
            laps.append(time.perf_counter() - started)
        _laps.reset(token)

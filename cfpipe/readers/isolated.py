"""Call a reader in another process: on a damaged file, the libraries written in C can crash, hang or fill the memory.

The process is kept for the next file, and ends with this one. Only its own requests and answers are pickled.
"""

import atexit
import faulthandler
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from cfpipe.support import limits

T = TypeVar("T")

PATIENCE_S = 60.0  # and as long again for every 50 MB
_MEMORY_BYTES = 6 * limits.MAX_FILE_BYTES

_lock = threading.Lock()
_children: dict[int, subprocess.Popen[bytes]] = {}  # by parent, as a fork must not share one


class ReaderDiedError(Exception):
    """The reader crashed or ran out of time."""


def call_isolated(reader: Callable[..., T], *arguments: Any, size: int) -> T:
    """`size` is that of the file, in bytes."""
    request = (PATIENCE_S * (1 + size / 50e6), reader, *arguments)
    with _lock:
        kept = _children.get(os.getpid())
        if kept is None or kept.poll() is not None:
            _stop()
            _children[os.getpid()] = _start()
        child = _children[os.getpid()]
        assert child.stdin and child.stdout
        try:
            pickle.dump(request, child.stdin)
            child.stdin.flush()
            answer = pickle.load(child.stdout)
        except BaseException as error:
            _stop()
            if isinstance(error, EOFError | OSError | pickle.UnpicklingError):
                raise ReaderDiedError("its reader crashed or did not finish") from None
            raise
    if isinstance(answer, Exception):
        raise answer
    return answer


def _start() -> subprocess.Popen[bytes]:
    # Without the working folder, where a user's signal.py would hide Python's own.
    folders = [folder for folder in (Path(entry).resolve() for entry in sys.path) if folder != Path.cwd().resolve()]
    search_path = os.pathsep.join(map(str, [*folders, Path(__file__).resolve().parents[2]]))
    return subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {__name__} import _serve; _serve()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        cwd=Path.cwd().anchor,  # Windows cannot delete a folder that a process is in
        env=os.environ | {"PYTHONPATH": search_path, "OPENBLAS_NUM_THREADS": "1"},
    )


@atexit.register
def _stop() -> None:
    if child := _children.pop(os.getpid(), None):
        child.kill()
        with suppress(OSError), child:
            pass  # closes the pipes, and waits


def _serve() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a library prints is no answer
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY_BYTES, _MEMORY_BYTES))
    while True:  # until the end of the input raises
        pickle.dump(_answer(*pickle.load(sys.stdin.buffer)), answers)
        answers.flush()


def _answer(seconds: float, reader: Callable[..., Any], *arguments: Any) -> Any:
    faulthandler.dump_traceback_later(seconds, exit=True)  # works even while C code holds the interpreter
    try:
        return reader(*arguments)
    except Exception as error:
        return error
    finally:
        faulthandler.cancel_dump_traceback_later()

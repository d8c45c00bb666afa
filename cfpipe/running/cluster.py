"""joblib's Dask backend, for a scheduler given by its address. Importing this needs the extra `dask`."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any

import joblib
from distributed import Client
from joblib._dask import DaskDistributedBackend

from cfpipe.support.errors import CfpipeError, InputError

_CONNECT_SECONDS = 5
_WORKER_SECONDS = 30


class _Backend(DaskDistributedBackend):
    def effective_n_jobs(self, n_jobs: int) -> int:
        """With one worker so far, joblib would run everything in this process."""
        try:
            return max(2, super().effective_n_jobs(n_jobs))
        except Exception as error:
            raise _failure(error) from None

    def submit(self, func: Any, callback: Callable[[Any], None]) -> Future[Any]:
        """joblib is not told when the cluster itself fails a task, and would wait for it forever."""
        future: Future[Any] = super().submit(func, callback)
        future.add_done_callback(lambda done: callback(done.exception()) if done.exception() else None)
        return future

    def retrieve_result_callback(self, out: Any) -> Any:
        if isinstance(out, BaseException):
            raise _failure(out)
        return super().retrieve_result_callback(out)


def _failure(error: BaseException) -> CfpipeError:
    reason = " ".join(str(error).split())[:300]
    return CfpipeError(f"The Dask cluster failed ({type(error).__name__}: {reason}).")


@contextmanager
def dask_backend(address: str) -> Iterator[None]:
    for name in ("distributed", "distributed.client", "tornado"):
        logging.getLogger(name).setLevel(logging.CRITICAL)  # they log tracebacks for what is also raised
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=True)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"dask.address={address}: no Dask scheduler answers there ({error}).") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            raise InputError(f"dask.address={address}: no worker joined within {_WORKER_SECONDS} s.") from None
        with joblib.parallel_config(backend=_Backend(client=client)):
            yield

"""joblib's Dask backend, for a scheduler given by its address."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

import joblib

from cfpipe.errors import InputError

_CONNECT_SECONDS = 5
_WORKER_SECONDS = 30


@contextmanager
def dask_backend(address: str) -> Iterator[None]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("dask.address needs Dask: install cfpipe with its extra `dask`.") from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # it logs tracebacks for what it also raises
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=True)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"dask.address={address}: no Dask scheduler answers there ({error}).") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            raise InputError(f"dask.address={address}: no worker joined within {_WORKER_SECONDS} s.") from None
        with joblib.parallel_config(backend="dask"):
            yield
